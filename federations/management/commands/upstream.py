from typing import Any

from django.core.management.base import CommandError, CommandParser

from federations.management.base import federation_option_add, file_text, printable, saml_finish
from federations.saml.selectors import upstream_counts
from federations.selectors import federation_by_slug
from federations.upstreams import services
from federations.upstreams.fetching import upstream_refresh
from tenants.access.actors import Actor
from tenants.commands import TenantCommand


class Command(TenantCommand):
    help = "Adds or changes an upstream SAML feed, fetches it, and prints what changed."
    options_by_field = {"url": "--url", "certificates": "--certificate", "blocked": "--block"}

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("name")
        federation_option_add(parser)
        add("--url")
        add("--certificate", action="append", metavar="FILE", help="to pin; may be repeated")
        add("--block", action="append", default=[], metavar="ENTITY_ID", help="may be repeated")
        add("--accept", type=int, metavar="COUNT", help="the smaller copy of this size that waits")

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        federation, name = federation_by_slug(options["federation"]), options["name"]
        fields = {"url": options["url"]} if options["url"] else {}
        if options["certificate"]:
            fields["certificates"] = "\n".join(map(file_text, options["certificate"]))
        services.upstream_save(actor=actor, federation=federation, name=name, **fields)
        upstream = federation.upstreams.get(name=name)
        for entity_id in options["block"]:
            services.upstream_entity_block(actor=actor, upstream=upstream, entity_id=entity_id)
        services.upstream_refresh_request(
            actor=actor, upstream=upstream, accept_count=options["accept"]
        )
        upstream_refresh(federation.upstreams.filter(name=name))
        saml_finish(self, federation)

        upstream.refresh_from_db()
        for entity_id, cause in upstream.entities.exclude(refusal="").values_list(
            "entity_id", "refusal"
        ):
            self.progress(printable(f"refused: {entity_id}: {cause}"))
        self.stdout.write(
            ", ".join(f"{count} {each}" for each, count in upstream_counts(upstream).items())
        )
        if upstream.failure:
            held = (
                "" if upstream.held_count is None else f" To go on: --accept {upstream.held_count}"
            )
            raise CommandError(printable(upstream.failure + held))
