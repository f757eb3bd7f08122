"""Makes an SRAA from nothing, with institution, account and vetted factor, and retracts one."""

from uuid import uuid4

from allauth.mfa.models import Authenticator
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext

from participants.vetting.authority import Caller, command_line_require
from participants.vetting.models import Identity
from participants.vetting.services.base import identity_locked, vetting_audit
from participants.vetting.services.identities import identity_create
from participants.vetting.services.institutions import institution_allow
from participants.vetting.services.vetting import sraa_bootstrap
from tenants.access.services.subjects import person_ensure
from tenants.validation import blaming, mail_address_read


@transaction.atomic
def sraa_appoint(
    *,
    caller: Caller,
    name_id: str,
    institution_name: str,
    email: str,
    common_name: str = "",
    proof: str | Authenticator,
) -> Identity:
    """What exists already is kept, so a repeat changes nothing."""
    command_line_require(caller)
    with blaming("email"):
        email = mail_address_read(email)
    institution = institution_allow(caller=caller, name=institution_name)
    identity = institution.identities.filter(name_id=name_id).first() or identity_create(
        caller=caller,
        institution=institution,
        external_id=str(uuid4()),
        name_id=name_id,
        email=email,
        common_name=common_name or email,
    )
    with identity_locked(identity) as current:
        if current.email.lower() != email.lower():
            raise ValidationError({"email": f"This NameID has the address {current.email}."})
        if not isinstance(proof, str):
            _account_link(caller, current, email)
    sraa_bootstrap(caller=caller, identity=identity, proof=proof)
    return identity


def sraa_retract(*, caller: Caller, identity: Identity) -> None:
    """Their factors and listings stay."""
    command_line_require(caller)
    with identity_locked(identity) as current:
        if not current.is_sraa:
            raise ValidationError(gettext("This person is not an SRAA."))
        current.is_sraa = False
        current.save(update_fields=["is_sraa"])
        vetting_audit(caller, "retracted_as_sraa", current)


def _account_link(caller: Caller, locked: Identity, email: str) -> None:
    subject = person_ensure(actor=caller.actor, email=email)
    if locked.subject == subject:
        return
    if locked.subject:
        raise ValidationError("This NameID belongs to another account.")
    if other := Identity.objects.filter(subject=subject).first():
        raise ValidationError(
            f"{email} has an identity already. Give its NameID, {other.name_id}, "
            f"and its institution, {other.institution}."
        )
    locked.subject = subject
    locked.save(update_fields=["subject"])
    vetting_audit(caller, "account_linked", locked)
