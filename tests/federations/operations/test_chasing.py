from datetime import timedelta

import pytest
from django.utils import timezone
from django_scopes import scope

from entities.models import DeadLink
from federations.checks.upkeep import findings_advance, findings_store
from federations.models import Registration, StoredFinding
from federations.services import chasing
from federations.services.federations import federation_create
from federations.tasks import chasing_continue, chasing_sweep
from participants.contacts import contacts_replace
from participants.models import Participant
from participants.services import participant_create
from tenants.access.models import Action
from tenants.jobs.models import Job
from tenants.jobs.runner import job_take, job_work
from tenants.notices.models import Notice
from tests.support.jose import RELYING_PARTY, key_set, new_key
from tests.support.records import ISSUER, browser_for, person_with, register, system
from tests.support.review import mail_sent

ENTITIES = "/admin/entities/entity/"
ORGANISATIONS = "/admin/participants/participant/"


def jobs_run():
    for job in Job.objects.filter(ended_at=None):
        job_work(job_take(job.pk))
    assert not Job.objects.exclude(status="done").exists()


def findings_follow():
    while findings_advance():
        pass


def previewed(browser, url, action):
    """The preview of an action on all matches, and the form that would confirm it."""
    selection = {"action": action, "select_across": 1, "_selected_action": 1}
    page = browser.post(url, selection | {"index": 0})
    form = page.context["form"]
    return page.text, selection | {each.name: each.value() for each in form} | {"confirmed": "yes"}


@pytest.fixture
def wallets(actor, federation):
    """Two entities of one organisation with a finding, one of another, and one of nobody."""
    for name, owner in [("a", "University"), ("b", "University"), ("c", "College"), ("d", None)]:
        register(federation, f"https://{name}.example", organisation=owner, entity_types=["wallet"])
    register(federation, "https://sound.example", organisation="University")
    college = Participant.objects.get(name="College")
    contacts_replace(actor=actor, owner=college, persons={"technical": [{"email": "it@c.example"}]})
    findings_store(Registration.objects.all())


def test_each_organisation_gets_one_mail_about_its_own_matches(admin_client, wallets, monkeypatch):
    monkeypatch.setattr(chasing, "MAILS_PER_STEP", 1)
    university = Participant.objects.get(name="University")
    member = person_with(Action.WRITE, university).subject.email
    url = f"{ENTITIES}?finding=unknown_entity_type"
    page, form = previewed(admin_client, url, "chase")
    assert "Send 2 mails" in page
    assert "One of your selection is left out" in page
    assert mail_sent() == []

    admin_client.post(url, form | {"message": "Fix <this> & more"})
    jobs_run()
    mails = {each.to[0]: each.body for each in mail_sent()}
    assert (mails.keys(), Notice.objects.filter(topic="chase").count()) == (
        {member, "it@c.example"},
        2,
    )
    named = [name for name in ("a", "b", "c", "sound") if f"//{name}.example" in mails[member]]
    assert named == ["a", "b"]
    assert mails[member].startswith("Fix <this> & more")
    assert "Use a standard type" in mails[member]
    assert "verified domains" not in mails[member]
    assert member in admin_client.get(f"{ORGANISATIONS}{university.pk}/change/").text
    assert "Last chased on" in previewed(admin_client, url, "chase")[0]


def test_nothing_is_sent_without_a_message_or_to_a_changed_selection(
    admin_client, federation, wallets
):
    _, form = previewed(admin_client, ENTITIES, "chase")
    private = str(key_set(new_key(), private=True)).replace("'", '"')
    for message, refusal in [(" ", "required"), (private, "private key")]:
        page = admin_client.post(ENTITIES, form | {"message": message}).text
        assert refusal in page
        assert "&quot;d&quot;" not in page
    register(federation, "https://late.example", organisation="Latecomer")
    assert "changed since the preview" in admin_client.post(ENTITIES, form).text
    assert not Notice.objects.filter(topic="chase").exists()


def test_a_federations_writer_chases_only_its_own_members(actor, api, federation, wallets):
    test = federation_create(actor=actor, slug="test")
    register(test, "https://t.example", organisation="Tester", entity_types=["wallet"])
    findings_store(Registration.objects.all())
    body = {"about": "entities", "filter": {"finding": "any"}, "message": "Please"}
    for outsider in (
        person_with(Action.READ, test),
        person_with(Action.ADMIN, Participant.objects.last()),
    ):
        assert api("POST", "chases/preview/", body, actor=outsider).status_code == 403
    editor = person_with(Action.WRITE, test)
    assert api("POST", "chases/preview/", body | {"filter": {"fnding": "any"}}).status_code == 400
    plan = api("POST", "chases/preview/", body, actor=editor).json()
    assert [each["has_recipients"] for each in plan["mails"]] == [True]
    started = api("POST", "chases/", body | {"preview": plan["preview"]}, actor=editor)
    assert (started.status_code, started.json()["count"]) == (202, 1)
    assert Notice.objects.get(topic="chase").about_label == "Tester"


