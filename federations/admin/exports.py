"""Entities and organisations in the columns that an import reads."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from entities.models import Entity, Revision
from federations.models import ChangeRequest, Registration, SamlSettings
from federations.selectors import change_requests_readable, revisions_in_force_of
from participants.models import Contact, Domain, Participant, ParticipantContact, Person
from tenants.access.rules import Grants
from tenants.doors.json_text import json_canonical
from tenants.web.exports import Export, cell_text
from tenants.web.spreadsheets import xlsx_cell_split

_ENTITY_COLUMNS = (
    "entity_id",
    "name",
    "organisation",
    "entity_type",
    "jwks",
    "metadata",
    "intermediate",
    "registrations",
)
_PARTICIPANT_COLUMNS = (
    "name",
    "description",
    "url",
    "domains",
    *(f"{r}_contact" for r in Contact.Role),
)

Cells = dict[str, str]


def entities_export(grants: Grants, *, federation_slug: str, format: str) -> Export:
    """For the list's entities, which carry the registrations that the viewer may read as `shown`.

    With a slug, the content is what that federation has approved.
    """
    is_workbook = format == "xlsx"
    columns = [*_ENTITY_COLUMNS, *(["metadata_continued"] if is_workbook else [])]
    if SamlSettings.objects.exists():
        columns.append("saml_entity_id")

    def rows_of(entities: Sequence[Entity]) -> Iterator[list[str]]:
        revisions = _revisions_of(grants, entities, federation_slug)
        standings = _standings_of(grants, entities)
        # An entity that was deleted during the export has no revision left.
        for entity in (each for each in entities if each.pk in revisions):
            cells = _entity_cells(entity, revisions[entity.pk], standings[entity.pk])
            if is_workbook:
                cells["metadata"], cells["metadata_continued"] = xlsx_cell_split(cells["metadata"])
            yield [cells[column] for column in columns]

    return Export(columns, rows_of)


def participants_export() -> Export:
    return Export(_PARTICIPANT_COLUMNS, _participant_rows)


def _revisions_of(
    grants: Grants, entities: Sequence[Any], federation_slug: str
) -> dict[int, Revision]:
    if not federation_slug:
        return revisions_in_force_of(grants, entities)
    return {
        entity.pk: registration.approved
        for entity in entities
        for registration in entity.shown
        if registration.federation.slug == federation_slug
    }


def _standings_of(grants: Grants, entities: Sequence[Any]) -> dict[int, dict[str, str]]:
    """By the entity's primary key, then by the federation's slug."""
    standings = {
        entity.pk: {each.federation.slug: each.status for each in entity.shown}
        for entity in entities
    }
    requests = change_requests_readable(grants).filter(ChangeRequest.OPEN, entity__in=entities)
    for key, slug in requests.values_list("entity", "federation__slug"):
        if standings[key].get(slug) not in Registration.ADMITTED:
            standings[key][slug] = Registration.Status.PENDING
    return standings


def _entity_cells(entity: Entity, revision: Revision, standings: dict[str, str]) -> Cells:
    is_draft = entity.identifier is None or not revision.content.is_publishable
    is_draft = is_draft and entity.saml_id is None
    registrations = "; ".join(f"{slug}: {status}" for slug, status in sorted(standings.items()))
    return {
        "entity_id": revision.identifier,
        "saml_entity_id": revision.saml_id,
        "name": entity.name,
        "organisation": cell_text(entity.participant),
        "entity_type": " ".join(revision.entity_types),
        "jwks": json_canonical(revision.jwks) if revision.jwks else "",
        "metadata": json_canonical(revision.metadata),
        "intermediate": cell_text(revision.intermediate),
        "registrations": "draft" if is_draft else registrations,
    }


def _participant_rows(participants: Sequence[Participant]) -> Iterator[list[str]]:
    persons: dict[tuple[int, str], list[Person]] = defaultdict(list)
    for contact in ParticipantContact.objects.filter(participant__in=participants).order_by("pk"):
        persons[contact.participant_id, contact.role].append(contact.person)
    domains: dict[int, list[str]] = defaultdict(list)
    for domain in Domain.objects.filter(participant__in=participants).order_by("pk"):
        domains[domain.participant_id].append(domain.name)
    for participant in participants:
        cells = {name: getattr(participant, name) for name in ("name", "description", "url")}
        cells["domains"] = " ".join(domains[participant.pk])
        for role in Contact.Role:
            in_role = persons.get((participant.pk, role))
            cells[f"{role}_contact"] = json_canonical(in_role) if in_role else ""
        yield [cells[column] for column in _PARTICIPANT_COLUMNS]
