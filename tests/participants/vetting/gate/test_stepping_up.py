"""A browser that the gate has stopped is asked for its factor, and goes on where it was."""

from datetime import timedelta

import pytest
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from django.core.files.storage import storages
from django.core.files.uploadedfile import SimpleUploadedFile
from django.http import JsonResponse
from django.urls import include, path

from federations.models import Draft
from participants.vetting.gate.models import KEPT_FOR, PausedForm
from participants.vetting.gate.pausing import RESUME_FIELD
from participants.vetting.gate.tasks import paused_forms_sweep
from tenants.access.assurance import gate_require
from tenants.access.models import Action, Level, Token
from tenants.access.sessions import request_actor
from tenants.audit.models import AuditEntry
from tests.participants.vetting.gate.steps import also_in, code_of, level_of
from tests.support.assurance import factor_revoke, gate_at, stepped_up, vetted
from tests.support.forms import form_values
from tests.support.jose import key_set
from tests.support.records import browser_for, everything_stored, person_with, register, suspend
from tests.support.review import change_send, status_of
from tests.support.soft_passkey import SoftPasskey

TOKEN_ADD = "/admin/access/token/add/"


def echo(request):
    gate_require(request_actor(request))
    files = [(each.name, each.read().decode()) for each in request.FILES.getlist("file")]
    return JsonResponse({"fields": dict(request.POST.lists()), "files": files})


urlpatterns = [path("echo/", echo), path("", include("federation_portal.urls"))]


def stopped(browser, url=TOKEN_ADD, data=None):
    """The address of the step-up page that the form leads to."""
    response = browser.post(url, data or {"purpose": "Reports"})
    assert "/accounts/step-up/" in response.get("Location", ""), url
    return response.url


def answer(browser, page, **proof):
    return browser.post(page, {RESUME_FIELD: page.split("/")[-2], **proof}, follow=True)


def test_a_form_goes_ahead_once_after_the_code(browser, factor):
    page, cookie = stopped(browser), browser.session.session_key
    assert "This code is wrong" in answer(browser, page, code="000000").text
    assert not Token.objects.exists()

    assert "Copy the token now" in answer(browser, page, code=code_of(factor.authenticator)).text
    assert browser.session.session_key != cookie
    again = browser.post(TOKEN_ADD, {RESUME_FIELD: page.split("/")[-2]}, follow=True)
    assert "sent already" in again.text
    assert browser.get(page).status_code == 404
    assert list(Token.objects.values_list("purpose", "level")) == [("Reports", 2)]


def test_only_the_vetted_passkey_reaches_level_three(ada, browser):
    key, spare = SoftPasskey(ada.subject.account), SoftPasskey(ada.subject.account)
    factor, app = vetted(ada, key.authenticator), vetted(ada).authenticator
    gate_at(Level.KEY)
    page = stopped(browser)
    shown = answer(browser, page, code=code_of(app))
    offered = shown.context["challenge"]["request_options"]["publicKey"]["allowCredentials"]
    assert ([each["id"] for each in offered], shown.context["code_form"]) == ([key.id], None)

    shown = answer(browser, page, credential="[")
    shown = answer(browser, page, credential=spare.answer(shown.context["challenge"]))
    assert "not vetted here" in shown.text
    assert not Token.objects.exists()
    answer(browser, page, credential=key.answer(shown.context["challenge"]))
    assert AuditEntry.objects.get(action="token.created").level == 3

    factor_revoke(factor)
    assert "You have none" in browser.get(stopped(browser)).text


def test_guessing_is_limited_and_a_recovery_code_is_not_spent(ada, browser, factor):
    codes = RecoveryCodes.activate(ada.subject.account)
    unused, page = codes.get_unused_codes(), stopped(browser)
    statuses = [answer(browser, page, code=code).status_code for code in unused[:6]]
    assert statuses == [200] * 5 + [429]
    codes.instance.refresh_from_db()
    assert (codes.get_unused_codes(), level_of(browser)) == (unused, 1)


