import gzip
import hashlib
from datetime import UTC, datetime, timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.test import Client
from django_scopes import scope
from lxml import etree

from entities.saml.names import MEDIA_TYPE, instant_read
from federations.models import Feed, FeedEdition, SamlEntry
from federations.saml import feeds, refresh
from federations.saml.services import exports_set, feed_release, feed_update, saml_settings_set
from federations.services.entities import entities_delete, entity_amend
from federations.services.federations import federation_create, federation_delete, federation_update
from federations.services.status import registrations_reinstate
from tenants.access.models import Action
from tenants.keys.models import SigningKey
from tests.support.imports import codes, counts, imported
from tests.support.jose import key_set
from tests.support.records import (
    ISSUER,
    RP,
    browser_for,
    change_status,
    fetch,
    get,
    person_with,
    register,
    revoke,
    suspend,
    system,
)
from tests.support.review import mail_sent
from tests.support.saml import (
    OTHER_KEY,
    SP_ID,
    answer,
    certificate_served,
    feed_bytes,
    group,
    listed,
    query,
    saml_register,
    select,
    sp,
    worker_run,
    xmlsec1_accepts,
)


def several(federation, count):
    imported(group(*(sp(f"urn:{number}") for number in range(count))), federation)
    return list(federation.registrations.order_by("pk"))


def local_feed():
    return Feed.objects.get(kind=Feed.Kind.LOCAL)


def test_the_aggregate_has_the_form_that_edugain_wants(actor, federation, tmp_path):
    saml_register(federation, sp("urn:b"))
    saml_register(federation, sp("urn:a"))
    policies = {"en": "https://example.org/en", "de": "https://example.org/de"}
    saml_settings_set(
        actor=actor, federation=federation, registration_authority="urn:us", policy_urls=policies
    )
    data = feed_bytes(federation)
    root = etree.fromstring(data)
    assert [etree.QName(each).localname for each in root] == [
        "Signature",
        "Extensions",
        *["EntityDescriptor"] * 2,
    ]
    assert (select(root, "*/@entityID"), root.get("cacheDuration")) == (["urn:a", "urn:b"], "PT1H")
    assert root.nsmap.keys() == {"md", "mdrpi", "mdui", "shibmd"}
    (info,) = select(root, "//mdrpi:PublicationInfo[@publisher='urn:us']")
    assert instant_read(root.get("validUntil")) - instant_read(
        info.get("creationInstant")
    ) == timedelta(14)
    assert select(root, "//ds:Reference/@URI") == [f"#{root.get('ID')}"]
    assert select(root, "//mdrpi:RegistrationInfo/@registrationAuthority") == ["urn:us"] * 2
    assert select(root[2], ".//mdrpi:RegistrationPolicy/text()") == sorted(policies.values())
    assert xmlsec1_accepts(tmp_path, data, certificate_served(federation))
    assert not xmlsec1_accepts(tmp_path, data, OTHER_KEY.certificate.pem)


@pytest.mark.parametrize(
    "entity_id",
    [
        SP_ID,
        "urn:a:b",
        "https://a.example/",
        "https://a.example//b.xml?c=d+e%2F&amp;f",
        "https://ü.example/fetch",
    ],
)
def test_mdq_finds_an_entity_by_its_id_and_by_its_hash(federation, entity_id):
    entity_id = saml_register(federation, sp(entity_id)).saml_id
    plain = query(federation, entity_id, accept=MEDIA_TYPE)
    assert (plain.status_code, plain["Content-Type"]) == (200, MEDIA_TYPE)
    assert etree.fromstring(plain.content).get("entityID") == entity_id
    assert (
        query(federation, f"{{sha1}}{hashlib.sha1(entity_id.encode()).hexdigest()}").content
        == plain.content
    )
    for near in (entity_id.upper(), f"{entity_id}/", entity_id[:-1], "{sha1}abc", "\0"):
        assert query(federation, near).status_code == 404


