from federations.management.base import StatusCommand
from federations.models import Registration
from federations.services.status import registrations_revoke


class Command(StatusCommand):
    help = "Ends an entity's registration. Only `register --readmit` or the admin brings it back."
    service = staticmethod(registrations_revoke)
    status = Registration.Status.REVOKED
