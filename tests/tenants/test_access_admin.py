import re
from datetime import timedelta

from django.utils import timezone

from federations.services.federations import federation_update
from tenants.access.models import Action, Group, Token
from tenants.access.resources import role_group_name
from tenants.access.rules import is_allowed
from tenants.access.services.credentials import token_create
from tenants.access.services.endings import access_end
from tenants.access.services.groups import node_create
from tenants.access.services.subjects import service_ensure, subject_create
from tenants.signin.invitations import invitation_create
from tests.support.records import browser_for, errors, everything_stored, person_with, token_of
from tests.tenants.test_credentials import whoami

TOKENS = "/admin/access/token/"


def change(browser, group_name, what, **fields):
    url = f"/admin/access/group/members/?name={group_name}"
    return browser.post(url, {"change": what, **fields}, follow=True)


def page_of(actor):
    return f"/admin/access/subject/{actor.subject.pk}/"


def test_groups_members_and_permissions_made_in_the_admin_are_the_real_rules(
    submit, admin_client, federation
):
    person = person_with()
    browser, page = browser_for(person), f"/admin/federations/federation/{federation.pk}/change/"
    for name in ("staff:all", "staff:helpdesk"):
        assert "Nobody yet" in submit("/admin/access/group/add/", name=name).text
    change(admin_client, "staff:helpdesk", "add-member", kind="subject", member=person.subject.name)
    change(admin_client, "staff:all", "add-member", kind="group", member="staff:helpdesk")
    assert browser.get(page).status_code == 403
    change(admin_client, "staff:all", "add-permission", may="write", resource=federation.resource)
    assert browser.get(page).context["has_change_permission"]

    why = re.sub(r"<[^>]+>|\s+", " ", browser.get(f"{page_of(person)}change/").text).split()
    assert "write Education The federation staff:helpdesk , which is in staff:all" in " ".join(why)

    change(admin_client, "staff:all", "remove-member", kind="group", member="staff:helpdesk")
    assert browser.get(page).status_code == 403


def test_a_records_page_leads_to_its_role_groups_before_they_have_members(admin_client, federation):
    name, person = role_group_name(Action.WRITE, federation), person_with()
    assert (
        f"?name={name}"
        in admin_client.get(f"/admin/federations/federation/{federation.pk}/change/").text
    )
    response = change(admin_client, name, "add-member", kind="subject", member=person.subject.name)
    assert "Editors of Education" in response.text
    assert is_allowed(person, Action.WRITE, federation)
    assert "Editors of Education" in admin_client.get("/admin/access/group/").text


def test_refusals_are_explained_and_change_nothing(actor, submit, admin_client):
    node_create(actor=actor, model=Group, name="staff")
    me = Group.objects.get(name="portal:tenant:admins").members.get().subject
    before = everything_stored()
    for name, what, fields, message in [
        ("staff", "add-member", {"kind": "subject", "member": "nobody"}, "Nobody here"),
        ("staff", "add-member", {"kind": "group", "member": "staff"}, "contain itself"),
        ("staff", "add-permission", {"may": "read", "resource": "entity:0"}, "no such resource"),
        (
            "portal:tenant:admins",
            "remove-member",
            {"kind": "subject", "member": me.name},
            "without an active",
        ),
    ]:
        assert message in change(admin_client, name, what, **fields).text
    assert "without an active" in admin_client.post(f"/admin/access/subject/{me.pk}/delete/").text
    assert (
        "without an active"
        in submit(f"/admin/access/subject/{me.pk}/change/", is_active=False).text
    )
    for name in ("staff", "a::b"):
        assert list(errors(submit("/admin/access/group/add/", name=name))) == ["name"]
    assert everything_stored() == before


def test_a_member_reads_a_group_but_cannot_change_it(federation):
    editor = person_with(Action.WRITE, federation)
    browser, name = browser_for(editor), role_group_name(Action.WRITE, federation)
    assert "Add member" not in browser.get(f"/admin/access/group/members/?name={name}").text
    assert (
        change(
            browser, name, "remove-member", kind="subject", member=editor.subject.name
        ).status_code
        == 403
    )
    assert browser.get("/admin/access/group/members/?name=portal:tenant:admins").status_code == 403


