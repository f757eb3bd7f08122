from federations.management.base import StatusCommand
from federations.models import Registration
from federations.services.status import registrations_suspend


class Command(StatusCommand):
    help = "Withdraws an entity's statement until it is reinstated."
    service = staticmethod(registrations_suspend)
    status = Registration.Status.SUSPENDED
