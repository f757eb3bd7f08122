import io
from concurrent.futures import ThreadPoolExecutor

import pytest
from lxml import etree

from entities.saml import aggregates
from entities.saml.aggregates import pieces_of
from entities.saml.categories import HOLDS
from entities.saml.descriptors import descriptor_decode, descriptor_of, descriptor_read
from entities.saml.scopes import Scope
from tenants.doors.errors import BadInput
from tests.support.saml import MEMBER_KEY, SP_ID, attributes, group, registered_by, select, sp

BOMB = (
    '<!DOCTYPE a [<!ENTITY a "aaaa">'
    + "".join(f'<!ENTITY {chr(98 + n)} "{f"&{chr(97 + n)};" * 10}">' for n in range(12))
    + "]>"
)


def pieces(text, encoding="utf-8"):
    return list(pieces_of(io.BytesIO(text.encode(encoding))))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"<!DOCTYPE a>{sp()}", "DOCTYPE"),
        (f'<!DOCTYPE a [<!ENTITY x SYSTEM "file:///etc/passwd">]>{sp(name="&x;")}', "DOCTYPE"),
        (BOMB + sp("&m;"), "DOCTYPE"),
        (sp()[:-30], "not well-formed XML (line 20)"),
        ("{}", "not XML"),
        ("<html/>", "not SAML metadata"),
        (group(sp()), "This is an aggregate"),
        (sp(name="x" * 1_000_000), "more than 1,000,000 characters"),
        (sp(f" {SP_ID}"), "no padding"),
        (sp("urn:" + "x" * 1021), "1 to 1024 bytes"),
        (sp().replace(' width="16"', ""), "Line 8 breaks the SAML schema. Element 'Logo'"),
        (sp().replace(' index="0"', ""), "'index' is required"),
        (sp(extensions='<idpdisc:DiscoveryResponse Binding="a" Location="b"/>'), "'index'"),
        (sp(extensions=f'<x:y xmlns:x="urn:x">{sp("urn:hidden")}</x:y>'), "another entity inside"),
        (sp(extensions='<x:y xmlns:x="relative"/>'), "not an absolute URI"),
        (sp(extensions='<x:y xmlns:x="urn:x">' * 50 + "</x:y>" * 50), "40 levels"),
        (sp(extensions='<x:y xmlns:x="urn:x?a&amp;b"/>'), "an ampersand"),
        (sp(extensions=attributes(HOLDS, "urn:a<saml:b>.</saml:b>")), "must be plain text"),
        (sp(name=MEMBER_KEY.pem), "private key"),
        (sp(name="\ud800"), "not well-formed"),
    ],
    ids=lambda value: value if len(value) < 50 and value.isascii() else "",
)
def test_a_bad_descriptor_is_refused_with_its_cause(text, cause):
    with pytest.raises(BadInput) as refusal:
        descriptor_read(text)
    assert cause in str(refusal.value)


def test_a_descriptor_is_stored_as_it_was_written():
    text = f'<?xml version="1.0" encoding="ISO-8859-1"?>\n<!-- Ours -->\n{sp(name="Zürich")}'
    assert descriptor_read(text.replace("\n", "\r\n")) == text
    assert descriptor_of(text).name == "Zürich"
    assert descriptor_of(descriptor_decode(text.encode("latin-1"))).name == "Zürich"
    assert descriptor_of(descriptor_decode(sp(name="Zürich").encode("utf-16"))).name == "Zürich"
    assert descriptor_decode(sp().encode()) == sp()


def test_nested_groups_hand_down_their_registration_and_attributes():
    typed = attributes(HOLDS, "urn:group").replace(
        "<saml:AttributeValue>",
        '<saml:AttributeValue xmlns:xs="http://www.w3.org/2001/XMLSchema" xsi:type="xs:string">',
    )
    own = sp("urn:own", extensions=registered_by("urn:own") + attributes(HOLDS, "urn:mine"))
    # The same namespace under another prefix, which would make lxml's append drop xs.
    plain = sp("urn:plain").replace(
        " entityID", ' xmlns:xsd="http://www.w3.org/2001/XMLSchema" entityID'
    )
    inner = group(f"<md:Extensions>{typed}</md:Extensions>", own, plain)
    found = pieces(
        group(f"<md:Extensions>{registered_by('urn:outer')}</md:Extensions>", inner, sp())
    )

    read = [descriptor_of(descriptor_read(each.text)) for each in found]
    assert [
        (each.entity_id, each.authority, [label.value for label, _ in each.labels]) for each in read
    ] == [
        ("urn:own", "urn:own", ["urn:mine", "urn:group"]),
        ("urn:plain", "urn:outer", ["urn:group"]),
        (SP_ID, "urn:outer", []),
    ]
    (value,) = select(etree.fromstring(found[1].text), "//saml:AttributeValue")
    assert "xs" in value.nsmap


def test_a_descriptor_that_hides_in_a_groups_extension_is_not_one_of_its_entities():
    hidden = f'<md:Extensions><x:y xmlns:x="urn:x">{sp("urn:hidden")}</x:y></md:Extensions>'
    assert [each.entity_id for each in pieces(group(hidden, sp()))] == [SP_ID]


@pytest.mark.parametrize(
    ("text", "encoding", "cause"),
    [
        (f"<!DOCTYPE a>{group(sp())}", "utf-8", "DOCTYPE"),
        (f"<!DOCTYPE a>{group(sp())}", "utf-16", "DOCTYPE"),
        (BOMB + group(sp("&m;")), "utf-8", "DOCTYPE"),
        (group(sp(), sp())[:-200], "utf-8", "not well-formed"),
        (f"<html>{sp()}</html>", "utf-8", "its root is 'html'"),
        ("<html/>", "utf-8", "no EntityDescriptor"),
        (group(*[sp()] * 9), "utf-8", "larger than"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_bad_aggregate_is_refused_with_its_cause(monkeypatch, text, encoding, cause):
    monkeypatch.setattr(aggregates, "MAX_AGGREGATE_BYTES", 20_000)
    with pytest.raises(BadInput, match=cause):
        pieces(text, encoding)


@pytest.mark.parametrize(
    ("pattern", "domain"),
    [
        (r"^.*\.example\.org$", "example.org"),
        (r"^([a-z0-9-]{1,63}\.){0,2}home\.example\.org$", "example.org"),
        (r"^(a|b)\.example\.org$", "example.org"),
        (r"^example\.org$", "example.org"),
        (r"^.*example\.org$", None),
        (r"^.*\.example\.org", None),
        (r"^.*\.example.org$", None),
        (r"victim\.org|.*\.example\.org$", None),
        (r"[(]|victim\.org|[)]\.example\.org$", None),
        (r"(?x)victim\.org#\.example\.org$", None),
        (r".*\\.example\.org$", None),
    ],
)
def test_a_pattern_counts_for_a_domain_only_if_it_cannot_match_outside(pattern, domain):
    assert Scope(pattern, is_pattern=True, line=1).domain == domain


def test_new_threads_compile_the_schemas_while_others_parse():
    text = sp()
    for _ in range(15):
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(descriptor_read, [text] * 12)) == [text] * 12
