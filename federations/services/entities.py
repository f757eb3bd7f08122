"""Changes to an entity that reach beyond one federation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils.translation import gettext

from entities.models import Entity
from entities.openid.configuration import configuration_read
from entities.openid.content import Content
from entities.selectors import latest_revision
from entities.services import (
    EntityChange,
    configurations_cache,
    details_assign,
    details_store,
    entities_store,
    identifier_free_check,
    saml_id_free_check,
)
from entities.submissions import Submission, own_configuration_fetch, parts_read, submission_parts
from federations.chains.rechecks import chains_recheck
from federations.hosting.configurations import hosted_configuration
from federations.locking import entities_locked, federation_locked
from federations.models import ChangeRequest, Federation, OwnService, Registration
from federations.publishing.documents import BATCH_SIZE
from federations.selectors.access import Operator, all_within, change_require, federations_open_to
from federations.selectors.registrations import revision_to_edit
from federations.services.approvals import revisions_approve
from federations.services.change_requests import revisions_request
from federations.services.entity_links import entities_transfer, links_end
from federations.services.four_eyes import needs_second_person
from federations.services.members import memberships_join
from federations.services.revising import PartsOver, content_propose, content_submit, parts_apply
from federations.services.status import reason_read
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import grants_of
from tenants.access.services.roles import roles_discard
from tenants.audit.services import audit_entry, audit_record, audit_store
from tenants.concurrency import overtaken
from tenants.deployment import deployment_is_local, outbound
from tenants.doors.errors import BadInput
from tenants.validation import saving_with_unique_name

MAX_ENTITIES_OF_APPLICANT = 10


def entity_create(
    *,
    actor: Actor,
    parts: Mapping[str, Any],
    operator: Operator | None = None,
    within: Federation | None = None,
    **details: Any,
) -> Entity:
    """Store an entity that has a name, and any `parts` of a Content. `within` also links it."""
    grants = grants_of(actor)
    grants.require(Action.WRITE, operator or within or actor.tenant)
    if within:
        grants.require(Action.WRITE, within)
    entity = Entity(participant=operator if isinstance(operator, Participant) else None)
    details_assign(entity, details)
    parts = parts_read(parts, allow_loopback_http=deployment_is_local())
    parts.setdefault("entity_types", tuple(sorted(parts.get("metadata", ()))))
    content = replace(Content(""), **parts)

    with saving_with_unique_name(entity):
        _applicant_limit_check(entity.participant)
        identifier_free_check(entity, content.identifier)
        saml_id_free_check(entity, content.saml_id)
        is_unreviewed = not grants.cover_tenant(Action.WRITE)
        if not is_unreviewed:
            entity.identifier, entity.saml_id = content.identifier or None, content.saml_id or None
        change = EntityChange(entity, None, entity.name, entity.participant, content, is_unreviewed)
        (revision,) = entities_store(actor=actor, changes=[change])
        if isinstance(operator, Federation):
            OwnService.objects.create(federation=operator, entity=entity)
        if within:
            with federation_locked(within) as locked:
                if needs_second_person(actor, locked):
                    revisions_request(actor, locked, [revision])
                else:
                    revisions_approve(actor, locked, [(entity, revision)])
    return entity


def _applicant_limit_check(owner: Participant | None) -> None:
    if owner and owner.is_provisional and owner.entities.count() >= MAX_ENTITIES_OF_APPLICANT:
        message = gettext("Until it is admitted, an organisation has up to %(count)d entities.")
        raise ValidationError(message % {"count": MAX_ENTITIES_OF_APPLICANT})


def entity_amend(
    *, actor: Actor, entity: Entity, parts: Mapping[str, Any] | PartsOver, **details: Any
) -> list[ChangeRequest]:
    """Change its details at once, and these `parts` of its content as each federation allows.

    Returns the requests that wait. None takes a part away.
    """
    grants, is_local = grants_of(actor), deployment_is_local()

    def parts_over(basis: Content) -> dict[str, Any]:
        return parts_read(parts(basis) if callable(parts) else parts, allow_loopback_http=is_local)

    with entities_locked([entity]) as (current,):
        change_require(grants, current)
        details_store(actor=actor, entity=current, fields=details)
        return parts_apply(actor, grants, current, parts_over) if parts else []


def entity_update(
    *,
    actor: Actor,
    entity: Entity,
    based_on_version: int,
    submission: Submission,
    participant: Participant | None,
    approve_in: Sequence[Federation],
    parts: Mapping[str, Any] | None = None,
    **details: Any,
) -> Entity:
    """Store a whole revision and publish it in `approve_in`, all or nothing.

    A federation that the actor cannot approve for is asked. The others keep what they approved.
    `parts` is for what a submission cannot say: a new identifier, or None to take a part away.
    """
    grants = grants_of(actor)
    with entities_locked([entity], also=approve_in) as (current,):
        change_require(grants, current)
        local = deployment_is_local()
        basis = replace(
            revision_to_edit(grants, current).content,
            **parts_read(parts or {}, allow_loopback_http=local),
        )
        sent, configuration = submission_parts(
            submission, basis.identifier, allow_loopback_http=local
        )
        if current.version != based_on_version:
            raise overtaken(current)
        if submission.name:
            details["name"] = submission.name.strip()
        details_store(actor=actor, entity=current, fields=details)
        if configuration:
            configurations_cache([(current, configuration)])
        content_propose(actor, grants, current, replace(basis, **sent), approve_in)

        if participant != current.participant:
            entities_transfer(actor=actor, owner=participant, records=[current])
            for federation in approve_in:
                with federation_locked(federation) as locked:
                    memberships_join(actor, locked, [participant] if participant else [])
        current.refresh_from_db()
    return current


def revision_submit(
    *,
    actor: Actor,
    entity: Entity,
    content: Content,
    federations: Sequence[Federation],
    note: str = "",
    based_on_version: int | None = None,
) -> list[ChangeRequest]:
    """Give a whole content to these federations, which need not hold the entity yet.

    Returns the requests that wait. Its other federations keep what they have.
    """
    grants, note = grants_of(actor), reason_read(note)
    content = Content(**parts_read(vars(content), allow_loopback_http=deployment_is_local()))
    with entities_locked([entity], also=federations) as (current,):
        change_require(grants, current)
        if not all_within(federations, federations_open_to(grants, current)):
            raise PermissionDenied(gettext("This federation is not open to you."))
        if based_on_version not in (None, current.version):
            raise overtaken(current)
        identifier_free_check(current, content.identifier)
        saml_id_free_check(current, content.saml_id)
        return content_submit(actor, grants, current, content, federations, note)


def entity_configuration_reread(*, actor: Actor, entity: Entity) -> None:
    """Fetch the entity's configuration to check it against what is approved, which stays."""
    change_require(grants_of(actor), entity)
    identifier = entity.identifier or latest_revision(entity).identifier
    if not identifier:
        raise ValidationError(gettext("This entity has no identifier to fetch from."))
    try:
        hosted = hosted_configuration(entity.pk)
        configuration = (
            configuration_read(hosted)
            if hosted
            else own_configuration_fetch(identifier, outbound())
        )
    except BadInput as error:
        raise ValidationError(str(error)) from None
    with transaction.atomic():
        configurations_cache([(entity, configuration)])
        chains_recheck([identifier], refetch=True)
        audit_record(actor=actor, action="entity.configuration_read", target=entity)


