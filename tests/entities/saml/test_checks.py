import re
from datetime import UTC, datetime

import pytest

from entities.checks import CHECKS, Circumstances, Owner, checks_run
from entities.differences import Risk, differences_between
from entities.openid.content import Content
from entities.saml.categories import ASSURANCE, HOLDS, RESEARCH, SIRTFI, STANDARD_LABELS
from entities.saml.descriptors import descriptor_read
from entities.saml_checks import RULES, SamlStanding
from tests.support.saml import (
    ACS,
    MEMBER_KEY,
    OTHER_KEY,
    Key,
    attributes,
    idp,
    registered_by,
    sp,
)

OWNER = Owner(True, {"example.org", "sp.example", "idp.example"}, {"technical", "security"})
NAME = '<mdui:DisplayName xml:lang="en">Library</mdui:DisplayName>'


def without(text, name):
    return re.sub(f"<{name}[ >].*?</{name}>", "", text, flags=re.S)


def found(text):
    standing = SamlStanding("urn:ours", STANDARD_LABELS)
    known = Circumstances("https://anchor.example", datetime.now(UTC), OWNER, saml=standing)
    return checks_run(Content("", descriptor=descriptor_read(text)), known)


BREACHES = {
    "saml_entity_id": (lambda: sp("sp.example"), 1),
    "saml_organisation": (lambda: sp(organisation=" "), 14),
    "saml_contact_missing": (lambda: sp().replace("technical", "billing"), 1),
    "saml_contact_empty": (lambda: sp().replace("mailto:it@example.org", ""), 19),
    "saml_extension_repeated": (lambda: sp(extensions=attributes("a", "b") * 2), 2),
    "saml_signing_key_missing": (lambda: without(idp(), "md:KeyDescriptor"), 3),
    "saml_service_name_empty": (
        lambda: sp().replace(
            ACS,
            f'{ACS}<md:AttributeConsumingService index="0"><md:ServiceName xml:lang="en"/>'
            '<md:RequestedAttribute Name="a"/></md:AttributeConsumingService>',
        ),
        11,
    ),
    "saml_redirect_consumer": (lambda: sp().replace("HTTP-POST", "HTTP-Redirect"), 11),
    "saml_index_repeated": (lambda: sp().replace(ACS, f"{ACS}\n{ACS}"), 12),
    "saml_discovery_binding": (
        lambda: sp(
            in_role='<idpdisc:DiscoveryResponse Binding="urn:a" '
            'Location="https://sp.example" index="1"/>'
        ),
        4,
    ),
    "saml_language_repeated": (lambda: sp().replace(NAME, NAME * 2), 5),
    "saml_ui_misplaced": (lambda: sp(extensions=f"<mdui:UIInfo>{NAME}</mdui:UIInfo>"), 2),
    "saml_geolocation": (
        lambda: sp(
            in_role="<mdui:DiscoHints><mdui:GeolocationHint>1,2</mdui:GeolocationHint></mdui:DiscoHints>"
        ),
        4,
    ),
    "saml_space": (lambda: sp().replace("/acs", "/a cs"), 11),
    "saml_endpoint_not_https": (
        lambda: sp().replace("https://sp.example/acs", "http://sp.example/"),
        11,
    ),
    "saml_key_weak": (lambda: sp(certificate=Key(1024).certificate), 10),
    "saml_certificate_unreadable": (
        lambda: sp().replace(MEMBER_KEY.certificate.base64, "AAAA"),
        10,
    ),
    "saml_bare_key": (
        lambda: sp().replace(
            "<ds:X509Data>",
            "<ds:KeyValue><ds:RSAKeyValue><ds:Modulus>AQAB</ds:Modulus><ds:Exponent>AQAB"
            "</ds:Exponent></ds:RSAKeyValue></ds:KeyValue><ds:X509Data>",
        ),
        10,
    ),
    "saml_scope_outside_domains": (lambda: idp(scope="example.org<!---->.victim.org"), 4),
    "saml_mailto": (lambda: sp().replace("mailto:", ""), 19),
    "saml_scope_regexp_missing": (lambda: idp().replace(' regexp="false"', ""), 4),
    "saml_scope_pattern": (lambda: idp(scope=r"^.*\.example\.org$", regexp="true"), 4),
    "saml_attributes_in_role": (lambda: sp(in_role=attributes("a", "b")), 4),
    "saml_value_padded": (lambda: sp(extensions=attributes("a", " b")), 2),
    "saml_ui_missing": (lambda: without(sp(), "mdui:Logo"), 4),
    "saml_logo_large": (lambda: sp().replace("logo.png", "a" * 40_000), 8),
    "saml_sirtfi_contact": (lambda: sp(extensions=attributes("misnamed", SIRTFI)), 2),
    "saml_encryption_key_missing": (lambda: without(sp(), "md:KeyDescriptor"), 3),
    "saml_certificate_expired": (lambda: sp(certificate=MEMBER_KEY.certificate_for(-1)), 10),
    "saml_certificate_expiring": (lambda: sp(certificate=MEMBER_KEY.certificate_for(59)), 10),
    "saml_category_not_granted": (lambda: sp(extensions=attributes(HOLDS, RESEARCH)), 2),
    "saml_foreign_authority": (lambda: sp(extensions=registered_by("urn:theirs")), 2),
}


