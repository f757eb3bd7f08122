"""Keeps a category's SAML attribute and its trust mark in step.

For services that have checked the actor, and hold the federation.
"""

from collections.abc import Callable, Collection, Sequence
from datetime import date

from django.db.models import F, QuerySet

from entities.saml.categories import Label
from federations.chains.rechecks import chains_recheck
from federations.models import (
    Category,
    CategoryGrant,
    ChangeRequest,
    Federation,
    Registration,
    TrustMark,
)
from federations.saml.entries import entries_republish
from federations.saml.waking import upkeep_wake
from federations.services.change_requests import requests_close
from tenants.access.actors import Actor
from tenants.audit.services import audit_entry, audit_store
from tenants.inserts import record_new, records_insert
from tenants.keys.hsm import KeyUnavailable


def grant_store(
    actor: Actor,
    locked: Federation,
    registration: Registration,
    category: Category,
    *,
    evidence: str,
    review_on: date | None,
    mark: TrustMark | None = None,
) -> CategoryGrant:
    values = {"federation": locked, "evidence": evidence, "review_on": review_on, "mark": mark}
    grant, _ = CategoryGrant.objects.update_or_create(
        registration=registration, category=category, defaults=values | actor.attribution
    )
    _audit(actor, locked, "category.granted", [grant], reason=evidence)
    entries_republish(locked, _versions_raise([registration.pk]))
    return grant


def imported_grants_store(
    actor: Actor, locked: Federation, claims: Sequence[tuple[Registration, Collection[Label]]]
) -> None:
    """The caller stores the entries."""
    if not (claims := [each for each in claims if each[1]]):
        return
    categories = {each.label: each for each in locked.categories.all()}
    evidence = "It was in the descriptor that an operator imported."
    fields = {"federation": locked, "evidence": evidence, **actor.attribution}
    grants = [
        record_new(CategoryGrant, registration=registration, category=categories[label], **fields)
        for registration, labels in claims
        for label in sorted(labels)
    ]
    records_insert(grants)
    _audit(actor, locked, "category.granted", grants, reason=evidence)


def grant_follow_mark(actor: Actor, locked: Federation, mark: TrustMark, note: str) -> None:
    """A mark of a category's type is that category's grant, if its holder is a member."""
    category = locked.categories.filter(mark_type=mark.type.identifier).first()
    admitted = locked.registrations.filter(status__in=Registration.ADMITTED)
    if not (category and (registration := admitted.filter(identifier=mark.subject).first())):
        return
    if not category.grants.filter(registration=registration).update(mark=mark):
        grant_store(actor, locked, registration, category, evidence=note, review_on=None, mark=mark)


def grants_end(
    actor: Actor, locked: Federation, grants: QuerySet[CategoryGrant], reason: str
) -> None:
    """Their marks are the caller's to end. Without a key, the entities answer 503 for a while."""
    if not (ending := list(grants.select_related("category", "registration__entity"))):
        return
    _audit(actor, locked, "category.withdrawn", ending, reason=reason)
    CategoryGrant.objects.filter(pk__in=[each.pk for each in ending]).delete()
    # Or approving an older request, for either half, would bring the grant back.
    targets = [grant_target(each.category, each.registration) for each in ending]
    _requests_reject(
        actor, locked, lambda request: request.target in targets, ChangeRequest.Topic.CATEGORY
    )
    marks = [(each.category.mark_type, each.registration.identifier) for each in ending]
    _requests_reject(
        actor, locked, lambda request: _mark_asked(request) in marks, ChangeRequest.Topic.MARK
    )
    holders = _versions_raise([each.registration_id for each in ending])
    try:
        entries_republish(locked, holders)
    except KeyUnavailable:
        locked.saml_entries.filter(registration__in=holders).update(
            expires_at=0, refresh_at=0, etag=""
        )
        upkeep_wake()


def leavers_strip(
    actor: Actor, locked: Federation, revoked: Sequence[Registration], reason: str
) -> None:
    """End the grants of entities that have been revoked, and the requests to give them any."""
    grants_end(actor, locked, locked.category_grants.filter(registration__in=revoked), reason)
    uids = tuple(each.uid for each in revoked)
    _requests_reject(
        actor, locked, lambda request: request.target.endswith(uids), ChangeRequest.Topic.CATEGORY
    )


def grant_target(category: Category, holder: Registration) -> str:
    """How a request names the grant that it asks for."""
    return f"{category.uid} {holder.uid}"


def _requests_reject(
    actor: Actor, locked: Federation, is_meant: Callable[[ChangeRequest], bool], topic: str
) -> None:
    asked = locked.change_requests.filter(ChangeRequest.OPEN, topic=topic)
    if keys := [each.pk for each in asked if is_meant(each)]:
        requests_close(actor, asked.filter(pk__in=keys), ChangeRequest.Status.REJECTED)


def _mark_asked(request: ChangeRequest) -> tuple[str, str]:
    return request.proposal["new"]["trust_mark_type"], request.proposal["new"]["holder"]


def _versions_raise(keys: Sequence[int]) -> list[Registration]:
    rows = Registration.objects.filter(pk__in=keys)
    rows.update(version=F("version") + 1)
    holders = list(rows.select_related("revision"))
    # The new version has ended their stored resolve answers.
    chains_recheck([each.identifier for each in holders if each.identifier])
    return holders


def _audit(
    actor: Actor, locked: Federation, action: str, grants: Sequence[CategoryGrant], *, reason: str
) -> None:
    audit_store(
        audit_entry(
            actor=actor,
            action=action,
            target=each.registration.entity or each.registration,
            within=locked,
            category=each.category.name,
            reason=reason,
        )
        for each in grants
    )
