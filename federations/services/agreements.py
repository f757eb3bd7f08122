"""The agreement that an organisation has accepted, and when.

An applicant accepts on the day of the request. An operator may have seen a signature of any
earlier day. The audit log keeps that word, and so carries it across the wait for a second person.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext

from federations.models import ChangeRequest, Federation, Membership
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.audit.models import AuditEntry
from tenants.audit.services import audit_record
from tenants.validation import fields_assign

_RECORDED = "membership.agreement_recorded"


@dataclass(frozen=True)
class Agreement:
    """False while nothing is on record. One on paper may have a day and no address."""

    url: str = ""
    day: date | None = None

    def __bool__(self) -> bool:
        return bool(self.url or self.day)

    @property
    def columns(self) -> dict[str, Any]:
        """As a Membership has it."""
        return {"agreement_url": self.url, "agreed_on": self.day}

    def check(self) -> None:
        fields_assign(Membership(), {"agreement_url": self.url}, allowed=("agreement_url",))
        if self.url and not self.day:
            raise ValidationError({"agreed_on": gettext("Give the day on which it was accepted.")})
        if self.day and self.day > timezone.localdate():
            raise ValidationError({"agreed_on": gettext("This day is still to come.")})


def agreement_record(
    actor: Actor,
    locked: Federation,
    participant: Participant,
    agreement: Agreement,
    *,
    request: ChangeRequest | None = None,
) -> None:
    """With a `request`, its approval takes this agreement."""
    if agreement.day:
        details = {"agreement_url": agreement.url, "agreed_on": agreement.day.isoformat()}
        details |= {"request": request.uid} if request else {}
        audit_record(actor=actor, action=_RECORDED, target=participant, within=locked, **details)


def agreements_of(applications: Sequence[ChangeRequest]) -> dict[int | None, Agreement]:
    """By the organisation's primary key."""
    owners = Participant.objects.filter(pk__in=[each.participant_id for each in applications])
    targets = [each.resource for each in owners.only("uid")] if applications else []
    entries = AuditEntry.objects.filter(target__in=targets, action=_RECORDED).order_by("pk")
    recorded = {
        each.get("request"): Agreement(each["agreement_url"], date.fromisoformat(each["agreed_on"]))
        for each in entries.values_list("details", flat=True)
    }
    return {each.participant_id: recorded.get(each.uid) or _accepted(each) for each in applications}


def _accepted(application: ChangeRequest) -> Agreement:
    url = application.agreement_url
    return Agreement(url, timezone.localdate(application.created_at) if url else None)
