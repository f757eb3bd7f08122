"""The approval rule: a change is approved where its author may write, and waits elsewhere.

For services that have checked the actor's right to the entity, and hold it and its federations.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from django.core.exceptions import ValidationError

from entities.models import Entity
from entities.openid.content import Content
from entities.selectors import latest_revision
from entities.services import identifier_free_check, identifier_hold, revision_ensure
from federations.locking import federation_locked
from federations.models import ChangeRequest, Federation, Registration
from federations.selectors import revisions_in_force_of
from federations.services.approvals import revisions_approve
from federations.services.change_requests import requests_close, revision_request
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants


def parts_apply(
    actor: Actor, grants: Grants, entity: Entity, parts: Mapping[str, Any]
) -> list[ChangeRequest]:
    """Lay the parts over what each federation has, and return the requests that now wait.

    So an operator who changes one part approves nothing else that a member has proposed.
    """
    shown = revisions_in_force_of(grants, [entity])[entity.pk].content
    changes = replace(shown, **parts).parts_beyond(shown)
    identifier_free_check(entity, changes.get("identifier", ""))
    approved, proposed, waiting = _approved(entity), _proposed(entity), []
    for federation in approved | proposed:
        if federation in approved and grants.allow(Action.WRITE, federation):
            _approve(actor, federation, entity, replace(approved[federation], **changes))
        else:
            basis = proposed.get(federation) or approved[federation]
            waiting += _ask(actor, federation, entity, replace(basis, **parts), approved)
    if not approved:
        _draft(actor, grants, entity, replace(shown, **changes))
    return waiting


def content_propose(
    actor: Actor, grants: Grants, entity: Entity, content: Content, approve_in: Sequence[Federation]
) -> None:
    """Make this the latest revision, approve it in `approve_in`, and ask those who must review."""
    if content.identifier != latest_revision(entity).identifier:
        identifier_free_check(entity, content.identifier)
    approved, proposed = _approved(entity), _proposed(entity)
    if not approved:
        _draft(actor, grants, entity, content)
    revision_ensure(actor=actor, entity=entity, content=content)
    for federation in approved | proposed:
        if federation not in approved or not grants.allow(Action.WRITE, federation):
            _ask(actor, federation, entity, content, approved)
    revoked = entity.registrations.filter(status=Registration.Status.REVOKED)
    for federation in approve_in:
        grants.require(Action.WRITE, federation)
        if revoked.filter(federation=federation).exists():
            raise ValidationError(f"This entity was revoked in {federation}. Readmit it first.")
        _approve(actor, federation, entity, content)


def _approved(entity: Entity) -> dict[Federation, Content]:
    # Oldest revision first, so that new revisions keep the federations' order.
    admitted = entity.registrations.filter(status__in=Registration.ADMITTED)
    admitted = admitted.select_related("federation", "revision").order_by("revision__number")
    return {each.federation: each.approved.content for each in admitted}


def _proposed(entity: Entity) -> dict[Federation, Content]:
    requests = entity.change_requests.filter(ChangeRequest.OPEN)
    return {
        request.federation: request.proposed.content
        for request in requests.select_related("federation", "revision")
    }


def _approve(actor: Actor, federation: Federation, entity: Entity, content: Content) -> None:
    present = _approved(entity).get(federation)
    if present is None or present.differences(content):
        revision = revision_ensure(actor=actor, entity=entity, content=content)
        with federation_locked(federation) as locked:
            revisions_approve(actor, locked, [(entity, revision)])


def _ask(
    actor: Actor,
    federation: Federation,
    entity: Entity,
    content: Content,
    approved: Mapping[Federation, Content],
) -> list[ChangeRequest]:
    requests = entity.change_requests.filter(ChangeRequest.OPEN, federation=federation)
    if federation in approved and not content.differences(approved[federation]):
        requests_close(actor, requests, ChangeRequest.Status.WITHDRAWN)
        return []
    if (request := requests.first()) and not content.differences(request.proposed.content):
        return [request]
    revision = revision_ensure(actor=actor, entity=entity, content=content)
    return [revision_request(actor, federation, revision)]


def _draft(actor: Actor, grants: Grants, entity: Entity, content: Content) -> None:
    """Change an entity that no federation holds. Only the tenant's word reserves an identifier."""
    if content.identifier != latest_revision(entity).identifier:
        identifier_hold(entity, content.identifier if grants.cover_tenant(Action.WRITE) else "")
    revision_ensure(actor=actor, entity=entity, content=content)
