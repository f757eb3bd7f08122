from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from federation_portal.demo.population import federation_populate
from federation_portal.demo.scenes import MEMBER, Scenes
from federation_portal.models import Demo
from federations.checks.upkeep import findings_store
from federations.models import Federation, Registration
from federations.services.entities import entities_delete
from federations.services.federations import federation_create, federation_delete
from participants.services import participants_delete
from tenants.access.actors import Actor
from tenants.access.models import Action, Subject
from tenants.access.rules import require
from tenants.access.services.credentials import sign_in_link_create
from tenants.access.services.subjects import accounts_unused_delete, subject_delete
from tenants.notices.models import Notice

SLUG = "demo"
TEST_SLUG = "demo-test"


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
    if Demo.objects.exists():
        demo_remove(actor=actor)  # What stayed when someone deleted just the federation.
    main, test = _federations_create(actor)
    demo, _ = Demo.objects.update_or_create(defaults={"federation": main, "test_federation": test})
    federation_populate(actor, demo, main)
    Scenes(actor, demo, main, test).play()
    # The worker would too, but not before the first page is opened.
    findings_store(Registration.objects.filter(federation__in=[main, test]))
    # Before they are committed: the tenant's real reviewers must get no mail about these.
    records = (main, test, *demo.participants.all(), *demo.entities.all())
    told = Notice.objects.filter(about__in=[record.resource for record in records])
    told.filter(created_at__gte=main.created_at).delete()
    return main


def demo_member_link(*, actor: Actor) -> str | None:
    """A one-time sign-in link for the demo's member, unless they have been removed or shut out."""
    people = Subject.objects.filter(pk__in=Demo.objects.values("subjects"), is_active=True)
    member = people.filter(name=MEMBER, account__is_active=True).first()
    return sign_in_link_create(actor=actor, subject=member) if member else None


@transaction.atomic
def demo_remove(*, actor: Actor) -> None:
    """Delete the demo's federations, people and records, except those that are in use elsewhere."""
    require(actor, Action.ADMIN, actor.tenant)
    demo = Demo.objects.first()
    if demo is None:
        raise ValidationError("This tenant has no demo.")
    for federation in filter(None, (demo.federation, demo.test_federation)):
        federation_delete(actor=actor, federation=federation)
    unlinked = demo.entities.filter(registrations=None, change_requests=None)
    entities_delete(actor=actor, entities=list(unlinked))
    unused = demo.participants.filter(entities=None, memberships=None, change_requests=None)
    participants_delete(actor=actor, participants=list(unused))

    people = list(demo.subjects.all())
    for subject in people:
        subject_delete(actor=actor, subject=subject)
    accounts_unused_delete([each.account_id for each in people if each.account_id])


def _federations_create(actor: Actor) -> tuple[Federation, Federation]:
    shared: dict[str, Any] = {
        "contacts": ["operations@federation.example"],
        "url": "https://federation.example",
        "policy_url": "https://federation.example/policy",
    }
    main = federation_create(
        actor=actor,
        slug=SLUG,
        name="Demo Research and Education Federation",
        description="Made-up universities, hospitals and their services, for trying the portal.",
        joining_instructions="Open to institutions of research and education, and to their "
        "suppliers. This is a demo: its hosts do not exist.",
        agreement_url="https://federation.example/agreement",
        open_to_applications=True,
        exempt_parameters=["description", "logo_uri"],
        **shared,
    )
    test = federation_create(
        actor=actor,
        slug=TEST_SLUG,
        name="Demo Test Federation",
        description="Where the demo's members try a service before it goes live.",
        **shared,
    )
    return main, test
