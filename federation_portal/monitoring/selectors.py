from django.db.models import QuerySet

from federation_portal.monitoring.models import Recipient
from tenants.access.models import Action
from tenants.access.rules import Grants


def recipients_readable(grants: Grants) -> QuerySet[Recipient]:
    """They name people, so only the tenant's administrators see them."""
    recipients = Recipient.objects
    return recipients.all() if grants.cover_tenant(Action.ADMIN) else recipients.none()
