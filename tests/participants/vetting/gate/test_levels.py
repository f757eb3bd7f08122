"""Where a level comes from, what carries it, and what ends it."""

from dataclasses import replace
from datetime import timedelta
from functools import partial
from importlib import import_module

import pytest
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from django.apps import apps
from django.test import Client
from django_scopes import scope

from participants.vetting.models import SecondFactor
from tenants.access.actors import Actor
from tenants.access.assurance import StepUpRequired, level_require
from tenants.access.models import Action, Level, Token
from tenants.access.services.credentials import token_create, token_use
from tenants.audit.models import AuditEntry
from tenants.jobs.models import Job
from tenants.jobs.services import job_resume
from tests.participants.vetting.gate.steps import PAGE, also_in, code_of, level_of
from tests.support.assurance import (
    app_of,
    factor_revoke,
    gate_at,
    holding,
    registered,
    stepped_up,
    vetted,
)
from tests.support.imports import as_csv, entity_rows, finished, uploaded
from tests.support.otto import Otto
from tests.support.records import HOST, browser_for, person_with, script_for, token_of
from tests.support.soft_passkey import SoftPasskey
from tests.support.vetting import verified, vet
from tests.tenants.signin.steps import second_factor

API = "/api/v1/assurance/"


def level_put(script, level):
    return script.put(API, {"required_level": level}, "application/json")


def signed_in_with(command, person, code):
    browser = browser_for(None)
    browser.get(command("login", person.subject.email).out)
    assert second_factor(browser, code).status_code == 302
    return browser


def test_signing_in_with_a_vetted_factor_counts_here_for_five_minutes(
    command, ada, factor, other_tenant, time_machine
):
    also_in(other_tenant, ada)
    browser = signed_in_with(command, ada, code_of(factor.authenticator))
    assert (level_of(browser), level_of(browser, "/other"), level_of(browser_for(ada))) == (2, 1, 1)
    time_machine.shift(timedelta(minutes=5, seconds=1))
    assert level_of(browser) == 1


def test_recovery_codes_never_count(command, ada, factor):
    code = RecoveryCodes.activate(ada.subject.account).get_unused_codes()[0]
    assert level_of(signed_in_with(command, ada, code)) == 1


def test_unvetted_foreign_and_applications_factors_never_count(command, tenant, ada, other_tenant):
    app = app_of(ada)
    unvetted = registered(ada, app)
    assert level_of(signed_in_with(command, ada, code_of(app))) == 1

    bob = person_with(Action.ADMIN, tenant)
    bobs = vetted(bob)
    with scope(tenant=other_tenant):
        elsewhere = vetted(also_in(other_tenant, ada), app)
    elsewhere.tenant_id = tenant.pk
    for factor in (unvetted, bobs, elsewhere):
        assert level_of(stepped_up(browser_for(ada), factor)) == 1

    factor_revoke(unvetted)
    proved = vet(
        verified(unvetted.identity, "webauthn"),
        by=bobs.identity.institution.identities.get(is_sraa=True),
    )
    assert level_of(stepped_up(browser_for(ada), proved)) == 1


@pytest.mark.parametrize("how", ["by its holder", "by the command"])
def test_removing_an_authenticator_revokes_it_everywhere(command, ada, factor, other_tenant, how):
    with scope(tenant=other_tenant):
        vetted(also_in(other_tenant, ada), factor.authenticator)
    browser = stepped_up(browser_for(ada), factor)
    script = script_for(holding(ada, factor))
    if how == "by its holder":
        assert browser.post("/accounts/factors/app/remove/").status_code == 302
        assert level_of(browser) == 1
    else:
        assert not command("login", ada.subject.email, "--reset-factors").error
    assert script.get(API).json()["your_level"] == 1
    for tenant in (ada.tenant, other_tenant):
        with scope(tenant=tenant):
            assert SecondFactor.objects.get(type="totp").status == "revoked"
            assert AuditEntry.objects.filter(action="vetting.revoked").count() == 1


