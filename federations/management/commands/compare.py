from typing import Any

from django.core.management.base import CommandError, CommandParser

from federations.management.base import federation_option_add, feeds_finish, printable, source_given
from federations.management.progress import job_see_through, progress_shown
from federations.models import ComparedEntity, Feed
from federations.saml.comparison import comparison_start, results_counted
from federations.selectors import federation_by_slug
from tenants.access.actors import Actor
from tenants.commands import TenantCommand
from tenants.jobs.models import Job

SAME = ComparedEntity.Result.SAME


class Command(TenantCommand):
    help = "Compares a SAML feed of ours with the old system's. Exits 1 unless they are the same."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", help="or URL: the old feed")
        federation_option_add(parser)
        parser.add_argument("--feed", choices=Feed.Kind.values, default=Feed.Kind.LOCAL.value)

    def run(self, actor: Actor, options: dict[str, Any]) -> None:
        federation = federation_by_slug(options["federation"])
        if (feed := federation.feeds.filter(kind=options["feed"]).first()) is None:
            raise CommandError(f"{federation.slug} publishes no SAML yet.")
        feeds_finish(self, federation)
        with source_given(options["file"]) as source:
            comparison = comparison_start(actor=actor, feed=feed, lease_job=True, **source)
        with progress_shown(self, lambda: "Comparing") as show:
            job_see_through(comparison.job, show)
        is_done, cause = comparison.job.status == Job.Status.DONE, comparison.job.last_error
        comparison.refresh_from_db()
        if comparison.problem or not is_done:
            raise CommandError(printable(comparison.problem or f"It has not finished. {cause}"))

        for row in comparison.rows.exclude(result=SAME).order_by("result", "pk").iterator():
            self.stdout.write(printable(f"{row.result} {row.entity_id}"))
            for each in row.differences:
                old, new = each["old"], each["new"]
                lines = [f"- {e}" for e in old if e not in new] + [
                    f"+ {e}" for e in new if e not in old
                ]
                for line in lines or ["the order or the repeats differ"]:
                    self.stdout.write(printable(f"  {each['label']}: {line}"))
        counts = results_counted(comparison)
        self.stdout.write(", ".join(f"{count} {result}" for result, count in counts.items()))
        if counts[SAME] < sum(counts.values()):
            raise CommandError("The feeds differ.")
