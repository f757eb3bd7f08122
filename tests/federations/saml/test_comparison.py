from django.core.files.uploadedfile import SimpleUploadedFile

from federations.models import Feed
from federations.saml.services import saml_settings_set
from tenants.access.models import Action
from tests.support.imports import imported, jobs_work
from tests.support.records import person_with, script_for
from tests.support.saml import OTHER_KEY, group, registered_by, signed_feed, sp


def old(entity_id, **parts):
    return sp(entity_id, extensions=registered_by("urn:old"), **parts)


def moved_in(actor, federation, *descriptors):
    saml_settings_set(actor=actor, federation=federation, registration_authority="urn:old")
    imported(group(*descriptors), federation, migrate=True)
    return Feed.objects.get(kind="metadata")


def test_a_migrated_feed_is_the_same_as_the_old_one(actor, federation, command, tmp_path):
    descriptors = [old("urn:a").replace(" entityID", ' ID="a" entityID'), old("urn:b")]
    moved_in(actor, federation, *descriptors)
    (tmp_path / "old.xml").write_bytes(signed_feed(*descriptors))
    result = command("compare", tmp_path / "old.xml", "--federation", "edu")
    assert (result.out, result.error) == ("0 missing, 0 different, 0 added, 2 same", None)
    (tmp_path / "old.xml").write_text(group(old("urn:a", name="Former"), old("urn:b")))
    result = command("compare", tmp_path / "old.xml", "--federation", "edu")
    assert "different urn:a\n  DisplayName (SP): - [lang=en] Former\n" in result.out
    assert result.error == "The feeds differ."
    (tmp_path / "old.xml").write_text(f"<!DOCTYPE a>{sp()}")
    assert "DOCTYPE" in command("compare", tmp_path / "old.xml", "--federation", "edu").error


def test_differences_show_entity_by_entity_in_the_admin_and_the_api(
    actor, federation, submit, admin_client, leaf
):
    feed = moved_in(actor, federation, old("urn:same"), old("urn:key"), old("urn:ours"))
    theirs = group(
        old("urn:same"), old("urn:key", certificate=OTHER_KEY.certificate), old("urn:theirs")
    ).encode()
    submit(
        f"/admin/federations/feed/{feed.pk}/compare/", file=SimpleUploadedFile("old.xml", theirs)
    )
    jobs_work()
    page = admin_client.get(f"/admin/federations/feed/{feed.pk}/comparison/?result=different").text
    assert (OTHER_KEY.certificate.fingerprint in page, "urn:key" in page, "urn:same" in page) == (
        True,
        True,
        False,
    )

    leaf.answers["/old"] = (200, {}, theirs)
    script, url = script_for(person_with(Action.WRITE, federation)), f"/api/v1/feeds/{feed.uid}/"
    assert (
        script.post(f"{url}compare/", {"url": f"{leaf.url}/old"}, "application/json").status_code
        == 200
    )
    jobs_work()
    rows = script.get(f"{url}comparison/").json()["results"]
    assert {each["entity_id"]: each["result"] for each in rows} == {
        "urn:same": "same",
        "urn:key": "different",
        "urn:theirs": "missing",
        "urn:ours": "added",
    }
    assert script.get(url).json()["comparison"]["counts"] == dict.fromkeys(
        ["missing", "different", "added", "same"], 1
    )
