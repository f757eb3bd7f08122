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
from federations.services.status import registrations_revoke, registrations_suspend
from participants.contacts import contacts_add
from participants.domains import domains_add
from participants.models import Domain, Participant
from tenants.access.actors import Actor
from tenants.audit.services import audit_record

HISTORY = timedelta(days=500)


def federation_populate(actor: Actor, demo: Demo, federation: Federation) -> None:
    submissions = demo_submissions(timezone.now())
    outcomes = entities_register(actor=actor, federation=federation, submissions=submissions)
    entities = [outcome.admission.change.entity for outcome in outcomes if outcome.admission]
    owners = dict.fromkeys(entity.participant for entity in entities)
    new_owners = [each for each in owners if each and each.created_at >= federation.created_at]
    demo.entities.add(*(each for each in entities if each.created_at >= federation.created_at))
    demo.participants.add(*new_owners)
    _organisations_describe(actor, new_owners)
    _registrations_backdate(actor, federation)

    for service, cases in (
        (registrations_suspend, SUSPENSIONS),
        (registrations_revoke, REVOCATIONS),
    ):
        for identifier, reason in cases.items():
            registration = registration_by_identifier(federation, identifier)
            service(actor=actor, federation=federation, registrations=[registration], reason=reason)


def _organisations_describe(actor: Actor, owners: list[Participant]) -> None:
    known = {each.name: each.domain for each in (*INSTITUTIONS, SCHOOLS)}
    domains = {owner: known[owner.name] for owner in owners}
    contacts = {
        owner: {
            "technical": [{"name": "IT services", "email": f"it@{domain}"}],
            # One has none, for the checks to find.
            "security": []
            if owner.name == SCHOOLS.name
            else [{"name": "Security team", "email": f"security@{domain}"}],
        }
        for owner, domain in domains.items()
    }
    contacts_add(actor, contacts)
    domains_add(actor, {owner: [domain] for owner, domain in domains.items()})
    Domain.objects.filter(participant__in=owners).update(
        verified_at=timezone.now(), proof="operator"
    )


def _registrations_backdate(actor: Actor, federation: Federation) -> None:
    """Made-up dates of joining, which the audit log owns up to. No statement carries them."""
    registrations = list(federation.registrations.order_by("pk").only("pk", "tenant"))
    for number, registration in enumerate(registrations, start=1):
        share = number / len(registrations)
        registration.registered_at = federation.created_at - HISTORY * (1 - share**0.7)
    Registration.objects.bulk_update(registrations, ["registered_at"])
    reason = "The demo's dates of registration are made up."
    audit_record(actor=actor, action="federation.dates_set", target=federation, reason=reason)
