"""What someone without the vetted factor might try instead."""

import json

import pytest
from allauth.mfa.models import Authenticator
from fido2.utils import websafe_encode

from federations.models import Schema
from federations.services import catalogue
from participants.vetting.authority import Caller
from participants.vetting.services.identities import identity_update
from tenants.access.assurance import StepUpRequired
from tests.participants.vetting.gate.steps import code_of, level_of
from tests.participants.vetting.pages.people import desk_at, status_of
from tests.support.assurance import factor_revoke, holding, registered, vetted
from tests.support.soft_passkey import SoftPasskey, client_data

STEP_UP = "/accounts/step-up/?level=3"
PASSKEY_ADD = "/accounts/factors/passkeys/add/"


def assertion(passkey, page, **members):
    return {"credential": passkey.answer(page.context["challenge"], **members)}


def test_a_passkey_counts_only_when_used_on_the_tenants_own_page(ada, browser):
    passkey = SoftPasskey(ada.subject.account)
    vetted(ada, passkey.authenticator)
    for elsewhere in (
        {"origin": "https://blog.localhost"},
        {"crossOrigin": True},
        {"topOrigin": "https://framing.example"},
    ):
        page = browser.post(STEP_UP, assertion(passkey, browser.get(STEP_UP), **elsewhere))
        assert level_of(browser) == 1, elsewhere
        assert "another site" in page.text
    browser.post(STEP_UP, assertion(passkey, browser.get(STEP_UP), crossOrigin=False))
    assert level_of(browser) == 3


def test_no_second_passkey_takes_the_id_of_the_first(ada, browser):
    credential = SoftPasskey(ada.subject.account).authenticator.data["credential"]

    def added():
        options = browser.get(PASSKEY_ADD).context["js_data"]["creation_options"]
        client = client_data("webauthn.create", options)
        credential["response"]["clientDataJSON"] = websafe_encode(client)
        return browser.post(PASSKEY_ADD, {"credential": json.dumps(credential)})

    assert "has this passkey already" in added().text
    Authenticator.objects.all().delete()
    assert added().status_code == 302


def test_a_copy_of_the_cookie_does_not_rise_with_a_confirmation(browser, factor):
    cookie = browser.session.session_key
    browser.post("/accounts/confirm/code/", {"code": code_of(factor.authenticator)})
    assert level_of(browser) == 2
    assert not browser.session.exists(cookie)


def test_a_stepup_credential_is_no_token_for_the_other_apis(client, command):
    command("token", "desk", "--admin")
    secret = command("token", "desk", "--stepup-role", "apireader").out
    bearer = {"authorization": f"Bearer {secret}"}
    assert client.get("/api/v1/audit/", headers=bearer).status_code == 401


def test_the_schemas_that_a_federation_requires_are_policy(ada, federation, factor):
    required, optional, unlinked = (
        catalogue.entry_create(actor=ada, model=Schema, name=name, category="Scope", required=flag)
        for name, flag in (("a", True), ("b", False), ("c", True))
    )
    at_level = holding(ada, factor)
    catalogue.entries_link(actor=at_level, owner=federation, records=[required])
    catalogue.entries_link(actor=ada, owner=federation, records=[optional])
    catalogue.entry_update(actor=ada, entry=required, description="Explained")
    for service, arguments in [
        (catalogue.entries_link, {"owner": federation, "records": [unlinked]}),
        (catalogue.entries_unlink, {"owner": federation, "records": [unlinked]}),
        (catalogue.entry_update, {"entry": optional, "required": True}),
        (catalogue.entry_update, {"entry": optional, "required": False}),
        (catalogue.entry_delete, {"entry": required}),
    ]:
        with pytest.raises(StepUpRequired):
            service(actor=ada, **arguments)
        service(actor=at_level, **arguments)


def test_the_desk_is_told_when_a_vetted_account_has_changed_its_name(ada, factor):
    desk, identity = desk_at(factor.identity.institution, "ra"), factor.identity
    factor_revoke(factor)
    identity_update(
        caller=Caller.of(ada), identity=identity, email=identity.email, common_name="Mallory"
    )
    new = registered(ada, factor.authenticator)
    prove = f"/portal/desk/vet/{new.registration_code}/"
    desk.post(prove, {"code": code_of(new.authenticator)})
    document = {"document_number": "NL9999", "identity_verified": "on"}
    page = desk.post(f"{prove}document/", document)
    assert status_of(new) == "verified"
    assert "has changed since" in page.text
    desk.post(f"{prove}document/", document | {"is_same_person": "on"})
    assert status_of(new) == "vetted"
