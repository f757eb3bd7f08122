from datetime import timedelta

from django.db.models import Exists, OuterRef, Prefetch, QuerySet
from django.utils import timezone

from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.notices.models import Delivery, Notice

# Mail has no index on its date, so only this much of the latest is looked through.
LATEST_NOTICES = 5000


def notices_readable(actor: Actor, grants: Grants) -> QuerySet[Notice]:
    """All to an administrator of the tenant, since they name people. To others, those they sent."""
    deliveries = Delivery.objects.select_related("subject__account").order_by("pk")
    notices = Notice.objects.prefetch_related(Prefetch("deliveries", deliveries))
    if grants.cover_tenant(Action.ADMIN):
        return notices
    return notices.filter(subject=actor.subject, topic__in=Notice.SENT_ON_PURPOSE)


def recently_failed(notices: QuerySet[Notice]) -> QuerySet[Notice]:
    """Those that the mail server has refused in the last week, also while they are tried again."""
    latest = Notice.objects.order_by("-pk").values("pk")[:LATEST_NOTICES]
    refused = Delivery.objects.filter(notice=OuterRef("pk"), sent_at=None).exclude(failure="")
    since = timezone.now() - timedelta(weeks=1)
    return notices.filter(Exists(refused), pk__in=latest, created_at__gt=since)