@pytest.mark.parametrize("path", ["mdq/entities/urn:0", "mdq/entities", "metadata.xml"])
def test_etag_gzip_and_methods(federation, client, path):
    several(federation, 1)
    url = f"/federations/edu/saml/{path}"
    plain, packed = client.get(url), client.get(url, headers={"accept-encoding": "br, gzip"})
    body = plain.getvalue()
    assert (gzip.decompress(packed.getvalue()), packed["Content-Encoding"]) == (body, "gzip")
    assert (int(plain["Content-Length"]), plain["Cache-Control"], plain["Vary"]) == (
        len(body),
        "max-age=0",
        "Accept-Encoding",
    )
    assert plain["ETag"] == client.get(url)["ETag"] != packed["ETag"]
    assert "Content-Encoding" not in client.get(url, headers={"accept-encoding": "gzip;q=0"})
    assert (
        client.get(url, headers={"if-none-match": f'"other", W/{plain["ETag"]}'}).status_code == 304
    )
    assert client.get(url, headers={"if-none-match": '"other"'}).status_code == 200
    assert client.post(url).status_code == 405
    assert query(federation, "urn:0", accept="application/json").status_code == 406
    assert query(federation, "urn:none")["Cache-Control"] == "max-age=0"


def test_one_suspension_acts_on_both_protocols(federation, command):
    both = register(federation, descriptor=sp())
    saml_register(federation, sp("urn:stays"))
    assert listed(federation) == [SP_ID, "urn:stays"]
    suspend(both)
    assert (query(federation).status_code, fetch(federation).status_code) == (404, 404)
    assert listed(federation) == ["urn:stays"]

    assert command("reinstate", SP_ID, "--federation", "edu").error is None
    assert (query(federation).status_code, fetch(federation).status_code) == (200, 200)
    assert SP_ID.encode() in get(federation, "/saml/metadata.xml").getvalue()
    for name in (RP, "urn:stays"):
        command("revoke", name, "--federation", "edu")
    assert get(federation, "/saml/metadata.xml").status_code == 404


def test_a_suspension_stays_on_its_entity_id(actor, federation):
    registration = saml_register(federation)
    suspend(registration)
    assert list(codes(imported(sp(name="Changed"), federation)).values()) == [["suspended"]]
    entities_delete(actor=actor, entities=[registration.entity], revoke=True)
    assert counts(imported(sp(), federation)) == {"refused": 1}
    with pytest.raises(ValidationError, match="This entityID is suspended"):
        entity_amend(actor=actor, entity=register(federation).entity, parts={"descriptor": sp()})
    imported(sp(), federation, readmit=True)
    again = federation.registrations.get(saml_id=SP_ID)
    assert (again.status, query(federation).status_code) == ("suspended", 404)

    entity_amend(actor=actor, entity=again.entity, parts={"descriptor": sp("urn:renamed")})
    register_as_both = register(federation, "https://new.example", descriptor=sp("urn:x")).entity
    with pytest.raises(ValidationError, match="This entityID is suspended"):
        entity_amend(actor=actor, entity=register_as_both, parts={"descriptor": sp()})
    assert [query(federation, each).status_code for each in (SP_ID, "urn:renamed")] == [404, 404]
    change_status(registrations_reinstate, again)
    assert listed(federation) == ["urn:renamed", "urn:x"]


def test_an_entity_keeps_its_saml_standing_when_its_openid_identifier_changes(actor, federation):
    first = saml_register(federation)
    exports_set(actor=actor, federation=federation, registrations=[first], exported=True)
    for parts in (
        {"identifier": RP, "jwks": key_set()},
        {"identifier": "https://b.example"},
        {"identifier": None},
    ):
        entity_amend(actor=actor, entity=first.entity, parts=parts)
        now = federation.registrations.get(saml_id=SP_ID)
        assert (now.identifier, now.saml_registered_at) == (
            parts["identifier"],
            first.saml_registered_at,
        )
        assert listed(federation, "export") == [SP_ID]
    entity_amend(actor=actor, entity=first.entity, parts={"descriptor": None})
    assert query(federation).status_code == 404


