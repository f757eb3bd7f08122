"""Creates or completes many organisations at once."""

from collections.abc import Callable, Sequence

from django.db import transaction

from federations.locking import federation_locked
from federations.models import Federation
from federations.services.enrolment_plan import Enrolment, EnrolmentPlanner, Profile
from federations.services.members import memberships_join
from participants.contacts import contacts_add
from participants.domains import domains_add
from participants.models import Participant
from participants.services import participant_update, participants_create
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.resources import role_group_name
from tenants.access.rules import grants_of
from tenants.concurrency import until_settled
from tenants.signin.invitations import invitation_create


def enrolments_plan(
    actor: Actor, federation: Federation | None, profiles: Sequence[Profile]
) -> list[Enrolment]:
    grants = grants_of(actor)
    grants.require(Action.WRITE, actor.tenant)
    planner = EnrolmentPlanner(grants, federation, profiles)
    return [planner.plan(profile) for profile in profiles]


def participants_enrol(
    *,
    actor: Actor,
    federation: Federation | None,
    profiles: Sequence[Profile],
    before_commit: Callable[[list[Enrolment]], None],
) -> None:
    """Write the profiles that are not refused, in one transaction, as members of `federation`."""

    def attempt() -> None:
        with federation_locked(federation) if federation else transaction.atomic():
            # Or two imports would both find a contact or an invitation missing.
            names = [name for profile in profiles for name in profile.names]
            known = Participant.objects.filter(name__in=names).order_by("pk")
            list(known.select_for_update(no_key=True).values("pk"))
            enrolments = enrolments_plan(actor, federation, profiles)
            _write(actor, federation, [each for each in enrolments if not each.findings.errors])
            before_commit(enrolments)

    until_settled(attempt)


def _write(actor: Actor, locked: Federation | None, enrolments: Sequence[Enrolment]) -> None:
    for enrolment in enrolments:
        if enrolment.is_new:
            vars(enrolment.participant).update(enrolment.fields)
        elif enrolment.fields:
            participant_update(actor=actor, participant=enrolment.participant, **enrolment.fields)
        if enrolment.new_key:
            Participant.objects.filter(pk=enrolment.participant.pk).update(
                import_key=enrolment.new_key
            )
    participants_create(
        actor=actor, participants=[each.participant for each in enrolments if each.is_new]
    )
    domains_add(actor, {each.participant: each.domains for each in enrolments if each.domains})
    contacts_add(actor, {each.participant: each.persons for each in enrolments if each.persons})
    if locked:
        memberships_join(actor, locked, [each.participant for each in enrolments if each.joins])
    for enrolment in enrolments:
        group_name = role_group_name(Action.ADMIN, enrolment.participant)
        for email in enrolment.administrators:
            invitation_create(actor=actor, email=email, group_name=group_name, in_bulk=True)