def test_a_group_is_deleted_after_a_confirmation(actor, admin_client):
    url = f"/admin/access/group/{node_create(actor=actor, model=Group, name='staff').pk}/delete/"
    assert "Its members lose" in admin_client.get(url).text
    assert "The group staff was deleted" in admin_client.post(url, follow=True).text
    assert not Group.objects.filter(name="staff").exists()


def test_a_token_is_shown_once_notes_its_use_expires_and_is_revoked(
    submit, admin_client, client, time_machine
):
    def create(**typed):
        return submit(f"{TOKENS}add/", purpose="Import", **typed).context["secret"]

    brief, lasting = create(service="robot", days=1), create(service="robot", days="")
    assert brief not in admin_client.get(TOKENS).text + everything_stored()
    assert not Token.objects.exclude(last_used_at=None).exists()
    assert whoami(client, lasting).json()["name"] == "robot"
    used = Token.objects.exclude(last_used_at=None).get()
    assert whoami(client, brief).status_code == 200
    admin_client.post(TOKENS, {"action": "revoke", "_selected_action": used.pk, "index": 0})
    assert whoami(client, lasting).status_code == 401
    time_machine.move_to(timezone.now() + timedelta(days=1, seconds=1))
    assert whoami(client, brief).status_code == 401


def test_people_make_and_see_only_their_own_tokens(submit, client, federation):
    person, other = person_with(Action.READ, federation), person_with()
    token_of(other)
    browser = browser_for(person)
    secret = submit(f"{TOKENS}add/", client=browser, purpose="Mine", service="root").context[
        "secret"
    ]
    assert whoami(client, secret).json()["permissions"] == {federation.resource: "read"}
    assert [token.purpose for token in browser.get(TOKENS).context["cl"].result_list] == ["Mine"]


def test_one_action_ends_sign_ins_tokens_and_invitations_and_lists_the_changes(
    admin_client, client, federation
):
    leaver = person_with(Action.ADMIN, federation)
    browser, token = browser_for(leaver), token_of(leaver)
    federation_update(actor=leaver, federation=federation, name="Defaced")
    name = role_group_name(Action.ADMIN, federation)
    invitation = invitation_create(actor=leaver, email="friend@example.org", group_name=name)
    assert browser.get("/admin/").status_code == 200
    assert browser.post(f"{page_of(leaver)}end-access/").status_code == 403

    assert (
        "Education → Defaced"
        in admin_client.post(f"{page_of(leaver)}end-access/", follow=True).text
    )
    assert browser.get("/admin/").status_code == 302
    assert whoami(client, token).status_code == 401
    invitation.refresh_from_db()
    assert invitation.status == "Revoked"


def test_the_audit_log_is_searched_by_person_record_and_detail(admin_client, federation):
    editor = person_with(Action.WRITE, federation)
    federation_update(actor=editor, federation=federation, description="Zebras")
    for words in (f"{editor.subject.name} changed", "zebras", "federation.changed education"):
        found = admin_client.get("/admin/audit/auditentry/", {"q": words}).context["cl"].result_list
        assert [entry.action for entry in found] == ["federation.changed"]
    found = admin_client.get("/admin/audit/auditentry/", {"q": editor.subject.name}).context["cl"]
    assert [each.action for each in found.result_list] == [
        "federation.changed",
        "member.added",
        "subject.created",
    ]


def test_the_audit_log_shows_a_viewer_nothing_of_groups_or_people(tenant, federation):
    page = (
        browser_for(person_with(Action.READ, tenant)).get("/admin/audit/auditentry/").context["cl"]
    )
    assert [each.action for each in page.result_list] == ["federation.created", "tenant.created"]


def test_ending_access_revokes_the_tokens_that_they_made_for_services(actor, tenant, client):
    leaver, robot = person_with(Action.ADMIN, tenant), service_ensure(actor=actor, name="robot")
    theirs, others = (token_create(actor=each, subject=robot) for each in (leaver, actor))
    access_end(actor=actor, subject=leaver.subject)
    assert [whoami(client, each).status_code for each in (theirs, others)] == [401, 200]


def test_people_are_filtered_by_kind_and_state(actor, admin_client):
    subject_create(actor=actor, name="robot", kind="service")
    leaver = subject_create(actor=actor, name="leaver", kind="person", is_active=False)
    listed = admin_client.get("/admin/access/subject/", {"kind": "person", "active": "no"})
    assert list(listed.context["cl"].result_list) == [leaver]