def test_sound_descriptors_have_no_finding():
    assert found(sp()) == found(idp()) == found(sp(extensions=registered_by("urn:ours"))) == []


@pytest.mark.parametrize("code", RULES)
def test_each_rule_names_its_line_and_has_a_fix(code):
    make, line = BREACHES[code]
    findings = found(make())
    assert {each.code for each in findings} == {code}
    assert findings[0].message.endswith(f"(line {line}).")
    assert str(CHECKS[code].fix).endswith(".")


def test_a_finding_stays_the_same_one_when_its_line_moves():
    text = sp().replace("mailto:", "")
    (before,), (after,) = found(text), found(text.replace("\n", "\n\n"))
    assert (before.subject, before.message != after.message) == (after.subject, True)


def differences(old, new):
    return differences_between(Content("", descriptor=old), Content("", descriptor=new))


def test_a_change_reads_as_fields_and_fingerprints_with_trust_first():
    new = idp(name="Archive", scope="b.example.org", certificate=OTHER_KEY.certificate)
    shown = differences(idp(), new.replace("logo.png", "new.png"))
    assert [(each.label, each.risk) for each in shown] == [
        ("Scopes (IdP)", Risk.HIGH),
        ("Certificates (IdP)", Risk.HIGH),
        ("DisplayName (IdP)", Risk.MEDIUM),
        ("Logo (IdP)", Risk.LOW),
    ]
    assert shown[1].new == [str(OTHER_KEY.certificate)]
    assert f"SHA-256 {OTHER_KEY.certificate.fingerprint} (RSA 2048, 2010-01-01" in shown[1].new[0]
    assert "<" not in repr([(each.old, each.new) for each in shown])


def test_no_changed_value_goes_unseen():
    text = idp(
        extensions='<x:y xmlns:x="urn:x" a="one"><x:z>two</x:z>three</x:y>'
        + attributes(ASSURANCE, "v")
    )
    values = list(re.finditer(r'(?<= )(?!xmlns)[\w:]+="[^"]+|(?<=>)[^<\s][^<]*', text))
    assert len(values) > 25
    for value in values:
        changed = f"{text[: value.end()]}9{text[value.end() :]}"
        assert differences(text, changed)[0].field != "descriptor", value[0]


def test_a_change_of_layout_alone_says_so():
    (only,) = differences(sp(), sp().replace("\n", "\n<!-- a -->"))
    assert (only.risk, "layout" in only.new[0]) == (Risk.LOW, True)
