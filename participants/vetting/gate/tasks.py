from celery import shared_task
from django.utils import timezone

from participants.vetting.gate.models import KEPT_FOR, PausedForm


@shared_task(name="paused_forms.sweep")
def paused_forms_sweep() -> None:
    # The plain manager, since this is for all tenants.
    PausedForm._base_manager.filter(created_at__lte=timezone.now() - KEPT_FOR).delete()
