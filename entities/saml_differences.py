"""A change to a SAML descriptor, as fields and fingerprints."""

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.risks import Difference, Risk
from entities.saml.fields import fields_of
from tenants.doors.xml_trees import Node, tree_parse

_LABELS = {
    "md:EntityDescriptor": _("SAML entity"),
    "md:KeyDescriptor": _("Certificates"),
    "shibmd:Scope": _("Scopes"),
    "saml:Attribute": _("Categories and attributes"),
    "mdrpi:RegistrationInfo": _("Registration"),
    "md:ContactPerson": _("Contacts"),
    "md:RequestedAttribute": _("Requested attributes"),
}
# All that is not named here can change whom a partner trusts, or what it releases.
_NAMES = ("mdui:DisplayName", "md:OrganizationName", "md:OrganizationDisplayName", "md:ServiceName")
_HARMLESS = ("mdui:", "md:ContactPerson", "md:OrganizationURL", "md:ServiceDescription", "alg:")


def descriptor_differences(old: str, new: str) -> list[Difference]:
    if old == new:
        return []
    before, after = (tree_parse(each) if each else None for each in (old, new))
    layout = [gettext("Only comments, layout or the order of unlike elements differ.")]
    return entity_differences(before, after) or [
        Difference(Risk.LOW, "descriptor", gettext("SAML descriptor"), [], layout)
    ]


def entity_differences(old: Node | None, new: Node | None) -> list[Difference]:
    before, after = ({} if each is None else fields_of(each) for each in (old, new))
    differences = []
    for key in dict.fromkeys([*after, *before]):
        if (lines := (before.get(key, []), after.get(key, [])))[0] != lines[1]:
            role, name = key
            label = str(_LABELS.get(name) or (name if name[0] == "{" else name.rpartition(":")[2]))
            field = ".".join(filter(None, ["descriptor", role, name]))
            differences.append(
                Difference(_risk_of(name), field, f"{label} ({role})" if role else label, *lines)
            )
    return sorted(differences, key=lambda each: each.risk)


def _risk_of(name: str) -> Risk:
    if name in _NAMES:
        return Risk.MEDIUM
    return Risk.LOW if name.startswith(_HARMLESS) else Risk.HIGH
