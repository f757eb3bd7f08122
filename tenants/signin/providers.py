"""A tenant's OpenID provider, and the identities that people link at it."""

from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import IntegrityError, transaction
from django.utils import timezone
from django.utils.translation import gettext

from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action, Subject
from tenants.access.rules import require
from tenants.audit.services import audit_record
from tenants.deployment import deployment_is_local, outbound
from tenants.doors.openid_connect import RelyingParty, discover
from tenants.doors.urls import identifier_check
from tenants.keys.vault import seal, unseal
from tenants.models import Tenant, current_tenant
from tenants.signin.models import IdentityProvider, ProviderIdentity
from tenants.validation import blaming, fields_assign, name_check

EDITABLE_FIELDS = ("name", "issuer", "client_id", "is_enabled")


def provider_save(
    *, actor: Actor, provider: IdentityProvider, client_secret: str = "", **values: Any
) -> IdentityProvider:
    """Store a new or changed provider. An empty secret keeps the stored one.

    Switching it off, or to another issuer, ends the sessions that came through it.
    """
    require(actor, Action.ADMIN, actor.tenant)
    action = "provider.changed" if provider.pk else "provider.created"
    changes = fields_assign(provider, values, allowed=EDITABLE_FIELDS)
    only_switches_off = changes.keys() == {"is_enabled"} and not provider.is_enabled
    if client_secret or (changes and not only_switches_off):
        gate_require(actor)
    with blaming("name"):
        name_check(provider.name)
    # Otherwise an administrator could read the secret, by having it sent to a server of theirs.
    if "issuer" in changes and not client_secret:
        raise ValidationError({"client_secret": gettext("A new issuer needs its client secret.")})
    with blaming("issuer"):
        identifier_check(provider.issuer, allow_loopback_http=deployment_is_local())
        if provider.is_enabled:
            discover(outbound(), provider.issuer)
    if client_secret:
        provider.sealed_secret = seal(client_secret.encode(), label=provider.resource)
    elif not changes:
        return provider
    if provider.pk and changes.keys() & {"is_enabled", "issuer"}:
        provider.signed_out_at = timezone.now()

    try:
        with transaction.atomic():
            provider.save()
            audit_record(
                actor=actor,
                action=action,
                target=provider,
                changes=changes,
                secret_changed=bool(client_secret),
            )
    except IntegrityError:
        raise ValidationError(gettext("This tenant has a provider already.")) from None
    return provider


def redirect_uri(tenant: Tenant) -> str:
    return tenant.url("/accounts/provider/callback/")


def relying_party(provider: IdentityProvider) -> RelyingParty:
    """Our client at the provider, after discovery. Raises BadInput."""
    door = outbound()
    return RelyingParty(
        outbound=door,
        provider=discover(door, provider.issuer),
        client_id=provider.client_id,
        client_secret=unseal(bytes(provider.sealed_secret), label=provider.resource).decode(),
        redirect_uri=redirect_uri(current_tenant()),
    )


@transaction.atomic
def identity_link(*, actor: Actor, issuer: str, sub: str) -> None:
    """Link the actor's own subject. No claim of the provider ever chooses whom."""
    subject = _own_subject(actor)
    ProviderIdentity.objects.filter(subject=subject, issuer=issuer).delete()
    try:
        ProviderIdentity.objects.create(subject=subject, issuer=issuer, sub=sub)
    except IntegrityError:
        raise ValidationError(gettext("That identity is linked to someone else here.")) from None
    audit_record(actor=actor, action="provider.linked", target=subject, issuer=issuer)


@transaction.atomic
def identities_unlink(*, actor: Actor) -> None:
    subject = _own_subject(actor)
    deleted, _ = ProviderIdentity.objects.filter(subject=subject).delete()
    if deleted:
        audit_record(actor=actor, action="provider.unlinked", target=subject)


def _own_subject(actor: Actor) -> Subject:
    if actor.subject is None or actor.token or actor.confined:
        raise PermissionDenied(
            gettext("Only a person who signed in as their account changes its links.")
        )
    return actor.subject
