from django.conf import settings
from django.utils import timezone

from tenants.jobs.heartbeat import LONGEST_SILENCE
from tenants.jobs.models import Heartbeat

EXPORT_HEARTBEAT = "export"


def export_is_behind() -> bool:
    """Whether an export is set up and has run, but has not lately managed a round."""
    too_long_ago = timezone.now() - LONGEST_SILENCE
    silent = Heartbeat.objects.filter(queue=EXPORT_HEARTBEAT, seen_at__lt=too_long_ago)
    return settings.PORTAL_EXPORT_DIR is not None and silent.exists()
