"""The lock, the audit entry and the mail that the services share."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from participants.vetting.authority import Caller
from participants.vetting.events import AUDIT_PREFIX
from participants.vetting.formats import external_id_check
from participants.vetting.models import Identity, Institution, Letter, Location, SecondFactor
from participants.vetting.tasks import letters_wake
from tenants.audit.services import audit_record
from tenants.validation import blaming


@contextmanager
def identity_locked(identity: Identity, *, forgotten_too: bool = False) -> Iterator[Identity]:
    """A transaction, and the identity as it is now. Whatever changes its factors holds it."""
    with transaction.atomic():
        rows = Identity.objects.select_related("institution")
        current = rows.select_for_update(no_key=True, of=["self"]).get(pk=identity.pk)
        if current.forgotten_at and not forgotten_too:
            raise ValidationError(gettext("This identity has been forgotten."))
        yield current


def id_free_check(model: type[Identity | SecondFactor | Location], field: str, text: str) -> None:
    with blaming(field):
        external_id_check(text)
        if model.objects.filter(external_id=text).exists():
            raise ValidationError(gettext("This id is in use."))


def vetting_audit(
    caller: Caller,
    action: str,
    target: Identity | Institution,
    *,
    factor: SecondFactor | None = None,
    **details: Any,
) -> None:
    """People and factors go by id, so that forgetting someone edits no entry."""
    if caller.identity:
        details["actor_id"] = caller.identity.external_id
    if factor:
        details |= {"second_factor_id": factor.external_id, "second_factor_type": factor.type}
    audit_record(actor=caller.actor, action=AUDIT_PREFIX + action, target=target, **details)


def letter_queue(factor: SecondFactor, topic: Letter.Topic, after: timedelta = timedelta()) -> None:
    """It is sent if, and once, the caller's transaction commits."""
    due = {"due_at": timezone.now() + after}
    Letter.objects.get_or_create(factor=factor, topic=topic, defaults=due)
    if not after:
        letters_wake(factor.tenant_id)
