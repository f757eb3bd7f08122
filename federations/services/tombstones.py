"""Revoked registrations for identifiers that a restored backup knows nothing of.

Mirrors then see them go, and importing the same file again does not quietly admit them.
"""

from collections.abc import Sequence

from django.db.models import F

from federations.locking import federation_locked, stamp_take
from federations.models import Federation, Registration
from federations.saml.entries import sifting_want
from federations.saml.identifiers import saml_id_noted
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_entry, audit_store


def tombstones_create(
    *,
    actor: Actor,
    federation: Federation,
    identifiers: Sequence[tuple[str | None, str | None]],
    reason: str,
    under_suspension: bool,
) -> None:
    """For pairs of OpenID and SAML identifier that are not admitted. A revoked row is kept."""
    require(actor, Action.WRITE, federation)
    with federation_locked(federation) as locked:
        stamp, new = stamp_take(locked), []
        for identifier, saml_id in filter(any, identifiers):
            saml_holder = locked.registrations.filter(saml_id=saml_id, saml_id__isnull=False)
            own = locked.registrations.filter(identifier=identifier) if identifier else saml_holder
            if not own.exists():
                tombstone = locked.registrations.create(
                    identifier=identifier,
                    saml_id=None if saml_holder.exists() else saml_id,
                    status=Registration.Status.REVOKED,
                    under_suspension=under_suspension,
                    reason=reason,
                    registered_at=stamp if identifier else None,
                    updated_at=stamp,
                    withdrawn_at=stamp,
                )
                new.append(tombstone)
            elif under_suspension:
                own.update(under_suspension=True, version=F("version") + 1)
        if new:
            # An upstream must not supply them either.
            sifting_want(locked.pk)
        audit_store(
            audit_entry(
                actor=actor,
                action="registration.suspended" if under_suspension else "registration.revoked",
                target=tombstone,
                within=locked,
                reason=reason,
                identifier=tombstone.identifier,
                **saml_id_noted(tombstone),
            )
            for tombstone in new
        )
