import time
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext

from entities.findings import Findings
from entities.openid.content import FEDERATION_ENTITY
from federations.chains.selectors import federation_at
from federations.models import Federation, Superior
from federations.selectors import federations_granted, statement_document
from federations.selectors.lifetimes import copies_expire_by
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.doors.jwks import Jwks
from tenants.doors.jws import own_claims
from tenants.doors.key_facts import key_fingerprint, key_fingerprints
from tenants.keys.models import SigningKey
from tenants.keys.signing import public_key_set, published_keys

STATEMENT_MISSING = "statement_missing"
# A statement is about to expire once less than this part of its lifetime is left.
_LAST_PART = 0.25


@dataclass(frozen=True)
class Vouching:
    """What a superior says about the federation now."""

    # Of its statement about us, or for an anchor further up, of its own statement on the way.
    claims: dict[str, Any] | None
    keys: Jwks
    # For each of our keys that it lists, when all copies without that key will have expired.
    key_times: dict[str, datetime]

    def lists(self, key: SigningKey) -> bool:
        return key_fingerprint(key.public_jwk) in self.key_times


def superiors_readable(grants: Grants) -> QuerySet[Superior]:
    federations = federations_granted(grants, Action.READ)
    return Superior.objects.filter(federation__in=federations).select_related("federation")


def vouching_of(superior: Superior) -> Vouching:
    upper = federation_at(superior.identifier)
    if upper is None:
        claims = own_claims(superior.statements[-1].encode()) if superior.statements else None
        times = {key: datetime.fromtimestamp(at, UTC) for key, at in superior.key_times.items()}
        return Vouching(claims, superior.pinned_keys, times if claims else {})
    keys = public_key_set(upper.key_ring_id)
    document = statement_document(upper, superior.federation.identifier)
    if document is None or document.registration is None:
        return Vouching(None, keys, {})
    claims = own_claims(bytes(document.body))
    safe_at = copies_expire_by(upper, document.registration.updated_at)
    return Vouching(claims, keys, dict.fromkeys(key_fingerprints(claims["jwks"]), safe_at))


def alerts_of(superior: Superior) -> Findings:
    """An error means that logins through this superior fail, or are about to."""
    alerts, vouching = Findings(), vouching_of(superior)
    names = {"superior": superior.identifier, "federation": superior.federation}
    if superior.problem and superior.problem_code != STATEMENT_MISSING:
        alerts.warn("configuration", superior.problem_code, superior.problem)
    if (claims := vouching.claims) is None:
        if superior.checked_at or federation_at(superior.identifier):
            message = gettext("We have no statement from %(superior)s about %(federation)s.")
            alerts.warn("statement", STATEMENT_MISSING, message % names)
        return alerts
    left = claims["exp"] - time.time()
    if left <= 0:
        message = gettext("The statement from %(superior)s about %(federation)s has expired.")
        alerts.error("statement", "statement_expired", message % names)
    elif left < (claims["exp"] - claims["iat"]) * _LAST_PART:
        message = gettext(
            "The statement from %(superior)s about %(federation)s is about to expire."
        )
        alerts.error("statement", "statement_expiring", message % names)
    for key in published_keys(superior.federation.key_ring_id) if superior.is_immediate else ():
        if key.signs and not vouching.lists(key):
            message = gettext("%(superior)s does not list the key that %(federation)s signs with.")
            alerts.error("jwks", "signing_key_missing", message % names)
        elif key.is_next and not vouching.lists(key):
            message = gettext("%(superior)s does not list the next key of %(federation)s yet.")
            alerts.warn("jwks", "next_key_missing", message % names)
    return alerts


def what_to_send(federation: Federation) -> dict[str, Any]:
    """All that a superior needs to register us. It is a row of our own registration files too."""
    return {
        "entity_id": federation.identifier,
        "name": federation.name,
        "entity_type": [FEDERATION_ENTITY],
        "intermediate": True,
        "jwks": public_key_set(federation.key_ring_id),
    }
