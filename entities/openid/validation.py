"""Reads one entity statement, and says all that is wrong with it by itself (§3.2)."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from entities.findings import Findings, Severity
from entities.openid.configuration import CLOCK_LEEWAY_SECONDS
from entities.openid.constraints import constraints_read
from entities.openid.content import Metadata, metadata_types
from entities.openid.old_forms import mark_type_of, old_forms_read
from entities.openid.policy import policy_read
from entities.openid.rules import critical_operators_read
from entities.openid.statements import STATEMENT_TYP
from tenants.doors.errors import BadInput
from tenants.doors.jwks import Jwks, key_set_read, secrets_refuse
from tenants.doors.jws import Jws, jws_read, jws_verify
from tenants.doors.translation import gettext
from tenants.doors.urls import identifier_check

# Later than this, a time cannot be shown or stored.
LAST_SECOND = 253_370_000_000

_ONLY_IN_CONFIGURATIONS = ("trust_anchor_hints", "trust_mark_issuers", "trust_mark_owners")
_ONLY_IN_STATEMENTS = ("metadata_policy", "metadata_policy_crit", "source_endpoint")


@dataclass(frozen=True)
class Reading:
    """The circumstances in which statements are judged."""

    now: float
    # Takes older drafts' forms for their final ones, and only warns.
    lenient: bool = False
    allow_loopback_http: bool = False

    def identifier_read(self, value: Any) -> str:
        if not isinstance(value, str):
            raise BadInput(gettext("It must be an entity identifier."))
        identifier_check(value, allow_loopback_http=self.allow_loopback_http)
        return value

    def dates_check(self, claims: dict[str, Any], *, needs_expiry: bool = True) -> None:
        names = ("iat", "exp") if needs_expiry or "exp" in claims else ("iat",)
        if not all(is_time(claims.get(name)) for name in names):
            raise BadInput(gettext("iat and exp must be times, in seconds since 1970."))
        if claims["iat"] > self.now + CLOCK_LEEWAY_SECONDS:
            raise BadInput(gettext("It is dated in the future."), code="not_yet_valid")
        # No leeway, or an answer that rests on it would be born expired.
        if claims.get("exp", LAST_SECOND) <= self.now:
            raise BadInput(gettext("It has expired."), code="expired")


@dataclass
class Statement:
    """A claim is in `claims` only if it is well formed. No signature has been checked yet."""

    text: str
    token: Jws | None = None
    claims: dict[str, Any] = field(default_factory=dict)
    findings: Findings = field(default_factory=Findings)

    @property
    def issuer(self) -> str:
        return str(self.claims.get("iss", ""))

    @property
    def subject(self) -> str:
        return str(self.claims.get("sub", ""))

    @property
    def is_configuration(self) -> bool:
        return self.issuer == self.subject

    @property
    def jwks(self) -> Jwks | None:
        return self.claims.get("jwks")

    @property
    def metadata(self) -> Metadata:
        return dict(self.claims.get("metadata", {}))

    @property
    def kid(self) -> str:
        kid = self.token.header.get("kid") if self.token else None
        return kid[:255] if isinstance(kid, str) else ""

    def is_signed_by(self, jwks: Jwks | None) -> bool:
        if self.token is None or jwks is None:
            return False
        try:
            jws_verify(self.token, jwks)
        except BadInput:
            return False
        return True

    def require_sound(self) -> None:
        if errors := self.findings.errors:
            raise BadInput(errors[0].message, code=errors[0].code)


def is_time(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value < LAST_SECOND


def statement_read(text: str, reading: Reading) -> Statement:
    """A configuration is verified with its own keys too."""
    statement = Statement(text)
    findings = statement.findings
    with findings.checking("jwt"):
        token = jws_read(text)
        secrets_refuse([token.header, token.claims])
        statement.token = token
    if statement.token is None:
        return statement
    _header_check(token.header, findings)

    modern, old_forms = old_forms_read(token.claims)
    softened = (replace(each, severity=Severity.WARNING) for each in old_forms)
    findings += dict.fromkeys(softened if reading.lenient else old_forms)
    claims = statement.claims = (
        modern if reading.lenient or old_forms.errors else dict(token.claims)
    )
    _claims_check(claims, reading, findings)
    with findings.checking("exp"):
        reading.dates_check(claims)
    is_signed = not any(each.field == "alg" for each in findings)
    if is_signed and statement.is_configuration and statement.jwks:
        with findings.checking("signature"):
            jws_verify(token, statement.jwks)
    return statement


def _header_check(header: dict[str, Any], findings: Findings) -> None:
    if header.get("typ") != STATEMENT_TYP:
        message = gettext("The typ in its header is not %(typ)s.") % {"typ": STATEMENT_TYP}
        findings.error("typ", "wrong_typ", message)
    if str(header.get("alg")).lower() == "none":
        findings.error("alg", "unsigned", gettext("It is not signed: its alg is none."))
    for name in header.keys() & {"trust_chain", "peer_trust_chain"}:
        message = gettext("The header %(name)s is not allowed here.") % {"name": name}
        findings.error(name, "malformed", message)


def _claims_check(claims: dict[str, Any], reading: Reading, findings: Findings) -> None:
    is_configuration = claims.get("iss") == claims.get("sub")
    for name in _ONLY_IN_STATEMENTS if is_configuration else _ONLY_IN_CONFIGURATIONS:
        if name in claims:
            del claims[name]
            message = gettext("%(name)s is not allowed in this kind of statement.")
            findings.error(name, "misplaced_claim", message % {"name": name})
    if "crit" in claims:
        message = gettext("It has critical claims (crit) that we do not understand.")
        findings.error("crit", "unknown_critical", message)
    readers: dict[str, Callable[[Any], Any]] = {
        "iss": reading.identifier_read,
        "sub": reading.identifier_read,
        "jwks": _key_set_read,
        "metadata": _metadata_check,
        "authority_hints": partial(_identifiers_check, reading),
        "trust_anchor_hints": partial(_identifiers_check, reading),
        "trust_marks": partial(_marks_check, reading),
        "trust_mark_issuers": _issuers_check,
        "trust_mark_owners": partial(_owners_check, reading),
        "metadata_policy": policy_read,
        "metadata_policy_crit": critical_operators_read,
        "constraints": constraints_read,
    }
    for name, read in readers.items():
        if name in claims or name in ("iss", "sub", "jwks"):
            try:
                read(claims.get(name))
            except BadInput as error:
                claims.pop(name, None)
                findings.error(name, error.code, f"{name}: {error}")


def _key_set_read(value: Any) -> Jwks:
    # A lone key is a convenience of our forms, and no JWK Set.
    return key_set_read({"keys": value.get("keys")} if isinstance(value, dict) else None)


def _metadata_check(value: Any) -> None:
    try:
        metadata_types(value)
    except BadInput as error:
        raise BadInput(str(error), code="bad_metadata") from None


def _identifiers_check(reading: Reading, value: Any) -> None:
    if not isinstance(value, list) or not value:
        raise BadInput(gettext("It must be an array of one or more entity identifiers."))
    for each in value:
        reading.identifier_read(each)


def _marks_check(reading: Reading, value: Any) -> None:
    def is_entry(entry: Any) -> bool:
        names = ("trust_mark_type", "trust_mark")
        return isinstance(entry, dict) and all(isinstance(entry.get(n), str) for n in names)

    if not isinstance(value, list) or not all(map(is_entry, value)):
        raise BadInput(gettext("Each entry needs a trust_mark_type and a trust_mark."))
    for entry in value:
        if (
            mark_type_of(jws_read(entry["trust_mark"]).claims, lenient=True)
            != entry["trust_mark_type"]
        ):
            raise BadInput(gettext("An entry names another type than the trust mark inside it."))


def _issuers_check(value: Any) -> None:
    if not isinstance(value, dict) or not all(
        isinstance(issuers, list) and all(isinstance(each, str) for each in issuers)
        for issuers in value.values()
    ):
        raise BadInput(gettext("It must give an array of issuers for each trust mark type."))


def _owners_check(reading: Reading, value: Any) -> None:
    if not isinstance(value, dict) or not all(isinstance(each, dict) for each in value.values()):
        raise BadInput(gettext("It must give an owner's sub and jwks for each trust mark type."))
    for owner in value.values():
        reading.identifier_read(owner.get("sub"))
        _key_set_read(owner.get("jwks"))
