"""Fills the demo's federation, as if it had moved in from another registry."""

from datetime import timedelta

from django.utils import timezone

from federation_portal.demo.catalogue import (
    INSTITUTIONS,
    REVOCATIONS,
    SCHOOLS,
    SUSPENSIONS,
    demo_submissions,
)
from federation_portal.models import Demo
from federations.models import Federation, Registration
from federations.selectors import registration_by_identifier
from federations.services.admission import entities_register
from federations.services.domain_evidence import domain_vouch
from federations.services.members import members_add
from federations.services.status import registrations_revoke, registrations_suspend
from participants.contacts import contacts_add
from participants.models import Participant
from participants.services import participants_create
from tenants.access.actors import Actor
from tenants.audit.services import audit_record

HISTORY = timedelta(days=500)


def federation_populate(actor: Actor, demo: Demo, federation: Federation) -> None:
    demo.participants.add(*_organisations_admit(actor, federation))
    submissions = demo_submissions(timezone.now())
    outcomes = entities_register(actor=actor, federation=federation, submissions=submissions)
    entities = [outcome.admission.change.entity for outcome in outcomes if outcome.admission]
    demo.entities.add(*(each for each in entities if each.created_at >= federation.created_at))
    _registrations_backdate(actor, federation)

    for service, cases in (
        (registrations_suspend, SUSPENSIONS),
        (registrations_revoke, REVOCATIONS),
    ):
        for identifier, reason in cases.items():
            registration = registration_by_identifier(federation, identifier)
            service(actor=actor, federation=federation, registrations=[registration], reason=reason)


def _organisations_admit(actor: Actor, federation: Federation) -> list[Participant]:
    """Create those that the tenant lacks, and return them. One that it has is left as it is."""
    wanted = {each.name: each for each in (*INSTITUTIONS, SCHOOLS)}
    known = set(Participant.objects.filter(name__in=wanted).values_list("name", flat=True))
    owners = [
        Participant(name=name, legal_names=[f"en: {name}"], url=f"https://{each.domain}")
        for name, each in wanted.items()
        if name not in known
    ]
    participants_create(actor=actor, participants=owners)
    contacts_add(actor, {owner: wanted[owner.name].contacts for owner in owners})
    for owner in owners:
        domain = wanted[owner.name].domain
        domain_vouch(
            actor=actor, participant=owner, domain=domain, evidence="Made up for the demo."
        )
    members_add(
        actor=actor, owner=federation, records=owners, agreement_url=federation.agreement_url
    )
    return owners


def _registrations_backdate(actor: Actor, federation: Federation) -> None:
    """Made-up dates of joining, which the audit log owns up to. No statement carries them."""
    registrations = list(federation.registrations.order_by("pk").only("pk", "tenant"))
    for number, registration in enumerate(registrations, start=1):
        share = number / len(registrations)
        registration.registered_at = federation.created_at - HISTORY * (1 - share**0.7)
    Registration.objects.bulk_update(registrations, ["registered_at"])
    reason = "The demo's dates of registration are made up."
    audit_record(actor=actor, action="federation.dates_set", target=federation, reason=reason)
