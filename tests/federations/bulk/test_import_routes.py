"""The same import through the API and the admin."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from entities.models import Entity
from federations.models import Import
from tenants.access.models import Action
from tests.support.forms import form_values
from tests.support.imports import KEYS, as_csv, entity_rows, jobs_work, previewed
from tests.support.otto import holder_of
from tests.support.records import ISSUER, RP, browser_for, statement

IMPORTS = f"{ISSUER}/api/v1/imports/"
CONTENT = as_csv(
    {"Service URL": RP, "jwks": KEYS, "name": "<b>Library</b>"},
    {"Service URL": "<script>", "jwks": KEYS, "name": "=cmd"},
)


def file():
    return SimpleUploadedFile("services.csv", CONTENT.encode("utf-16"))


@pytest.fixture
def editor(federation):
    return holder_of(Action.WRITE, federation)


def test_a_script_uploads_previews_and_starts(editor, federation):
    form = {"file": file(), "federation": "edu", "mapping": '{"entity_id": "Service URL"}'}
    response = editor.client.post(IMPORTS, form, headers=editor.headers)
    url = response["Location"]
    assert (response.status_code, response.json()["status"]) == (202, "reading")
    assert editor.call("POST", f"{url}start/").status_code == 409
    jobs_work()
    assert editor.get(url)["counts"].items() >= {"created": 1, "refused": 1}.items()
    page = editor.get(f"{url}rows/?result=refused")
    (remark,) = page["results"][0]["remarks"]
    assert (page["count"], page["results"][0]["place"], remark["heading"]) == (
        1,
        "line 3",
        "Service URL",
    )
    assert b"'=cmd" in editor.call("GET", f"{url}refused/").getvalue()

    for verb, status in [("start", "writing"), ("cancel", "cancelled"), ("resume", "writing")]:
        assert editor.call("POST", f"{url}{verb}/").json()["status"] == status
    jobs_work()
    done = editor.get(url)
    assert (done["status"], editor.get(done["job"]["url"])["status"]) == ("done", "done")
    assert statement(federation)["jwks"] == KEYS
    assert (editor.call("DELETE", url).status_code, Import.objects.exists()) == (204, False)


def test_a_script_posts_rows(editor, federation):
    editor.call("POST", IMPORTS, {"federation": "edu", "start": True, "rows": entity_rows(2)})
    jobs_work()
    assert Entity.objects.count() == 2


def test_a_change_of_one_option_keeps_the_others(editor, federation):
    record = previewed(CONTENT, federation, all_or_nothing=True)
    assert (
        editor.call("PATCH", record.url, {"mapping": {"entity_id": "Service URL"}}).status_code
        == 202
    )
    jobs_work()
    assert (editor.get(record.url)["row_count"], Import.objects.get().all_or_nothing) == (2, True)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"rows": []}, "Name the federation"),
        ({"federation": "edu"}, "either a file or rows"),
        ({"federation": "nope", "rows": []}, "no federation 'nope'"),
        ({"federation": "edu", "rows": [], "allOrNothing": True}, "no such member"),
        ({"federation": "edu", "rows": [], "key": ["name"]}, "Only organisations"),
    ],
)
def test_a_bad_request_is_named_and_stores_nothing(otto, federation, body, message):
    response = otto.call("POST", IMPORTS, body)
    assert (response.status_code, message in response.json()["detail"]) == (400, True)
    assert not Import.objects.exists()


def test_an_upload_past_the_limit_is_refused_unread(client):
    too_long = {"CONTENT_LENGTH": str(2**31)}
    for url in (IMPORTS, "/admin/federations/import/add/"):
        response = client.post(url, {"file": file()}, **too_long)
        assert (response.status_code, "larger than" in response.json()["detail"]) == (413, True)


def test_others_neither_see_nor_steer_it(tenant, federation):
    record = previewed(as_csv(*entity_rows(1)), federation)
    assert holder_of(Action.READ, federation).call("GET", record.url).status_code == 404
    reader = holder_of(Action.READ, tenant)
    assert reader.get(record.url)["status"] == "previewed"
    assert reader.call("POST", f"{record.url}start/").status_code == 403
    page = f"/admin/federations/import/{record.pk}/change/"
    start = {"control": "start", "preview": record.job.uid}
    assert browser_for(reader.actor).post(page, start).status_code == 403


def test_an_operator_uploads_maps_and_imports(admin_client, federation):
    form = {"file": file(), "kind": "entities", "federation": federation.pk}
    page = admin_client.post("/admin/federations/import/add/", form).url
    assert "<progress" in admin_client.get(page).text
    jobs_work()
    unmapped = admin_client.get(page)
    assert "names no column entity_id" in unmapped.text
    values = {name: value for name, value in form_values(unmapped).items() if value}
    admin_client.post(page, values | {"control": "revise", "with_options": "yes", "entity_id": "0"})
    jobs_work()
    preview = admin_client.get(page, {"result": "created"})
    assert ("Import 1 entity" in preview.text, "<script>" in admin_client.get(page).text) == (
        True,
        False,
    )

    stale = admin_client.post(page, {"control": "start", "preview": unmapped.context["job"].uid})
    assert "Someone changed this import" in stale.text
    start = {name: value for name, value in form_values(preview).items() if value}
    start |= {"control": "start", "with_options": "yes", "preview": preview.context["job"].uid}
    assert "Preview again, then" in admin_client.post(page, start | {"all_or_nothing": "on"}).text
    admin_client.post(page, start)
    jobs_work()
    assert Entity.objects.get().name == "<b>Library</b>"
