"""Tenants are managed from outside: by the registry's token, a command or an operator."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils import timezone
from django_scopes import scope

from tenants import props as keys
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action, Level, Route
from tenants.access.resources import role_group_name
from tenants.audit.selectors import FOR_OPERATORS
from tenants.audit.services import audit_record
from tenants.base_urls import base_url_claim, base_urls_inherit, base_urls_retire
from tenants.concurrency import overtaken, until_settled
from tenants.doors.json_text import json_canonical
from tenants.keys.starting_keys import starting_keys_store, starting_keys_text
from tenants.models import Tenant
from tenants.registry.checks import metadata_check, props_check, tid_read
from tenants.signals import props_replaced, tenant_enabled
from tenants.signin.invitations import invitation_create, invitation_revoke
from tenants.signin.selectors import invitations_unanswered
from tenants.validation import blaming

logger = logging.getLogger(__name__)

# The route of a caller who speaks for the deployment, or a signed-in deployment operator.
Authority = Route | Actor


def tenant_props(tenant: Tenant) -> dict[str, str]:
    """As they were sent, private keys included."""
    text = starting_keys_text(tenant)
    return dict(tenant.props) | ({} if text is None else {keys.JWK_SET: text})


def tenant_create(
    *, by: Authority, tid: Any, props: Any, enabled: bool = True, metadata: Any = None
) -> Tenant:
    _authority_require(by)
    tid, metadata = tid_read(tid), {} if metadata is None else metadata
    props_check(props)
    metadata_check(metadata)
    if isinstance(by, Actor):
        gate_require(by)

    @transaction.atomic
    def attempt() -> Tenant:
        if Tenant.objects.filter(tid=tid).exists():
            raise ValidationError({"tid": "Another tenant has it."})
        tenant = Tenant.objects.create(tid=tid, enabled=enabled, metadata=metadata)
        base_urls_inherit(tenant)
        with _changing(by, tenant) as change:
            _props_apply(change, props)
            change.audit("tenant.created", issuer=change.tenant.issuer)
        return change.tenant

    return until_settled(attempt)


def tenant_props_replace(
    *, by: Authority, tenant: Tenant, props: Any, based_on_version: int | None = None
) -> None:
    _authority_require(by)
    props_check(props)

    def attempt() -> None:
        with _changing(by, tenant) as change:
            if based_on_version not in (None, change.tenant.version):
                raise overtaken(tenant)
            before = tenant_props(change.tenant)
            changed = sorted(key for key in before | props if before.get(key) != props.get(key))
            if changed:
                change.gate_require()
                _props_apply(change, props)
                # Only the keys: any other value may be a secret, or a person's address.
                change.audit("tenant.changed", props=changed, issuer=props[keys.ISSUER])
                props_replaced.send(
                    Tenant,
                    actor=change.actor,
                    keys_changed=keys.JWK_SET in changed or keys.ISSUER in changed,
                )

    until_settled(attempt)


def tenant_metadata_replace(*, by: Authority, tenant: Tenant, metadata: Any) -> None:
    metadata_check(metadata)
    with _changing(by, tenant) as change:
        if json_canonical(change.tenant.metadata) != json_canonical(metadata):
            change.tenant.metadata = metadata
            change.save()
            change.audit("tenant.changed", metadata="changed")


def tenant_enabled_set(*, by: Authority, tenant: Tenant, enabled: bool) -> None:
    with _changing(by, tenant) as change:
        if change.tenant.enabled != enabled:
            change.tenant.enabled = enabled
            change.save()
            change.audit("tenant.enabled" if enabled else "tenant.disabled")
            if enabled:
                change.gate_require()
                tenant_enabled.send(Tenant, actor=change.actor)


def tenant_delete(*, by: Authority, tenant: Tenant) -> None:
    """The tenant is gone when this returns. A sweep then purges its rows."""
    with _changing(by, tenant) as change:
        change.gate_require()
        doomed = change.tenant
        change.audit("tenant.deleted")
        base_urls_retire(doomed)
        # No tid starts with ~, so the real one is free at once.
        doomed.tid, doomed.enabled, doomed.deleted_at = f"~{doomed.uid}", False, timezone.now()
        doomed.props, doomed.metadata, doomed.sealed_jwk_set = {}, {}, None
        doomed.save()
    # Its own audit log goes with it.
    logger.warning(
        "The tenant %s was deleted through the %s route.", tenant.tid, change.actor.route
    )


@dataclass(frozen=True)
class _Change:
    by: Authority
    tenant: Tenant

    @property
    def actor(self) -> Actor:
        """An operator is a subject of their own tenant only. In another, the system acts."""
        if not isinstance(self.by, Actor):
            return Actor.system(self.tenant, self.by)
        if self.by.tenant == self.tenant:
            return replace(self.by, tenant=self.tenant)
        return Actor.system(self.tenant, self.by.route)

    @property
    def system(self) -> Actor:
        return Actor.system(self.tenant, self.actor.route)

    def gate_require(self) -> None:
        """Props hold keys, hints and an administrator. An operator's factor counts only at home."""
        if not isinstance(self.by, Actor) or self.by.subject is None:
            return
        if self.by.tenant != self.tenant and self.tenant.required_level > Level.NONE:
            raise PermissionDenied(
                f"{self.tenant} demands a second factor that was vetted there. Make this change "
                "in its own admin, or through the registry API."
            )
        gate_require(self.by)

    def save(self) -> None:
        self.tenant.version += 1
        self.tenant.save()

    def audit(self, action: str, **details: Any) -> None:
        if isinstance(self.by, Actor) and self.by.subject and self.by.tenant != self.tenant:
            # In the operator's own log, for operators alone, it outlasts the other tenant.
            with scope(tenant=self.by.tenant):
                audit_record(
                    actor=self.by, action=FOR_OPERATORS + action, target=self.tenant, **details
                )
            details["operator"] = (
                self.by.subject.account.resource if self.by.subject.account else ""
            )
        audit_record(actor=self.actor, action=action, target=self.tenant, **details)


