"""What is in an incident's scope now, as far as one viewer may see."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from django.db.models import QuerySet

from entities.fields import has_any_word
from federations.incidents.copies import copies_usable_until
from federations.incidents.mail import incident_notices
from federations.incidents.scopes import Scope
from federations.models import BarredKey, ChangeRequest, Federation, Registration
from federations.selectors import (
    change_requests_readable,
    participants_readable,
    registrations_readable,
)
from participants.models import Contact, ParticipantContact
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.notices.models import Notice

Status = Registration.Status

# Beyond this many keys, comparing in Python is faster than a condition for each.
MAX_KEYS_IN_A_QUERY = 10


@dataclass(frozen=True)
class Standing:
    """The scope's part in one federation."""

    federation: Federation
    may_act: bool
    active: int
    suspended: int
    copies_usable_until: datetime | None


@dataclass(frozen=True)
class Holder:
    registration: Registration
    security_contacts: Sequence[ParticipantContact]


@dataclass(frozen=True)
class SharedKey:
    fingerprint: str
    # The entities outside the scope that hold it too.
    others: int


class Survey:
    def __init__(self, grants: Grants, scope: Scope) -> None:
        self.grants, self.scope = grants, scope
        self._readable = registrations_readable(grants)

    @property
    def is_complete(self) -> bool:
        """Rests on the grants alone, so that it gives away nothing about other federations."""
        return self.grants.cover_tenant(Action.READ)

    @property
    def registrations(self) -> QuerySet[Registration]:
        return _listed(self._readable & self.scope.registrations)

    @property
    def requests(self) -> QuerySet[ChangeRequest]:
        """Those that wait, and would publish something in scope if they were approved."""
        return change_requests_readable(self.grants).filter(
            ChangeRequest.OPEN, self.scope.through("revision__")
        )

    @cached_property
    def barred_key(self) -> BarredKey | None:
        return BarredKey.objects.filter(fingerprint=self.scope.id).first()

    @cached_property
    def standings(self) -> list[Standing]:
        covered = self._keys_by_federation(self.scope.registrations)
        former = self._keys_by_federation(self.scope.former_holders)
        standings = []
        for federation in Federation.objects.filter(pk__in={*covered, *former}).order_by("name"):
            statuses = covered[federation.pk]
            counts = Counter(statuses.values())
            until = copies_usable_until(
                federation, covered=[*statuses], former=[*former[federation.pk]]
            )
            may_act = self.grants.allow(Action.WRITE, federation)
            active, suspended = counts[Status.ACTIVE], counts[Status.SUSPENDED]
            if active or suspended or until:
                standings.append(Standing(federation, may_act, active, suspended, until))
        return standings

    @property
    def to_suspend(self) -> int:
        return sum(standing.active for standing in self.standings if standing.may_act)

    @cached_property
    def keys(self) -> set[str]:
        """The fingerprints of the approved keys of an entity or organisation."""
        if self.scope.is_key:
            return set()
        own = self.registrations.values_list("revision__fingerprints", flat=True)
        return {key for fingerprints in own for key in fingerprints or ()}

    @cached_property
    def shared_keys(self) -> list[SharedKey]:
        """Those of them that others hold too, the most shared first."""
        keys = self.keys
        others = self._readable.filter(status__in=Registration.ADMITTED)
        others = others.exclude(pk__in=self.scope.registrations)
        if len(keys) <= MAX_KEYS_IN_A_QUERY:
            others = others.filter(has_any_word("revision__fingerprints", keys))
        holders = defaultdict(set)
        for entity, fingerprints in others.values_list("entity", "revision__fingerprints"):
            for key in keys.intersection(fingerprints or ()):
                holders[key].add(entity)
        shared = (SharedKey(key, len(entities)) for key, entities in holders.items())
        return sorted(shared, key=lambda each: (-each.others, each.fingerprint))

    @property
    def sharers(self) -> QuerySet[Registration]:
        """The registrations outside the scope that hold one of its most shared keys."""
        keys = [each.fingerprint for each in self.shared_keys[:MAX_KEYS_IN_A_QUERY]]
        holding = self._readable.filter(has_any_word("revision__fingerprints", keys))
        return _listed(holding.exclude(pk__in=self.scope.registrations))

    def holders(self, registrations: Sequence[Registration]) -> list[Holder]:
        """One page of them, with the security contacts of the organisations that may be read."""
        owners = [each.entity.participant_id if each.entity else None for each in registrations]
        readable = participants_readable(self.grants).filter(pk__in=set(filter(None, owners)))
        found = ParticipantContact.objects.filter(
            role=Contact.Role.SECURITY, participant__in=readable
        )
        contacts: defaultdict[int | None, list[ParticipantContact]] = defaultdict(list)
        for contact in found.order_by("pk"):
            contacts[contact.participant_id].append(contact)
        return [
            Holder(each, contacts[key]) for each, key in zip(registrations, owners, strict=True)
        ]

    def sample_mail(self, actor: Actor, *, reason: str, bar_key: bool) -> Notice | None:
        """What the first of the organisations would get."""
        until = {s.federation: s.copies_usable_until for s in self.standings if s.may_act}
        acted_on = self.registrations.filter(federation__in=[*until])
        owner = acted_on.exclude(entity__participant=None).values("entity__participant")[:1]
        notices = incident_notices(
            actor,
            self.scope,
            acted_on.filter(entity__participant__in=owner),
            usable_until=until,
            reference="…",
            reason=reason,
            is_barred=bar_key,
        )
        return notices[0] if notices else None

    def _keys_by_federation(
        self, registrations: QuerySet[Registration]
    ) -> defaultdict[int, dict[int, str]]:
        """Primary keys, each with its status."""
        groups: defaultdict[int, dict[int, str]] = defaultdict(dict)
        rows = (self._readable & registrations).values_list("federation", "pk", "status")
        for federation_id, key, status in rows:
            groups[federation_id][key] = status
        return groups


def _listed(registrations: QuerySet[Registration]) -> QuerySet[Registration]:
    admitted = registrations.filter(status__in=Registration.ADMITTED)
    related = admitted.select_related("federation", "entity__participant")
    return related.order_by("entity__name", "federation__name")
