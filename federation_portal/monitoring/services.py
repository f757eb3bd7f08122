"""Who hears of the tenant's alerts."""

from urllib.parse import urlsplit

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from federation_portal.monitoring.alerts.messages import Message, sending_prepare, webhook_url_note
from federation_portal.monitoring.models import Recipient
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_record
from tenants.deployment import deployment_is_local
from tenants.doors.urls import url_split
from tenants.keys.vault import seal
from tenants.limits.callers import fetch_count
from tenants.validation import (
    CONFLICT,
    blaming,
    fields_assign,
    mail_address_read,
    saving_with_unique_name,
)

MAX_RECIPIENTS = 20

_ADDRESS_FIELDS = ("email", "sealed_webhook_url", "webhook_origin")
_DELIVERY_FIELDS = ("told", "quiet_until", "sent_at", "failures", "failure")


def recipient_save(
    *, actor: Actor, recipient: Recipient, name: str, email: str = "", webhook_url: str = ""
) -> Recipient:
    """Store a new or changed recipient. Given neither address, it keeps the one that it has."""
    require(actor, Action.ADMIN, actor.tenant)
    is_new = recipient.pk is None
    if (email and webhook_url) or (is_new and not (email or webhook_url)):
        raise ValidationError(gettext("Give either a mail address or a webhook URL."))
    if is_new and Recipient.objects.count() >= MAX_RECIPIENTS:
        message = gettext("A tenant has up to %(limit)s alert recipients.")
        raise ValidationError(message % {"limit": MAX_RECIPIENTS}, code=CONFLICT)
    changes = fields_assign(recipient, {"name": name}, allowed=("name",))
    is_readdressed = _address_assign(recipient, email, webhook_url)
    if not (changes or is_readdressed):
        return recipient

    written = ["name"]
    if is_readdressed:
        # The new address has heard of nothing yet.
        for field in _DELIVERY_FIELDS:
            setattr(recipient, field, getattr(Recipient(), field))
        written += [*_ADDRESS_FIELDS, *_DELIVERY_FIELDS]
    with saving_with_unique_name(recipient):
        recipient.save(update_fields=None if is_new else written)
        audit_record(
            actor=actor,
            action="recipient.created" if is_new else "recipient.changed",
            target=recipient,
            changes=changes,
            address_changed=is_readdressed,
        )
    return recipient


@transaction.atomic
def recipient_delete(*, actor: Actor, recipient: Recipient) -> None:
    require(actor, Action.ADMIN, actor.tenant)
    audit_record(actor=actor, action="recipient.deleted", target=recipient)
    Recipient.objects.filter(pk=recipient.pk).delete()


def recipient_test(*, actor: Actor, recipient: Recipient) -> Recipient:
    """Send a message now, as alerts are sent. Its `failure` then says why none arrived."""
    require(actor, Action.ADMIN, actor.tenant)
    fetch_count()
    recipient.failure = sending_prepare(recipient, Message(actor.tenant))()
    outcome: dict[str, object] = {"failure": recipient.failure}
    if recipient.failures and not recipient.failure:
        # It works again, so what waits for the next attempt can go at once.
        outcome |= {"failures": 0, "quiet_until": timezone.now()}
    with transaction.atomic():
        Recipient.objects.filter(pk=recipient.pk).update(**outcome)
        audit_record(
            actor=actor, action="recipient.tested", target=recipient, sent=not recipient.failure
        )
    return recipient


def _address_assign(recipient: Recipient, email: str, webhook_url: str) -> bool:
    """Returns whether it has changed."""
    if webhook_url:
        with blaming("webhook_url"):
            url_split(webhook_url, allow_loopback_http=deployment_is_local())
        webhook_url_note(webhook_url)
        parts = urlsplit(webhook_url)
        recipient.email, recipient.webhook_origin = "", f"{parts.scheme}://{parts.netloc}"
        recipient.sealed_webhook_url = seal(webhook_url.encode(), label=recipient.resource)
        return True
    with blaming("email"):
        email = mail_address_read(email) if email else recipient.email
    if email == recipient.email:
        return False
    recipient.email, recipient.webhook_origin, recipient.sealed_webhook_url = email, "", b""
    return True
