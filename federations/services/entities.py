"""Changes to an entity that reach beyond one federation."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

from django.core.exceptions import ValidationError
from django.db import transaction

from entities.models import Entity
from entities.selectors import latest_revision
from entities.services import EntityChange, configurations_cache, entities_store
from entities.submissions import Submission, own_configuration_fetch, submission_check
from federations.locking import federation_locked
from federations.models import Federation, Registration
from federations.services.admission import entity_register
from participants.models import Participant
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import grants_of, require
from tenants.access.services.roles import roles_discard
from tenants.audit.services import audit_entry, audit_record, audit_store
from tenants.concurrency import Stale, overtaken
from tenants.deployment import deployment_is_local, outbound
from tenants.doors.errors import BadInput
from tenants.validation import saving_with_unique_name


def entity_update(
    *,
    actor: Actor,
    entity: Entity,
    based_on_version: int,
    submission: Submission,
    participant: Participant | None,
    approve_in: Sequence[Federation],
) -> Entity:
    """Store a change and publish it in `approve_in`, all or nothing.

    The entity's other federations keep serving the revision that they approved.
    """
    entity = Entity.objects.select_related("participant").get(pk=entity.pk)
    grants = grants_of(actor)
    grants.require(Action.WRITE, entity)
    if participant != entity.participant:
        grants.require(Action.WRITE, entity.participant or actor.tenant)
        grants.require(Action.WRITE, participant or actor.tenant)

    name = None if submission.name == entity.name else submission.name
    submission = replace(submission, identifier=entity.identifier, name=name)
    proposal = submission_check(submission, allow_loopback_http=deployment_is_local())
    if proposal.findings.errors:
        raise ValidationError(proposal.findings.errors_by_field)
    latest = latest_revision(entity)
    content = proposal.content_over(latest.content)
    change = EntityChange(entity, latest, proposal.name or entity.name, participant, content)

    try:
        if entity.version != based_on_version:
            raise Stale
        with saving_with_unique_name(entity), ExitStack() as locks:
            # Federations before the entity, and by primary key: the order that all writers keep.
            for federation in sorted(approve_in, key=lambda federation: federation.pk):
                locks.enter_context(federation_locked(federation))
            entities_store(actor=actor, changes=[change])
            if proposal.configuration:
                configurations_cache([(entity, proposal.configuration)])
            for federation in approve_in:
                whole = Submission(**vars(content))
                entity_register(actor=actor, federation=federation, submission=whole)
    except Stale:
        raise overtaken(entity) from None
    return entity


def entity_configuration_reread(*, actor: Actor, entity: Entity) -> None:
    """Fetch the entity's configuration to check it against what is approved, which stays."""
    require(actor, Action.WRITE, entity)
    try:
        configuration = own_configuration_fetch(entity.identifier or "", outbound())
    except BadInput as error:
        raise ValidationError(str(error)) from None
    with transaction.atomic():
        configurations_cache([(entity, configuration)])
        audit_record(actor=actor, action="entity.configuration_read", target=entity)


@transaction.atomic
def entities_delete(*, actor: Actor, entities: Sequence[Entity]) -> None:
    """Delete entities that no federation admits any longer."""
    grants = grants_of(actor)
    for entity in entities:
        grants.require(Action.WRITE, entity)
    doomed = Entity.objects.filter(pk__in=[entity.pk for entity in entities])
    # The lock keeps a registration from arriving between the check and the deletion.
    registrations = Registration.objects.filter(entity__in=list(doomed.select_for_update()))
    if admitted := registrations.exclude(status=Registration.Status.REVOKED).first():
        raise ValidationError(f"Revoke {admitted} first.")
    roles_discard(entities)
    doomed.delete()
    audit_store(audit_entry(actor=actor, action="entity.deleted", target=each) for each in entities)
