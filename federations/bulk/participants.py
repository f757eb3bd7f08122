"""Rows of organisations. An import adds to what an organisation has, and takes nothing away."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence

from entities.findings import Findings
from federations.bulk.columns import Column, Layout, heading_find
from federations.bulk.importer import Importer, Item, Settle, Verdict
from federations.bulk.participant_cells import CONTACT_COLUMNS
from federations.bulk.participant_groups import Grouping
from federations.bulk.tables import Row
from federations.services.admission_plan import Result
from federations.services.enrolment import enrolments_plan, participants_enrol
from federations.services.enrolment_plan import Enrolment, Profile
from participants.models import Participant

_MAILBOXES = "Write addresses such as Service desk <it@example.org>, separated by semicolons."


def _contact_column(role: str, example: str = "", *aliases: str) -> Column:
    usual = [f"{role} {noun}" for noun in ("contacts", "contact email", "email")]
    return Column(
        f"{role}_contact", f"Its {role} contacts.", _MAILBOXES, example, [*usual, *aliases]
    )


class ParticipantImporter(Importer):
    columns = (
        Column(
            "name",
            "The organisation's name.",
            "Give one line that no other organisation has as its name.",
            "Example University",
            ["organisation", "organisation name", "legal name", "institution", "participant"],
            required=True,
        ),
        Column("description", "A few words about it.", "Shorten the text, or leave it out."),
        Column(
            "url",
            "Its website.",
            "Give a whole URL, such as https://example.org, or leave the cell empty.",
            "https://example.org",
            ["website", "homepage", "web page", "web pages"],
        ),
        Column(
            "domains",
            "Its DNS domains.",
            "Write bare names such as example.org, separated by spaces.",
            "example.org example.net",
            ["domain", "domain name", "domain names"],
        ),
        _contact_column("technical", "Service desk <it@example.org>", "tech contact"),
        _contact_column("executive"),
        _contact_column("security", "cert@example.org"),
        Column(
            "administrator",
            "Who is invited by mail to administer it.",
            "Give a mail address, or leave the cell empty.",
            aliases=["administrators", "administrator email", "admin", "admin email", "invite"],
        ),
    )

    def items(
        self, rows: Iterable[Row], layout: Layout, scratch: sqlite3.Connection
    ) -> Iterator[Item]:
        key = [
            layout.by_column.get(each) or heading_find(each, layout.headings)
            for each in self.record.key or ["name"]
        ]
        grouping = Grouping(layout, key, scratch)
        grouping.known_add(Participant.objects.values_list("name", flat=True).iterator())
        for row in rows:
            grouping.add(row)
        return grouping.groups()

    def plan(self, items: Sequence[Item]) -> list[Verdict]:
        planned = enrolments_plan(self.actor, self.record.federation, _profiles(items))
        return _verdicts(items, planned)

    def write(self, items: Sequence[Item], settle: Settle) -> None:
        participants_enrol(
            actor=self.actor,
            federation=self.record.federation,
            profiles=_profiles(items),
            before_commit=lambda enrolments: settle(_verdicts(items, enrolments)),
        )


def _profiles(items: Sequence[Item]) -> list[Profile]:
    return [
        Profile(
            name=values["name"],
            key=values.get("key"),
            distinction=values.get("distinction", ""),
            is_first_of_its_name=values["is_first"],
            fields={name: values[name] for name in ("description", "url") if values.get(name)},
            domains=values.get("domains", []),
            persons={role: values.get(column, []) for column, role in CONTACT_COLUMNS.items()},
            administrators=values.get("administrator", []),
        )
        for values in (item.values for item in items if not item.findings.errors)
    ]


def _verdicts(items: Sequence[Item], enrolments: Sequence[Enrolment]) -> list[Verdict]:
    remaining, verdicts = iter(enrolments), []
    for item in items:
        if item.findings.errors:
            verdicts.append(Verdict(Result.REFUSED, item.values.get("name", ""), item.findings))
        else:
            enrolment = next(remaining)
            findings = Findings([*item.findings, *enrolment.findings])
            verdicts.append(Verdict(enrolment.result, enrolment.name, findings, enrolment.changes))
    return verdicts
