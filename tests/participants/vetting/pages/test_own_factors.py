from datetime import timedelta

from participants.vetting.models import Identity, SecondFactor
from participants.vetting.services.desks import hints_save
from participants.vetting.services.institutions import allow_list_change, options_set
from tenants.access.models import Action
from tests.participants.vetting.pages.people import Passkey, desk_at, registered_at, status_of
from tests.support.assurance import app_of
from tests.support.records import browser_for, person_with
from tests.support.vetting import console, identity_at, institution_named, letters_send, proven
from tests.tenants.signin.steps import code_for, mailed_link

FACTORS = "/portal/factors/"


def test_from_a_new_app_to_its_code_and_its_revocation(home, mailoutbox):
    desk_at(home, "ra")
    options_set(caller=console(), options={home.name: {"verify_email": True}})
    hints_save(caller=console(), institution=home, hints={"en_GB": "Bring a <passport>"})
    ada = person_with()
    browser = browser_for(ada)

    seed = browser.get(f"{FACTORS}add/app/").context["form"].secret
    codes = browser.post(f"{FACTORS}add/app/", {"code": code_for(seed)}, follow=True)
    assert f'href="{FACTORS}">Continue' in codes.text
    chosen = browser.get(FACTORS).context["form"].initial
    page = browser.post(
        FACTORS, chosen | {"common_name": "Ada", "institution": home.name}, follow=True
    )
    assert "A link is on its way" in page.text
    factor = SecondFactor.objects.get(identity__subject=ada.subject)

    letters_send()
    link = mailed_link()
    assert browser.get(link).status_code == 200
    assert "/accounts/login/" in browser_for(None).post(link).url
    assert browser_for(person_with()).post(link).status_code == 403
    assert status_of(factor) == "unverified"
    page = browser.post(link, follow=True)
    assert status_of(factor) == "verified"
    letters_send()
    for text in (factor.registration_code, "Ring the bell"):
        assert text in page.text
        assert text in mailoutbox[-1].body
    assert "Bring a &lt;passport&gt;" in page.text
    assert "Bring a <passport>" in mailoutbox[-1].body
    assert "has been used" in browser.post(link).text

    revoke = f"{FACTORS}{factor.uid}/revoke/"
    assert browser_for(person_with()).post(revoke).status_code == 404
    assert browser.get(revoke).status_code == 200
    assert status_of(factor) == "verified"
    assert "Register a factor" in browser.post(revoke, follow=True).text
    assert status_of(factor) == "revoked"

    browser.post(FACTORS, chosen | {"common_name": "Ada Lovelace"})
    spare = {"authenticator": Passkey().add_to(ada).pk, "common_name": "Someone Else"}
    page = browser.post(FACTORS, spare, follow=True)
    assert len(page.context["factors"]) == 2
    assert "registered as Ada Lovelace" in page.text


def test_what_is_offered_and_that_a_refusal_leaves_no_identity(home, abroad):
    closed = institution_named("closed.example")
    allow_list_change(caller=console(), remove=[closed.name])
    options_set(caller=console(), options={abroad.name: {"allowed_second_factors": ["totp"]}})
    ada = person_with(Action.READ, home.participant)
    own, browser = Passkey().add_to(ada), browser_for(ada)
    elsewhere = Passkey().add_to(ada, origin="https://elsewhere.example")
    anothers = Passkey().add_to(person_with())

    groups = browser.get(FACTORS).context["form"].fields["institution"].choices
    assert [[name for name, _ in names] for _, names in groups] == [[home.name], [abroad.name]]
    for authenticator, institution, refusal in [
        (own, closed, "Select a valid choice"),
        (elsewhere, home, "Select a valid choice"),
        (anothers, home, "Select a valid choice"),
        (own, abroad, "does not allow factors of the type webauthn"),
    ]:
        values = {"authenticator": authenticator.pk, "institution": institution.name}
        page = browser.post(FACTORS, values | {"common_name": "Typed Name"})
        assert refusal in page.text
        assert "Typed Name" in page.text
    assert not Identity.objects.exists()


def test_a_spare_is_self_vetted_only_where_allowed_and_just_after_using_the_other(home):
    browser = desk_at(home, "ra")
    browser.post(FACTORS, {"authenticator": app_of(browser.actor).pk})
    spare = SecondFactor.objects.get(type="totp")
    url = f"{FACTORS}{spare.uid}/vet/"
    assert url not in browser.get(FACTORS).text
    assert "does not allow self-vetting" in browser.post(url, follow=True).text

    options_set(caller=console(), options={home.name: {"self_vet": True}})
    assert url in browser.get(FACTORS).text
    assert "/step-up/" in browser_for(browser.actor).post(url).url
    assert status_of(spare) == "verified"
    browser.post(url)
    assert (status_of(spare), spare.vetting_type) == ("vetted", "self-vet")


def test_someone_without_an_account_confirms_by_the_link_alone(client, other_tenant):
    factor = proven(identity_at(institution_named("home.example")))
    link = f"{FACTORS}confirm/{factor.nonce}/"
    assert client.post(f"/other{link}").status_code == 403
    assert client.get(link).status_code == 200
    assert status_of(factor) == "unverified"
    page = client.post(link)
    assert status_of(factor) == "verified"
    assert factor.registration_code in page.text


def test_a_link_lapses(tenant, time_machine):
    ada = person_with()
    factor = registered_at(institution_named("home.example"), ada, app_of(ada))
    time_machine.shift(timedelta(minutes=61))
    browser = browser_for(ada)
    assert browser.post(f"{FACTORS}confirm/{factor.nonce}/").status_code == 403
    assert "The time for this has passed" in browser.get(FACTORS).text