def test_everything_is_signed_anew_on_a_timer_and_nothing_expired_is_served(
    federation, time_machine
):
    saml_register(federation)
    feed, entity = feed_bytes(federation), query(federation).content
    time_machine.shift(timedelta(hours=23))
    assert feed_bytes(federation) == feed
    time_machine.shift(timedelta(hours=2))
    assert (feed_bytes(federation) != feed, query(federation).content) == (True, entity)
    time_machine.shift(timedelta(15))
    assert [query(federation).status_code, get(federation, "/saml/metadata.xml").status_code] == [
        503,
        503,
    ]
    assert listed(federation) == [SP_ID]
    assert instant_read(answer(federation).get("validUntil")) > datetime.now(UTC) + timedelta(13)


def test_one_bad_entity_is_left_out_and_named(tenant, federation, admin_client):
    several(federation, 3)
    with_id = sp("urn:{}").replace("<ds:KeyInfo>", '<ds:KeyInfo Id="key">')
    SamlEntry.objects.filter(entity_id="urn:1").update(xml=b"<broken")
    saml_register(federation, with_id.format("z"))
    saml_register(federation, with_id.format("a"))
    assert listed(federation) == ["urn:0", "urn:2", "urn:z"]
    left_out = local_feed().left_out
    assert left_out["urn:a"] == "urn:z has the XML ID key too."
    assert "not well-formed" in left_out["urn:1"]
    assert "Entities left out of the SAML feed" in admin_client.get("/admin/").text
    assert any("urn:1: This is not well-formed" in each.body for each in mail_sent())


def test_final_bytes_that_fail_their_proof_are_not_served(federation, monkeypatch):
    saml_register(federation)
    before, sign = feed_bytes(federation), feeds.aggregate_sign

    def spoilt(*arguments, **names):
        signed = sign(*arguments, **names)
        return signed._replace(data=signed.data.replace(b"Books", b"Cooks"))

    monkeypatch.setattr(feeds, "aggregate_sign", spoilt)
    saml_register(federation, sp("urn:new"))
    assert feed_bytes(federation) == before
    assert "does not verify" in local_feed().failure


def test_a_sharply_smaller_feed_waits_for_a_person_but_still_loses_what_is_suspended(
    actor, federation, time_machine
):
    rows = several(federation, 6)
    before = etree.fromstring(feed_bytes(federation))
    SamlEntry.objects.filter(registration__in=rows[:3]).delete()
    saml_register(federation, sp("urn:new"))
    assert listed(federation) == [f"urn:{n}" for n in range(6)]
    assert local_feed().held_for == ["urn:0", "urn:1", "urn:2"]

    time_machine.shift(timedelta(2))
    suspend(rows[5])
    imported(sp("urn:4", name="Changed"), federation)
    held = etree.fromstring(feed_bytes(federation))
    assert select(held, "*/@entityID") == [f"urn:{n}" for n in range(5)]
    assert select(held, "//mdui:DisplayName/text()") == [*["Library"] * 4, "Changed"]
    assert held.get("validUntil") == before.get("validUntil")

    with pytest.raises(ValidationError, match="held for 3 entities now"):
        feed_release(actor=actor, feed=local_feed(), count=2)
    browser_for(person_with(Action.WRITE, federation)).post(
        f"/admin/federations/feed/{local_feed().pk}/change/", {"count": 3}
    )
    assert (listed(federation), local_feed().held_for) == (["urn:3", "urn:4", "urn:new"], [])


def test_deliberate_removals_never_wait(federation):
    rows = several(federation, 6)
    for change, row in zip([suspend, revoke] * 2, rows, strict=False):
        change(row)
    assert listed(federation) == ["urn:4", "urn:5"]


def test_work_that_a_suspension_overtakes_does_not_bring_the_entity_back(federation, monkeypatch):
    several(federation, 1)
    late, prove = saml_register(federation), feeds.aggregate_prove
    monkeypatch.setattr(feeds, "aggregate_prove", lambda *a: (suspend(late), prove(*a)))
    feeds.due_feeds_build(federation)
    assert FeedEdition.objects.get().entity_ids == ["urn:0"]

    SamlEntry.objects.update(refresh_at=0)
    first, sign = federation.registrations.earliest("pk"), refresh.SamlPublisher.signed
    monkeypatch.setattr(refresh.SamlPublisher, "signed", lambda *a: (suspend(first), sign(*a))[1])
    assert refresh.due_entries_refresh(federation) == 1
    assert not SamlEntry.objects.exists()


