"""An entity's own configuration: what it says about itself, under its own signature."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from entities.findings import Findings
from entities.openid.content import FEDERATION_ENTITY, Content, metadata_types
from entities.openid.statements import CONFIGURATION_PATH, STATEMENT_TYP, endpoint_url
from tenants.doors.errors import BadInput
from tenants.doors.jwks import Jwks, key_set_read, secrets_refuse
from tenants.doors.jws import jws_read, jws_verify
from tenants.doors.key_facts import key_fingerprints
from tenants.doors.translation import gettext

CLOCK_LEEWAY_SECONDS = 60

NAME_PARAMETERS = ("display_name", "client_name", "organization_name")


@dataclass(frozen=True)
class Configuration:
    jwt: str
    identifier: str
    jwks: Jwks
    metadata: dict[str, dict[str, Any]]
    authority_hints: tuple[str, ...]
    issued_at: float
    expires_at: float

    @property
    def entity_types(self) -> tuple[str, ...]:
        return tuple(sorted(self.metadata))

    @property
    def name(self) -> str | None:
        names = (part.get(key) for key in NAME_PARAMETERS for part in self.metadata.values())
        return next((name for name in names if isinstance(name, str) and name.strip()), None)

    def is_current(self, now: float) -> bool:
        leeway = CLOCK_LEEWAY_SECONDS
        return self.issued_at - leeway <= now < self.expires_at + leeway


def configuration_read(text: str) -> Configuration:
    """Verify a configuration with its own keys (§3.2). Its dates are the caller's to judge.

    Only keys, types and hints are taken from it, so claims of older drafts do no harm.
    """
    token = jws_read(text)
    claims = token.claims
    secrets_refuse([token.header, claims])
    if token.header.get("typ") != STATEMENT_TYP:
        message = gettext("This JWT is no entity configuration: its typ is not %(typ)s.")
        raise BadInput(message % {"typ": STATEMENT_TYP})
    if not isinstance(claims.get("sub"), str) or claims["sub"] != claims.get("iss"):
        raise BadInput(
            gettext(
                "This is not the entity's own configuration, in which iss and sub are the same."
            )
        )
    try:
        jwks = key_set_read(claims.get("jwks"))
    except BadInput as error:
        message = gettext("In the configuration's jwks: %(cause)s")
        raise BadInput(message % {"cause": error}, code=error.code) from None
    jws_verify(token, jwks)

    if not all(type(claims.get(name)) in (int, float) for name in ("iat", "exp")):
        raise BadInput(gettext("The configuration needs the numbers iat and exp."))
    if "crit" in claims:
        raise BadInput(
            gettext("The configuration has critical claims (crit) that we do not understand.")
        )
    hints = claims.get("authority_hints", [])
    if not isinstance(hints, list) or not all(isinstance(hint, str) for hint in hints):
        raise BadInput(gettext("The configuration's authority_hints is not a list of identifiers."))
    metadata = claims.get("metadata", {})
    metadata_types(metadata)
    return Configuration(
        text, claims["sub"], jwks, metadata, tuple(hints), claims["iat"], claims["exp"]
    )


def configuration_fetch(
    identifier: str, *, fetch: Callable[[str], bytes], now: float
) -> Configuration:
    url = endpoint_url(identifier, CONFIGURATION_PATH)
    body = fetch(url)
    try:
        configuration = configuration_read(body.decode("latin-1").strip())
        subject_check(configuration, identifier)
        if not configuration.is_current(now):
            raise BadInput(
                gettext("It has expired, or is dated in the future."), code="not_current"
            )
    except BadInput as error:
        message = gettext("The answer from %(url)s was refused. %(cause)s")
        raise BadInput(message % {"url": url, "cause": error}, code=error.code) from None
    return configuration


def subject_check(configuration: Configuration, identifier: str) -> None:
    if configuration.identifier != identifier:
        message = gettext(
            "The configuration is about %(other)r, not %(identifier)r. Identifiers must match "
            "exactly, down to a final slash."
        )
        raise BadInput(
            message % {"other": configuration.identifier[:200], "identifier": identifier},
            code="wrong_subject",
        )


def configuration_advice(
    configuration: Configuration, *, approved: Content, authority: str
) -> Findings:
    """Warnings about why no chain would reach `authority` from this configuration."""
    findings = Findings()
    if authority not in configuration.authority_hints:
        message = gettext(
            "The entity's authority_hints do not name %(authority)s. No trust chain reaches "
            "this federation until the entity adds it."
        )
        findings.warn(
            "configuration",
            "authority_hint_missing",
            message % {"authority": authority},
        )
    own_keys = set(key_fingerprints(configuration.jwks))
    if approved.jwks and own_keys.isdisjoint(key_fingerprints(approved.jwks)):
        findings.warn(
            "configuration",
            "keys_differ",
            gettext(
                "The entity's configuration has none of the approved keys, so its chain fails."
            ),
        )
    own_endpoints = configuration.metadata.get(FEDERATION_ENTITY, {})
    if "federation_fetch_endpoint" in own_endpoints and not approved.intermediate:
        findings.warn(
            "intermediate",
            "not_approved_as_intermediate",
            gettext(
                "The entity issues statements of its own, which count only if it is approved "
                "as an intermediate."
            ),
        )
    return findings
