from uuid import uuid4

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils.translation import gettext

from participants.vetting.authority import Authority, Caller, authority_require
from participants.vetting.formats import DEFAULT_LOCALE
from participants.vetting.models import Identity, Institution
from participants.vetting.services.base import id_free_check, identity_locked, vetting_audit
from tenants.validation import fields_assign


@transaction.atomic
def identity_create(
    *,
    caller: Caller,
    institution: Institution,
    external_id: str,
    name_id: str,
    email: str,
    common_name: str,
    preferred_locale: str = DEFAULT_LOCALE,
) -> Identity:
    authority_require(caller, Authority.APPLICATION, institution)
    id_free_check(Identity, "id", external_id)
    identity = Identity(institution=institution, external_id=external_id)
    fields = {
        "name_id": name_id,
        "email": email,
        "common_name": common_name,
        "preferred_locale": preferred_locale,
    }
    fields_assign(identity, fields, allowed=tuple(fields))
    if institution.identities.filter(name_id=name_id).exists():
        raise ValidationError({"name_id": gettext("This institution has this NameID already.")})
    identity.save()
    vetting_audit(caller, "created", identity)
    return identity


@transaction.atomic
def own_identity_create(*, caller: Caller, institution: Institution, common_name: str) -> Identity:
    """For the account that is signed in. Its NameID outlasts forgetting, so it is no address."""
    subject = caller.actor.subject
    if subject is None or subject.email is None or caller.actor.token or caller.role:
        raise PermissionDenied(gettext("Only a person who is signed in gets an identity this way."))
    if Identity.objects.filter(subject=subject).exists():
        raise ValidationError(gettext("You have an identity already."))
    identity = identity_create(
        caller=caller,
        institution=institution,
        external_id=str(uuid4()),
        name_id=f"urn:uuid:{uuid4()}",
        email=subject.email,
        common_name=common_name,
    )
    identity.subject = subject
    identity.save(update_fields=["subject"])
    return identity


def identity_update(*, caller: Caller, identity: Identity, email: str, common_name: str) -> None:
    """It brings a forgotten identity back, and never changes an account's address."""
    authority = Authority.APPLICATION if caller.role else Authority.SELF
    authority_require(caller, authority, identity)
    with identity_locked(identity, forgotten_too=True) as current:
        fields = {"common_name": common_name, "email": email}
        changes = fields_assign(current, fields, allowed=tuple(fields))
        if current.forgotten_at:
            vetting_audit(caller, "restored", current)
        current.forgotten_at = None
        current.save()
        for name in changes:
            vetting_audit(caller, "email_changed" if name == "email" else "renamed", current)


def locale_prefer(*, caller: Caller, identity: Identity, preferred_locale: str) -> None:
    authority_require(caller, Authority.PREFERENCES, identity)
    with identity_locked(identity) as current:
        fields = {"preferred_locale": preferred_locale}
        if fields_assign(current, fields, allowed=tuple(fields)):
            current.save(update_fields=fields)
            vetting_audit(caller, "locale_changed", current, locale=preferred_locale)
