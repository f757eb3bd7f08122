import shlex
import sys
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import connection
from django_scopes import scope

from federation_portal.demo.services import demo_add, demo_member_link, demo_was_removed
from federation_portal.first_run import first_operator, first_tenant_create
from federation_portal.ports import port_answers, port_choose, port_free_check
from federation_portal.processes import LOOPBACK
from federation_portal.supervisor import Child, ProcessFailed, supervise
from federations.models import Registration
from federations.selectors import statement_url
from tenants.access.actors import Actor
from tenants.access.models import Account, Route
from tenants.access.services.credentials import sign_in_link_create
from tenants.commands import plain_failures, tenant_named, tenant_option_add
from tenants.deployment import FIRST_TID, deployment_url
from tenants.keys.vault import master_key_prepare
from tenants.models import Deployment, Tenant


class Command(BaseCommand):
    help = "Migrates, then runs the web server, the workers and the scheduler until interrupted."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, help="default: that of the first run, or 8000")
        parser.add_argument("--demo", action="store_true", help="add a demo federation")
        tenant_option_add(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            with plain_failures():
                port = self.prepare(options["port"])
                welcome = self.welcome(options["tenant"], port, demo=options["demo"])
            connection.close()
            supervise(
                [Child("web", str(port)), Child("worker"), Child("bulk"), Child("scheduler")],
                is_ready=lambda: port_answers(port),
                on_ready=lambda: print(welcome, file=self.stdout, end="", flush=True),
            )
        except ProcessFailed as failure:
            raise CommandError(str(failure)) from None
        except KeyboardInterrupt:
            raise CommandError("Interrupted before the portal had started.") from None

    def prepare(self, requested_port: int | None) -> int:
        """Bring the data up to date, and return the port to listen on."""
        _folders_create()
        migrated_before = Deployment._meta.db_table in connection.introspection.table_names()
        issuer = deployment_url() if migrated_before else None
        port = port_choose(requested_port, issuer)
        # Before migrating: the port's holder may be an older portal that uses this database.
        port_free_check(port, first_run=issuer is None)

        call_command("migrate", verbosity=0, interactive=False)
        master_key_prepare()
        if issuer is None:
            first_tenant_create(port=port)
        elif settings.PORTAL_URL not in ("", issuer):
            self.stderr.write(f"PORTAL_URL counts only on the first run. It was {issuer}.")
        return port

    def welcome(self, tid: str, port: int, *, demo: bool) -> str:
        address, lines = f"{LOOPBACK}:{port}", {}
        # The registry may have deleted the first tenant, and the others must still be served.
        if tid != FIRST_TID or Tenant.objects.filter(tid=tid).exists():
            tenant = tenant_named(tid)
            behind = "" if f":{port}" in tenant.issuer else f", and listens on {address}"
            address = tenant.issuer + behind
            with scope(tenant=tenant):
                actor = Actor.system(tenant, Route.COMMAND)
                lines["Sign in"] = _sign_in(actor, always_link=demo)
                lines |= self.demo(actor) if demo else {}
        to_folder = "filebased" in settings.EMAIL_BACKEND
        lines["Mail"] = (
            f"written to {settings.EMAIL_FILE_PATH}"
            if to_folder
            else f"sent by {settings.EMAIL_HOST}"
        )
        data_dir = shlex.quote(str(settings.PORTAL_DATA_DIR))
        lines["Commands"] = f"PORTAL_DATA_DIR={data_dir} {_program()} --help"
        return "\n".join(
            [
                f"\nFederation Portal is running at {address}\n",
                *(f"  {label + ':':<10} {text}" for label, text in lines.items()),
                "\nCtrl-C stops it.\n",
            ]
        )

    def demo(self, actor: Actor) -> dict[str, str]:
        if demo_was_removed():
            return {"Demo": "was removed; the demo command adds it again"}
        try:
            federation = demo_add(actor=actor)
        except ValidationError as refusal:
            return {"Demo": f"was not added. {' '.join(refusal.messages)}"}
        lines = {}
        if link := demo_member_link(actor=actor):
            lines["Member"] = f"{link} (the same, as a member of the demo)"
        lines["Demo"] = f"{federation.page_url} (the command `demo --remove` removes it)"
        active = federation.registrations.filter(Registration.PUBLISHED)
        if example := active.order_by("pk").first():
            lines["Try"] = f"curl '{statement_url(example)}'"
        return lines


def _folders_create() -> None:
    data_dir: Path = settings.PORTAL_DATA_DIR
    try:
        for folder in (data_dir, data_dir / "queue", settings.EMAIL_FILE_PATH):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise CommandError(f"{data_dir} cannot be the data folder: {error.strerror}.") from None


def _sign_in(actor: Actor, *, always_link: bool) -> str:
    """A link, unless someone has found their way in: a real deployment's output ends in logs."""
    operator = first_operator()
    if operator and (always_link or not Account.objects.exclude(last_login=None).exists()):
        return f"{sign_in_link_create(actor=actor, subject=operator)} (once, within an hour)"
    return f"{actor.tenant.url('/admin/')} (the command `login EMAIL` prints a link)"


def _program() -> str:
    script = Path(sys.argv[0]).absolute()
    words = [sys.executable, str(script)] if script.suffix == ".py" else [str(script)]
    return shlex.join(words)
