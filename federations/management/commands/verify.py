from collections.abc import Iterator
from typing import Any

from django.core.management.base import CommandError, CommandParser

from federations.chains.doctor import Diagnosis, Remark
from federations.chains.services import chain_verify
from federations.management.base import federation_option_add, printable
from federations.selectors import federation_by_slug
from tenants.access.actors import Actor
from tenants.commands import TenantCommand
from tenants.web.templatetags import pretty_json

_MARKS = {"ok": "[ok]    ", "warning": "[advice]", "error": "[broken]"}
_BESIDE = "   |     "


class Command(TenantCommand):
    help = "Fetches an entity's configuration, and checks its chain link by link."
    options_by_field = {"entity_id": "ENTITY_ID", "trust_anchor": "--anchor"}

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("entity_id")
        federation_option_add(parser)
        parser.add_argument("--anchor", default="", metavar="URL", help="one of its superiors")
        parser.add_argument("--metadata", action="store_true", help="also print what resolves")

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        diagnosis = chain_verify(
            actor=actor,
            federation=federation_by_slug(options["federation"]),
            subject=options["entity_id"],
            anchor=options["anchor"],
        )
        for line in _picture(diagnosis):
            self.stdout.write(printable(line))
        if not diagnosis.is_valid:
            remarks = [*diagnosis.remarks, *(r for link in diagnosis.links for r in link.remarks)]
            cause = next(each.cause for each in remarks if each.severity == "error")
            raise CommandError(printable(f"The chain is broken ({diagnosis.error}). {cause}"))
        if diagnosis.fetch_error:
            raise CommandError(printable(f"Only an earlier copy resolves. {diagnosis.fetch_error}"))
        self.stdout.write(f"The chain is valid until {diagnosis.expires_at:%Y-%m-%d %H:%M:%S} UTC.")
        if options["metadata"]:
            self.stdout.write(pretty_json(diagnosis.metadata))


def _picture(diagnosis: Diagnosis) -> Iterator[str]:
    """The anchor is on top."""
    for position, link in enumerate(reversed(diagnosis.links)):
        yield from [_BESIDE.rstrip()] if position else []
        yield f"{_MARKS[link.result]} {link.title}"
        yield from (line for each in link.remarks for line in _remark_lines(each))
    yield from (line for each in diagnosis.remarks for line in _remark_lines(each))


def _remark_lines(remark: Remark) -> tuple[str, str]:
    return f"{_BESIDE}Cause: {remark.cause}", f"{_BESIDE}Fix: {remark.fix}"
