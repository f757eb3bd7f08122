"""Rows of entities. They go through the same admission as an entity added by hand."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

from entities.findings import Findings
from entities.openid.configuration import configuration_read
from entities.submissions import Proposal, submission_check
from federations.bulk.cells import column_of, row_submission
from federations.bulk.columns import Column, Layout
from federations.bulk.importer import Importer, Item, Settle, Verdict, cell_text
from federations.bulk.likeness import Spellings
from federations.bulk.tables import Row
from federations.models import Federation
from federations.saml.feeds import feeds_catch_up
from federations.selectors import participants_readable
from federations.services.admission import missing_keys_fetch, proposals_admit, proposals_plan
from federations.services.admission_plan import Outcome, Result
from tenants.access.rules import grants_of
from tenants.deployment import deployment_is_local
from tenants.doors.errors import BadInput
from tenants.doors.xml_trees import tree_parse


class EntityImporter(Importer):
    columns = (
        Column(
            "entity_id",
            "The entity's identifier, an https URL.",
            "Give the https URL that the entity's configuration has as its sub.",
            "https://library.example.org",
            ["identifier", "entity identifier", "entity url", "sub", "issuer", "client id", "url"],
            required=True,
        ),
        Column(
            "name",
            "By default, the name in its configuration.",
            "Give one line that no other entity has as its name, or leave the cell empty.",
            "Library",
            ["entity name", "display name", "service name", "client name"],
        ),
        Column(
            "organisation",
            "Its operator, which is created and made a member if need be.",
            "Name an organisation that you may act for, or leave the cell empty.",
            "Example University",
            ["organisation name", "org", "institution", "participant"],
        ),
        Column(
            "entity_type",
            "One type or several.",
            "Write types such as openid_provider, separated by spaces.",
            "openid_relying_party",
            ["entity types", "type", "types"],
        ),
        Column(
            "jwks",
            "Its public keys. Without them, its configuration is fetched.",
            'Paste the public keys as {"keys": [...]}, or leave the cell empty to fetch them.',
            aliases=["jwk set", "keys", "public keys", "federation keys"],
        ),
        Column(
            "metadata",
            "JSON by entity type, to sign into its statement.",
            "Give a JSON object with an object for each type, or leave the cell empty.",
            aliases=["openid metadata"],
        ),
        Column(
            "intermediate",
            "Whether it may have subordinates.",
            "Write true or false, or leave the cell empty.",
            "false",
            ["is intermediate"],
        ),
        Column(
            "saml_metadata",
            "Its SAML EntityDescriptor. With one, entity_id may be empty.",
            "Correct the descriptor, or leave the cell empty.",
            aliases=["saml descriptor", "descriptor"],
        ),
        Column("metadata_continued", "", "", internal=True),
        Column("saml_entity_id", "", "", internal=True),
        Column("registrations", "", "", internal=True),
    )
    list_column = "entity_id"

    @property
    def federation(self) -> Federation:
        return cast(Federation, self.record.federation)

    def items(
        self, rows: Iterable[Row], layout: Layout, scratch: sqlite3.Connection
    ) -> Iterator[Item]:
        scratch.execute("CREATE TABLE seen (identifier PRIMARY KEY, place) WITHOUT ROWID")
        known = participants_readable(grants_of(self.actor)).values_list("name", flat=True)
        spellings = Spellings(scratch, known.iterator())
        for row in rows:
            item, cells = Item([row]), layout.cells_of(row).cells
            names = {cell_text(cells.get("entity_id")).strip(), _saml_id(cells)} - {""}
            if self._is_passed_over(cell_text(cells.get("registrations")), item.findings):
                item.values["is_passed_over"] = True
            elif cells.get("saml_entity_id") and not names:
                message = "Left as it is, since an exported list has no SAML metadata."
                item.findings.warn("saml_entity_id", "passed_over", message)
                item.values["is_passed_over"] = True
            elif names:
                if place := _first_place(scratch, names, row.place):
                    message = f"An earlier row has this identifier, at {place}."
                    item.findings.error("identifier", "repeated", message)
                elif other := spellings.other_of_new(cell_text(cells.get("organisation")).strip()):
                    message = f"This may be the same as {other!r}. They are kept apart."
                    item.findings.warn("organisation", "likely_duplicate", message)
            yield item

    def check(self, items: Sequence[Item], layout: Layout, meanwhile: Callable[[], None]) -> None:
        is_local, wanted = deployment_is_local(), _wanted(items)
        proposals = []
        for item in wanted:
            submission = row_submission(layout.cells_of(item.rows[0]))
            proposals.append(submission_check(submission, allow_loopback_http=is_local))
            proposals[-1].findings += item.findings
        missing_keys_fetch(proposals, meanwhile=meanwhile)
        for item, proposal in zip(wanted, proposals, strict=True):
            item.findings = proposal.findings
            item.values = {
                "identifier": proposal.identifier,
                "name": proposal.name,
                "organisation": proposal.organisation,
                "parts": proposal.parts,
                "configuration": proposal.configuration and proposal.configuration.jwt,
            }

    def plan(self, items: Sequence[Item]) -> list[Verdict]:
        proposals = [_proposal(item) for item in _wanted(items)]
        outcomes = proposals_plan(
            self.actor,
            self.federation,
            proposals,
            readmit=self.record.readmit,
            migrate=self.record.migrate,
        )
        return _verdicts(items, outcomes)

    def write(self, items: Sequence[Item], settle: Settle) -> None:
        proposals_admit(
            actor=self.actor,
            federation=self.federation,
            proposals=[_proposal(item) for item in _wanted(items)],
            readmit=self.record.readmit,
            migrate=self.record.migrate,
            before_commit=lambda outcomes: settle(_verdicts(items, outcomes)),
        )

    def finish(self, meanwhile: Callable[[], None]) -> None:
        meanwhile()
        feeds_catch_up(self.federation)

    def _is_passed_over(self, registrations: str, findings: Findings) -> bool:
        """An export lists these entities too, and importing it again must not admit them."""
        standings = {each.strip() for each in registrations.split(";")}
        unapproved = {"draft", f"{self.federation.slug}: pending"}
        if not self.record.readmit:
            unapproved.add(f"{self.federation.slug}: revoked")
        for standing in standings & unapproved:
            message = (
                f"Left as it is, since the row says {standing!r}. Empty that cell to import it."
            )
            findings.warn("registrations", "passed_over", message)
        return bool(findings)


def _saml_id(cells: Mapping[str, Any]) -> str:
    """Empty for a descriptor that its row's check will refuse."""
    with suppress(BadInput):
        if text := cell_text(cells.get("saml_metadata")).strip():
            return tree_parse(text).get("entityID", "")
    return ""


