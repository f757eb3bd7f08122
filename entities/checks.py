"""The checks of an entity that a federation may weigh as it likes. Their codes never change."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial

from django.db.models import TextChoices
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from entities.findings import Findings
from entities.openid.configuration import Configuration, configuration_advice
from entities.openid.content import Content, content_advice
from entities.openid.parameters import endpoint_hosts
from entities.saml.descriptors import Descriptor
from entities.saml_checks import ERRORS, RULES, SamlStanding, descriptor_findings
from tenants.doors.key_facts import key_summaries

KEY_BARRED = "key_barred"
KEY_EXPIRY_NOTICE = timedelta(days=60)
MAX_HOSTS = 20


class Weight(TextChoices):
    """What a federation makes of a check's findings."""

    ERROR = "error", _("Error")
    WARNING = "warning", _("Warning")
    OFF = "off", _("Off")


@dataclass(frozen=True)
class Check:
    title: StrOrPromise
    fix: StrOrPromise
    # An entity with such a finding counts as failing, even where that is only a warning.
    breaks_logins: bool = False
    # Always an error, and never waived.
    is_fixed: bool = False
    is_error_by_default: bool = False

    @property
    def default_weight(self) -> Weight:
        return Weight.ERROR if self.is_fixed or self.is_error_by_default else Weight.WARNING


CHECKS = {
    KEY_BARRED: Check(
        _("A key is barred"),
        _("Make a new key, and take this one out of the key set."),
        is_fixed=True,
    ),
    "keys_differ": Check(
        _("The entity uses none of the approved keys"),
        _("Register the keys that the entity signs with, or have it sign with an approved one."),
        breaks_logins=True,
    ),
    "authority_hint_missing": Check(
        _("The authority_hints do not name the federation"),
        _("Add the federation's identifier to authority_hints in the entity's own configuration."),
        breaks_logins=True,
    ),
    "key_expired": Check(
        _("A key has expired"), _("Change to a new key, and remove this one."), breaks_logins=True
    ),
    "key_expiring": Check(_("A key expires within 60 days"), _("Start a key change now.")),
    "host_outside_domains": Check(
        _("A host lies outside the organisation's verified domains"),
        _("Prove the domain. If the host is a supplier's, ask the federation to allow it."),
    ),
    "required_schema_missing": Check(
        _("A required schema is not supported"),
        _("Make sure that the entity supports it, and tick it among the entity's schemas."),
    ),
    "not_a_member": Check(
        _("The organisation is not a member"), _("Apply for the organisation to join.")
    ),
    "contact_missing": Check(
        _("The organisation lacks a technical or security contact"),
        _("Add one to the organisation's contacts, best a role's address such as security@."),
    ),
    "dead_link": Check(_("A link does not answer"), _("Correct the address, or remove it.")),
    "no_entity_type": Check(_("No entity type is approved"), _("Tick what the entity is.")),
    "unknown_entity_type": Check(
        _("An entity type is unknown"), _("Use a standard type, unless the federation has its own.")
    ),
    "metadata_without_type": Check(
        _("Metadata is for a type that is not approved"),
        _("Tick that type, or remove its metadata."),
    ),
    "not_approved_as_intermediate": Check(
        _("The entity issues statements, but is no intermediate"),
        _("Ask for approval as an intermediate, or switch off the entity's fetch endpoint."),
    ),
    **{code: Check(*rule, is_error_by_default=code in ERRORS) for code, rule in RULES.items()},
}
# The titles of those that a federation may weigh and waive.
ADJUSTABLE_CHECKS = {code: check.title for code, check in CHECKS.items() if not check.is_fixed}


@dataclass(frozen=True)
class Owner:
    """What the checks know about an entity's organisation."""

    is_member: bool
    verified_domains: Collection[str]
    contact_roles: Collection[str]