def test_nobody_raises_the_level_above_their_own_and_the_command_lowers_it(command, tenant, ada):
    plain, strong = script_for(ada), script_for(holding(ada, vetted(ada)))
    assert [level_put(plain, 2).status_code, level_put(strong, 3).status_code] == [403, 403]
    assert [level_put(strong, bad).status_code for bad in (0, 4, "high", None)] == [400] * 4
    assert level_put(strong, 2).json() == {"required_level": 2, "your_level": 2}
    assert "level 2" in level_put(plain, 1).json()["detail"]
    assert command("assurance").out == "2"
    assert command("assurance", 1).out == "1"

    editor = person_with(Action.WRITE, tenant)
    assert level_put(script_for(editor), 1).status_code == 403
    assert browser_for(editor).get(PAGE).status_code == 403
    changes = [
        (e["level"], e["details"])
        for e in strong.get("/api/v1/audit/?action=tenant.level_changed").json()["results"]
    ]
    assert changes == [
        (None, {"required_level": {"old": 2, "new": 1}}),
        (2, {"required_level": {"old": 1, "new": 2}}),
    ]


def test_a_token_carries_its_makers_factor_until_that_is_revoked(
    ada, factor, browser, federation, time_machine
):
    first = Actor.of_token(token_use(token_of(holding(ada, factor))), ada.tenant)
    otto = Otto(first)
    time_machine.shift(timedelta(hours=1))
    address = f"federations/{federation.uid}"
    otto.ok("PUT", address, {"name": "First"})
    with pytest.raises(StepUpRequired):
        level_require(first, Level.CODE)

    factor_revoke(factor)
    status, message = otto.refused("PUT", address, {"name": "Second"})
    assert (status, "level 2" in message) == (403, True)
    assert browser.get("/admin/access/token/").text.count("Factor revoked") == 2


def test_the_command_lines_token_passes_and_acting_as_someone_raises_no_level(command, ada):
    early = script_for(person_with(Action.ADMIN, ada.tenant))
    vetted(ada, SoftPasskey(ada.subject.account).authenticator)
    gate_at(Level.KEY)
    secret = command("token", "robot", "--admin").out
    robot = Client(headers={"host": HOST, "authorization": f"Bearer {secret}"})
    joining = "/authz/v1/groups/name:portal:tenant:viewers/members/netId:robot.json"

    refusal = early.put(f"{joining}?actAs=id:{ada.subject.uid}")
    assert (refusal.status_code, refusal.json()["status"]) == (403, "FORBIDDEN")
    assert "level 3" in refusal.text
    assert robot.put(joining).status_code == 201
    assert robot.get(API).json() == {"required_level": 3, "your_level": None}


def test_a_job_stops_once_its_factor_is_revoked(ada, factor, federation):
    record = uploaded(as_csv(*entity_rows(2)), federation, actor=holding(ada, factor), start=True)
    behind = Actor.behind(record.job, ada.tenant)
    assert behind.level == Level.CODE
    with pytest.raises(StepUpRequired):
        level_require(behind, Level.CODE)

    factor_revoke(factor)
    job = finished(record).job
    assert (job.status, federation.registrations.count()) == (Job.Status.FAILED, 0)
    assert "level 2" in job.last_error
    with pytest.raises(StepUpRequired):
        job_resume(actor=ada, job=job)
    factor.authenticator.delete()
    job_resume(actor=holding(ada, vetted(ada)), job=job)
    finished(record)
    admitted = AuditEntry.objects.filter(action="registration.admitted")
    assert list(admitted.values_list("level", flat=True)) == [2, 2]


def test_a_token_never_has_more_than_it_was_made_with(ada, factor):
    gate_at(Level.NONE)
    made = token_create(actor=replace(holding(ada, factor), level=Level.NONE), subject=ada.subject)
    assert Actor.of_token(token_use(made), ada.tenant).level == Level.NONE


def test_the_admin_makes_a_stepup_credential(submit):
    add = partial(submit, "/admin/access/token/add/", purpose="Desk", stepup_role="ra")
    assert "for an application" in add().text
    assert "HTTP Basic, with the user name <code>desk" in add(service="desk").text
    assert Token.objects.get().stepup_role == "ra"


def test_the_upgrade_lets_earlier_tokens_from_the_command_line_pass(command, ada):
    command("token", "robot")
    token_of(ada)
    Token.objects.update(vouched_by="")
    import_module("tenants.audit.migrations.0002_levels").command_line_tokens_mark(apps, None)
    marks = Token.objects.order_by("pk").values_list("vouched_by", flat=True)
    assert list(marks) == [Token.DEPLOYMENT, ""]
