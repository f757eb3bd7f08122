"""Trust marks and their delegations (§7)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from entities.openid.old_forms import mark_type_of
from entities.openid.validation import Reading
from tenants.doors.errors import BadInput
from tenants.doors.jwks import Jwks
from tenants.doors.jws import Jws, jws_read, jws_verify
from tenants.doors.translation import gettext

MARK_TYP = "trust-mark+jwt"
DELEGATION_TYP = "trust-mark-delegation+jwt"
STATUS_TYP = "trust-mark-status-response+jwt"


@dataclass(frozen=True)
class Mark:
    """A trust mark or a delegation that is well formed and in date, but not yet verified."""

    token: Jws
    type: str

    @property
    def issuer(self) -> str:
        return str(self.token.claims["iss"])

    @property
    def expires_at(self) -> int | None:
        return int(self.token.claims["exp"]) if "exp" in self.token.claims else None

    @property
    def entry(self) -> dict[str, str]:
        return mark_entry(self.type, self.token.text)


def mark_entry(mark_type: str, text: str) -> dict[str, str]:
    """As a `trust_marks` claim holds it."""
    return {"trust_mark_type": mark_type, "trust_mark": text}


def mark_read(text: str, reading: Reading, *, subject: str, typ: str = MARK_TYP) -> Mark:
    token = jws_read(text)
    if token.header.get("typ") != typ:
        raise BadInput(gettext("The typ in its header is not %(typ)s.") % {"typ": typ})
    mark_type = mark_type_of(token.claims, lenient=reading.lenient)
    if not isinstance(mark_type, str):
        raise BadInput(gettext("It has no trust_mark_type."))
    reading.identifier_read(token.claims.get("iss"))
    if token.claims.get("sub") != subject:
        raise BadInput(gettext("It was not issued to %(subject)s.") % {"subject": subject})
    reading.dates_check(token.claims, needs_expiry=False)
    return Mark(token, mark_type)


def delegation_verify(
    text: Any, reading: Reading, *, mark_type: str, issuer: str, owner: Mapping[str, Any]
) -> Mark:
    """`owner` is the type's entry in `trust_mark_owners` (§7.2.2)."""
    if not isinstance(text, str):
        raise BadInput(gettext("This type has an owner, whose delegation is missing."))
    delegation = mark_read(text, reading, subject=issuer, typ=DELEGATION_TYP)
    if (delegation.issuer, delegation.type) != (owner["sub"], mark_type):
        raise BadInput(gettext("The delegation is not from this type's owner, or for this type."))
    jws_verify(delegation.token, owner["jwks"])
    return delegation


def accepts_issuer(anchor: Mapping[str, Any], mark_type: str, issuer: str) -> bool:
    """By the claims of an anchor's configuration, in which an empty list accepts anyone."""
    issuers = anchor.get("trust_mark_issuers", {}).get(mark_type)
    return issuers is not None and (not issuers or issuer in issuers)


def mark_verify(
    mark: Mark, reading: Reading, *, anchor: Mapping[str, Any], keys: Jwks
) -> int | None:
    """Returns when it or its delegation ends. `keys` are those of its issuer's chain (§7.3)."""
    jws_verify(mark.token, keys)
    ends, delegation = [mark.expires_at], mark.token.claims.get("delegation")
    if owner := anchor.get("trust_mark_owners", {}).get(mark.type):
        named = {"mark_type": mark.type, "issuer": mark.issuer}
        ends.append(delegation_verify(delegation, reading, owner=owner, **named).expires_at)
    elif delegation is not None:
        raise BadInput(gettext("It has a delegation, but the anchor names no owner of its type."))
    return min((end for end in ends if end is not None), default=None)
