"""An entityID belongs to one registration of a federation, and takes its suspension along."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext

from entities.models import Entity
from entities.services import saml_id_hold
from federations.models import Federation, Registration
from federations.saml.entries import registrations_unpublish
from tenants.validation import CONFLICT

Status = Registration.Status


def takeover_obstacle(taker: Registration, holder: Registration) -> str:
    """Why `taker` cannot have the entityID that another row of its federation holds."""
    if holder.is_admitted:
        return gettext("Another entity is registered under this entityID.")
    if holder.under_suspension and taker.status == Status.ACTIVE:
        return gettext("This entityID is suspended. Readmit it by itself, and reinstate it first.")
    return ""


def saml_id_follow(locked: Federation, entity: Entity, saml_id: str) -> None:
    """Reserve the approved entityID. With none, keep one that another federation has."""
    if not saml_id and entity.saml_id:
        others = entity.registrations.filter(
            status__in=Registration.ADMITTED, saml_id=entity.saml_id
        )
        if others.exclude(federation=locked).exists():
            return
    saml_id_hold(entity, saml_id)


def saml_ids_assign(
    locked: Federation, wanted: Sequence[tuple[Registration, str]], now: datetime
) -> None:
    """Give each registration its entityID, or with "" none. The caller saves them."""
    moving = [(each, new) for each, new in wanted if (each.saml_id or "") != new]
    if not moving:
        return
    registrations_unpublish([each for each, _ in moving])
    holders = locked.registrations.filter(saml_id__in=[new for _, new in moving])
    by_id = {each.saml_id: each for each in holders}
    for registration, new in moving:
        holder = by_id.get(new)
        if holder and (obstacle := takeover_obstacle(registration, holder)):
            raise ValidationError({"descriptor": ValidationError(obstacle, code=CONFLICT)})
        if holder:
            registration.under_suspension |= holder.under_suspension
            _release(holder)
        if registration.pk and registration.saml_id:
            _leave_behind(registration, now)
        registration.saml_id = new or None
        registration.saml_registered_at = (registration.saml_registered_at or now) if new else None


def saml_standing_move(old: Registration, new: Registration) -> None:
    """An entity's new OpenID identifier gives it another row. In SAML it stays what it was."""
    if not (old.saml_id and old.is_admitted):
        return
    if new.saml_id:
        _leave_behind(new, timezone.now())
    registrations_unpublish([old])
    Registration.objects.filter(pk=old.pk).update(saml_id=None)
    new.saml_id, old.saml_id = old.saml_id, None
    new.saml_registered_at, new.is_exported = old.saml_registered_at, old.is_exported
    new.updated_at = old.updated_at
    new.save()
    # Their marks name the old identifier. New ones follow.
    old.category_grants.update(registration=new, mark=None)


def saml_id_noted(registration: Registration) -> dict[str, Any]:
    """For an audit entry."""
    return {"saml_id": registration.saml_id} if registration.saml_id else {}


def _release(holder: Registration) -> None:
    if holder.identifier or holder.entity_id:
        Registration.objects.filter(pk=holder.pk).update(saml_id=None)
    else:
        holder.delete()


def _leave_behind(registration: Registration, now: datetime) -> None:
    """As a revoked row, which keeps any suspension, and shows that the removal was meant."""
    Registration.objects.filter(pk=registration.pk).update(saml_id=None)
    Registration.objects.create(
        federation_id=registration.federation_id,
        saml_id=registration.saml_id,
        status=Status.REVOKED,
        under_suspension=registration.under_suspension,
        reason="The entityID changed.",
        updated_at=now,
        withdrawn_at=now,
    )
