from django.conf import settings
from django.utils import timezone

from tenants.jobs.heartbeat import LONGEST_SILENCE
from tenants.jobs.models import Heartbeat
from tenants.models import Tenant

EXPORT_HEARTBEAT = "export"


def export_is_behind() -> bool:
    """Whether one is set up, but has not lately managed a round. A new portal is given time."""
    too_long_ago = timezone.now() - LONGEST_SILENCE
    return (
        settings.PORTAL_EXPORT_DIR is not None
        and not Heartbeat.objects.filter(queue=EXPORT_HEARTBEAT, seen_at__gte=too_long_ago).exists()
        and Tenant.objects.filter(created_at__lt=too_long_ago).exists()
    )
