"""What all of the portal's commands share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured, PermissionDenied, ValidationError
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor
from django_scopes import scope

from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.deployment import FIRST_TID
from tenants.doors.errors import BadInput
from tenants.doors.json_text import is_storable
from tenants.models import Tenant
from tenants.validation import refusal_text


@contextmanager
def plain_failures(options_by_field: Mapping[str, str] | None = None) -> Iterator[None]:
    """End the command with a message, not a traceback, for whatever its user can put right."""
    try:
        yield
    except ValidationError as error:
        raise CommandError(refusal_text(error, options_by_field)) from None
    except (BadInput, ImproperlyConfigured, PermissionDenied) as error:
        raise CommandError(str(error)) from None
    except OperationalError as error:
        raise CommandError(f"The database cannot be used: {error}") from None


def arguments_check(options: Mapping[str, Any]) -> None:
    if not all(is_storable(value) for value in options.values() if isinstance(value, str)):
        raise CommandError("An argument is not valid UTF-8.")


def tenant_option_add(parser: CommandParser) -> None:
    parser.add_argument("--tenant", default=FIRST_TID, metavar="TID", help=f"default: {FIRST_TID}")


def tenant_named(tid: str) -> Tenant:
    tenant = Tenant.objects.filter(tid=tid.lower()).first()
    if tenant is None:
        raise CommandError(f"There is no tenant {tid!r}.")
    return tenant


class TenantCommand(BaseCommand, ABC):
    """A command that acts in one tenant, with the authority of whoever has the shell."""

    requires_system_checks = []
    # What to call a field when a service refuses its value.
    options_by_field: dict[str, str] = {}

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        tenant_option_add(parser)
        return parser

    def handle(self, *args: Any, **options: Any) -> None:
        arguments_check(options)
        with plain_failures(self.options_by_field):
            ready_check()
            tenant = tenant_named(options["tenant"])
            with scope(tenant=tenant):
                self.run(Actor.system(tenant, Route.COMMAND), options)

    @abstractmethod
    def run(self, actor: Actor, options: dict[str, Any]) -> None: ...

    def progress(self, message: str) -> None:
        # Django paints standard error red, but progress is no error.
        self.stderr.write(message, style_func=str)


def ready_check() -> None:
    if connection.vendor == "sqlite" and not Path(connection.settings_dict["NAME"]).exists():
        raise CommandError(
            f"There is no portal in {settings.PORTAL_DATA_DIR}. Start one with "
            "`federation-portal serve` or `setup`, or set PORTAL_DATA_DIR to its folder."
        )
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        raise CommandError("The database is not up to date. Run `federation-portal setup` first.")
