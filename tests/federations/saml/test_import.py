import pytest
from django.core.exceptions import ValidationError
from lxml import etree

from entities.models import Entity
from entities.saml.categories import HOLDS, RESEARCH
from federations.bulk.services import import_create
from federations.checks.upkeep import findings_advance
from federations.models import CategoryGrant, Import, StoredFinding
from federations.saml.categories import grant_withdraw
from participants.models import Participant
from tenants.access.models import Action
from tests.support import needs
from tests.support.imports import as_csv, codes, counts, finished, imported, previewed
from tests.support.jose import RELYING_PARTY, key_set
from tests.support.records import RP, errors, person_with, register, script_for, statement
from tests.support.review import rules_set, waiting
from tests.support.saml import (
    IDP_ID,
    MD,
    SP_ID,
    answer,
    as_documented,
    attributes,
    certificate_served,
    feed_bytes,
    group,
    idp,
    labels,
    listed,
    query,
    registered_by,
    saml_register,
    samples,
    select,
    sp,
    types_resolved,
    xmlsec1_accepts,
)


def round_trip_check(originals, feed):
    ours = {
        each.get("entityID"): each
        for each in etree.fromstring(feed).iter(f"{{{MD}}}EntityDescriptor")
    }
    assert list(ours) == sorted(each.get("entityID") for each in originals)
    for original in originals:
        published = ours[original.get("entityID")]
        assert as_documented(published) == as_documented(original), original.get("entityID")
        assert types_resolved(published) == types_resolved(original)
        instant = "string(md:Extensions/mdrpi:RegistrationInfo/@registrationInstant)"
        assert select(original, instant) in ("", select(published, instant))


def test_the_real_descriptors_come_back_out_as_they_went_in(federation, command, tmp_path):
    originals = [etree.parse(path).getroot() for path in samples()]
    (tmp_path / "all.xml").write_text(group(*(etree.tostring(each).decode() for each in originals)))
    result = command("register", tmp_path / "all.xml", "--federation", "edu", "--migrate")
    assert (result.out, result.error) == ("15 created, 0 updated, 0 unchanged, 0 refused", None)
    assert "There is no technical or support contact (line 1). Add one" in result.err

    feed, pinned = feed_bytes(federation), certificate_served(federation)
    round_trip_check(originals, feed)
    assert xmlsec1_accepts(tmp_path, feed, pinned)
    for original in originals:
        served = query(federation, original.get("entityID")).content
        assert as_documented(etree.fromstring(served)) == as_documented(original)
        assert xmlsec1_accepts(tmp_path, served, pinned)
    while findings_advance():
        pass
    assert StoredFinding.objects.filter(code="saml_contact_missing").count() == 3
    again = command("register", tmp_path / "all.xml", "--federation", "edu", "--migrate")
    assert again.out == "0 created, 0 updated, 15 unchanged, 0 refused"


@pytest.mark.extended
def test_edugain_comes_back_out_as_it_went_in(federation, command, tmp_path):
    path = needs.pyff_data("edugain-trustinfo-2.0.xml")
    result = command("register", path, "--federation", "edu", "--migrate")
    assert result.out == "9509 created, 0 updated, 0 unchanged, 0 refused"
    feed = feed_bytes(federation)
    round_trip_check(list(etree.parse(path).iter(f"{{{MD}}}EntityDescriptor")), feed)
    assert xmlsec1_accepts(tmp_path, feed, certificate_served(federation))


def test_participants_and_names_come_from_the_descriptors(federation):
    record = imported(group(sp(), sp("urn:b"), sp("urn:c", organisation="Brack")), federation)
    assert counts(record) == {"created": 3}
    assert list(
        Entity.objects.order_by("pk").values_list(
            "name", "participant__name", "saml_id", "identifier"
        )
    ) == [
        ("Library", "Alderwick", SP_ID, None),
        ("Library (urn:b)", "Alderwick", "urn:b", None),
        ("Library (urn:c)", "Brack", "urn:c", None),
    ]
    assert federation.memberships.count() == Participant.objects.count() == 2


def test_only_a_migration_keeps_dates_and_admits_what_fails_a_check(federation):
    old = registered_by("urn:old")
    file = group(
        sp(extensions=old), idp(extensions=old), sp("urn:broken").replace(' index="0"', ""), sp()
    )
    record = imported(file, federation)
    assert counts(record) == {"created": 1, "refused": 3}
    assert list(codes(record).values()) == [
        ["saml_foreign_authority"],
        ["saml_scope_outside_domains", "saml_foreign_authority"],
        ["schema_invalid"],
        ["repeated"],
    ]
    instant = "string(//mdrpi:RegistrationInfo/@registrationInstant)"
    assert not select(answer(federation), instant).startswith("2015")

    assert counts(imported(file, federation, migrate=True)) == {
        "created": 1,
        "updated": 1,
        "refused": 2,
    }
    assert [select(answer(federation, each), instant) for each in (SP_ID, IDP_ID)] == [
        "2015-03-04T05:06:07Z"
    ] * 2


