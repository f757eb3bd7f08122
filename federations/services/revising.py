"""The approval rule: a change is approved where its author approves alone, and waits elsewhere.

For services that have checked the actor's right to the entity, and hold it and its federations.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from django.core.exceptions import ValidationError

from entities.models import Entity
from entities.openid.content import Content
from entities.openid.parameters import touches_only
from entities.selectors import latest_revision
from entities.services import (
    identifier_free_check,
    identifier_hold,
    revision_ensure,
    revision_propose,
    saml_id_free_check,
    saml_id_hold,
)
from federations.checks.checker import Checker
from federations.locking import federation_locked
from federations.models import ChangeRequest, Federation, Registration
from federations.selectors.registrations import revision_to_edit
from federations.services.approvals import revisions_approve
from federations.services.change_requests import requests_close, revisions_request
from federations.services.four_eyes import approves_alone, needs_second_person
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
        _new_identifiers_check(entity, content, basis)
        return content

    approved, proposed, waiting = _approved(entity), _proposed(entity), []
    if not approved:
        latest = latest_revision(entity)
        _draft(actor, grants, entity, changed(latest.content), is_seen=not latest.is_unreviewed)
    for federation in approved | proposed:
        if federation in approved and approves_alone(actor, grants, federation):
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
    _new_identifiers_check(entity, content, before)
    approved, proposed = _approved(entity), _proposed(entity)
    for federation in approve_in:
        grants.require(Action.WRITE, federation)
    if content.differences(before):
        reviewing = [
            each
            for each in approved | proposed
            if each not in approved or not grants.allow(Action.WRITE, each)
        ]
        waiting = [each for each in approve_in if needs_second_person(actor, each)]
        if not approved:
            _draft(actor, grants, entity, content, is_seen=True)
        elif approved.keys() - {*reviewing, *waiting}:
            revision_ensure(actor=actor, entity=entity, content=content)
        for federation in reviewing:
            _ask(actor, federation, entity, content, approved)
    else:
        # Saving a form that changes nothing must not take back what waits under four eyes.
        approve_in = [
            f for f in approve_in if f not in approved or content.differences(approved[f])
        ]
    content_submit(actor, grants, entity, content, approve_in)


def content_submit(
    actor: Actor,
    grants: Grants,
    entity: Entity,
    content: Content,
    federations: Sequence[Federation],
    note: str = "",
) -> list[ChangeRequest]:
    """Give this whole content to just these federations, and return the requests that wait."""
    revoked = entity.registrations.filter(status=Registration.Status.REVOKED)
    waiting = []
    for federation in Federation.objects.filter(pk__in=[f.pk for f in federations]).order_by("pk"):
        if not approves_alone(actor, grants, federation):
            waiting += _ask(actor, federation, entity, content, _approved(entity), note)
        elif revoked.filter(federation=federation).exists():
            raise ValidationError(f"This entity was revoked in {federation}. Readmit it first.")
        else:
            _approve(actor, federation, entity, content)
    return waiting


def _new_identifiers_check(entity: Entity, content: Content, before: Content) -> None:
    if content.identifier != before.identifier:
        identifier_free_check(entity, content.identifier)
    if content.saml_id != before.saml_id:
        saml_id_free_check(entity, content.saml_id)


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


def _approve(
    actor: Actor,
    federation: Federation,
    entity: Entity,
    content: Content,
    *,
    is_exempt: bool = False,
) -> None:
    present = _approved(entity).get(federation)
    if present is None or present.differences(content):
        revision = revision_ensure(actor=actor, entity=entity, content=content)
        with federation_locked(federation) as locked:
            revisions_approve(actor, locked, [(entity, revision)], is_exempt=is_exempt)


def _ask(
    actor: Actor,
    federation: Federation,
    entity: Entity,
    content: Content,
    approved: Mapping[Federation, Content],
    note: str = "",
) -> list[ChangeRequest]:
    requests = entity.change_requests.filter(ChangeRequest.OPEN, federation=federation)
    live = approved.get(federation)
    if live and (not content.differences(live) or skips_review(federation, entity, content, live)):
        requests_close(actor, requests, ChangeRequest.Status.WITHDRAWN)
        _approve(actor, federation, entity, content, is_exempt=True)
        return []
    if (request := requests.first()) and not content.differences(request.proposed.content):
        return [request]
    return revisions_request(actor, federation, [revision_propose(entity, content)], note)


def skips_review(federation: Federation, entity: Entity, content: Content, live: Content) -> bool:
    if not touches_only(live, content, federation.exempt_parameters):
        return False
    remarks = Checker(federation, [entity]).remarks(entity, content, live=live)
    return not any(remark.blocks for remark in remarks)


def _draft(
    actor: Actor, grants: Grants, entity: Entity, content: Content, *, is_seen: bool
) -> None:
    """Change an entity that no federation holds. Only the tenant's word reserves an identifier.

    `is_seen` says that it carries nothing of a member's which the actor has not looked at.
    """
    speaks_for_tenant = grants.cover_tenant(Action.WRITE)
    latest = latest_revision(entity)
    if content.identifier != latest.identifier:
        identifier_hold(entity, content.identifier if speaks_for_tenant else "")
    if content.saml_id != latest.saml_id:
        saml_id_hold(entity, content.saml_id if speaks_for_tenant else "")
    is_unreviewed = not (speaks_for_tenant and is_seen)
    revision_ensure(actor=actor, entity=entity, content=content, is_unreviewed=is_unreviewed)