def test_a_form_belongs_to_its_session_tenant_and_address(ada, browser, factor, other_tenant):
    also_in(other_tenant, ada)
    page = stopped(browser)
    resume = {RESUME_FIELD: page.split("/")[-2]}
    second = stepped_up(browser_for(ada), factor)
    assert [second.get(page).status_code, browser.get(f"/other{page}").status_code] == [404, 404]
    stepped_up(browser, factor)
    for client, url in [(second, TOKEN_ADD), (browser, f"/other{TOKEN_ADD}"), (browser, "/admin/")]:
        assert client.post(url, resume).url == url
    assert (Token._base_manager.count(), PausedForm.objects.count()) == (0, 1)

    browser.post(page, {"discard": ""})
    assert (Token.objects.count(), PausedForm.objects.count()) == (0, 0)


@pytest.mark.urls(__name__)
def test_someone_without_a_factor_loses_neither_fields_nor_files(
    ada, browser, time_machine, django_capture_on_commit_callbacks
):
    gate_at(Level.CODE)
    files = [SimpleUploadedFile("a.txt", b"hunter2"), SimpleUploadedFile("ü.txt", b"")]
    page = stopped(browser, "/echo/?x=1", {"secret": ["hunter2", "é & ="], "file": files})
    assert "Get a factor vetted" in browser.get(page).text
    assert "hunter2" not in everything_stored() + repr(dict(browser.session))
    names = PausedForm.objects.get().upload_names

    stepped_up(browser, vetted(ada))
    assert "Go ahead" in browser.get(page).text
    with django_capture_on_commit_callbacks(execute=True):
        assert answer(browser, page).json() == {
            "fields": {"secret": ["hunter2", "é & ="]},
            "files": [["a.txt", "hunter2"], ["ü.txt", ""]],
        }
    assert not any(map(storages["uploads"].exists, names))

    stopped(browser_for(ada), "/echo/")
    time_machine.shift(KEPT_FOR + timedelta(seconds=1))
    paused_forms_sweep()
    assert not PausedForm.objects.exists()


@pytest.mark.urls(__name__)
def test_a_confined_session_steps_up_before_a_page_and_stays_on_this_host(browser, factor, tenant):
    session = browser.session
    session["portal.confined_to"] = tenant.uid
    session.save()
    page = browser.get("/echo/?x=1").url
    assert browser.post(page, {"code": code_of(factor.authenticator)}).url == "/echo/?x=1"
    assert browser.get("/echo/?x=1").status_code == 200
    assert browser.get("/accounts/step-up/?next=https://elsewhere.example/").url == "/admin/"
    assert browser.get("/accounts/step-up/?level=9").status_code == 400


def test_the_admins_forms_and_actions_lead_there_and_back(ada, federation, factor):
    registration = register(federation, organisation="University")
    other = register(federation, "https://suspended.example")
    suspend(other)
    member = person_with(Action.WRITE, registration.entity)
    request = change_send(member, registration.entity, federation, jwks=key_set())
    settings_page = f"/admin/federations/federation/{federation.pk}/change/"
    reinstating = {"action": "reinstate", "_selected_action": other.entity_id, "confirmed": "1"}
    forms = {
        "federation.changed": (
            settings_page,
            form_values(browser_for(ada).get(settings_page)) | {"lifetime_seconds": 600},
        ),
        "request.approved": (
            f"/admin/federations/changerequest/{request.pk}/change/",
            {"decision": "approve"},
        ),
        "registration.reinstated": (
            "/admin/entities/entity/",
            reinstating | {"federation": federation.pk, "reason": "Mended"},
        ),
        "invitation.sent": (
            "/admin/signin/invitation/add/",
            {"email": "new@example.org", "group_name": "portal:tenant:viewers"},
        ),
        "tenant.level_changed": ("/admin/assurance/", {"required_level": 1}),
    }
    for action, (url, data) in forms.items():
        browser, entries = browser_for(ada), AuditEntry.objects.filter(action=action, level=2)
        page = stopped(browser, url, data)
        assert answer(stepped_up(browser, factor), page).status_code == 200
        assert entries.count() == 1, action
    assert status_of(request) == "approved"


def test_an_operators_edit_on_the_members_pages_is_sent_once(browser, federation, factor):
    entity = register(federation, organisation="University").entity
    url = f"/portal/entities/{entity.uid}/edit/"
    shown = form_values(browser.get(url)) | {"display_name": "New", "send": "1"}
    typed = {
        name: value for name, value in shown.items() if value is not None and value is not False
    }
    answer(browser, stopped(browser, url, typed), code=code_of(factor.authenticator))
    assert AuditEntry.objects.get(action="registration.revision_approved").level == 2
    assert not Draft.objects.exists()
