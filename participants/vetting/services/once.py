"""Lets a command take effect once, however often an application sends it."""

from collections.abc import Callable
from typing import Any

from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext

from participants.vetting.models import ProcessedCommand
from tenants.doors.json_text import json_canonical


def command_run_once(*, uuid: str, content: Any, run: Callable[[], object]) -> None:
    """The uuid is claimed first, so that a twin waits for the outcome. A refusal frees it."""
    digest = salted_hmac("stepup command", json_canonical(content), algorithm="sha256").hexdigest()
    with transaction.atomic():
        claim, is_new = ProcessedCommand.objects.get_or_create(
            uuid=uuid, defaults={"digest": digest}
        )
        if claim.digest != digest:
            raise ValidationError({"command.uuid": gettext("Another command had this uuid.")})
        if not is_new:
            return
        try:
            run()
        except IntegrityError:
            message = gettext("Another command has just taken this id or NameID.")
            raise ValidationError(message) from None
