"""The checks of a SAML descriptor. Their codes never change."""

from collections.abc import Callable, Collection, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from entities.findings import Findings
from entities.saml.categories import Label
from entities.saml.descriptors import Descriptor
from entities.saml.rules import Breach

CERTIFICATE_EXPIRING = "saml_certificate_expiring"
CERTIFICATE_NOTICE = timedelta(days=60)
# Of one check. The rest count as one, by their number.
MAX_BREACHES = 20


class Rule(NamedTuple):
    title: StrOrPromise
    fix: StrOrPromise


# eduGAIN drops a whole feed for one of these, so no weight or waiver lets it into the export.
EDUGAIN_ERRORS = {
    "saml_entity_id": Rule(
        _("The entityID is not an http, https or urn identifier"),
        _("Use one without spaces that starts with https:// or urn:."),
    ),
    "saml_organisation": Rule(
        _("The organisation's name, display name or URL is missing"),
        _("Fill in all three under Names."),
    ),
    "saml_contact_missing": Rule(
        _("There is no technical or support contact"), _("Add one under Contacts.")
    ),
    "saml_contact_empty": Rule(
        _("A part of a contact is empty"), _("Fill it in, or remove the element.")
    ),
    "saml_extension_repeated": Rule(
        _("EntityAttributes appears twice"), _("Put all attributes into one EntityAttributes.")
    ),
    "saml_signing_key_missing": Rule(
        _("The IdP has no signing certificate"), _("Add one under Certificates.")
    ),
    "saml_service_name_empty": Rule(_("A ServiceName is empty"), _("Give the service's name.")),
    "saml_redirect_consumer": Rule(
        _("An assertion consumer has the HTTP-Redirect binding"),
        _("Remove it, or change its binding to HTTP-POST."),
    ),
}
ERRORS = EDUGAIN_ERRORS | {
    "saml_index_repeated": Rule(_("An index is repeated"), _("Give each in the list its own.")),
    "saml_discovery_binding": Rule(
        _("A DiscoveryResponse has the wrong binding"),
        _("Use urn:oasis:names:tc:SAML:profiles:SSO:idp-discovery-protocol."),
    ),
    "saml_language_repeated": Rule(_("A language is repeated"), _("Keep one text in each.")),
    "saml_ui_misplaced": Rule(
        _("UIInfo is outside an IdP or SP role"), _("Move it into the role's Extensions.")
    ),
    "saml_geolocation": Rule(
        _("A GeolocationHint does not start with geo:"), _("Write it as geo:47.37,8.54.")
    ),
    "saml_space": Rule(_("A location or scope has a space"), _("Remove the space.")),
    "saml_endpoint_not_https": Rule(_("An endpoint is not https"), _("Use https, or remove it.")),
    "saml_key_weak": Rule(
        _("A key is too small"), _("Use RSA of 2048 bits or more, or EC of 256.")
    ),
    "saml_certificate_unreadable": Rule(
        _("A certificate cannot be read"), _("Copy it again, whole, under Certificates.")
    ),
    "saml_bare_key": Rule(_("A key has no certificate"), _("Give the key as a certificate.")),
    "saml_scope_outside_domains": Rule(
        _("A scope lies outside the organisation's verified domains"),
        _("Prove the domain, or ask the federation to allow the scope."),
    ),
}
WARNINGS = {
    "saml_mailto": Rule(_("A mail address is no URL"), _("Put mailto: in front of it.")),
    "saml_scope_regexp_missing": Rule(_("A scope lacks regexp"), _('Add regexp="false".')),
    "saml_scope_pattern": Rule(
        _("A scope is a regular expression"), _("List the domains one by one, if you can.")
    ),
    "saml_attributes_in_role": Rule(
        _("EntityAttributes is inside a role"), _("Move it into the entity's own Extensions.")
    ),
    "saml_value_padded": Rule(
        _("An attribute value is padded"), _("Remove the white space around it.")
    ),
    "saml_ui_missing": Rule(
        _("Something that login pages show is missing"), _("Add it under Names or Logos.")
    ),
    "saml_logo_large": Rule(
        _("An embedded logo has over 40,000 characters"), _("Link to it by https instead.")
    ),
    "saml_sirtfi_contact": Rule(
        _("Sirtfi lacks its security contact"), _("Add one with a given name and a mail address.")
    ),
    "saml_encryption_key_missing": Rule(
        _("The SP has no encryption certificate"), _("Add one under Certificates.")
    ),
    "saml_certificate_expired": Rule(
        _("A certificate has expired"), _("Add a new one, switch to it, then remove this one.")
    ),
    CERTIFICATE_EXPIRING: Rule(
        _("A certificate expires within 60 days"),
        _("Add a new one, switch to it, then remove this one."),
    ),
    "saml_category_not_granted": Rule(
        _("A category is claimed but not granted, so it is not published"),
        _("Ask the federation to grant it, or remove it."),
    ),
    "saml_foreign_authority": Rule(
        _("Another registration authority is named, and ours is published instead"),
        _("Remove RegistrationInfo, unless the federation's authority is wrong."),
    ),
}
RULES = ERRORS | WARNINGS


class SamlStanding(NamedTuple):
    """What one federation says of the entity."""

    authority: str = ""
    not_granted: Collection[Label] = ()


def descriptor_findings(
    descriptor: Descriptor,
    standing: SamlStanding,
    *,
    now: datetime,
    is_proven: Callable[[str], bool] | None,
) -> Findings:
    """`is_proven` tells the domains of the entity's organisation, if it has one."""
    by_code: dict[str, dict[str, Breach]] = {}
    for each in (*descriptor.breaches, *_breaches(descriptor, standing, now, is_proven)):
        by_code.setdefault(each.code, {}).setdefault(each.subject, each)
    findings = Findings()
    for code, by_subject in by_code.items():
        breaches = list(by_subject.values())
        if len(breaches) > MAX_BREACHES and code != "saml_scope_outside_domains":
            more = gettext("%(count)d more") % {"count": len(breaches) - MAX_BREACHES}
            breaches[MAX_BREACHES:] = [breaches[MAX_BREACHES]._replace(subject=more)]
        for each in breaches:
            findings.warn("descriptor", code, breach_text(each), subject=each.subject)
    return findings


def breach_text(breach: Breach) -> str:
    what = ": ".join(filter(None, [str(RULES[breach.code].title), breach.subject]))
    return gettext("%(what)s (line %(line)s).") % {"what": what, "line": breach.line}


def _breaches(
    descriptor: Descriptor,
    standing: SamlStanding,
    now: datetime,
    is_proven: Callable[[str], bool] | None,
) -> Iterator[Breach]:
    for certificate, line in descriptor.certificates:
        if certificate.ends_at <= now + CERTIFICATE_NOTICE:
            code = CERTIFICATE_EXPIRING if certificate.ends_at > now else "saml_certificate_expired"
            yield Breach(code, line, str(certificate))
    for scope in descriptor.scopes:
        if is_proven and not (scope.domain and is_proven(scope.domain)):
            yield Breach("saml_scope_outside_domains", scope.line, scope.text[:500])
    for label, line in descriptor.labels:
        if label in standing.not_granted:
            yield Breach("saml_category_not_granted", line, label.value)
    if descriptor.authority not in ("", standing.authority):
        yield Breach(
            "saml_foreign_authority", descriptor.authority_line, descriptor.authority[:500]
        )
