"""Says in plain words what is wrong with a chain, and how to mend it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.findings import Finding, Severity
from entities.openid.chains import Chain, chain_examine, link_name, missing_link
from entities.openid.content import Metadata
from entities.openid.validation import LAST_SECOND, Reading, Statement, is_time
from federations.chains.resolver import Resolver, Unknown
from federations.models import Federation, TrustChain
from tenants.deployment import deployment_is_local
from tenants.doors.errors import BadInput
from tenants.doors.jwks import key_set_read, secrets_refuse
from tenants.validation import blaming

_REISSUE = _("Whoever issues it must correct their software or its settings, and sign it anew.")
_FIXES = {
    "anchor_key_unknown": _("Get the anchor's present keys by a second channel, and pin those."),
    "anchor_unknown": _("Give the anchor's keys, or end the chain with its configuration."),
    "authority_hint_missing": _("Add the superior's identifier, exactly, to authority_hints."),
    "bad_metadata": _("Make the metadata an object for each entity type, with no null in it."),
    "bad_signature": _("Sign it with a key from its jwks, and name that key's kid in the header."),
    "barred_address": _("Use an address on the public internet, or have the portal host it."),
    "expired": _("Its issuer must sign it anew before each expiry. Check that job and its clock."),
    "key_not_vouched_for": _(
        "Have the superior approve the new key, or go back to signing with an approved one."
    ),
    "listing_failed": _("Until its list answers, entities newly below it are not found."),
    "loop": _("Take the entity that leads back out of the authority_hints."),
    "mark_refused": _("Replace it with a current one from its issuer, or take it out."),
    "mark_unpublished": _("Put it into the configuration's trust_marks, so that partners see it."),
    "name_not_allowed": _("Use a permitted host, or ask the superior to widen its constraints."),
    "not_registered": _("Register the entity, or have an intermediate of ours register it."),
    "not_yet_valid": _("Set the clock of the server that signs it."),
    "old_form": _("Update the software. Meanwhile a federation can choose to read older forms."),
    "path_too_long": _(
        "The superior must approve its subordinate as an intermediate, or raise max_path_length."
    ),
    "pending": _("Wait a moment. If this stays, check that the worker is running."),
    "policy_conflict": _("One of the superiors must change its policy, so that the two agree."),
    "policy_violated": _(
        "Change that parameter in the entity's metadata, or ask for an exception."
    ),
    "private_key": _("Make a new key, and publish only its public half."),
    "superior_statement_missing": _("Send the superior what its page here shows, and ask why."),
    "suspended": _("Only the federation can lift a suspension. Ask its operators."),
    "too_deep": _("Register the entity nearer to the anchor."),
    "too_large": _("Publish less in it. Logos and long key sets can be given by their URL."),
    "unknown_critical": _("Leave out what is marked as critical, or stop marking it so."),
    "unreachable": _(
        "Make that address answer everyone with the JWT, over https, with status 200."
    ),
    "unsigned": _("Sign it with a federation key, for instance with ES256 or RS256."),
    "wrong_subject": _(
        "Make iss and sub exactly the registered identifier, down to a final slash."
    ),
    "wrong_typ": _("Put typ entity-statement+jwt into the JWT's header."),
}


@dataclass(frozen=True)
class Remark:
    severity: str
    code: str
    cause: str
    fix: str


@dataclass(frozen=True)
class Link:
    title: str
    issuer: str
    subject: str
    kid: str
    expires_at: datetime | None
    claims: dict[str, Any]
    remarks: Sequence[Remark]

    @property
    def is_configuration(self) -> bool:
        return self.issuer == self.subject

    @property
    def result(self) -> str:
        severities = {each.severity for each in self.remarks}
        return next((each.value for each in Severity if each in severities), "ok")


@dataclass(frozen=True)
class Diagnosis:
    subject: str
    anchor: str
    links: Sequence[Link]
    # About no single link.
    remarks: Sequence[Remark]
    # These are set if it is valid.
    metadata: Metadata | None
    expires_at: datetime | None
    trust_mark_types: Sequence[str] = ()
    # As the resolve endpoint would name it, if it is not.
    error: str = ""
    record: TrustChain | None = None

    @property
    def is_valid(self) -> bool:
        return self.metadata is not None

    @property
    def fetch_error(self) -> str:
        return self.record.fetch_error if self.record else ""


def diagnose(
    federation: Federation, subject: str, *, anchor: str = "", obstacle: BadInput | None = None
) -> Diagnosis:
    """From what has been fetched so far. `obstacle` is why a search found no way up."""
    resolver, anchor = Resolver(federation), anchor or federation.identifier
    try:
        found = resolver.resolution(subject, anchor)
    except Unknown as unknown:
        if unknown.error == "invalid_trust_anchor":
            raise ValidationError({"trust_anchor": str(unknown)}) from None
        gap = missing_link(federation.identifier, subject, _absence(federation, subject, obstacle))
        chain = Chain([gap, resolver.configuration])
        return _diagnosis(chain, subject=subject, anchor=anchor, error=unknown.error)
    record, own = found.record, found.chain.links[0]
    if record and record.fetch_error and all(f.code != "unreachable" for f in found.chain.faults):
        message = gettext("This is an earlier copy, which counts until it expires. %(cause)s")
        own.findings.warn("jwt", "unreachable", message % {"cause": record.fetch_error})
    if record and record.listing_error:
        own.findings.warn("jwt", "listing_failed", record.listing_error)
    return _diagnosis(
        found.chain,
        subject=subject,
        anchor=anchor,
        error=found.error,
        trust_mark_types=list(found.marks),
        record=record,
    )


def pasted_chain_diagnose(
    *, trust_chain: Any, anchor_keys: Any = None, lenient: bool = False, at: datetime | None = None
) -> Diagnosis:
    """Judge statements that someone has at hand, as of `at`. It fetches and stores nothing."""
    with blaming("trust_chain"):
        secrets_refuse(trust_chain)
        if not isinstance(trust_chain, list) or not all(isinstance(e, str) for e in trust_chain):
            raise BadInput(gettext("Give the JWTs in order, starting with the entity's own."))
    with blaming("anchor_keys"):
        keys = key_set_read(anchor_keys) if anchor_keys else None
    now = min((at or datetime.now(UTC)).timestamp(), LAST_SECOND)
    chain = chain_examine(
        trust_chain, Reading(now, lenient, deployment_is_local()), anchor_keys=keys
    )
    if keys is None and chain.is_valid:
        message = gettext("No keys were given, so the anchor's own word is taken for them.")
        chain.findings.warn("anchor_keys", "anchor_key_unknown", message)
    first, last = (chain.links[0], chain.links[-1]) if chain.links else (Statement(""),) * 2
    return _diagnosis(chain, subject=first.subject, anchor=last.issuer, error=chain.error)


def _absence(federation: Federation, subject: str, obstacle: BadInput | None) -> BadInput:
    registration = federation.registrations.filter(identifier=subject).first()
    if registration and registration.under_suspension:
        return BadInput(gettext("The entity is suspended."), code="suspended")
    message = gettext("%(federation)s publishes no statement about this entity.")
    message %= {"federation": federation}
    if obstacle is None:
        return BadInput(message, code="not_registered")
    search = gettext("No way through an intermediate was found: %(cause)s") % {"cause": obstacle}
    return BadInput(f"{message} {search}", code=obstacle.code)


def _diagnosis(chain: Chain, *, error: str, **facts: Any) -> Diagnosis:
    return Diagnosis(
        links=[_link(each) for each in chain.links],
        remarks=[_remark(each) for each in chain.findings],
        metadata=chain.metadata,
        expires_at=_moment(chain.expires_at) if chain.is_valid else None,
        error="" if chain.is_valid else error,
        **facts,
    )


def _link(statement: Statement) -> Link:
    return Link(
        link_name(statement),
        statement.issuer,
        statement.subject,
        statement.kid,
        _moment(statement.claims.get("exp")),
        statement.token.claims if statement.token else {},
        [_remark(each) for each in statement.findings],
    )


def _remark(finding: Finding) -> Remark:
    fix = str(_FIXES.get(finding.code, _REISSUE))
    return Remark(finding.severity.value, finding.code, finding.message, fix)


def _moment(seconds: Any) -> datetime | None:
    return datetime.fromtimestamp(seconds, UTC) if is_time(seconds) else None