def test_the_export_has_a_switch_for_each_entity_and_names_what_blocks_one(
    federation, admin_client
):
    faulty = sp("urn:faulty").replace("technical", "billing")
    imported(group(sp(), sp("urn:home"), faulty), federation, migrate=True)
    assert get(federation, "/saml/export.xml").status_code == 404
    chosen = federation.registrations.exclude(saml_id="urn:home")
    admin_client.post(
        "/admin/entities/entity/",
        {"action": "export_on", "_selected_action": [e.entity_id for e in chosen]},
    )
    assert listed(federation, "export") == [SP_ID]
    assert len(listed(federation)) == 3
    page = f"/admin/entities/entity/{chosen.get(saml_id='urn:faulty').entity_id}/saml/edu/"
    assert "There is no technical or support contact (line 1)." in admin_client.get(page).text
    admin_client.post(f"/admin/entities/entity/{chosen.get(saml_id=SP_ID).entity_id}/saml/edu/")
    worker_run()
    assert get(federation, "/saml/export.xml").status_code == 404


def test_the_old_systems_addresses_serve_a_feed_and_mdq(actor, tenant, federation, client):
    saml_register(federation)
    feed_update(
        actor=actor,
        feed=local_feed(),
        name="urn:old",
        aliases=["https://old.example/md/all.xml", f"{ISSUER}/all.xml"],
    )
    saml_settings_set(actor=actor, federation=federation, mdq_aliases=["https://mdq.old.example"])
    data, old = feed_bytes(federation), Client(headers={"host": "old.example"})
    assert etree.fromstring(data).get("Name") == "urn:old"
    assert old.get("/md/all.xml").getvalue() == client.get("/all.xml").getvalue() == data
    assert [
        old.get(each).status_code for each in ("/md/", "/md/all.xml/fetch", "/md/all.xml/entities")
    ] == [404] * 3
    mdq = Client(headers={"host": "mdq.old.example"})
    assert mdq.get(f"/entities/{SP_ID}").content == query(federation).content

    operator = person_with(Action.WRITE, federation)
    with pytest.raises(PermissionDenied, match="deployment operator"):
        feed_update(actor=operator, feed=local_feed(), aliases=["https://victim.example/a"])
    for taken in (
        f"{ISSUER}/admin/a",
        federation.identifier,
        f"{ISSUER}/federations/later",
        ISSUER,
    ):
        with pytest.raises(ValidationError):
            feed_update(actor=actor, feed=local_feed(), aliases=[taken])
    feed_update(actor=actor, feed=local_feed(), aliases=[])
    assert old.get("/md/all.xml").status_code == 404


def test_nothing_crosses_federations_or_tenants_and_deleting_destroys_the_key(
    actor, federation, other_tenant
):
    saml_register(federation)
    sibling = federation_create(actor=actor, slug="test")
    with scope(tenant=other_tenant):
        foreign = federation_create(actor=system(), slug="edu")
        saml_register(foreign, sp(name="Theirs"))
    assert query(sibling).status_code == get(sibling, "/saml/signing.crt").status_code == 404
    assert [
        select(answer(each), "string(//mdui:DisplayName)") for each in (federation, foreign)
    ] == ["Library", "Theirs"]
    worker_run()
    federation_delete(actor=actor, federation=federation)
    assert SigningKey.objects.get().ring_id == sibling.key_ring_id


def test_a_policy_url_that_the_schema_refuses_is_not_taken(actor, federation):
    url = "https://example.org/policy?a[]=1"
    federation_update(actor=actor, federation=federation, policy_url=url)
    saml_register(federation)
    with pytest.raises(ValidationError, match="Percent-encode"):
        saml_settings_set(actor=actor, federation=federation, policy_urls={"en": url})
    assert listed(federation) == [SP_ID]