def test_overdue_organisations_are_chased_with_the_link_to_confirm(admin_client, wallets):
    college = Participant.objects.filter(name="College")
    college.update(created_at=timezone.now() - timedelta(days=400))
    url = f"{ORGANISATIONS}?confirmation=overdue"
    admin_client.post(url, previewed(admin_client, url, "write")[1])
    (sent,) = mail_sent()
    assert f"{ISSUER}/portal/organisations/{college.get().uid}/confirm/" in sent.body


def test_a_member_is_reminded_when_due_and_monthly_until_it_confirms(
    actor, tenant, university, time_machine
):
    def reminded_after(days):
        time_machine.shift(timedelta(days=days))
        chasing_continue(tenant.pk)
        return [each.to for each in mail_sent() if "confirm" in each.subject]

    person_with(Action.WRITE, participant_create(actor=actor, name="No member"))
    member = [[person_with(Action.WRITE, university).subject.email]]
    assert [reminded_after(days) for days in (364, 2, 0, 29, 2)] == [[], member, [], [], member]
    Participant.objects.update(confirmed_at=timezone.now())
    assert [reminded_after(days) for days in (40, 326)] == [[], member]


def test_the_sweep_reaches_each_tenant_and_links_into_it(
    other_tenant, time_machine, monkeypatch, django_capture_on_commit_callbacks
):
    with scope(tenant=other_tenant):
        federation = federation_create(actor=system(), slug="edu")
        uid = register(federation, organisation="Elsewhere").entity.participant.uid
    time_machine.shift(timedelta(days=366))
    monkeypatch.setattr(chasing_continue, "apply_async", lambda keys, **_: chasing_continue(*keys))
    with django_capture_on_commit_callbacks(execute=True):
        chasing_sweep()
    (notice,) = Notice._base_manager.filter(topic="confirmation")
    assert f"{ISSUER}/other/portal/organisations/{uid}/confirm/" in notice.text


def test_dead_links_are_found_only_on_request(tenant, api, admin_client, federation, leaf):
    def found():
        findings_follow()
        return [each.subject for each in StoredFinding.objects.filter(code="dead_link")]

    leaf.publish()
    leaf.answers["/logo"] = (200, {}, b"x" * 600_000)
    links = {
        "logo_uri": f"{leaf.url}/logo",
        "policy_uri": f"{leaf.url}/policy",
        "tos_uri": "https://never-contacted.example/",
        "redirect_uris": [f"{leaf.url}/back"],
    }
    entity = register(federation, leaf.url, metadata={RELYING_PARTY: links}).entity
    chasing_continue(tenant.pk)
    assert (found(), leaf.requests) == ([], [])

    selection = {"action": "check_links", "index": 0, "_selected_action": entity.pk}
    browser_for(person_with(Action.WRITE, entity)).post(ENTITIES, selection)
    assert not Job.objects.exists()
    admin_client.post(ENTITIES, selection)
    jobs_run()
    assert found() == [links["policy_uri"]]
    assert "It answered with status 404" in admin_client.get(f"{ENTITIES}{entity.pk}/change/").text
    assert "/back" not in [path for path, _ in leaf.requests]

    leaf.answers["/policy"] = (200, {}, b"")
    assert api("POST", "link-checks/", {"filter": {"finding": "dead_link"}}).json()["count"] == 1
    jobs_run()
    assert found() == []


def test_a_dead_link_goes_with_the_revision_that_named_it(tenant, federation):
    links = {"logo_uri": "https://rp.example/logo", "tos_uri": "https://rp.example/terms"}
    entity = register(federation, metadata={RELYING_PARTY: links}).entity
    for url in links.values():
        DeadLink.objects.create(entity=entity, url=url, failure="Gone")
    register(federation, metadata={RELYING_PARTY: {"logo_uri": links["logo_uri"]}})
    chasing_continue(tenant.pk)
    assert [each.url for each in DeadLink.objects.all()] == [links["logo_uri"]]
