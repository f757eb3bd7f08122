"""Finds the entity and the registration that a row means, by either protocol's identifier."""

from collections.abc import Sequence

from django.db.models import Q

from entities.findings import Findings
from entities.models import Entity
from entities.submissions import Proposal
from federations.models import Federation, Registration
from federations.saml.identifiers import takeover_obstacle


class KnownRecords:
    def __init__(self, federation: Federation, proposals: Sequence[Proposal]) -> None:
        self._federation = federation
        saml_ids = [each.saml_id for each in proposals if each.saml_id]
        identifiers = [each.any_identifier for each in proposals]
        entities = Entity.objects.select_related("participant")
        self._by_identifier = {e.identifier: e for e in entities.filter(identifier__in=identifiers)}
        self._by_saml_id = {e.saml_id: e for e in entities.filter(saml_id__in=saml_ids)}
        self.entities = list({*self._by_identifier.values(), *self._by_saml_id.values()})

        rows = federation.registrations.select_related("revision")
        identifiers += [each.identifier for each in self._by_saml_id.values() if each.identifier]
        self._rows = {each.identifier: each for each in rows.filter(identifier__in=identifiers)}
        self._saml_rows = {each.saml_id: each for each in rows.filter(saml_id__in=saml_ids)}
        described, named = self._by_saml_id.values(), self._by_identifier.values()
        linked = rows.filter(Q(entity__in=described) | Q(entity__in=named, identifier=None))
        self._entity_rows = {each.entity_id: each for each in linked}
        self._planned: set[Entity] = set()

    def entity_for(
        self, proposal: Proposal, findings: Findings
    ) -> tuple[Entity | None, str | None]:
        """The known entity, if any, and the OpenID identifier that it has or gets."""
        named = self._by_identifier.get(proposal.identifier)
        described = self._by_saml_id.get(proposal.saml_id)
        if described and proposal.identifier and described.identifier != proposal.identifier:
            if named or described.identifier:
                findings.error("descriptor", "conflict", "Another entity has this entityID.")
        elif not (proposal.identifier or described):
            # One URL in both protocols is one service.
            same = self._by_identifier.get(proposal.saml_id)
            described = same if same and not same.saml_id else None
        entity = named or described
        if entity in self._planned:
            findings.error("identifier", "repeated", "An earlier row is about the same entity.")
        elif entity:
            self._planned.add(entity)
        # A row that gives none must not approve one that only another federation has.
        basis = self._entity_rows.get(entity.pk, entity) if entity else None
        return entity, proposal.identifier or (basis.identifier if basis else None)

    def registration_for(
        self, proposal: Proposal, entity: Entity | None, identifier: str | None
    ) -> Registration | None:
        linked = self._entity_rows.get(entity.pk) if entity else None
        if linked and linked.identifier is None and identifier not in self._rows:
            linked.identifier = identifier
            return linked
        if identifier:
            return self._rows.get(identifier)
        former = self._saml_rows.get(proposal.saml_id)
        is_free = former and not (former.identifier or former.entity_id)
        return linked or (former if is_free else None)

    def other_holder(
        self, proposal: Proposal, saml_id: str, registration: Registration, findings: Findings
    ) -> Registration | None:
        """The row that has the entityID until now, unless that is `registration`."""
        if saml_id in ("", registration.saml_id):
            return None
        holder = self._saml_rows.get(saml_id)
        if saml_id != proposal.saml_id:  # The descriptor comes from another federation's revision.
            holder = self._federation.registrations.filter(saml_id=saml_id).first()
        if holder is None:
            return None
        if obstacle := takeover_obstacle(registration, holder):
            findings.error("descriptor", "conflict", obstacle)
        return holder
