from django.core.exceptions import ValidationError
from django.db import transaction

from federation_portal.demo.catalogue import REVOCATIONS, SUSPENSIONS, demo_submissions
from federation_portal.models import Demo
from federations.models import Federation
from federations.selectors import registration_by_identifier
from federations.services.admission import entities_register
from federations.services.entities import entities_delete
from federations.services.federations import federation_create, federation_delete
from federations.services.status import registrations_revoke, registrations_suspend
from participants.services import participants_delete
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import require

SLUG = "demo"


def demo_federation() -> Federation | None:
    demo = Demo.objects.select_related("federation").first()
    return demo.federation if demo else None


def demo_was_removed() -> bool:
    return Demo.objects.filter(federation=None).exists()


# One transaction, since half a demo could not be told from a whole one. It is one batch.
@transaction.atomic
def demo_add(*, actor: Actor) -> Federation:
    """The demo's federation, which is created and filled unless it is there already."""
    require(actor, Action.ADMIN, actor.tenant)
    if federation := demo_federation():
        return federation
    federation = federation_create(
        actor=actor,
        slug=SLUG,
        name="Demo Research and Education Federation",
        description="Made-up universities, hospitals and their services, for trying the portal.",
        contacts=["operations@federation.example"],
        url="https://federation.example",
        policy_url="https://federation.example/policy",
        joining_instructions="Open to institutions of research and education, and to their "
        "suppliers. This is a demo: its hosts do not exist.",
    )
    outcomes = entities_register(actor=actor, federation=federation, submissions=demo_submissions())
    entities = [outcome.admission.change.entity for outcome in outcomes if outcome.admission]
    for service, cases in (
        (registrations_suspend, SUSPENSIONS),
        (registrations_revoke, REVOCATIONS),
    ):
        for identifier, reason in cases.items():
            registration = registration_by_identifier(federation, identifier)
            service(actor=actor, federation=federation, registrations=[registration], reason=reason)

    demo, _ = Demo.objects.update_or_create(defaults={"federation": federation})
    owners = {entity.participant for entity in entities if entity.participant}
    demo.entities.add(*(each for each in entities if each.created_at >= federation.created_at))
    demo.participants.add(*(each for each in owners if each.created_at >= federation.created_at))
    return federation


@transaction.atomic
def demo_remove(*, actor: Actor) -> None:
    """Delete the demo's federation and records, except those that are in use elsewhere."""
    require(actor, Action.ADMIN, actor.tenant)
    demo = Demo.objects.first()
    if demo is None:
        raise ValidationError("This tenant has no demo.")
    if demo.federation:
        federation_delete(actor=actor, federation=demo.federation)
    entities_delete(actor=actor, entities=list(demo.entities.filter(registrations=None)))
    unused = demo.participants.filter(entities=None, memberships=None)
    participants_delete(actor=actor, participants=list(unused))