def entities_delete(*, actor: Actor, entities: Sequence[Entity], revoke: bool = False) -> None:
    """Delete entities that no federation admits any longer, or `revoke` them everywhere first."""
    grants = grants_of(actor)
    with entities_locked(entities) as doomed:
        for entity in doomed:
            change_require(grants, entity)
        registrations = Registration.objects.filter(entity__in=doomed)
        admitted = registrations.filter(status__in=Registration.ADMITTED)
        if not revoke and (first := admitted.first()):
            message = gettext("Revoke %(first)s first.")
            raise ValidationError(message % {"first": first})
        for federation in Federation.objects.filter(pk__in=admitted.values("federation")):
            with federation_locked(federation) as locked:
                links_end(actor, locked, doomed, reason="The entity was deleted.")
        # The other rows stay, for mirrors and to keep a suspension on the identifier.
        registrations.filter(identifier=None, saml_id=None).delete()
        for registration in (kept := list(registrations.select_related("entity"))):
            registration.entity_assign(None)
        Registration.objects.bulk_update(kept, ["former_entities"], BATCH_SIZE)
        roles_discard(doomed)
        audit_store(audit_entry(actor=actor, action="entity.deleted", target=e) for e in doomed)
        Entity.objects.filter(pk__in=[entity.pk for entity in doomed]).delete()
