import base64
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from entities.saml.signing import (
    Aggregate,
    Validity,
    aggregate_prove,
    aggregate_sign,
    answer_sign,
    document_prove,
    part_of,
)
from entities.saml.upstream import feed_verify
from tenants.doors.certificates import certificate_load
from tenants.doors.errors import BadInput
from tenants.doors.xml_trees import tree_parse
from tests.support import needs
from tests.support.saml import (
    MD,
    OTHER_KEY,
    SIGNING_KEY,
    SP_ID,
    UPSTREAM_KEY,
    group,
    select,
    signed_feed,
    sp,
)

NOW = datetime.now(UTC).replace(microsecond=0)
VALIDITY = Validity(NOW, NOW + timedelta(14), 1)
texts = st.text(
    st.characters(codec="utf-8", exclude_categories=["Cc", "Cn"]) | st.sampled_from("\t\n\r<&\"'")
)


def verify(data, pinned=(UPSTREAM_KEY,), **options):
    certificates = [each.certificate for each in pinned]
    return feed_verify(
        data, certificates, **{"now": datetime.now(UTC), "not_before": None} | options
    )


@given(
    texts, texts, st.sampled_from(["md", "m", "mdrpi", None]), st.sampled_from(["md", "x", "mdui"])
)
def test_any_spelling_of_an_entity_signs_so_that_xmlsec_verifies(name, value, own, foreign):
    text = sp().replace("xmlns:mdrpi", "xmlns:unused")
    text = text.replace("md:", f"{own}:" if own else "").replace(
        "xmlns:md=", f"xmlns:{own}=" if own else "xmlns="
    )
    entity = tree_parse(text.replace(f"re{own}:", "remd:"))
    extensions = etree.SubElement(entity, f"{{{MD}}}Extensions")
    etree.SubElement(extensions, "{urn:x}y", {"a": value}, {foreign: "urn:x"}).text = value
    entity.insert(0, extensions)
    part = part_of(entity)
    document_prove(answer_sign(part.xml, VALIDITY, SIGNING_KEY), SIGNING_KEY)
    whole = aggregate_sign([part, part], VALIDITY, SIGNING_KEY, name=name, publisher=value)
    aggregate_prove(whole, SIGNING_KEY)
    document_prove(whole.data, SIGNING_KEY)
    assert etree.fromstring(whole.data).get("Name") == name


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"urn:0", b"urn:x", "does not verify"),
        (b"urn:204", b"urn:xxx", "does not verify"),
        (b"PT1H", b"PT2H", "does not verify"),
        (b"<ds:SignatureValue>", b"<ds:SignatureValue>AAAA", "does not verify"),
        (b'entityID="urn:150', b'entityXX="urn:150', "SAML schema"),
    ],
)
def test_the_proof_in_slices_sees_a_change_anywhere(old, new, cause):
    parts = [part_of(tree_parse(sp(f"urn:{number}"))) for number in range(205)]
    whole = aggregate_sign(parts, VALIDITY, SIGNING_KEY, name="a", publisher="b")
    aggregate_prove(whole, SIGNING_KEY)
    cuts = [each + len(new) - len(old) for each in whole.cuts]
    with pytest.raises(BadInput, match=cause):
        aggregate_prove(Aggregate(whole.data.replace(old, new), cuts), SIGNING_KEY)


def test_a_feed_verifies_under_either_of_two_pinned_keys():
    feed = verify(signed_feed(sp()), [OTHER_KEY, UPSTREAM_KEY])
    assert (feed.signed_with, feed.entity_ids()) == (UPSTREAM_KEY.certificate, [SP_ID])


def wrapped(how):
    """The true feed inside a forged one, which has its signature."""
    true = etree.fromstring(signed_feed(sp()))
    signature = etree.tostring(true[0]).decode()
    whole, valid = etree.tostring(true).decode(), f'validUntil="{true.get("validUntil")}"'
    unsigned = whole.replace(
        whole[whole.index("<ds:Signature") : whole.index("<md:Extensions")], "", 1
    )
    forged = sp("urn:forged")
    return {
        "nested": group(whole, forged, attributes=f'ID="outer" {valid}'),
        "moved": group(signature, unsigned, forged, attributes=f'ID="outer" {valid}'),
        "same id": group(signature, unsigned, forged, attributes=f'ID="feed" {valid}'),
        "object": whole.replace(
            "</ds:Signature>", f"<ds:Object>{forged}</ds:Object></ds:Signature>"
        ),
        "twice": whole.replace("<md:Extensions", f"{signature}<md:Extensions", 1),
    }[how].encode()


@pytest.mark.parametrize(
    ("make", "code", "cause"),
    [
        (lambda: group(sp()).encode(), "unsigned", "not signed"),
        (lambda: signed_feed(sp(), key=OTHER_KEY), "bad_signature", "not pinned"),
        (lambda: signed_feed(sp()).replace(b"/acs", b"/evil"), "bad_signature", "changed"),
        (lambda: signed_feed(sp(), weak=True), "weak_signature", "rsa-sha1"),
        (lambda: signed_feed(sp(), uri=""), "wrapped_signature", "root's ID"),
        (
            lambda: signed_feed(group(sp(), attributes='ID="part"'), uri="#part"),
            "wrapped_signature",
            "",
        ),
        (lambda: wrapped("nested"), "wrapped_signature", "whole document"),
        (lambda: wrapped("moved"), "wrapped_signature", "whole document"),
        (lambda: wrapped("same id"), "bad_signature", "does not verify"),
        (lambda: wrapped("object"), "wrapped_signature", "whole document"),
        (lambda: wrapped("twice"), "wrapped_signature", "whole document"),
        (lambda: b"<!DOCTYPE a>" + signed_feed(sp()), "doctype", "DOCTYPE"),
        (lambda: sp().encode(), "malformed", "not an EntitiesDescriptor"),
        (lambda: signed_feed(sp(), days=-1), "stale", "expired at"),
        (lambda: signed_feed(sp(), days=0), "stale", "no validUntil"),
        (lambda: signed_feed(sp(), days=100), "stale", "96 days"),
        (lambda: signed_feed(sp(), age_hours=-1), "stale", "future"),
        (lambda: signed_feed(sp(), age_hours=5), "stale", "older than the last one"),
    ],
)
def test_a_bad_feed_is_refused_with_its_cause(make, code, cause):
    with pytest.raises(BadInput, match=cause or None) as refusal:
        verify(make(), not_before=NOW - timedelta(hours=4))
    assert refusal.value.code == code


def test_what_the_signature_does_not_cover_is_not_read():
    hidden = signed_feed(sp()).replace(
        b"</ds:KeyInfo>", f"{sp('urn:forged')}</ds:KeyInfo>".encode(), 1
    )
    feed = verify(hidden.replace(b"Library", b"Lib<!-- unsigned -->rary"))
    ((piece, _),) = feed.pieces()
    assert (piece.entity_id, "Library" in piece.text) == (SP_ID, True)


def test_a_real_federations_feed_verifies_with_its_expired_certificate():
    data = needs.pyff_data("wayf-edugain-metadata.xml").read_bytes()
    pinned = certificate_load(
        base64.b64decode(select(etree.fromstring(data), "string(ds:Signature//ds:X509Certificate)"))
    )
    feed = feed_verify(data, [pinned], now=datetime(2019, 7, 23, tzinfo=UTC), not_before=None)
    assert len(feed.entity_ids()) == 77
    with pytest.raises(BadInput, match="expired at 2019-07-24"):
        feed_verify(data, [pinned], now=NOW, not_before=None)
