"""Runs the checks for one federation, and says which findings stand in the way of an approval."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext

from entities.checks import CHECKS, KEY_BARRED, Circumstances, Owner, Weight, checks_run
from entities.findings import Finding, Findings, Severity
from entities.models import CachedConfiguration, DeadLink, Entity, Revision
from entities.openid.configuration import Configuration, configuration_read
from entities.openid.content import Content
from entities.saml.categories import Label
from entities.saml_checks import RULES, SamlStanding
from federations.models import BarredKey, EntitySchema, Federation, Membership, Schema, Waiver
from federations.saml.standing import Standings
from participants.models import Domain, Participant, ParticipantContact
from tenants.doors.errors import BadInput
from tenants.validation import CONFLICT


def weight_of(federation: Federation, code: str) -> Weight:
    return Weight(federation.check_weights.get(code, CHECKS[code].default_weight))


def may_block(federation: Federation, contents: Iterable[Content] = ()) -> bool:
    """False spares an import the checks, when none of them could refuse a row."""
    if any(each.descriptor for each in contents):
        return True
    return Weight.ERROR in federation.check_weights.values() or BarredKey.objects.exists()


def barred_among(revisions: Sequence[Revision]) -> dict[Revision, str]:
    """Those that hold a barred key, each with its fingerprint."""
    barred = set(BarredKey.objects.values_list("fingerprint", flat=True)) if revisions else ()
    return {each: key for each in revisions for key in each.fingerprints if key in barred}


def barred_keys_refuse(revisions: Sequence[Revision]) -> None:
    for revision, key in barred_among(revisions).items():
        message = gettext("%(entity)s has the barred key %(key)s. %(fix)s")
        values = {"entity": revision.entity, "key": key, "fix": CHECKS[KEY_BARRED].fix}
        raise ValidationError({"jwks": ValidationError(message % values, code=CONFLICT)})


def required_schemas(federation: Federation) -> QuerySet[Schema]:
    return Schema.objects.filter(federation_links__owner=federation, required=True).order_by("name")


@dataclass(frozen=True)
class Remark:
    """A finding, as one federation weighs it."""

    finding: Finding
    # False if what is live has it too.
    is_new: bool
    waiver: Waiver | None
    # What a waiver must name, if that is not the OpenID identifier.
    saml_id: str = ""

    @property
    def is_error(self) -> bool:
        return self.finding.severity is Severity.ERROR and self.waiver is None

    @property
    def blocks(self) -> bool:
        """An old finding never does, so it cannot hold up an urgent change."""
        return self.is_error and (self.is_new or self.is_fixed)

    @property
    def is_fixed(self) -> bool:
        return CHECKS[self.finding.code].is_fixed

    @property
    def fix(self) -> str:
        return str(CHECKS[self.finding.code].fix)

    @property
    def refusal(self) -> str:
        return f"{self.finding.message} {self.fix} ({self.finding.code})"


class Checker:
    """Reads what the checks need about a batch of entities in a fixed number of queries."""

    def __init__(
        self,
        federation: Federation,
        entities: Sequence[Entity],
        *,
        participants: Iterable[Participant] = (),
    ) -> None:
        """Entities may be unsaved. `participants` are those of others that are checked later."""
        self.federation = federation
        self._entity_keys = [entity.pk for entity in entities if entity.pk]
        owners = {entity.participant_id for entity in entities} | {each.pk for each in participants}
        self._owner_keys = [key for key in owners if key]
        self.saml = Standings(federation, self._entity_keys)

    def remarks(
        self, entity: Entity, content: Content, *, live: Content | None, **known: Any
    ) -> list[Remark]:
        """Of the checks that are not off, errors first. `known` is as for `findings`."""
        found = self.findings(entity, content, **known)
        before = found if live is content else self.findings(entity, live, **known) if live else ()
        old = {(finding.code, finding.subject) for finding in before}
        remarks = [
            Remark(
                replace(finding, severity=Severity(weight.value)),
                is_new=(finding.code, finding.subject) not in old,
                waiver=self._waiver_of(content, finding),
                saml_id=content.saml_id if finding.code in RULES else "",
            )
            for finding in found
            if (weight := weight_of(self.federation, finding.code)) is not Weight.OFF
        ]
        return sorted(remarks, key=lambda each: (not each.blocks, not each.is_error))

    def blocking_refuse(self, entity: Entity, content: Content, *, live: Content | None) -> None:
        remarks = self.remarks(entity, content, live=live)
        if refusals := [f"{entity}: {each.refusal}" for each in remarks if each.blocks]:
            raise ValidationError([ValidationError(each, code=CONFLICT) for each in refusals])

    def findings(
        self,
        entity: Entity,
        content: Content,
        *,
        configuration: Configuration | None = None,
        schemas: Collection[Schema] | None = None,
        as_member: bool = False,
        gaining: Collection[Label] = (),
    ) -> Findings:
        """Of all checks, unweighed. The options say what is about to be stored with the content."""
        supported = self._schemas[entity.pk] if schemas is None else {each.pk for each in schemas}
        owner = None
        if entity.participant_id or entity.participant:
            key = entity.participant_id
            owner = Owner(as_member or key in self._members, self._domains[key], self._roles[key])
        known = Circumstances(
            authority=self.federation.identifier,
            now=timezone.now(),
            owner=owner,
            configuration=configuration or self._configurations.get(entity.pk),
            missing_schemas=[each.name for each in self._required if each.pk not in supported],
            barred_keys=self._barred,
            dead_links=dict(self._dead_links[entity.pk]),
            saml=self._saml_standing(entity, gaining) if content.descriptor else SamlStanding(),
        )
        return checks_run(content, known)

    def _saml_standing(self, entity: Entity, gaining: Collection[Label]) -> SamlStanding:
        not_granted = self.saml.governed.difference(self.saml.granted[entity.pk], gaining)
        return SamlStanding(self.saml.authority, not_granted)

    def _waiver_of(self, content: Content, finding: Finding) -> Waiver | None:
        # The two are reserved apart, so an entity could take another's entityID as its identifier.
        name = content.saml_id if finding.code in RULES else content.identifier or content.saml_id
        waivers = self._waivers[name, finding.code]
        return next((w for w in waivers if w.finding_subject in ("", finding.subject)), None)

    @cached_property
    def _waivers(self) -> defaultdict[tuple[str, str], list[Waiver]]:
        waivers = defaultdict(list)
        for waiver in self.federation.waivers.filter(last_day__gte=timezone.localdate()):
            waivers[waiver.identifier, waiver.code].append(waiver)
        return waivers

    @cached_property
    def _barred(self) -> set[str]:
        return set(BarredKey.objects.values_list("fingerprint", flat=True))

    @cached_property
    def _required(self) -> list[Schema]:
        return list(required_schemas(self.federation))

    @cached_property
    def _members(self) -> set[int]:
        memberships = self.federation.memberships.filter(
            participant__in=self._owner_keys, status=Membership.Status.ACTIVE
        )
        return set(memberships.values_list("participant", flat=True))

    @cached_property
    def _domains(self) -> defaultdict[Any, set[Any]]:
        domains = Domain.objects.filter(participant__in=self._owner_keys).exclude(verified_at=None)
        return _grouped(domains.values_list("participant", "name"))

    @cached_property
    def _roles(self) -> defaultdict[Any, set[Any]]:
        contacts = ParticipantContact.objects.filter(participant__in=self._owner_keys)
        return _grouped(contacts.values_list("participant", "role"))

    @cached_property
    def _schemas(self) -> defaultdict[Any, set[Any]]:
        links = EntitySchema.objects.filter(owner__in=self._entity_keys)
        return _grouped(links.values_list("owner", "schema"))

    @cached_property
    def _dead_links(self) -> defaultdict[Any, set[Any]]:
        links = DeadLink.objects.filter(entity__in=self._entity_keys)
        return _grouped((link.entity_id, (link.url, link.failure)) for link in links)

    @cached_property
    def _configurations(self) -> dict[int, Configuration]:
        configurations = {}
        for cached in CachedConfiguration.objects.filter(entity__in=self._entity_keys):
            with suppress(BadInput):  # A later release may read more strictly than it was stored.
                configurations[cached.entity_id] = configuration_read(cached.jwt)
        return configurations


def _grouped(pairs: Iterable[tuple[Any, Any]]) -> defaultdict[Any, set[Any]]:
    groups = defaultdict(set)
    for key, value in pairs:
        groups[key].add(value)
    return groups
