"""Fills the demo's federation, as if it had moved in from another registry."""

from datetime import timedelta

from django.utils import timezone

from entities.models import Entity
from federation_portal.demo.catalogue import (
    INSTITUTIONS,
    MARK_TYPE,
    POLICY,
    REVOCATIONS,
    SCHOOLS,
    SUSPENSIONS,
    demo_submissions,
)
from federation_portal.models import Demo
from federations.hosting.services import hosted_key_generate, hostings_store
from federations.marks.services import mark_grant
from federations.marks.types import mark_type_save
from federations.models import Federation, HostedEntity, Registration
from federations.policies.services import rules_set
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
from tenants.doors.jwks import Jwk
from tenants.keys.models import SigningKey

HISTORY = timedelta(days=500)


def federation_populate(actor: Actor, demo: Demo, federation: Federation) -> None:
    demo.participants.add(*_organisations_admit(actor, federation))
    rules_set(actor=actor, owner=federation, rules={"metadata_policy": POLICY})
    demo.entities.add(*_entities_host(actor, federation))
    _marks_grant(actor, federation)
    _registrations_backdate(actor, federation)

    for service, cases in (
        (registrations_suspend, SUSPENSIONS),
        (registrations_revoke, REVOCATIONS),
    ):
        for identifier, reason in cases.items():
            registration = registration_by_identifier(federation, identifier)
            service(actor=actor, federation=federation, registrations=[registration], reason=reason)


def _entities_host(actor: Actor, federation: Federation) -> list[Entity]:
    """Register them, and return the new ones. Their hosts do not exist, so we host them."""
    keys: list[SigningKey] = []

    def new_key() -> Jwk:
        keys.append(hosted_key_generate())
        return dict(keys[-1].public_jwk)

    submissions = list(demo_submissions(timezone.now(), new_key))
    outcomes = entities_register(actor=actor, federation=federation, submissions=submissions)
    hostings = [
        (HostedEntity(entity=entity), key)
        for outcome, key in zip(outcomes, keys, strict=True)
        if outcome.admission
        and (entity := outcome.admission.change.entity).created_at >= federation.created_at
    ]
    hostings_store(actor, hostings)
    return [hosted.entity for hosted, _ in hostings]


def _marks_grant(actor: Actor, federation: Federation) -> None:
    mark_type_save(actor=actor, federation=federation, **MARK_TYPE)
    mark_type = federation.mark_types.get()
    for institution in INSTITUTIONS[:5]:
        mark_grant(actor=actor, mark_type=mark_type, subject=f"https://login.{institution.domain}")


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
