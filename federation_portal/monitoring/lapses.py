"""When each kind of signature runs out. The metrics and the alerts both read this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import TextChoices
from django.utils import timezone

from federations.marks.selectors import RENEWAL_NOTICE
from federations.models import (
    Document,
    Federation,
    FeedEdition,
    SamlSettings,
    Superior,
    TrustMarkType,
    Upstream,
)
from federations.saml.feeds import RESIGN_SECONDS
from federations.saml.selectors import UPSTREAM_NOTICE
from federations.superiors.selectors import vouching_of
from tenants.keys.models import SigningKey
from tenants.keys.signing import certificate_of

# A worker renews a signature before 60% of its lifetime has gone.
LAST_PART = 0.25
# A rollover gives members 30 days to pin the next one.
CERTIFICATE_NOTICE = timedelta(days=90)
# MDQ entries have no index on their expiry, so only this many are looked through.
ENTRIES_READ = 200


class Kind(TextChoices):
    """The values are public, as labels of metrics and in the codes of alerts."""

    CONFIGURATION = "configuration"
    STATEMENT = "statement"
    TRUST_MARK = "trust_mark"
    DELEGATION = "delegation"
    FEED = "feed"
    MDQ_ENTRY = "mdq_entry"
    CERTIFICATE = "certificate"
    UPSTREAM = "upstream"
    SUPERIOR = "superior"


@dataclass(frozen=True)
class Lapse:
    """Times are epoch seconds."""

    kind: Kind
    federation: Federation
    expires_at: float
    # From when a person should look.
    late_at: float
    # Where a federation has several of the kind, and each has a page: its primary key and name.
    key: int | None = None
    name: str = ""


def lapses_of(federations: Sequence[Federation]) -> list[Lapse]:
    """Of federations of the tenant in scope."""
    by_key = {each.pk: each for each in federations}
    readers = (_documents, _marks, _own_saml, _upstreams, _superiors)
    return [lapse for reader in readers for lapse in reader(by_key)]


def _late_at(start: float, end: float, notice: timedelta = timedelta.max) -> float:
    """When the last part of the lifetime begins, or the notice if that is shorter."""
    return end - min(max(end - start, 0) * LAST_PART, notice.total_seconds())


def _documents(federations: dict[int, Federation]) -> Iterator[Lapse]:
    """The first of each kind to expire. An index finds it at any size."""
    for federation in federations.values():
        documents = federation.documents.values_list("kind", "issued_at", "expires_at")
        own = documents.filter(subject="", kind=Document.Kind.CONFIGURATION)
        statements = documents.filter(kind=Document.Kind.STATEMENT).order_by("expires_at")
        for kind, start, end in (*own, *statements[:1]):
            yield Lapse(Kind(kind), federation, end, _late_at(start, end))


def _marks(federations: dict[int, Federation]) -> Iterator[Lapse]:
    """A mark that nobody renews is meant to end, so those that have ended do not count."""
    types = list(TrustMarkType.objects.filter(federation__in=federations, is_issued_here=True))
    for key in {each.federation_id for each in types}:
        marks = federations[key].marks.filter(revoked_at=None, expires_at__gt=timezone.now())
        for granted_at, ends_at in marks.order_by("expires_at").values_list(
            "granted_at", "expires_at"
        )[:1]:
            end = ends_at.timestamp()  # type: ignore[union-attr]
            late_at = _late_at(granted_at.timestamp(), end, RENEWAL_NOTICE)
            yield Lapse(Kind.TRUST_MARK, federations[key], end, late_at)
    for each in types:
        if each.delegation_ends_at:
            end = each.delegation_ends_at.timestamp()
            times = end, _late_at(each.created_at.timestamp(), end, RENEWAL_NOTICE)
            yield Lapse(
                Kind.DELEGATION, federations[each.federation_id], *times, each.pk, each.name
            )


def _own_saml(federations: dict[int, Federation]) -> Iterator[Lapse]:
    editions = FeedEdition.objects.filter(
        feed__federation__in=federations, feed__due_at__isnull=False, count__gt=0
    )
    using = set()
    for key, feed, kind, start, end in editions.values_list(
        "feed__federation", "feed", "feed__kind", "issued_at", "expires_at"
    ):
        using.add(key)
        late_at = min(_late_at(start, end), start + 2 * RESIGN_SECONDS)
        yield Lapse(Kind.FEED, federations[key], end, late_at, feed, f"{kind}.xml")
    rings = SamlSettings.objects.filter(federation__in=using).values_list("federation", "key_ring")
    for key, ring in rings:
        yield from _entries(federations[key])
        certificate = certificate_of(SigningKey.objects.get(ring=ring, signs=True))
        ends_at = certificate.ends_at.timestamp()
        late_at = _late_at(certificate.starts_at.timestamp(), ends_at, CERTIFICATE_NOTICE)
        yield Lapse(Kind.CERTIFICATE, federations[key], ends_at, late_at)


def _entries(federation: Federation) -> Iterator[Lapse]:
    """Of those that come due first. An upstream's entries end with its copy, which is watched."""
    ours = federation.saml_entries.filter(registration__isnull=False, problem="")
    if times := list(
        ours.order_by("refresh_at").values_list("issued_at", "expires_at")[:ENTRIES_READ]
    ):
        late_at = min(_late_at(*each) for each in times)
        yield Lapse(Kind.MDQ_ENTRY, federation, min(end for _, end in times), late_at)


def _upstreams(federations: dict[int, Federation]) -> Iterator[Lapse]:
    fetched = Upstream.objects.filter(federation__in=federations, succeeded_at__isnull=False)
    for each in fetched.defer("certificates", "blocked", "may_share_scopes"):
        # It has no end once the key that signed it is no longer pinned.
        end = each.valid_until.timestamp() if each.valid_until else 0
        start = (each.copy_created_at or each.changed_at or each.created_at).timestamp()
        times = end, _late_at(start, end, UPSTREAM_NOTICE)
        yield Lapse(Kind.UPSTREAM, federations[each.federation_id], *times, each.pk, each.name)


def _superiors(federations: dict[int, Federation]) -> Iterator[Lapse]:
    for each in Superior.objects.filter(federation__in=federations):
        each.federation = federations[each.federation_id]
        if claims := vouching_of(each).claims:
            times = claims["exp"], _late_at(claims["iat"], claims["exp"])
            yield Lapse(Kind.SUPERIOR, each.federation, *times, each.pk, each.identifier)
