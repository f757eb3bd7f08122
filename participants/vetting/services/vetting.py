"""The three ways to a vetted factor: at a desk, with another factor, and the first SRAA's."""

from contextlib import suppress
from uuid import uuid4

from allauth.mfa.models import Authenticator
from django.conf import settings
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils.translation import gettext

from participants.vetting.authority import (
    Authority,
    Caller,
    authority_require,
    command_line_require,
)
from participants.vetting.events import AUDIT_PREFIX
from participants.vetting.factor_types import FACTOR_TYPES
from participants.vetting.formats import line_read
from participants.vetting.models import Identity, Letter, SecondFactor
from participants.vetting.services.base import identity_locked, letter_queue, vetting_audit
from participants.vetting.services.registering import (
    authenticator_factor_new,
    factor_new,
    factor_of,
)
from tenants.access.assurance import gate_require, level_require
from tenants.access.models import Level
from tenants.audit.models import AuditEntry
from tenants.doors.errors import BadInput
from tenants.validation import blaming

Status = SecondFactor.Status


def may_skip_possession(factor: SecondFactor) -> bool:
    return factor.type in settings.PORTAL_STEPUP_SKIP_POSSESSION and not factor.authenticator_id


def level_held_by(identity: Identity) -> Level:
    """That of their best vetted factor."""
    vetted = identity.factors.filter(status=Status.VETTED)
    return max((factor.level for factor in vetted), default=Level.NONE)


def has_changed_since_vetting(identity: Identity) -> bool:
    """Whether their name or address is other than an authority last saw it."""

    def last(*actions: str) -> int:
        names = [AUDIT_PREFIX + action for action in actions]
        entries = AuditEntry.objects.filter(target=identity.resource, action__in=names)
        return max(entries.values_list("pk", flat=True), default=0)

    vetted = last("vetted", "vetted_possession_unknown", "bootstrapped")
    return 0 < vetted < last("renamed", "email_changed")


def factor_vet(
    *,
    caller: Caller,
    identity: Identity,
    external_id: str,
    type: str,
    identifier: str,
    registration_code: str,
    document_number: str,
    identity_verified: bool,
    possession_skipped: bool = False,
) -> None:
    """The caller has seen the person's document, and has seen them use this very factor."""
    authority_require(caller, Authority.RA, identity)
    if caller.identity is None or caller.identity == identity:
        raise PermissionDenied(gettext("Another registration authority must vet your own factor."))
    with blaming("document_number"):
        line_read(document_number)
    with identity_locked(identity) as current:
        factor = _awaiting_vetting(current, external_id, type, identifier, registration_code)
        if not identity_verified:
            message = gettext("Vet a factor only once you have checked who its holder is.")
            raise ValidationError({"identity_verified": message})
        if possession_skipped and not may_skip_possession(factor):
            raise ValidationError(gettext("Possession of such a factor must be proved."))
        if level_held_by(caller.identity) < factor.level:
            message = gettext("To vet this factor, you need a vetted one of level %(level)d.")
            raise ValidationError(message % {"level": factor.level})
        if caller.role is None:
            level_require(caller.actor, factor.level)
        elif factor.authenticator_id:
            # Or a token from before the level was raised could make a key to the gate.
            gate_require(caller.actor)
        factor.document_number = document_number
        action = "vetted_possession_unknown" if possession_skipped else "vetted"
        _vet(caller, factor, SecondFactor.Vetting.ON_PREMISE, action)


def factor_self_vet(
    *,
    caller: Caller,
    identity: Identity,
    external_id: str,
    type: str,
    identifier: str,
    registration_code: str,
    authoring_level: Level,
) -> None:
    """With another factor of theirs, which the person has just used at `authoring_level`."""
    authority_require(caller, Authority.SELF_ALONE, identity)
    with identity_locked(identity) as current:
        if not current.institution.self_vet:
            raise ValidationError(gettext("This institution does not allow self-vetting."))
        factor = _awaiting_vetting(current, external_id, type, identifier, registration_code)
        if not factor.level <= authoring_level <= level_held_by(current):
            message = gettext("This needs another vetted factor of at least level %(level)d.")
            raise ValidationError(message % {"level": max(factor.level, authoring_level)})
        if caller.role is None:
            level_require(caller.actor, authoring_level)
        elif factor.authenticator_id:
            # Or the self-service application alone could open the portal's gate.
            raise ValidationError(gettext("This factor is self-vetted only in the portal."))
        _vet(caller, factor, SecondFactor.Vetting.SELF, "vetted_possession_unknown")


@transaction.atomic
def sraa_bootstrap(*, caller: Caller, identity: Identity, proof: str | Authenticator) -> None:
    """Make an SRAA, and take a YubiKey's id or the account's passkey as vetted."""
    command_line_require(caller)
    with identity_locked(identity) as current:
        live = current.factors.filter(status__in=SecondFactor.LIVE)
        if isinstance(proof, str):
            factor = factor_new(str(uuid4()), "yubikey", proof)
            factor = live.filter(type="yubikey", identifier=factor.identifier).first() or factor
        else:
            known = live.filter(authenticator=proof).first()
            factor = known or authenticator_factor_new(current, proof)
        if factor.status != Status.VETTED:
            factor.identity = current
            _vet(caller, factor, SecondFactor.Vetting.UNKNOWN, "bootstrapped")
        if not current.is_sraa:
            current.is_sraa = True
            current.save(update_fields=["is_sraa"])
            vetting_audit(caller, "appointed_as_sraa", current)


def _awaiting_vetting(
    locked: Identity, external_id: str, type: str, identifier: str, registration_code: str
) -> SecondFactor:
    factor = factor_of(locked, external_id, Status.VERIFIED)
    with suppress(ValidationError, BadInput):
        identifier = FACTOR_TYPES[factor.type].identifier_read(identifier)
    given = (type, identifier, registration_code.strip().upper())
    if given != (factor.type, factor.identifier, factor.registration_code):
        raise ValidationError(
            gettext("The type, identifier and registration code are not all this factor's.")
        )
    if factor.has_lapsed:
        raise ValidationError(
            gettext("The time for vetting has passed. Revoke the factor, and register it again.")
        )
    return factor


def _vet(caller: Caller, factor: SecondFactor, how: SecondFactor.Vetting, action: str) -> None:
    factor.status, factor.vetting_type, factor.nonce_sha256 = Status.VETTED, how, ""
    factor.save()
    if how != SecondFactor.Vetting.UNKNOWN:
        letter_queue(factor, Letter.Topic.VETTED)
    vetting_audit(caller, action, factor.identity, factor=factor)
