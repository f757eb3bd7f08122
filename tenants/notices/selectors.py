from django.db.models import Prefetch, QuerySet

from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.notices.models import Delivery, Notice


def notices_readable(actor: Actor, grants: Grants) -> QuerySet[Notice]:
    """All to an administrator of the tenant, since they name people. To others, those they sent."""
    deliveries = Delivery.objects.select_related("subject__account").order_by("pk")
    notices = Notice.objects.prefetch_related(Prefetch("deliveries", deliveries))
    if grants.cover_tenant(Action.ADMIN):
        return notices
    return notices.filter(subject=actor.subject, topic__in=Notice.SENT_ON_PURPOSE)
