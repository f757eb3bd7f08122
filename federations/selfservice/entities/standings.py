"""Where an entity stands in each of its federations."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from django.db.models import Exists, Max, OuterRef, Q, QuerySet
from django.utils.translation import gettext

from entities.models import CachedConfiguration, Entity, Revision
from entities.openid.configuration import Configuration, configuration_read
from entities.openid.content import Content
from entities.openid.parameters import changed_parameters
from entities.selectors import latest_revision
from federations.models import ChangeRequest, Federation, Membership, Registration
from federations.selfservice.entities.key_sets import keys_of
from federations.selfservice.entities.publications import Publications
from tenants.doors.errors import BadInput

Status = ChangeRequest.Status


@dataclass
class Standing:
    entity: Entity
    federation: Federation
    registration: Registration | None = None
    last_request: ChangeRequest | None = None

    @property
    def live(self) -> Content | None:
        return self.registration.vouched_for if self.registration else None

    @property
    def waiting(self) -> ChangeRequest | None:
        return self._request_if(Status.PENDING)

    @property
    def returned(self) -> ChangeRequest | None:
        request, held = self._request_if(Status.RETURNED), self.registration
        if request and held and not held.is_admitted and held.updated_at > request.created_at:
            return None
        return request

    @property
    def rejected(self) -> ChangeRequest | None:
        return self._request_if(Status.REJECTED)

    @property
    def revision(self) -> Revision | None:
        """The one that is asked for, or else live. None once the entity is out."""
        if request := self.waiting or self.returned:
            return request.proposed
        return self.registration.approved if self.registration and self.live else None

    @cached_property
    def wanted(self) -> Content | None:
        """That revision's content, with whatever went live after a request was returned."""
        if self.returned and self.live and (then := self._live_when_closed(self.returned)):
            return _laid_over(self.live, self.returned.proposed.content, based_on=then)
        return self.revision.content if self.revision else None

    @property
    def badge(self) -> tuple[str, str]:
        """A style and a label."""
        held = self.registration
        if held and (held.is_published or held.is_in_saml):
            return "active", gettext("Live")
        if held and held.status == Registration.Status.SUSPENDED:
            return "revoked", gettext("Suspended")
        if self.waiting:
            return "pending", gettext("In review")
        if self.returned:
            return "returned", gettext("Returned")
        if held and held.is_admitted:
            return "warning", gettext("Incomplete")
        if held:
            return ("", gettext("Left")) if held.was_unlinked else ("revoked", gettext("Revoked"))
        return ("rejected", gettext("Rejected")) if self.rejected else ("", gettext("Withdrawn"))

    def _request_if(self, status: Status) -> ChangeRequest | None:
        request = self.last_request
        return request if request and request.status == status else None

    def _live_when_closed(self, request: ChangeRequest) -> Content | None:
        for publication in Publications([self.entity]).of(self.entity, self.federation):
            if request.closed_at and publication.at <= request.closed_at:
                return self.entity.revisions.get(number=publication.revision_number).content
        return None


def standings_of(entities: Sequence[Entity]) -> dict[Entity, list[Standing]]:
    """In the order of the federations' names."""
    related = ("federation", "revision")
    requests = ChangeRequest.objects.filter(entity__in=entities)
    newest = requests.values("entity", "federation").annotate(key=Max("pk")).values("key")
    by_key = {entity.pk: entity for entity in entities}
    found: defaultdict[Entity, dict[Federation, Standing]] = defaultdict(dict)

    def standing(link: Registration | ChangeRequest) -> Standing:
        entity = by_key[link.entity_id or 0]
        return found[entity].setdefault(link.federation, Standing(entity, link.federation))

    for registration in Registration.objects.filter(entity__in=entities).select_related(*related):
        standing(registration).registration = registration
    for request in ChangeRequest.objects.filter(pk__in=newest).select_related(*related):
        standing(request).last_request = request
    return {
        entity: sorted(found[entity].values(), key=lambda each: each.federation.name)
        for entity in entities
    }


def entity_standings(entity: Entity) -> list[Standing]:
    return standings_of([entity])[entity]


def content_to_edit(entity: Entity, standings: Sequence[Standing]) -> Content:
    """What was returned, or the newest that is live or asked for, or else the last there was."""
    first = [each for each in standings if each.returned] or standings
    if held := {s.revision.number: s.wanted for s in first if s.revision and s.wanted}:
        return held[max(held)]
    asked = [each.last_request.proposed for each in standings if each.last_request]
    return max([latest_revision(entity), *asked], key=lambda each: each.number).content


def requests_returned() -> QuerySet[ChangeRequest]:
    """Those that still wait to be corrected."""
    here = Q(federation=OuterRef("federation"))
    entity, organisation = Q(entity=OuterRef("entity")), Q(participant=OuterRef("participant"))
    later = ChangeRequest.objects.filter(here, pk__gt=OuterRef("pk"))
    revoked = Registration.objects.filter(
        here, entity, status=Registration.Status.REVOKED, updated_at__gt=OuterRef("created_at")
    )
    admitted = Membership.objects.filter(here, organisation, status__in=Membership.IN_FORCE)
    settled = (later.filter(entity), later.filter(organisation), revoked, admitted)
    return ChangeRequest.objects.filter(
        *(~Exists(each) for each in settled), status=Status.RETURNED
    )


def configuration_last_read(entity: Entity) -> Configuration | None:
    if cached := CachedConfiguration.objects.filter(entity=entity.pk).first():
        with suppress(BadInput):
            return configuration_read(cached.jwt)
    return None


def _laid_over(live: Content, asked: Content, *, based_on: Content) -> Content:
    """Make the same change to `live`, key by key and parameter by parameter."""
    if not live.differences(based_on):
        return asked
    before, after = keys_of(based_on), keys_of(asked)
    kept = {name: key for name, key in keys_of(live).items() if name in after or name not in before}
    keys = kept | {name: key for name, key in after.items() if before.get(name) != key}
    metadata = {entity_type: dict(part) for entity_type, part in live.metadata.items()}
    for entity_type, name, _, value in changed_parameters(based_on.metadata, asked.metadata):
        if value is None:
            metadata.get(entity_type, {}).pop(name, None)
        else:
            metadata.setdefault(entity_type, {})[name] = value
    jwks = {"keys": list(keys.values())} if keys else None
    return replace(live, **asked.parts_beyond(based_on) | {"jwks": jwks, "metadata": metadata})
