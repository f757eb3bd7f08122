"""Defining categories, and granting and withdrawing them."""

from contextlib import suppress
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext

from entities.saml.categories import Requirement, requirements_of
from federations.locking import federation_locked
from federations.marks.issuing import marks_end
from federations.marks.selectors import is_unexpired
from federations.marks.services import mark_issue_for_grant
from federations.models import (
    Category,
    CategoryGrant,
    ChangeRequest,
    Federation,
    Registration,
    SamlSettings,
    TrustMark,
)
from federations.saml.grants import grant_follow_mark, grant_store, grant_target, grants_end
from federations.saml.refresh import entries_outdate
from federations.saml.setup import categories_ensure
from federations.saml.standing import Standings
from federations.services.four_eyes import four_eyes_off_require, needs_second_person
from federations.services.proposals import Topic, proposal_file, proposals_drop
from federations.services.status import reason_read
from tenants.access.actors import Actor
from tenants.access.assurance import gate_require
from tenants.access.models import Action
from tenants.access.rules import require
from tenants.audit.services import audit_record
from tenants.doors.xml_trees import tree_parse
from tenants.validation import CONFLICT, UNCONFIRMED, fields_assign

MAX_CATEGORIES = 100
# How many grants or marks one transaction completes.
CATCH_UP_SIZE = 100


def category_save(
    *, actor: Actor, federation: Federation, attribute: str, value: str, **fields: Any
) -> Category:
    """Create or change it. From then on, its value is published only where it is granted."""
    require(actor, Action.WRITE, federation)
    gate_require(actor)
    with federation_locked(federation) as locked:
        categories_ensure(locked)
        new = Category(federation=locked)
        key = {"attribute": attribute, "value": value}
        fields_assign(new, key, allowed=tuple(key))
        category = locked.categories.filter(**key).first() or new
        changes = fields_assign(
            category, {"name": category.name} | fields, allowed=("name", "mark_type")
        )
        if "mark_type" in changes:
            _mark_type_check(actor, locked, category)
        if category is new:
            if locked.categories.count() >= MAX_CATEGORIES:
                message = gettext("A federation has up to %(limit)s categories.")
                raise ValidationError(message % {"limit": MAX_CATEGORIES})
            entries_outdate(locked)
        category.save()
        audit_record(
            actor=actor, action="category.saved", target=category, within=locked, **changes
        )
    return category


def category_delete(*, actor: Actor, category: Category) -> None:
    """Its value is then an attribute like any other, which members may ask for."""
    require(actor, Action.WRITE, category.federation)
    gate_require(actor)
    with federation_locked(category.federation) as locked:
        four_eyes_off_require(actor, locked)
        if category.is_standard or category.grants.exists():
            message = gettext("A standard category stays, and so does one that is granted.")
            raise ValidationError(message, code=CONFLICT)
        audit_record(actor=actor, action="category.deleted", target=category, within=locked)
        Category.objects.filter(pk=category.pk).delete()
        entries_outdate(locked)


def checklist_of(category: Category, registration: Registration) -> list[Requirement]:
    """The machine checks, which need a descriptor."""
    if not (text := registration.approved.descriptor):
        return []
    held = Standings(registration.federation, [registration.entity_id]).granted
    return requirements_of(category.label, tree_parse(text), list(held[registration.entity_id]))


def category_grant(
    *,
    actor: Actor,
    category: Category,
    registration: Registration,
    evidence: str = "",
    review_on: date | None = None,
    despite_checks: bool = False,
) -> CategoryGrant | ChangeRequest:
    """Also renews. Under four eyes it comes back as a request."""
    require(actor, Action.WRITE, category.federation)
    evidence = reason_read(evidence)
    with federation_locked(category.federation) as locked:
        holder = _holder(locked, registration.uid)
        unmet = [each.text for each in checklist_of(category, holder) if not each.is_met]
        if unmet and not despite_checks:
            message = gettext("These checks fail: %(checks)s") % {"checks": " ".join(unmet)}
            raise ValidationError(message, code=UNCONFIRMED)
        target = grant_target(category, holder)
        if not needs_second_person(actor, locked):
            proposals_drop(actor, locked, Topic.CATEGORY, target)
            return _grant(actor, locked, category, holder, evidence, review_on)
        new = {
            "category": category.value,
            "attribute": category.attribute,
            "holder": holder.any_identifier,
            "review_on": review_on and review_on.isoformat(),
            "failing_checks": unmet,
        }
        label = f"{category}, {holder.entity}"
        return proposal_file(
            actor,
            locked,
            Topic.CATEGORY,
            target=target,
            label=label,
            old={},
            new=new,
            note=evidence,
        )


