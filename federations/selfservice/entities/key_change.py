"""How far a key change has got. Nothing stores that: it follows from what was published and seen.

A chain holds only if the key that signed the entity's configuration is in the federation's
statement (§10.2), and partners may keep either until it expires (§10.4). Hence the order of §11.2:
add the new key to both, wait out their copies, switch, wait out the configuration, remove.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from functools import cached_property
from itertools import takewhile

from django.utils import timezone

from entities.models import CachedConfiguration, Entity
from entities.openid.content import Content
from federations.selfservice.entities.key_sets import keys_of, lifetime_of, signing_keys
from federations.selfservice.entities.publications import Publications, time_after
from federations.selfservice.entities.standings import Standing, standings_of
from tenants.audit.models import AuditEntry
from tenants.doors.jwks import Jwk, can_sign

KEYS_SEEN = "entity.keys_seen"
# The member's word, where the configuration cannot be fetched.
KEY_SWITCH_DECLARED = "entity.key_switch_declared"
ASSUMED_LIFETIME_SECONDS = 86_400

_NOT_YET = datetime.max.replace(tzinfo=UTC)


class Step(StrEnum):
    START = "start"
    # A federation lacks the new key, and has not been asked.
    SEND = "send"
    AWAIT_APPROVAL = "await_approval"
    # The entity's own configuration lacks it.
    LIST = "list"
    AWAIT_SWITCH = "await_switch"
    SWITCH = "switch"
    AWAIT_REMOVAL = "await_removal"
    REMOVE = "remove"
    REMOVING = "removing"


@dataclass(frozen=True)
class Sighting:
    """The entity's own configuration, from the first time that it was seen like this."""

    at: datetime
    keys: Sequence[str]
    signed_with: str
    lifetime_seconds: int
    is_declared: bool = False


@dataclass(frozen=True)
class Spread:
    """The new keys in one federation. The times are None until it publishes them."""

    standing: Standing
    is_asked: bool
    published_at: datetime | None
    picked_up_at: datetime | None