def _first_place(scratch: sqlite3.Connection, names: set[str], place: str) -> str | None:
    """Where an earlier row had one of the identifiers."""
    for name in map(ascii, names):
        if not scratch.execute("INSERT OR IGNORE INTO seen VALUES (?, ?)", [name, place]).rowcount:
            select = "SELECT place FROM seen WHERE identifier = ?"
            return str(scratch.execute(select, [name]).fetchone()[0])
    return None


def _wanted(items: Sequence[Item]) -> list[Item]:
    return [item for item in items if "is_passed_over" not in item.values]


def _proposal(item: Item) -> Proposal:
    values, parts = dict(item.values), dict(item.values["parts"])
    if "entity_types" in parts:
        parts["entity_types"] = tuple(parts["entity_types"])
    if values["configuration"]:
        values["configuration"] = configuration_read(values["configuration"])
    return Proposal(item.findings, **values | {"parts": parts})


def _verdicts(items: Sequence[Item], outcomes: Sequence[Outcome]) -> list[Verdict]:
    remaining = iter(outcomes)
    return [
        Verdict(Result.UNCHANGED, "", item.findings)
        if "is_passed_over" in item.values
        else _verdict(next(remaining))
        for item in items
    ]


def _verdict(outcome: Outcome) -> Verdict:
    findings = Findings(replace(each, field=column_of(each.field)) for each in outcome.findings)
    changes = [column_of(name) for name in outcome.changes]
    return Verdict(outcome.result, outcome.proposal.any_identifier, findings, changes)
