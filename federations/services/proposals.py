"""Requests that are about a federation's own settings, or about a trust mark."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext

from entities.models import Entity
from federations.models import ChangeRequest, Federation
from federations.services.change_requests import proposal_request, requests_close
from tenants.access.actors import Actor
from tenants.doors.json_text import json_canonical
from tenants.validation import CONFLICT

Topic = ChangeRequest.Topic
Values = Mapping[str, Any]


def proposal_file(
    actor: Actor,
    locked: Federation,
    topic: Topic,
    *,
    target: str,
    label: str,
    old: Values,
    new: Values,
    note: str = "",
    concerns: Entity | None = None,
) -> ChangeRequest:
    """It supersedes any other about this target. `concerns` lets that entity's people follow it."""
    proposal = {"label": label, "old": old, "new": new}
    fields = {"topic": topic, "target": target, "note": note, "concerns": concerns}
    return proposal_request(actor, locked, proposal=proposal, **fields)


def proposals_drop(actor: Actor, locked: Federation, topic: Topic, target: str) -> None:
    """A direct change overtakes what was asked about the same thing."""
    overtaken = locked.change_requests.filter(topic=topic, target=target)
    requests_close(actor, overtaken, ChangeRequest.Status.SUPERSEDED)


def unmoved_require(shown: Values, present: Values) -> None:
    if json_canonical(shown) != json_canonical(present):
        message = gettext("This has been changed since. Start again from what is in force now.")
        raise ValidationError(message, code=CONFLICT)
