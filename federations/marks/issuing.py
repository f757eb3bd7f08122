"""Signs and ends marks, for services that have checked the actor and hold the federation."""

import secrets
from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from entities.openid.marks import DELEGATION_TYP, MARK_TYP
from federations.chains.rechecks import marks_recheck
from federations.locking import federation_locked, stamp_take
from federations.marks.selectors import is_unexpired, mark_digest
from federations.models import (
    ChangeRequest,
    Federation,
    Registration,
    TrustMark,
    TrustMarkInstance,
    TrustMarkType,
)
from federations.publishing.documents import BATCH_SIZE, Publisher
from federations.saml.grants import grants_end
from federations.services.change_requests import requests_close
from tenants.access.actors import Actor
from tenants.audit.services import audit_entry, audit_store
from tenants.inserts import record_new, records_insert


def delegation_sign(
    publisher: Publisher, mark_type: TrustMarkType, issuer: str, expires_at: int | None = None
) -> str:
    claims: dict[str, Any] = {"sub": issuer, "trust_mark_type": mark_type.identifier}
    return publisher.token(DELEGATION_TYP, claims | _present(exp=expires_at)).decode()


def marks_issue(locked: Federation, marks: Sequence[TrustMark]) -> None:
    """Give each stored mark a new JWT. Its earlier ones stay active until they expire."""
    publisher = Publisher(locked)
    for mark in marks:
        mark.jwt = publisher.token(MARK_TYP, _claims(publisher, mark)).decode()
        mark.kid = publisher.kid
    TrustMark.objects.bulk_update(marks, ["jwt", "kid"])
    records_insert(
        [record_new(TrustMarkInstance, mark=m, digest=mark_digest(m.jwt)) for m in marks]
    )
    _holders_update(locked, marks)
    marks_recheck(marks)


def marks_of_other_keys(federation: Federation) -> QuerySet[TrustMark]:
    """Those that may still count, and that the key now signing has not signed."""
    signing = federation.key_ring.keys.filter(signs=True).values("kid")
    return federation.marks.filter(is_unexpired(), revoked_at=None).exclude(kid__in=signing)


def marks_catch_up(federation: Federation) -> bool:
    """Sign one batch of those anew, and say whether there was one."""
    if not marks_of_other_keys(federation).exists():
        return False
    with federation_locked(federation) as locked:
        marks_issue(locked, list(marks_of_other_keys(locked).select_related("type")[:BATCH_SIZE]))
    return True


def marks_end(actor: Actor, locked: Federation, marks: QuerySet[TrustMark], reason: str) -> None:
    """It needs no key, so that nothing can make a revocation fail."""
    if not (ending := list(marks.filter(revoked_at=None).select_related("type"))):
        return
    TrustMarkInstance.objects.filter(mark__in=ending).update(is_revoked=True)
    rows = TrustMark.objects.filter(pk__in=[each.pk for each in ending])
    rows.update(revoked_at=timezone.now(), reason=reason)
    _holders_update(locked, ending)
    marks_recheck(ending, revoked=True)
    grants_end(actor, locked, locked.category_grants.filter(mark__in=ending), reason)
    audit_store(
        audit_entry(actor=actor, action="mark.revoked", target=each, within=locked, reason=reason)
        for each in ending
    )


def holders_strip(
    actor: Actor, locked: Federation, subjects: Sequence[str | None], reason: str
) -> None:
    """End the marks of entities that have been revoked, and the requests to give them any."""
    marks_end(actor, locked, locked.marks.filter(subject__in=subjects), reason)
    asked = locked.change_requests.filter(ChangeRequest.OPEN, topic=ChangeRequest.Topic.MARK)
    if keys := [each.pk for each in asked if each.proposal["new"]["holder"] in subjects]:
        requests_close(actor, asked.filter(pk__in=keys), ChangeRequest.Status.WITHDRAWN)


def _holders_update(locked: Federation, marks: Sequence[TrustMark]) -> None:
    """The extended listing shows the marks, so a mirror must find these rows again."""
    subjects = [each.subject for each in marks]
    holders = locked.registrations.filter(Registration.PUBLISHED, identifier__in=subjects)
    holders.update(updated_at=stamp_take(locked))


def _claims(publisher: Publisher, mark: TrustMark) -> dict[str, Any]:
    mark_type, issuer = mark.type, publisher.federation.identifier
    ends = [each.timestamp() for each in (mark.expires_at, mark_type.delegation_ends_at) if each]
    is_owner = mark_type.owner == issuer
    delegation = delegation_sign(publisher, mark_type, issuer) if is_owner else mark_type.delegation
    return {
        "sub": mark.subject,
        "trust_mark_type": mark_type.identifier,
        # Tells apart two that are issued within one second, such as around a revocation.
        "jti": secrets.token_urlsafe(12),
        **_present(
            exp=int(min(ends, default=0)),
            logo_uri=mark_type.logo_url,
            ref=mark_type.reference_url,
            delegation=delegation,
        ),
    }


def _present(**claims: Any) -> dict[str, Any]:
    return {name: value for name, value in claims.items() if value}
