import pytest
from django.core.exceptions import PermissionDenied

from federation_portal.monitoring import services
from federation_portal.monitoring.models import Recipient
from federation_portal.monitoring.services import recipient_delete, recipient_save, recipient_test
from tenants.access.models import Action
from tenants.audit.models import AuditEntry
from tenants.keys.master_key import master_key_generate
from tests.support.records import errors, everything_stored, person_with, script_for

JSON = "application/json"
API, ADMIN = "/api/v1/alert-recipients/", "/admin/monitoring/recipient/"


@pytest.fixture
def script(tenant):
    return script_for(person_with(Action.ADMIN, tenant))


def test_a_webhooks_url_is_used_but_never_stored_or_shown(submit, admin_client, script, webhook):
    page = submit(f"{ADMIN}add/", name="Chat", webhook_url=webhook.address)
    recipient = Recipient.objects.get()
    assert f"{webhook.url}/…" in page.text
    submit(f"{ADMIN}{recipient.pk}/change/", name="Renamed")

    accepted = admin_client.post(f"{ADMIN}{recipient.pk}/test/", follow=True)
    assert "The webhook has accepted the test." in accepted.text
    assert [(body["test"], body["tenant"]) for body in webhook.bodies] == [(True, "main")]
    webhook.status = 302
    refused = admin_client.post(f"{ADMIN}{recipient.pk}/test/", follow=True)
    assert f"{webhook.url} answered with status 302." in refused.text

    shown = page.text + refused.text + script.get(API).text + everything_stored()
    assert "Renamed" in shown
    assert webhook.path not in shown


def test_a_script_manages_and_tests_a_recipient(script, webhook, mailoutbox, settings):
    created = script.post(API, {"name": "Desk", "email": "NOC@example.org"}, JSON).json()
    url = f"{API}{created['id']}/"
    assert "no mail server" in script.post(f"{url}test/").json()["failure"]
    settings.EMAIL_HOST = "mail.example"
    assert script.post(f"{url}test/").json() == {"sent": True, "failure": ""}
    assert mailoutbox[-1].to == ["noc@example.org"]

    moved = script.put(url, {"name": "Desk", "webhook_url": webhook.address}, JSON).json()
    assert (moved["email"], moved["webhook_origin"]) == ("", webhook.url)
    webhook.status = 500
    failure = f"{webhook.url} answered with status 500."
    assert script.post(f"{url}test/").json() == {"sent": False, "failure": failure}
    assert script.get(url).json()["failure"] == failure
    assert script.delete(url).status_code == 204

    entries = AuditEntry.objects.filter(action__startswith="recipient.").order_by("pk")
    actions = [each.action.removeprefix("recipient.") for each in entries]
    assert actions == ["created", "tested", "tested", "changed", "tested", "deleted"]
    assert "noc@example.org" not in everything_stored()


@pytest.mark.parametrize(
    ("values", "field", "words"),
    [
        ({}, "__all__", "either"),
        ({"email": "a@example.org", "webhook_url": "https://a.example"}, "__all__", "either"),
        ({"email": "nobody"}, "email", "valid email"),
        ({"webhook_url": "http://chat.example/hook"}, "webhook_url", "https://"),
        ({"name": "Chat", "email": "a@example.org"}, "name", "has this name"),
    ],
)
def test_bad_input_is_refused_beside_its_field(recipient, submit, values, field, words):
    assert words in errors(submit(f"{ADMIN}add/", **{"name": "New"} | values))[field]
    assert Recipient.objects.count() == 1


def test_there_is_a_limit(recipient, script, monkeypatch):
    monkeypatch.setattr(services, "MAX_RECIPIENTS", 1)
    assert script.post(API, {"name": "A", "email": "a@example.org"}, JSON).status_code == 409


def test_only_an_administrator_has_a_say(recipient, tenant, webhook):
    writer = person_with(Action.WRITE, tenant)
    for service, values in (
        (recipient_save, {"name": "A"}),
        (recipient_test, {}),
        (recipient_delete, {}),
    ):
        with pytest.raises(PermissionDenied):
            service(actor=writer, recipient=recipient, **values)
    assert script_for(writer).get(API).json()["results"] == webhook.bodies == []


def test_it_survives_a_new_master_key(actor, recipient, webhook, settings, command):
    settings.PORTAL_FORMER_MASTER_KEYS = [settings.PORTAL_MASTER_KEY]
    settings.PORTAL_MASTER_KEY = master_key_generate()
    command("rekey")
    settings.PORTAL_FORMER_MASTER_KEYS = []
    assert recipient_test(actor=actor, recipient=Recipient.objects.get()).failure == ""
    assert len(webhook.bodies) == 1


def test_the_control_room_asks_for_a_recipient_that_works(actor, federation, admin_client, webhook):
    assert "Add an alert recipient" in admin_client.get("/admin/").text
    recipient = recipient_save(
        actor=actor, recipient=Recipient(), name="Chat", webhook_url=webhook.address
    )
    assert "alert recipient" not in admin_client.get("/admin/").text
    webhook.status = 404
    recipient_test(actor=actor, recipient=recipient)
    assert "alert recipient</a> cannot be reached" in admin_client.get("/admin/").text
