"""Entity categories and Sirtfi: attribute values that only a federation can give."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from entities.saml.names import (
    LANG,
    SECURITY_CONTACT,
    find,
    find_all,
    tag,
)
from tenants.doors.translation import gettext
from tenants.doors.xml_trees import Node, text_of

HOLDS = "http://macedir.org/entity-category"
SUPPORTS = "http://macedir.org/entity-category-support"
ASSURANCE = "urn:oasis:names:tc:SAML:attribute:assurance-certification"
GOVERNED_ATTRIBUTES = (HOLDS, SUPPORTS, ASSURANCE)

SIRTFI, SIRTFI_2 = "https://refeds.org/sirtfi", "https://refeds.org/sirtfi2"
RESEARCH = "http://refeds.org/category/research-and-scholarship"
PERSONALIZED = "https://refeds.org/category/personalized"
PSEUDONYMOUS = "https://refeds.org/category/pseudonymous"
ANONYMOUS = "https://refeds.org/category/anonymous"
CONDUCT_1 = "http://www.geant.net/uri/dataprotection-code-of-conduct/v1"
CONDUCT_2 = "https://refeds.org/category/code-of-conduct/v2"


class Label(NamedTuple):
    attribute: str
    value: str


_CATEGORY_NAMES = {
    RESEARCH: "Research and Scholarship",
    PERSONALIZED: "Personalized Access",
    PSEUDONYMOUS: "Pseudonymous Access",
    ANONYMOUS: "Anonymous Access",
    CONDUCT_1: "Code of Conduct 1",
    CONDUCT_2: "Code of Conduct 2",
}
# Every federation governs these.
STANDARD_LABELS = {
    **{Label(HOLDS, value): name for value, name in _CATEGORY_NAMES.items()},
    **{Label(SUPPORTS, value): f"Supports {name}" for value, name in _CATEGORY_NAMES.items()},
    Label(ASSURANCE, SIRTFI): "Sirtfi",
    Label(ASSURANCE, SIRTFI_2): "Sirtfi 2",
}


@dataclass(frozen=True)
class Requirement:
    text: str
    is_met: bool


def labels_in(entity: Node) -> Iterator[tuple[Label, Node]]:
    """Each attribute value with its element, however it is padded and wherever it stands."""
    for holder in entity.iter(tag("mdattr:EntityAttributes")):
        for attribute in holder.iter(tag("saml:Attribute")):
            for value in find_all(attribute, "saml:AttributeValue"):
                yield Label(attribute.get("Name", "").strip(), text_of(value)), value


def has_security_contact(entity: Node) -> bool:
    return any(
        contact.get(tag("remd:contactType")) == SECURITY_CONTACT
        and all(text_of(find(contact, name)) for name in ("md:GivenName", "md:EmailAddress"))
        for contact in find_all(entity, "md:ContactPerson")
    )


def requirements_of(label: Label, entity: Node, held: Sequence[Label]) -> list[Requirement]:
    """What a machine can check for a standard label. `held` has the entity's other grants."""

    def in_service(path: str) -> list[Node]:
        return find_all(entity, f"md:SPSSODescriptor/{path}")

    def shows(name: str, language: str = "") -> tuple[str, bool]:
        found = in_service(f"md:Extensions/mdui:UIInfo/mdui:{name}")
        text = gettext("It has %(name)s in English.") if language else gettext("It has %(name)s.")
        return text % {"name": name}, any(language in ("", each.get(LANG)) for each in found)

    contacts = [each.get("contactType") for each in find_all(entity, "md:ContactPerson")]
    described = [shows("DisplayName"), shows("InformationURL")]
    reachable = [(gettext("It has a contact."), bool(contacts)), *described]
    conduct = [shows(name, "en") for name in ("DisplayName", "Description", "PrivacyStatementURL")]
    requests = bool(in_service("md:AttributeConsumingService/md:RequestedAttribute"))
    requests_text = gettext("It says which attributes it needs.")
    needs_subject = any(each.attribute.endswith(":subject-id:req") for each, _ in labels_in(entity))
    post = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"
    takes_post = bool(in_service(f"md:AssertionConsumerService[@Binding='{post}']"))
    security = (gettext("It has a named security contact."), has_security_contact(entity))
    by_value = {
        RESEARCH: [
            (gettext("It is an SP that takes HTTP-POST."), takes_post),
            (gettext("It has a technical contact."), "technical" in contacts),
            *described,
        ],
        PERSONALIZED: [*reachable, shows("PrivacyStatementURL")],
        PSEUDONYMOUS: reachable,
        ANONYMOUS: reachable,
        CONDUCT_1: [*conduct, (requests_text, requests)],
        CONDUCT_2: [*conduct, (requests_text, requests or needs_subject)],
        SIRTFI: [security],
        SIRTFI_2: [security, (gettext("It has Sirtfi too."), Label(ASSURANCE, SIRTFI) in held)],
    }
    checks = [] if label.attribute == SUPPORTS else by_value.get(label.value, [])
    return [Requirement(*each) for each in checks]
