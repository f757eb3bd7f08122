from participants.vetting.models import Identity, SecondFactor
from tests.participants.vetting.pages.people import Passkey, registered_at
from tests.support.assurance import app_of
from tests.support.records import everything_stored, person_with
from tests.support.vetting import institution_named

ADA = ("sraa", "urn:ada", "--institution", "Home.Example")
YUBIKEY = ("--yubikey", "ccccccbtbhnf")


def test_with_a_yubikey_repeated_and_retracted(command):
    made = command(*ADA, "--email", "ada@example.org", *YUBIKEY)
    identity = Identity.objects.get(is_sraa=True, institution__name="home.example")
    assert made.out == identity.external_id
    assert identity.institution.is_allowed
    assert identity.factors.values_list("identifier", "status").get() == ("01906356", "vetted")

    before = everything_stored()
    assert command(*ADA, "--email", "ada@example.org", *YUBIKEY).out == made.out
    assert "has the address" in command(*ADA, "--email", "bob@example.org", *YUBIKEY).error
    assert everything_stored() == before

    for _ in range(2):
        assert command(*ADA, "--retract").out == made.out
    assert not Identity.objects.get().is_sraa


def test_each_refusal_names_its_cause_and_changes_nothing(command):
    keyless, known = person_with(), person_with()
    app_of(keyless)
    factor = registered_at(institution_named("other.example"), known, Passkey().add_to(known))
    before, email = everything_stored(), ("--email", "ada@example.org")
    for arguments, cause in [
        ((*ADA, *YUBIKEY), "--email"),
        ((*ADA, *email), "--yubikey --passkey --retract"),
        ((*ADA, "--email", "ada", *YUBIKEY), "--email: "),
        ((*ADA, *email, "--yubikey", "12"), "--yubikey: "),
        ((*ADA, *email, "--yubikey", ""), "--yubikey: "),
        ((*ADA, *email, *YUBIKEY, "--which", "1"), "goes with --passkey"),
        (("sraa", "x" * 256, *ADA[2:], *email, *YUBIKEY), "NAME_ID: "),
        ((*ADA[:3], "a/b", *email, *YUBIKEY), "--institution: "),
        ((*ADA, *email, "--passkey"), "no account"),
        ((*ADA, "--email", keyless.subject.email, "--passkey"), "no passkey"),
        ((*ADA, "--email", known.subject.email, "--passkey"), factor.identity.name_id),
        ((*ADA, "--retract"), "no NameID"),
    ]:
        assert cause in command(*arguments).error
    assert everything_stored() == before


def test_it_links_the_account_and_asks_which_passkey(command):
    ada = person_with()
    Passkey().add_to(ada, "Laptop")
    phone = Passkey().add_to(ada, "Phone")
    arguments = (*ADA, "--email", ada.subject.email.upper(), "--passkey")
    for which in ((), ("--which", "3")):
        assert "2  'Phone'" in command(*arguments, *which).error

    made = command(*arguments, "--which", "2")
    assert "'Phone'" in made.err
    assert command(*arguments).out == made.out
    factor = SecondFactor.objects.get()
    assert (factor.authenticator, factor.status) == (phone, "vetted")
    assert (factor.identity.subject, factor.identity.external_id) == (ada.subject, made.out)
