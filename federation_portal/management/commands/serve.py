import shlex
import sys
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import connection
from django_scopes import scope

from federation_portal.demo.services import demo_add, demo_member_link, demo_was_removed
from federation_portal.first_run import first_sign_in
from federation_portal.ports import Listener, listener_options_add, port_choose
from federation_portal.starting import deployment_set_up, issuer_stored
from federation_portal.supervisor import Child, supervise
from federations.models import Registration
from federations.selectors import statement_url
from tenants.access.actors import Actor
from tenants.access.models import Route
from tenants.commands import plain_failures, tenant_named, tenant_option_add
from tenants.deployment import FIRST_TID
from tenants.models import Tenant


class Command(BaseCommand):
    help = "Migrates, then runs the web server, the workers and the scheduler until interrupted."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        listener_options_add(parser)
        parser.add_argument("--demo", action="store_true", help="add a demo federation")
        tenant_option_add(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            with plain_failures():
                issuer = issuer_stored()
                listener = Listener(options["bind"], port_choose(options["port"], issuer))
                # Before migrating: the port's holder may be an older portal on this database.
                listener.free_check(may_move=issuer is None)
                deployment_set_up(port=listener.port)
                welcome = self.welcome(options["tenant"], listener, demo=options["demo"])
            connection.close()
            web = Child("web", str(listener.port), listener.address)
            children = [web, Child("worker"), Child("bulk"), Child("scheduler")]
            if folder := settings.PORTAL_EXPORT_DIR:
                children.append(Child("exporter", str(folder), is_vital=False))
            supervise(
                children,
                is_ready=listener.answers,
                on_ready=lambda: print(welcome, file=self.stdout, end="", flush=True),
            )
        except KeyboardInterrupt:
            raise CommandError("Interrupted before the portal had started.") from None

    def welcome(self, tid: str, listener: Listener, *, demo: bool) -> str:
        address, lines = str(listener), {}
        # The registry may have deleted the first tenant, and the others must still be served.
        if tid != FIRST_TID or Tenant.objects.filter(tid=tid).exists():
            tenant = tenant_named(tid)
            behind = "" if f":{listener.port}" in tenant.issuer else f", and listens on {address}"
            address = tenant.issuer + behind
            with scope(tenant=tenant):
                actor = Actor.system(tenant, Route.COMMAND)
                lines["Sign in"] = first_sign_in(actor, always_link=demo)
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


def _program() -> str:
    script = Path(sys.argv[0]).absolute()
    words = [sys.executable, str(script)] if script.suffix == ".py" else [str(script)]
    return shlex.join(words)