@dataclass
class KeyChange:
    # Only those in which the entity has live keys.
    standings: Sequence[Standing]
    publications: Publications
    # Newest first.
    sightings: Sequence[Sighting]
    # Of the configuration last read, if any was.
    known_lifetime_seconds: int | None

    @cached_property
    def new_keys(self) -> dict[str, Jwk]:
        """The signing keys that last joined older ones, in whichever federation."""
        additions = []
        for standing in self.standings:
            keys = signing_keys(standing.live) | signing_keys(asked_or_live(standing))
            since = {name: self._published_at(standing, name) or _NOT_YET for name in keys}
            if min(since.values()) < (last := max(since.values())):
                additions.append((last, {name: keys[name] for name in keys if since[name] == last}))
        return max(additions, key=lambda each: each[0])[1] if additions else {}

    @cached_property
    def live_keys(self) -> dict[str, Jwk]:
        return {name: key for each in self.standings for name, key in keys_of(each.live).items()}

    @cached_property
    def old_keys(self) -> dict[str, Jwk]:
        older = {name: key for name, key in self.live_keys.items() if name not in self.new_keys}
        return {name: key for name, key in older.items() if self.new_keys and can_sign(key)}

    @cached_property
    def spreads(self) -> list[Spread]:
        return [self._spread(standing) for standing in self.standings] if self.new_keys else []

    @property
    def own_lifetime_seconds(self) -> int:
        """The longest that a configuration signed with an old key was seen to have."""
        lifetimes = [s.lifetime_seconds for s in self.sightings if s.signed_with in self.old_keys]
        return max([*lifetimes, self.known_lifetime_seconds or ASSUMED_LIFETIME_SECONDS])

    @property
    def listed_at(self) -> datetime | None:
        return self._seen_since(lambda seen: not self.new_keys.keys().isdisjoint(seen.keys))

    @property
    def switched_at(self) -> datetime | None:
        return self._seen_since(lambda seen: seen.signed_with in self.new_keys)

    @property
    def switch_from(self) -> datetime | None:
        """None while a federation lacks the new key."""
        published = [each.published_at for each in self.spreads if each.published_at]
        if not published or len(published) < len(self.spreads):
            return None
        # A configuration that we have not seen with the key is taken to have had it by then.
        own = time_after(self.listed_at or max(published), seconds=self.own_lifetime_seconds)
        return max(own, *(each.picked_up_at for each in self.spreads if each.picked_up_at))

    @property
    def remove_from(self) -> datetime | None:
        """None until the entity has switched. One that did so early is sent back to the old key."""
        if self.switched_at is None or self.switch_from is None:
            return None
        expired_at = time_after(self.switched_at, seconds=self.own_lifetime_seconds)
        return max(expired_at, self.switch_from)

    @property
    def has_switched_early(self) -> bool:
        """Whether partners may still hold a statement that lacks the key in use."""
        if self.step == Step.REMOVING:  # The old key may have leaked: nobody is sent back to it.
            return False
        ends = (each.picked_up_at or _NOT_YET for each in self.spreads)
        return self.switched_at is not None and any(timezone.now() < end for end in ends)

    @cached_property
    def step(self) -> Step:
        now = timezone.now()
        if not self.new_keys:
            return Step.START
        if all(self.old_keys.keys().isdisjoint(keys_of(asked_or_live(s))) for s in self.standings):
            return Step.REMOVING
        if self.switch_from is None:
            return Step.AWAIT_APPROVAL if all(s.is_asked for s in self.spreads) else Step.SEND
        if self.remove_from:
            return Step.AWAIT_REMOVAL if now < self.remove_from else Step.REMOVE
        if self.sightings and not (self.listed_at or self.sightings[0].is_declared):
            return Step.LIST
        return Step.AWAIT_SWITCH if now < self.switch_from else Step.SWITCH

    def _spread(self, standing: Standing) -> Spread:
        is_asked = self.new_keys.keys() <= keys_of(asked_or_live(standing)).keys()
        last = max(self._published_at(standing, name) or _NOT_YET for name in self.new_keys)
        if last == _NOT_YET:
            return Spread(standing, is_asked, None, None)
        picked_up_at = self.publications.picked_up_at(standing.federation, last)
        return Spread(standing, is_asked, last, picked_up_at)

    def _published_at(self, standing: Standing, fingerprint: str) -> datetime | None:
        """Since when the federation has vouched for the key without a break."""
        if not standing.registration or fingerprint not in keys_of(standing.live):
            return None
        history = self.publications.of(standing.entity, standing.federation)
        run = list(takewhile(lambda each: fingerprint in each.fingerprints, history))
        return run[-1].at if run else standing.registration.updated_at

    def _seen_since(self, holds: Callable[[Sighting], bool]) -> datetime | None:
        run = list(takewhile(holds, self.sightings))
        return run[-1].at if run else None


def key_changes_of(standings: Mapping[Entity, Sequence[Standing]]) -> dict[Entity, KeyChange]:
    entities = list(standings)
    publications, sightings = Publications(entities), sightings_of(entities)
    cached = CachedConfiguration.objects.filter(entity__in=entities).values_list("entity", "jwt")
    lifetimes = {key: lifetime_of(jwt) for key, jwt in cached}
    return {
        entity: KeyChange(
            [each for each in standings[entity] if keys_of(each.live)],
            publications,
            sightings[entity.resource],
            lifetimes.get(entity.pk),
        )
        for entity in entities
    }


def key_change_of(entity: Entity) -> KeyChange:
    return key_changes_of(standings_of([entity]))[entity]


def sightings_of(entities: Sequence[Entity]) -> defaultdict[str, list[Sighting]]:
    """By the entity's resource name, newest first."""
    entries = AuditEntry.objects.filter(
        target__in=[each.resource for each in entities], action__in=(KEYS_SEEN, KEY_SWITCH_DECLARED)
    )
    sightings = defaultdict(list)
    for entry in entries.order_by("-pk"):
        is_declared = entry.action == KEY_SWITCH_DECLARED
        sightings[entry.target].append(Sighting(entry.at, **entry.details, is_declared=is_declared))
    return sightings


def asked_or_live(standing: Standing) -> Content | None:
    return standing.waiting.proposed.content if standing.waiting else standing.live
