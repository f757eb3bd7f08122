"""Sentences that several pages share."""

import json
from collections.abc import Iterable
from datetime import datetime

from django.contrib import messages
from django.http import HttpRequest
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext

from federations.models import Federation
from federations.selfservice.entities.key_change import KeyChange, Step
from federations.selfservice.entities.pasting import Pasted
from federations.selfservice.entities.sending import Sent


def authority_hints(federations: Iterable[Federation]) -> str:
    """The claim, as it goes into an entity's configuration."""
    hints = [each.identifier for each in federations]
    return f'"authority_hints": {json.dumps(hints, indent=2 if len(hints) > 1 else None)}'


def sent_report(request: HttpRequest, sent: Sent) -> None:
    if sent.asked:
        message = gettext("Sent to %(names)s for review. You will hear by mail.")
        messages.success(request, message % {"names": _names(sent.asked)})
    if sent.approved:
        message = gettext("This needed no review, and is in force in %(names)s now.")
        messages.success(request, message % {"names": _names(sent.approved)})
    if not (sent.asked or sent.approved):
        messages.success(
            request, gettext("Saved. Nothing that a federation publishes has changed.")
        )


def age_warn(request: HttpRequest, pasted: Pasted | None) -> None:
    if (
        pasted
        and pasted.configuration
        and not pasted.configuration.is_current(timezone.now().timestamp())
    ):
        message = gettext(
            "This configuration is out of date. Check that its keys are still in use."
        )
        messages.warning(request, message)


def next_key_step(change: KeyChange) -> str:
    """Empty while no key change is under way."""
    if change.has_switched_early:
        return gettext(
            "The entity signs with the new key already, and some partners may not have it yet. "
            "Go back to signing with the old key."
        )
    sentences = {
        Step.START: "",
        Step.SEND: gettext("Send the new key to the federations that lack it."),
        Step.AWAIT_APPROVAL: gettext("Keep signing with the old key. The new one is in review."),
        Step.LIST: gettext("Add the new key to the entity's own configuration."),
        Step.AWAIT_SWITCH: gettext("Keep signing with the old key until %(switch)s."),
        Step.SWITCH: gettext("It is safe to sign with the new key now."),
        Step.AWAIT_REMOVAL: gettext("Keep the old key registered until %(remove)s."),
        Step.REMOVE: gettext("It is safe to remove the old key now."),
        Step.REMOVING: gettext("The request to drop the old key is in review."),
    }
    times = {"switch": _moment(change.switch_from), "remove": _moment(change.remove_from)}
    return sentences[change.step] % times


def _moment(time: datetime | None) -> str:
    return date_format(timezone.localtime(time), "j M Y, H:i T") if time else ""


def _names(federations: Iterable[Federation]) -> str:
    return ", ".join(each.name for each in federations)
