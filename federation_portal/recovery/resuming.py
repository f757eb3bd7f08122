"""Brings freshly restored rows up to the present, in the transaction that opens the portal."""

from datetime import datetime

from allauth.account.models import EmailConfirmation
from django.core.cache import cache
from django.db import transaction
from django.utils import timezone
from django_scopes import scope, scopes_disabled

from federation_portal.recovery.journal import journal_write
from federation_portal.recovery.journal_files import Reading
from federation_portal.recovery.models import Journal, PendingLine
from federation_portal.recovery.replay import Outcome, journal_replay
from federations.locking import federation_locked, stamp_take
from federations.models import Federation
from participants.vetting.gate.models import PausedForm
from tenants.access.actors import Actor
from tenants.access.models import Route, SignInLink
from tenants.audit.selectors import FOR_OPERATORS
from tenants.audit.services import audit_record
from tenants.models import Restore, Tenant
from tenants.signin.models import HandOver, SignUp
from tenants.signin.selectors import invitations_unanswered


def deployment_resume(
    made_at: datetime, place: Journal, reading: Reading
) -> tuple[Restore, Outcome]:
    _series_begin(place, reading)
    restore = Restore.objects.create(
        backup_made_at=made_at,
        journal_written_at=reading.written_at,
        doubts=reading.defects,
        is_held=bool(reading.defects),
    )
    _hold_inherit(restore)
    _sign_ins_end()
    for tenant in Tenant.objects.all():
        with scope(tenant=tenant):
            _stamps_raise(reading.written_at or made_at)
            audit_record(
                actor=Actor.system(tenant, Route.COMMAND),
                action=f"{FOR_OPERATORS}restored",
                target=tenant,
                backup_made_at=made_at.isoformat(timespec="seconds"),
            )
    return restore, journal_replay(restore, reading.batches)


def _series_begin(place: Journal, reading: Reading) -> None:
    # The backup has the effects of these.
    PendingLine.objects.all().delete()
    Journal.objects.all().delete()
    Journal.objects.create(id=1, deployment=place.deployment, earlier=reading.positions)
    transaction.on_commit(journal_write)


def _hold_inherit(restore: Restore) -> None:
    """A backup of a portal that awaited confirmation goes on awaiting it."""
    for earlier in Restore.objects.filter(is_held=True).exclude(pk=restore.pk):
        restore.is_held = True
        restore.doubts = [*earlier.doubts, *restore.doubts]
        restore.notes, restore.deferred = earlier.notes, earlier.deferred
        Restore.objects.filter(pk=earlier.pk).update(is_held=False)
    restore.save()


def _sign_ins_end() -> None:
    """A backup holds no sessions. Any of these links may have been used since."""
    now = timezone.now()
    with scopes_disabled():
        for model in (SignInLink, HandOver, SignUp, PausedForm, EmailConfirmation):
            model._base_manager.all().delete()
        invitations_unanswered().exclude(sent_at=None).filter(expires_at__gt=now).update(
            expires_at=now
        )
    cache.clear()


def _stamps_raise(last_seen_at: datetime) -> None:
    """Any registration may have changed since the backup, and a mirror may hold that change.

    So all count as updated now, or when the lost deployment last ran, if its clock was ahead.
    """
    floor = last_seen_at.replace(microsecond=0)
    for federation in Federation.objects.order_by("pk"):
        with federation_locked(federation) as locked:
            locked.last_stamp = max(floor, locked.last_stamp or floor)
            locked.save(update_fields=["last_stamp"])
            locked.registrations.update(updated_at=stamp_take(locked))
