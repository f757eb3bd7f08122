import hashlib
import time
from datetime import timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from federations.models import Federation, Registration, TrustMark, TrustMarkInstance, TrustMarkType
from federations.selectors.access import (
    entities_granted,
    federations_granted,
    federations_known,
)
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.doors.errors import BadInput
from tenants.doors.jws import Jws, jws_verify
from tenants.keys.models import SigningKey
from tenants.keys.signing import published_keys

RENEWAL_NOTICE = timedelta(weeks=2)


def mark_digest(text: str) -> str:
    """Without the signature, of which ECDSA has two spellings."""
    return hashlib.sha256(text.rpartition(".")[0].encode()).hexdigest()


def is_unexpired() -> Q:
    return Q(expires_at=None) | Q(expires_at__gt=timezone.now())


def is_expiring() -> Q:
    now = timezone.now()
    return Q(revoked_at=None, expires_at__range=(now, now + RENEWAL_NOTICE))


def marks_in_force(federation: Federation) -> QuerySet[TrustMark]:
    """A holder's suspension holds for its marks too."""
    suspended = federation.registrations.filter(
        identifier=OuterRef("subject"), status=Registration.Status.SUSPENDED
    )
    marks = federation.marks.filter(is_unexpired(), ~Exists(suspended), revoked_at=None)
    return marks.exclude(type__delegation_ends_at__lte=timezone.now())


def marks_servable(federation: Federation) -> QuerySet[TrustMark]:
    """Less those that wait to be signed anew, because their key was compromised."""
    kids = published_keys(federation.key_ring_id).values("kid")
    return marks_in_force(federation).filter(kid__in=kids).select_related("type").order_by("pk")


def marks_held_by(federation: Federation, subject: str) -> list[TrustMark]:
    """Those that can be served. Most entities have none, which a far cheaper query tells."""
    has_any = TrustMark.objects.filter(subject=subject, revoked_at=None).exists()
    return list(marks_servable(federation).filter(subject=subject)) if has_any else []


def mark_status(federation: Federation, token: Jws) -> str | None:
    """As §8.4.2 names it, or None for a mark that is not ours."""
    keys = SigningKey.objects.filter(ring=federation.key_ring_id)
    key = keys.filter(kid=str(token.header.get("kid"))).first()
    if key is None or token.claims.get("iss") != federation.identifier:
        return None
    try:
        jws_verify(token, {"keys": [key.public_jwk]})
    except BadInput:
        return "invalid"
    instances = TrustMarkInstance.objects.filter(mark__federation=federation)
    instance = instances.filter(digest=mark_digest(token.text)).first()
    if instance is None:
        return None
    if instance.is_revoked:
        return "revoked"
    if key.revocation_reason == SigningKey.Reason.COMPROMISED:
        return "invalid"
    if token.claims.get("exp", float("inf")) <= time.time():
        return "expired"
    if marks_in_force(federation).filter(pk=instance.mark_id).exists():
        return "active"
    # A renewal may have shortened the grant.
    return "expired" if instance.mark.status == TrustMark.Status.EXPIRED else "revoked"


def mark_types_readable(grants: Grants) -> QuerySet[TrustMarkType]:
    """They are public in the configuration, so whoever knows the federation reads them."""
    types = TrustMarkType.objects.filter(federation__in=federations_known(grants))
    return types.select_related("federation")


def marks_readable(grants: Grants) -> QuerySet[TrustMark]:
    own = entities_granted(grants, Action.READ).exclude(identifier=None).values("identifier")
    return TrustMark.objects.filter(
        Q(federation__in=federations_granted(grants, Action.READ)) | Q(subject__in=own)
    ).select_related("federation", "type")
