from datetime import timedelta

from allauth.mfa.utils import decrypt
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tenants.audit.models import AuditEntry
from tests.participants.vetting.pages.people import Passkey, desk_at, registered_at, status_of
from tests.support.assurance import app_of, stepped_up
from tests.support.records import browser_for, person_with
from tests.support.spreadsheets import records_of
from tests.support.vetting import identity_at, verified
from tests.tenants.signin.steps import code_for

DESK = "/portal/desk/"
DOCUMENT = {"document_number": "NL1234", "identity_verified": "on"}
UNPROVED = "Have the person prove"


def steps_of(factor):
    prove = f"{DESK}vet/{factor.registration_code}/"
    return prove, f"{prove}document/"


def test_only_that_passkey_proves_and_only_for_that_ra_and_for_a_while(home, time_machine):
    desk, colleague = desk_at(home, "ra"), desk_at(home, "ra")
    ada, key, spare_key = person_with(), Passkey(), Passkey()
    factor = registered_at(home, ada, key.add_to(ada))
    spare = registered_at(home, ada, spare_key.add_to(ada))
    prove, vet = steps_of(factor)
    assert desk.post(DESK, {"code": f" {factor.registration_code.lower()}"}).url == prove
    assert desk.get(vet).url == prove
    assert UNPROVED in desk.post(vet, DOCUMENT).text

    for wrong in (spare_key, Passkey(id=key.id)):
        assert "not the passkey" in desk.post(prove, wrong.answer_to(desk.get(prove))).text
    for malformed in ("[]", "{}", "null", "x", '{"response": 1}'):
        assert 'role="alert"' in desk.post(prove, {"credential": malformed}).text
    assert UNPROVED in desk.post(vet, DOCUMENT).text

    session = dict(desk.session)
    answer = key.answer_to(desk.get(prove))
    assert desk.post(prove, answer).url == vet
    assert dict(desk.session) == session
    assert desk.post(prove, answer).status_code == 200
    assert UNPROVED in colleague.post(vet, DOCUMENT).text
    assert UNPROVED in desk.post(steps_of(spare)[1], DOCUMENT).text
    time_machine.shift(timedelta(minutes=11))
    assert UNPROVED in stepped_up(desk, desk.factor).post(vet, DOCUMENT).text
    assert status_of(factor) == "verified"

    desk.post(prove, key.answer_to(desk.get(prove)))
    assert "is required" in desk.post(vet, {"document_number": "NL1234"}).text
    assert "one line" in desk.post(vet, DOCUMENT | {"document_number": "a\tb"}).text
    assert "Ada Lovelace is vetted" in desk.post(vet, DOCUMENT, follow=True).text
    assert (status_of(factor), factor.document_number) == ("vetted", "NL1234")
    assert status_of(spare) == "verified"


def test_a_code_works_once_and_guessing_is_limited(home):
    desk, colleague, ada = desk_at(home, "ra", app_of), desk_at(home, "ra"), person_with()
    factor = registered_at(home, ada, app_of(ada))
    prove, vet = steps_of(factor)
    code = {"code": code_for(decrypt(factor.authenticator.data["secret"]))}
    assert desk.post(prove, code).url == vet
    assert "has been used" in colleague.post(prove, code).text
    guesses = [colleague.post(prove, {"code": "12345"}).status_code for _ in range(4)]
    assert guesses == [200, 200, 200, 429]
    desk.post(vet, DOCUMENT)
    assert status_of(factor) == "vetted"


def test_what_cannot_be_vetted_says_why(home, abroad, settings):
    desk, ada = desk_at(home, "ra", app_of), person_with()
    foreign = verified(identity_at(abroad))
    assert "No factor in your" in desk.post(DESK, {"code": foreign.registration_code}).text
    assert desk.post(steps_of(foreign)[1], DOCUMENT).status_code == 404

    unseen = verified(identity_at(home), "tiqr")
    for factor, reason in [
        (registered_at(home, desk.actor, Passkey().add_to(desk.actor)), "Another registration"),
        (registered_at(home, ada, Passkey().add_to(ada)), "a vetted one of level 3"),
        (unseen, "Another application registered"),
    ]:
        prove, vet = steps_of(factor)
        assert reason in desk.get(prove).text
        desk.post(vet, DOCUMENT)
        assert status_of(factor) == "verified"

    settings.PORTAL_STEPUP_SKIP_POSSESSION = ["tiqr"]
    assert "possession is unknown" in desk.get(prove, follow=True).text
    desk.post(vet, DOCUMENT)
    assert status_of(unseen) == "vetted"
    assert AuditEntry.objects.filter(action="vetting.vetted_possession_unknown").count() == 1


def test_search_export_revoke_and_log_stay_within_the_institution(home, abroad):
    desk, search = desk_at(home, "ra"), f"{DESK}factors/"
    own = verified(identity_at(home, common_name="=Grace <b>"))
    foreign = verified(identity_at(abroad, common_name="Grace Abroad"))

    assert list(desk.get(search, {"name": "grace"}).context["page"]) == [own]
    assert list(desk.get(search, {"institution": abroad.name}).context["page"]) == []
    assert "Select a valid choice" in desk.get(search, {"status": "odd", "page": "x"}).text
    for format, name in [("csv", "'=Grace <b>"), ("xlsx", "=Grace <b>")]:
        rows = records_of(desk.get(f"{search}export.{format}", {"status": "verified"}))
        assert [(row["name"], row["identifier"]) for row in rows] == [(name, own.identifier)]
    assert desk.get(f"{search}export.pdf").status_code == 404

    assert desk.post(f"{search}{foreign.uid}/revoke/").status_code == 404
    assert desk.get(f"{DESK}people/{foreign.identity.uid}/").status_code == 404
    log = desk.post(f"{search}{own.uid}/revoke/", follow=True).text
    assert (status_of(own), status_of(foreign)) == ("revoked", "verified")
    assert "Revoked by an authority" in log
    assert "The ra" in log
    assert "<b>" not in log


def test_the_desk_is_for_authorities_who_have_just_used_their_factor(home, admin_client):
    desk = desk_at(home, "ra")
    for page in ("/portal/", "/accounts/", "/admin/"):
        assert f'href="{DESK}"' in desk.get(page).text
        assert f'href="{DESK}"' not in admin_client.get(page).text
        assert 'href="/portal/factors/"' in admin_client.get(page).text
    for page in ("", "factors/", "factors/export.csv"):
        assert admin_client.get(DESK + page).status_code == 403
        assert "/step-up/" in browser_for(desk.actor).get(DESK + page).url
    for page in ("authorities/", "candidates/", "locations/", "institutions/", "forget/"):
        assert desk.get(DESK + page).status_code == 403


def test_lists_take_a_fixed_number_of_queries(home):
    desk = desk_at(home, "sraa")
    desk_at(home, "ra")
    pages = ("factors/", "factors/export.csv", "authorities/", "candidates/", "forget/")

    def counts():
        for page in pages:
            with CaptureQueriesContext(connection) as queries:
                assert desk.get(DESK + page).status_code == 200
            yield len(queries)

    few = list(counts())
    for role in ("ra", "raa", "sraa"):
        desk_at(home, role)
    assert list(counts()) == few
