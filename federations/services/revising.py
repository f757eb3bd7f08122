"""The approval rule: a change is approved where its author may write, and waits elsewhere.

For services that have checked the actor's right to the entity, and hold it and its federations.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from django.core.exceptions import ValidationError

from entities.models import Entity
from entities.openid.content import Content
from entities.selectors import latest_revision
from entities.services import (
    identifier_free_check,
    identifier_hold,
    revision_ensure,
    revision_propose,
)
from federations.locking import federation_locked
from federations.models import ChangeRequest, Federation, Registration
from federations.selectors.registrations import revision_to_edit
from federations.services.approvals import revisions_approve
from federations.services.change_requests import requests_close, revision_request
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants

# The parts that a change sets, given the content that it is laid over.
PartsOver = Callable[[Content], Mapping[str, Any]]


def parts_apply(
    actor: Actor, grants: Grants, entity: Entity, parts_over: PartsOver
) -> list[ChangeRequest]:
    """Lay the change over what each federation has, and return the requests that now wait.

    So an operator who changes one part approves nothing else, that a member has proposed or that
    only another federation has accepted.
    """

    def changed(basis: Content) -> Content:
        content = replace(basis, **parts_over(basis))
        if content.identifier != basis.identifier:
            identifier_free_check(entity, content.identifier)
        return content

    approved, proposed, waiting = _approved(entity), _proposed(entity), []
    if not approved:
        latest = latest_revision(entity)
        _draft(actor, grants, entity, changed(latest.content), is_seen=not latest.is_unreviewed)
    for federation in approved | proposed:
        if federation in approved and grants.allow(Action.WRITE, federation):
            _approve(actor, federation, entity, changed(approved[federation]))
        else:
            content = changed(proposed.get(federation) or approved[federation])
            waiting += _ask(actor, federation, entity, content, approved)
    return waiting


def content_propose(
    actor: Actor, grants: Grants, entity: Entity, content: Content, approve_in: Sequence[Federation]
) -> None:
    """Approve this whole content in `approve_in`, and if it is a change, ask those who review."""
    before = revision_to_edit(grants, entity).content
    if content.identifier != before.identifier:
        identifier_free_check(entity, content.identifier)
    approved, proposed = _approved(entity), _proposed(entity)
    if content.differences(before):
        reviewing = [
            each
            for each in approved | proposed
            if each not in approved or not grants.allow(Action.WRITE, each)
        ]
        if not approved:
            _draft(actor, grants, entity, content, is_seen=True)
        elif approved.keys() - set(reviewing):
            revision_ensure(actor=actor, entity=entity, content=content)
        for federation in reviewing:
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
    return [revision_request(actor, federation, revision_propose(entity, content))]


def _draft(
    actor: Actor, grants: Grants, entity: Entity, content: Content, *, is_seen: bool
) -> None:
    """Change an entity that no federation holds. Only the tenant's word reserves an identifier.

    `is_seen` says that it carries nothing of a member's which the actor has not looked at.
    """
    speaks_for_tenant = grants.cover_tenant(Action.WRITE)
    if content.identifier != latest_revision(entity).identifier:
        identifier_hold(entity, content.identifier if speaks_for_tenant else "")
    is_unreviewed = not (speaks_for_tenant and is_seen)
    revision_ensure(actor=actor, entity=entity, content=content, is_unreviewed=is_unreviewed)