@dataclass(frozen=True)
class Circumstances:
    """All that the checks see besides the content."""

    authority: str
    now: datetime
    owner: Owner | None = None
    configuration: Configuration | None = None
    missing_schemas: Sequence[str] = ()
    barred_keys: Collection[str] = ()
    # Each address, with what happened when it was tried.
    dead_links: Mapping[str, str] = field(default_factory=dict)
    saml: SamlStanding = field(default_factory=SamlStanding)


def checks_run(content: Content, known: Circumstances) -> Findings:
    """The findings of every check, all as warnings: their weight is each federation's to give."""
    findings = content_advice(content)
    own = known.configuration
    if own and own.identifier == content.identifier:
        findings += configuration_advice(own, approved=content, authority=known.authority)
    _keys_check(content, known, findings)
    if content.saml:
        _descriptor_check(content.saml, known, findings)
    if known.owner:
        _owner_check(content, known.owner, own, findings)
    for name in known.missing_schemas:
        message = gettext("The federation requires the schema %(name)s.") % {"name": name}
        findings.warn("schemas", "required_schema_missing", message, subject=name)
    for url, failure in known.dead_links.items():
        message = gettext("%(url)s did not answer. %(cause)s") % {"url": url, "cause": failure}
        findings.warn("metadata", "dead_link", message, subject=url)
    return findings


def _keys_check(content: Content, known: Circumstances, findings: Findings) -> None:
    for key in key_summaries(content.jwks):
        if key.fingerprint in known.barred_keys:
            code, message = (
                KEY_BARRED,
                gettext("The key %(key)s is barred, and is not vouched for."),
            )
        elif key.expires_at is None or key.expires_at > known.now + KEY_EXPIRY_NOTICE:
            continue
        elif key.expires_at <= known.now:
            code, message = "key_expired", gettext("The key %(key)s expired on %(day)s.")
        else:
            code, message = "key_expiring", gettext("The key %(key)s expires on %(day)s.")
        values = {"key": key.fingerprint, "day": key.expires_at and key.expires_at.date()}
        findings.warn("jwks", code, message % values, subject=key.fingerprint)


def _descriptor_check(descriptor: Descriptor, known: Circumstances, findings: Findings) -> None:
    for fingerprint in descriptor.key_fingerprints:
        if fingerprint in known.barred_keys:
            message = gettext("The key %(key)s is barred, and is not vouched for.")
            findings.warn(
                "descriptor", KEY_BARRED, message % {"key": fingerprint}, subject=fingerprint
            )
    is_proven = partial(_lies_within, domains=known.owner.verified_domains) if known.owner else None
    findings += descriptor_findings(descriptor, known.saml, now=known.now, is_proven=is_proven)


def _owner_check(
    content: Content, owner: Owner, own: Configuration | None, findings: Findings
) -> None:
    if not owner.is_member:
        message = gettext("The organisation is not a member of this federation.")
        findings.warn("organisation", "not_a_member", message)
    for role, message in (
        ("technical", gettext("The organisation has no technical contact.")),
        ("security", gettext("The organisation has no security contact.")),
    ):
        if role not in owner.contact_roles:
            findings.warn("organisation", "contact_missing", message, subject=role)
    hosts = endpoint_hosts(content.identifier, content.metadata, own.metadata if own else {})
    hosts += [each for each in content.saml.hosts if each not in hosts] if content.saml else []
    outside = [host[:253] for host in hosts if not _lies_within(host, owner.verified_domains)]
    if len(outside) > MAX_HOSTS:
        # Named by their number, so that one more of them is still a new finding.
        more = len(outside) - MAX_HOSTS
        outside[MAX_HOSTS:] = [gettext("%(count)d more hosts") % {"count": more}]
    for host in outside:
        message = gettext("The organisation's verified domains do not cover %(host)s.")
        findings.warn("identifier", "host_outside_domains", message % {"host": host}, subject=host)


def _lies_within(host: str, domains: Collection[str]) -> bool:
    labels = host.removesuffix(".").split(".")
    return any(".".join(labels[start:]) in domains for start in range(len(labels)))
