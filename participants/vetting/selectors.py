"""The searches of the Stepup API and the desk.

`scope` is what `institutions_under` gives for whoever asks. A blank filter is no filter. Names and
addresses match as substrings, and all else exactly.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef, QuerySet, Subquery
from django.db.models.fields.json import KT

from participants.vetting.events import AUDIT_PREFIX, EVENT_LABELS
from participants.vetting.formats import canonical_name, yubikey_id_read
from participants.vetting.models import Identity, Institution, Listing, SecondFactor
from tenants.access.hashing import secret_hash
from tenants.audit.models import AuditEntry

Scope = Iterable[Institution]

_HOLDER_ORDERS = {"name": "common_name", "email": "email"}
FACTOR_ORDERS = {
    "age": (),
    **{name: (f"identity__{column}", "identity__pk") for name, column in _HOLDER_ORDERS.items()},
    "institution": ("institution__name",),
    **{name: (name,) for name in ("type", "identifier", "status")},
}


def identities_search(
    institution: Institution, *, name_id: str = "", name: str = "", email: str = ""
) -> QuerySet[Identity]:
    filters = _given(name_id=name_id, common_name__icontains=name, email__icontains=email)
    return institution.identities.filter(**filters).order_by("common_name", "pk")


def factors_search(
    scope: Scope | None,
    *,
    institution: str = "",
    identity_id: str = "",
    name: str = "",
    email: str = "",
    external_id: str = "",
    type: str = "",
    identifier: str = "",
    status: str = "",
    registration_code: str = "",
    nonce: str = "",
    order: str = "age",
) -> QuerySet[SecondFactor]:
    """By a key of FACTOR_ORDERS. A scope of None is the whole tenant, for an application."""
    filters = _given(
        identity__external_id=identity_id,
        identity__common_name__icontains=name,
        identity__email__icontains=email,
        external_id=external_id,
        type=type,
        identifier__in=identifier and _spellings_of(identifier),
        status=status,
        registration_code=registration_code.strip().upper(),
        nonce_sha256=nonce and secret_hash(nonce),
    )
    if scope is not None:
        # A search for people starts from their index, and any other from that of the factors.
        is_personal = name or email or identity_id or order in _HOLDER_ORDERS
        owner = "identity__institution" if is_personal else "institution"
        filters[f"{owner}__in"] = _narrowed(scope, institution)
    factors = SecondFactor.objects.filter(**filters)
    return factors.select_related("identity__institution").order_by(*FACTOR_ORDERS[order], "pk")


def factors_leading(
    scope: Scope, count: int, *, order: str, descending: bool, institution: str = "", **filters: str
) -> QuerySet[SecondFactor]:
    """At least the first `count` that `factors_search` finds, in that direction."""
    if order in _HOLDER_ORDERS and not (filters.get("name") or filters.get("email")):
        # Over several institutions the database would sort every factor, but it can stop early
        # among identities. The first factors belong to the first people who have one.
        factors = factors_search(None, order=order, **filters)
        holders = Identity.objects.filter(
            Exists(factors.filter(identity=OuterRef("pk"))),
            institution__in=_narrowed(scope, institution),
        ).order_by(_HOLDER_ORDERS[order], "pk")
        first = (holders.reverse() if descending else holders).values("pk")[:count]
        factors = factors.filter(identity__in=first)
    else:
        factors = factors_search(scope, order=order, institution=institution, **filters)
    return factors.reverse() if descending else factors


def listings_search(
    scope: Scope,
    *,
    ra_institution: str = "",
    institution: str = "",
    identity_id: str = "",
    name: str = "",
    email: str = "",
    role: str = "",
) -> QuerySet[Listing]:
    """Those at the institutions in scope, by name. `institution` is the person's own."""
    filters = _given(
        identity__institution__name=canonical_name(institution),
        identity__external_id=identity_id,
        identity__common_name__icontains=name,
        identity__email__icontains=email,
        role=role,
    )
    listings = Listing.objects.filter(ra_institution__in=_narrowed(scope, ra_institution))
    return (
        listings.filter(**filters)
        .select_related("identity__institution", "ra_institution")
        .order_by("identity__common_name", "ra_institution__name", "pk")
    )


