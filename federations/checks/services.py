from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext

from entities.checks import CHECKS, Weight
from federations.checks.checker import weight_of
from federations.locking import federation_locked
from federations.models import Federation, Waiver
from federations.services.federations import FederationUpdate, federation_update
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_record
from tenants.validation import blaming, fields_assign

MAX_WAIVER_LENGTH = timedelta(days=5 * 366)


def check_weights_set(*, actor: Actor, federation: Federation, weights: Mapping[str, str]) -> None:
    """Checks that are not named keep their weight. Nothing that is published is withdrawn."""
    require(actor, Action.WRITE, federation)
    for code, weight in weights.items():
        with blaming(code[:64]):
            if not (code in CHECKS and weight == CHECKS[code].default_weight):
                _adjustable_check(code)
            if weight not in Weight.values:
                raise ValidationError(gettext("Give error, warning or off."))
    with federation_locked(federation) as locked:
        changes = {
            code: {"old": weight_of(locked, code).value, "new": weight}
            for code, weight in weights.items()
            if weight != weight_of(locked, code)
        }
        if changes:
            gate_require(actor)
            locked.check_weights |= {code: weights[code] for code in changes}
            locked.version += 1
            locked.save(update_fields=["check_weights", "version"])
            audit_record(actor=actor, action="federation.checks_changed", target=locked, **changes)


@transaction.atomic
def review_rules_set(
    *, actor: Actor, federation: Federation, weights: Mapping[str, str], **fields: Any
) -> FederationUpdate:
    """Set the checks' weights and the other `fields` together, all or nothing."""
    update = federation_update(actor=actor, federation=federation, **fields)
    check_weights_set(actor=actor, federation=federation, weights=weights)
    update.federation.refresh_from_db()
    return update


@transaction.atomic
def waiver_create(
    *,
    actor: Actor,
    federation: Federation,
    identifier: str,
    code: str,
    reason: str,
    last_day: date,
    finding_subject: str = "",
) -> Waiver:
    require(actor, Action.WRITE, federation)
    with blaming("code"):
        _adjustable_check(code)
    today = timezone.localdate()
    if not today <= last_day <= today + MAX_WAIVER_LENGTH:
        raise ValidationError({"last_day": gettext("Choose a day within the next five years.")})
    waiver = Waiver(federation=federation, code=code, last_day=last_day, **actor.attribution)
    texts = {"identifier": identifier, "finding_subject": finding_subject, "reason": reason}
    fields_assign(waiver, texts, allowed=tuple(texts))
    gate_require(actor)
    waiver.save()
    _audit(actor, "waiver.created", waiver, reason=reason, last_day=last_day.isoformat())
    return waiver


@transaction.atomic
def waiver_delete(*, actor: Actor, waiver: Waiver) -> None:
    require(actor, Action.WRITE, waiver.federation)
    gate_require(actor)
    _audit(actor, "waiver.deleted", waiver)
    Waiver.objects.filter(pk=waiver.pk).delete()


def _adjustable_check(code: str) -> None:
    if code not in CHECKS:
        raise ValidationError(gettext("There is no check with this code."))
    if CHECKS[code].is_fixed:
        raise ValidationError(gettext("This check is always an error."))


def _audit(actor: Actor, action: str, waiver: Waiver, **details: str) -> None:
    if waiver.finding_subject:
        details["only_for"] = waiver.finding_subject
    audit_record(actor=actor, action=action, target=waiver, within=waiver.federation, **details)
