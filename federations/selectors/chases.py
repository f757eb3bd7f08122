from collections.abc import Iterable
from datetime import datetime

from django.db.models import Max

from participants.models import Participant
from tenants.notices.models import Notice

CHASE_TOPIC = "chase"
REMINDER_TOPIC = "confirmation"


def last_chased(participants: Iterable[Participant]) -> dict[str, datetime]:
    """When each last had an operator's chase or the yearly reminder, by its resource."""
    notices = Notice.objects.filter(
        about__in=[each.resource for each in participants], topic__in=[CHASE_TOPIC, REMINDER_TOPIC]
    )
    return dict(notices.values_list("about").annotate(Max("created_at")))
