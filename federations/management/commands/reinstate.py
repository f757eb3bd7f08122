from federations.management.base import StatusCommand
from federations.models import Registration
from federations.services.status import registrations_reinstate


class Command(StatusCommand):
    help = "Lifts an entity's suspension and publishes its statement again."
    service = staticmethod(registrations_reinstate)
    status = Registration.Status.ACTIVE
