"""Words and sends the mail that is due about factors."""

import logging
from datetime import timedelta

from django.db import transaction
from django.template.loader import render_to_string
from django.utils import timezone, translation

from participants.vetting.factor_types import FACTOR_TYPES
from participants.vetting.models import Letter, SecondFactor
from participants.vetting.places import hint_for, places_for
from tenants.models import current_tenant
from tenants.notices.sending import MAX_ATTEMPTS
from tenants.web.mail import MailFailure, text_send

logger = logging.getLogger(__name__)

# A letter is dropped if its factor has moved on before it is sent.
_STATUS_BY_TOPIC = {
    Letter.Topic.VERIFY: SecondFactor.Status.UNVERIFIED,
    Letter.Topic.CODE: SecondFactor.Status.VERIFIED,
    Letter.Topic.REMINDER: SecondFactor.Status.VERIFIED,
    Letter.Topic.VETTED: SecondFactor.Status.VETTED,
    Letter.Topic.REVOKED: SecondFactor.Status.REVOKED,
}


def next_letter_send() -> bool:
    """Try the letter that has been due for longest, and say whether there was one."""
    now = timezone.now()
    due = Letter.objects.filter(due_at__lte=now).select_related("factor__identity__institution")
    letter = due.order_by("due_at", "pk").first()
    if letter is None:
        return False
    row = Letter.objects.filter(pk=letter.pk)
    with transaction.atomic():
        # The pause before the next try is also this worker's lease.
        next_try = now + timedelta(minutes=2**letter.attempts)
        if not row.filter(attempts=letter.attempts).update(
            due_at=next_try, attempts=letter.attempts + 1
        ):
            return True
    try:
        _send(letter)
    except MailFailure as failure:
        logger.error("A mail about a second factor failed. %s", failure)
        if letter.attempts + 1 < MAX_ATTEMPTS:
            return True
    with transaction.atomic():
        row.delete()
    return True


def _send(letter: Letter) -> None:
    factor, identity = letter.factor, letter.factor.identity
    if factor.status != _STATUS_BY_TOPIC[Letter.Topic(letter.topic)] or factor.has_lapsed:
        return
    if identity.forgotten_at:
        return
    context = {
        "tenant": current_tenant(),
        "identity": identity,
        "factor": factor,
        "type": FACTOR_TYPES[factor.type].label,
        "nonce": factor.nonce,
        "places": places_for(identity.institution),
        "hint": hint_for(identity),
    }
    with translation.override(translation.to_language(identity.preferred_locale)):
        whole = render_to_string(f"vetting/mail/{letter.topic}.txt", context)
    subject, _, text = whole.strip().partition("\n")
    # An application may change an identity's address, but must not divert an account's mail.
    address = (identity.subject and identity.subject.email) or identity.email
    text_send(to=address, subject=subject, text=text.strip())