def test_a_preview_publishes_nothing_and_a_bad_file_changes_nothing(federation):
    assert counts(previewed(group(sp()), federation)) == {"created": 1}
    assert query(federation).status_code == 404
    saml_register(federation)
    before = feed_bytes(federation)
    for text, cause in [
        (f"<!DOCTYPE a>{sp('urn:a')}", "DOCTYPE"),
        (group(sp("urn:a"), sp())[:-99], "well-formed"),
    ]:
        record = imported(text, federation)
        assert (record.stage, cause in record.problem) == ("refused", True)
    assert (feed_bytes(federation), Entity.objects.count()) == (before, 1)


def test_an_import_grants_what_is_newly_claimed_but_revives_no_withdrawn_grant(actor, federation):
    claim = attributes(HOLDS, RESEARCH, "urn:ungoverned")
    imported(sp(extensions=claim), federation)
    assert labels(federation) == [RESEARCH, "urn:ungoverned"]
    grant_withdraw(actor=actor, grant=CategoryGrant.objects.get())
    assert counts(imported(sp(name="Renamed", extensions=claim), federation)) == {"updated": 1}
    assert labels(federation) == ["urn:ungoverned"]


def test_by_paste_upload_and_url_in_the_admin(federation, submit, admin_client, leaf, settings):
    url, options = (
        "/admin/federations/import/add/",
        {"federation": federation.pk, "kind": "entities"},
    )
    leaf.answers["/feed"] = (200, {}, group(sp("urn:url")).encode())
    pasted = f'<?xml version="1.0" encoding="ISO-8859-1"?>{sp("urn:paste", name="Zürich")}'
    for source in ({"url": f"{leaf.url}/feed"}, {"text": pasted}):
        submit(url, **options, **source)
        record = finished(Import.objects.latest("pk"))
        submit(
            f"/admin/federations/import/{record.pk}/change/",
            control="start",
            preview=record.job.uid,
        )
        assert counts(finished(record)) == {"created": 1}
    assert (
        b"Z\xc3\xbcrich"
        in admin_client.get(f"/admin/federations/import/{record.pk}/original.xml").getvalue()
    )
    submit("/admin/entities/entity/add/", descriptor=sp("urn:form"))
    assert listed(federation) == ["urn:form", "urn:paste", "urn:url"]
    assert select(answer(federation, "urn:paste"), "string(//mdui:DisplayName)") == "Zürich"
    assert (
        "answered with status 404" in errors(submit(url, **options, url=f"{leaf.url}/none"))["url"]
    )
    assert (
        "DOCTYPE"
        in errors(submit("/admin/entities/entity/add/", descriptor=f"<!DOCTYPE a>{sp()}"))[
            "descriptor"
        ]
    )


def test_by_url_on_the_command_line_and_in_the_api(tenant, federation, command, leaf):
    leaf.answers["/a"], leaf.answers["/b"] = (
        (200, {}, sp(each).encode()) for each in ("urn:a", "urn:b")
    )
    assert command("register", f"{leaf.url}/a", "--federation", "edu").error is None
    body = {"url": f"{leaf.url}/b", "federation": "edu", "start": True, "migrate": True}
    response = script_for(person_with(Action.WRITE, tenant)).post(
        "/api/v1/imports/", body, "application/json"
    )
    assert response.status_code == 202
    finished(Import.objects.latest("pk"))
    assert listed(federation) == ["urn:a", "urn:b"]


def test_one_record_gains_the_other_protocol_either_way_round(federation):
    row = {"entity_id": RP, "entity_type": RELYING_PARTY, "jwks": key_set(), "saml_metadata": sp()}
    first = saml_register(federation)
    assert counts(imported(as_csv(row), federation)) == {"updated": 1}
    register(federation, "https://same.example")
    assert counts(imported(group(sp("https://same.example"), sp(name="New")), federation)) == {
        "updated": 2
    }
    assert list(federation.registrations.order_by("pk").values_list("identifier", "saml_id")) == [
        (RP, SP_ID),
        ("https://same.example", "https://same.example"),
    ]
    assert (statement(federation)["jwks"], Entity.objects.count()) == (row["jwks"], 2)
    assert (
        federation.registrations.get(saml_id=SP_ID).saml_registered_at == first.saml_registered_at
    )
    assert select(answer(federation), "string(//mdui:DisplayName)") == "New"

    other = imported(as_csv(row | {"entity_id": "https://thief.example"}), federation)
    assert list(codes(other).values()) == [["conflict"]]


def test_under_four_eyes_an_import_waits_and_a_migration_needs_the_command_line(tenant, federation):
    rules_set(federation, four_eyes=True)
    operator = person_with(Action.WRITE, tenant)
    imported(sp(extensions=attributes(HOLDS, RESEARCH)), federation, actor=operator)
    assert (
        waiting(kind="revision").count(),
        query(federation).status_code,
        CategoryGrant.objects.count(),
    ) == (
        1,
        404,
        0,
    )
    with pytest.raises(ValidationError, match="four eyes off"):
        import_create(actor=operator, federation=federation, text=sp(), migrate=True)


def test_an_exported_list_imports_again_without_harm(federation, admin_client):
    saml_register(federation)
    register(federation, descriptor=sp("urn:both"))
    exported = admin_client.get("/admin/entities/entity/export.csv").getvalue()
    assert SP_ID.encode() in exported
    assert counts(imported(exported, federation)) == {"unchanged": 2}
    assert listed(federation) == [SP_ID, "urn:both"]