def main_listing(listings: Iterable[Listing]) -> Listing | None:
    """Of one person's: that at their own institution, or else the first by institution."""
    return min(
        listings,
        key=lambda each: (
            each.ra_institution_id != each.identity.institution_id,
            each.ra_institution.name,
        ),
        default=None,
    )


class Candidates:
    """Who could be accredited at the institutions in scope, or at `ra_institution` alone."""

    def __init__(self, scope: Scope, *, ra_institution: str = "") -> None:
        targets = _narrowed(scope, ra_institution)
        self._selecting: dict[str, list[Institution]] = defaultdict(list)
        for target in sorted(targets, key=str):
            for home in target.named_in("select_raa"):
                self._selecting[home].append(target)
        self._listed_at: dict[tuple[int, str], set[int]] = defaultdict(set)
        listings = Listing.objects.filter(ra_institution__in=targets)
        for person, home, at in listings.values_list(
            "identity", "identity__institution__name", "ra_institution"
        ):
            self._listed_at[person, home].add(at)

    def search(
        self,
        *,
        institution: str = "",
        identity_id: str = "",
        name: str = "",
        email: str = "",
        types: Collection[str] = (),
    ) -> QuerySet[Identity]:
        """By name. With `types`, they need a vetted factor of one of those."""
        vetted = _vetted(types).filter(identity=OuterRef("pk"), institution=OuterRef("institution"))
        filters = _given(
            external_id=identity_id, common_name__icontains=name, email__icontains=email
        )
        return (
            Identity.objects.filter(Exists(vetted), institution__in=self._homes(institution))
            .filter(**filters)
            .exclude(pk__in=self._fully_listed())
            .select_related("institution")
            .order_by("common_name", "pk")
        )

    def count(self, *, institution: str = "", types: Collection[str] = (), **personal: str) -> int:
        """Of what `search` finds. Where it can, it reads only an index of the factors."""
        if any(personal.values()):
            return self.search(institution=institution, types=types, **personal).count()
        vetted = _vetted(types).filter(institution__in=self._homes(institution))
        holders = vetted.exclude(identity__in=self._fully_listed()).values(
            "institution", "identity"
        )
        return holders.distinct().count()

    def institutions_for(self, candidate: Identity) -> list[Institution]:
        """Where they could be accredited, by name. It takes no query."""
        return self._open_to(candidate.pk, candidate.institution.name)

    def _homes(self, name: str) -> list[Institution]:
        return _narrowed(Institution.objects.filter(name__in=list(self._selecting)), name)

    def _fully_listed(self) -> list[int]:
        return [person for person, home in self._listed_at if not self._open_to(person, home)]

    def _open_to(self, person: int, home: str) -> list[Institution]:
        listed_at = self._listed_at.get((person, home), ())
        return [each for each in self._selecting.get(home, ()) if each.pk not in listed_at]


def audit_log(identity: Identity) -> QuerySet[AuditEntry]:
    """What happened to a person's factors and roles, oldest first, with the names of today."""
    actors = Identity.objects.filter(external_id=OuterRef("actor_id"))
    factors = SecondFactor.objects.filter(external_id=OuterRef("second_factor_id"))
    actions = [AUDIT_PREFIX + action for action in EVENT_LABELS]
    stored = ("actor_id", "second_factor_id", "second_factor_type", "ra_institution")
    entries: QuerySet[AuditEntry] = (
        AuditEntry.objects.filter(target=identity.resource, action__in=actions)
        .annotate(**{name: KT(f"details__{name}") for name in stored})
        .annotate(
            actor_common_name=Subquery(actors.values("common_name")),
            actor_institution=Subquery(actors.values("institution__name")),
            second_factor_identifier=Subquery(factors.values("identifier")),
        )
    )
    return entries.order_by("pk")


def _given(**filters: Any) -> dict[str, Any]:
    return {lookup: value for lookup, value in filters.items() if value}


def _narrowed(scope: Scope, name: str) -> list[Institution]:
    wanted = canonical_name(name)
    return [each for each in scope if not wanted or each.name == wanted]


def _vetted(types: Collection[str]) -> QuerySet[SecondFactor]:
    return SecondFactor.objects.filter(status=SecondFactor.Status.VETTED, **_given(type__in=types))


def _spellings_of(identifier: str) -> set[str]:
    """A YubiKey is also found by the letters that it types."""
    with suppress(ValidationError):
        return {identifier, yubikey_id_read(identifier)}
    return {identifier}