def grant_request_fulfil(actor: Actor, locked: Federation, request: ChangeRequest) -> None:
    category_uid, registration_uid = request.target.split()
    category, asked = locked.categories.filter(uid=category_uid).first(), request.proposal["new"]
    holder = _holder(locked, registration_uid)
    if category is None or holder.any_identifier != asked["holder"]:
        raise ValidationError(gettext("The category or the entity has changed."), code=CONFLICT)
    review_on = date.fromisoformat(asked["review_on"]) if asked["review_on"] else None
    _grant(actor, locked, category, holder, request.note, review_on)


def grant_withdraw(*, actor: Actor, grant: CategoryGrant, reason: str = "") -> None:
    """It never waits. The attribute goes and the mark is revoked, together."""
    require(actor, Action.WRITE, grant.federation)
    reason = reason_read(reason)
    with federation_locked(grant.federation) as locked:
        marks_end(actor, locked, locked.marks.filter(grant=grant.pk), reason)
        grants_end(actor, locked, CategoryGrant.objects.filter(pk=grant.pk), reason)


def grants_lacking_marks() -> QuerySet[CategoryGrant]:
    """They were imported, or their entity has gained an OpenID identifier since."""
    return CategoryGrant.objects.filter(
        mark=None,
        registration__status=Registration.Status.ACTIVE,
        registration__withdrawn_at=None,
    ).exclude(category__mark_type="")


def marks_lacking_grants() -> QuerySet[TrustMark]:
    """They are older than their category."""
    here = Q(federation=OuterRef("federation"))
    categories = Category.objects.filter(here, mark_type=OuterRef("type__identifier"))
    holders = Registration.objects.filter(
        here, identifier=OuterRef("subject"), status__in=Registration.ADMITTED
    )
    in_saml = TrustMark.objects.filter(federation__in=SamlSettings.objects.values("federation"))
    return in_saml.filter(
        is_unexpired(), Exists(categories), Exists(holders), revoked_at=None, grant=None
    )


def grants_expired() -> QuerySet[CategoryGrant]:
    """A mark with a lifetime takes its attribute along."""
    return CategoryGrant.objects.filter(mark__expires_at__lte=timezone.now())


def grants_catch_up(actor: Actor, federation: Federation) -> None:
    with federation_locked(federation) as locked:
        grants_end(actor, locked, grants_expired().filter(federation=locked), "Its mark expired.")
        marks = marks_lacking_grants().filter(federation=locked).select_related("type")
        for mark in marks[:CATCH_UP_SIZE]:
            grant_follow_mark(actor, locked, mark, "It holds the trust mark.")
    for category in federation.categories.filter(pk__in=grants_lacking_marks().values("category")):
        # The HSM is away, or the type's page says why it cannot be issued. Each category has a
        # transaction of its own, so that a refusal leaves no unsigned mark and holds up no other.
        with suppress(ValidationError), federation_locked(federation) as locked:
            for grant in grants_lacking_marks().filter(category=category)[:CATCH_UP_SIZE]:
                mark_issue_for_grant(
                    actor, locked, grant.category, grant.registration, grant.evidence
                )


def _grant(
    actor: Actor,
    locked: Federation,
    category: Category,
    holder: Registration,
    evidence: str,
    review_on: date | None,
) -> CategoryGrant:
    gate_require(actor)
    grant = grant_store(actor, locked, holder, category, evidence=evidence, review_on=review_on)
    if category.mark_type and holder.is_published:
        grant.mark = mark_issue_for_grant(actor, locked, category, holder, evidence)
    return grant


def _holder(locked: Federation, uid: str) -> Registration:
    active = locked.registrations.filter(uid=uid, status=Registration.Status.ACTIVE)
    if holder := active.select_related("entity", "revision").first():
        return holder
    message = gettext("This entity is not active in %(federation)s.") % {"federation": locked}
    raise ValidationError(message, code=CONFLICT)


def _mark_type_check(actor: Actor, locked: Federation, category: Category) -> None:
    others = locked.categories.exclude(pk=category.pk).exclude(mark_type="")
    if others.filter(mark_type=category.mark_type).exists():
        raise ValidationError({"mark_type": gettext("Another category has this type.")})
    if category.pk and category.grants.exclude(mark=None).exists():
        raise ValidationError({"mark_type": gettext("Withdraw the grants that have a mark first.")})
    if category.mark_type:
        # Every grant and request of the one would bring the other, with no second person.
        four_eyes_off_require(actor, locked)