def _authority_require(by: Authority) -> None:
    if isinstance(by, Actor) and not by.is_deployment_operator:
        raise PermissionDenied("Only a deployment operator manages tenants.")


@contextmanager
def _changing(by: Authority, tenant: Tenant) -> Iterator[_Change]:
    """A transaction that holds the tenant's row, in the tenant's scope."""
    _authority_require(by)
    with transaction.atomic():
        current = Tenant.objects.select_for_update(no_key=True).filter(pk=tenant.pk).first()
        if current is None:
            raise ValidationError(f"The tenant {tenant.tid} has been deleted.")
        with scope(tenant=current):
            yield _Change(by, current)


def _props_apply(change: _Change, props: dict[str, str]) -> None:
    tenant, previous_admin = change.tenant, change.tenant.props.get(keys.ADMIN)
    if props[keys.ISSUER] != tenant.issuer:
        with blaming(keys.ISSUER):
            base_url_claim(tenant=tenant, url=props[keys.ISSUER], as_issuer=True)
    tenant.issuer = props[keys.ISSUER]
    tenant.props = {key: value for key, value in props.items() if key != keys.JWK_SET}
    starting_keys_store(tenant, props.get(keys.JWK_SET))
    change.save()
    if props.get(keys.ADMIN) != previous_admin:
        _administrator_replace(change.system, previous_admin, props.get(keys.ADMIN))


def _administrator_replace(system: Actor, previous: str | None, email: str | None) -> None:
    admins = role_group_name(Action.ADMIN, system.tenant)
    # The previous address may have been a slip, and the tenant has nobody yet to revoke it.
    sent = invitations_unanswered().filter(subject=None, group_name=admins)
    for invitation in sent.filter(email=(previous or "").lower()):
        invitation_revoke(actor=system, invitation=invitation)
    if email:
        with blaming(keys.ADMIN):
            invitation_create(actor=system, email=email, group_name=admins)
