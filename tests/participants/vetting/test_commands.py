"""POST /stepup/command: the envelope, each command's effect, bad input and repeats."""

import json
from datetime import timedelta
from functools import partial

import pytest
from django.core import mail

from participants.vetting.models import Identity, Location, ProcessedCommand, SecondFactor
from tenants.audit.models import AuditEntry
from tests.support.records import everything_stored
from tests.support.stepup_commands import (
    LOA,
    Applications,
    envelope,
    factor_named,
    new_id,
    refusal,
    vetting_of,
)
from tests.support.threads import at_once
from tests.support.vetting import (
    authority_at,
    identity_at,
    institution_named,
    letters_send,
    proven,
    sraa_at,
    verified,
    vet,
)

PHONE = "+31 (0) 610101010"
DOCUMENTS_EXAMPLE = {
    "meta": {"actor": "John Doe", "actor_institution": "SURFnet"},
    "command": {
        "name": "Identity:CreateIdentity",
        "uuid": "d12cb994-5719-405a-9533-af1beef78ee3",
        "payload": {
            "id": "abb1b9f8-20c9-44a9-9694-176f00aaa618",
            "name_id": "29c41b84214b4fd5fb4d508e680fc921",
            "institution": "Example Orgbhkjglgiliyih.",
            "email": "foo@bar.com",
            "common_name": "Sjaak Trekhaak",
        },
    },
}


@pytest.fixture
def api(tenant):
    return Applications()


@pytest.fixture
def home(tenant):
    return institution_named("home.example", number_of_tokens_per_identity=3, self_vet=True)


def creation(**changes):
    person = {"name_id": new_id(), "email": "ann@example.org", "common_name": "Ann"}
    return {"id": new_id(), "institution": "Home.Example", **person} | changes


def done(response):
    assert response.status_code == 200, response.content


def actions_on(identity):
    entries = AuditEntry.objects.filter(target=identity.resource).order_by("pk")
    return [each.action.removeprefix("vetting.") for each in entries]


def test_the_documents_example(api):
    institution_named("Example Orgbhkjglgiliyih.")
    assert "surfnet" in refusal(api.post("ss", DOCUMENTS_EXAMPLE), 403)
    institution_named("SURFnet")
    for path in ("command/", "command"):
        assert api.post("ss", DOCUMENTS_EXAMPLE, path).json() == {
            "command": "d12cb994-5719-405a-9533-af1beef78ee3",
            "processed_by": "localhost",
        }
    identity = Identity.objects.get(external_id="abb1b9f8-20c9-44a9-9694-176f00aaa618")
    assert (identity.common_name, identity.preferred_locale) == ("Sjaak Trekhaak", "en_GB")
    assert "John Doe" not in everything_stored()
    by_name = {"actor": identity.external_id, "actor_institution": "SURFnet"}
    locale = {"identity_id": identity.external_id, "preferred_locale": "nl_NL"}
    refusal(api.send("ss", "ExpressLocalePreference", meta=by_name, **locale), 403)


def test_a_factors_life_from_the_first_sign_in(api, home):
    sraa = sraa_at(home)
    payload = creation(**{"preferred_locale ": "nl_NL", "commonName": "Ann", "extra": [1]})
    done(api.send("ss", "CreateIdentity", **payload))
    ann = Identity.objects.get(external_id=payload["id"], preferred_locale="nl_NL")
    institution_named("other.example")
    changes = {"institution": "other.example", "email": "new@example.org", "common_name": "Anna"}
    done(api.send("ss", "UpdateIdentity", id=ann.external_id, **changes))
    own = partial(api.send, identityId=ann.external_id)
    done(own("ra", "ExpressLocalePreference", ann, preferred_locale="en_GB"))
    ann.refresh_from_db()
    assert (ann.institution, ann.common_name, ann.preferred_locale) == (home, "Anna", "en_GB")

    key = {"second_factor_id": new_id()}
    done(own("ss", "ProveYubikeyPossession", ann, yubikey_public_id="ccccccbtbhnf", **key))
    factor = ann.factors.get(identifier="01906356", status="unverified")
    done(own("ss", "VerifyEmail", ann, verification_nonce=factor.nonce))
    refusal(own("ss", "VerifyEmail", ann, verification_nonce=factor.nonce))
    done(own("ss", "SendSecondFactorRegistrationEmail", ann, **key))
    letters_send()
    factor.refresh_from_db()
    assert mail.outbox[-1].to == ["new@example.org"]
    assert factor.registration_code in mail.outbox[-1].body

    lower = {"registration_code": factor.registration_code.lower()}
    done(api.send("ra", "VetSecondFactor", sraa, **vetting_of(factor, sraa) | lower))
    factor.refresh_from_db()
    assert (factor.status, factor.vetting_type) == ("vetted", "on-premise")
    done(own("ra", "RevokeRegistrantsSecondFactor", sraa, authority_id=sraa.external_id, **key))
    assert "revoked" in refusal(own("ss", "RevokeOwnSecondFactor", ann, **key))
    assert actions_on(ann) == [
        *("created", "renamed", "email_changed", "locale_changed"),
        *("possession_proven", "email_verified", "vetted", "revoked_by_ra"),
    ]


def test_proving_keeps_to_the_institutions_rules(api, time_machine):
    allowed = ["sms", "tiqr", "yubikey"]
    home = institution_named("a", number_of_tokens_per_identity=2, allowed_second_factors=allowed)
    ann = identity_at(home)

    def prove(kind, **payload):
        usual = {"identity_id": ann.external_id, "second_factor_id": new_id()}
        return api.send("ss", f"Prove{kind}Possession", ann, **usual | payload)

    assert refusal(prove("Phone", phone_number="0610101010")).startswith("phone_number: ")
    for provider in ("sms", "yubikey", "unheard-of"):
        assert "stepup_provider" in refusal(prove("Gssf", stepup_provider=provider, gssf_id=PHONE))
    assert "does not allow" in refusal(prove("Gssf", stepup_provider="totp", gssf_id="a"))
    done(prove("Phone", phone_number=PHONE, second_factor_id="first"))
    assert "of this type" in refusal(prove("Phone", phone_number=PHONE))
    tiqr = partial(prove, "Gssf", stepup_provider="tiqr", gssf_id="a")
    assert "in use" in refusal(tiqr(second_factor_id="first"))
    done(tiqr())
    assert "limit" in refusal(prove("Yubikey", yubikey_public_id="02513949"))
    time_machine.shift(timedelta(seconds=3601))
    late = {"identity_id": ann.external_id, "verification_nonce": ann.factors.first().nonce}
    assert "has passed" in refusal(api.send("ss", "VerifyEmail", ann, **late))


def test_vetting_needs_every_part_of_the_rule(api, home, settings, time_machine):
    sraa = sraa_at(home)
    ra = authority_at(home, "ra", by=sraa)
    factor, other = verified(identity_at(home)), verified(identity_at(home))

    def vetting(factor=factor, by=ra, meta=None, **changes):
        return api.send("ra", "VetSecondFactor", by, meta=meta, **vetting_of(factor, by) | changes)

    for name, value in factor_named(other).items():
        refusal(vetting(**{name: "sms" if name == "second_factor_type" else value}))
    refusal(vetting(identity_verified=False))
    refusal(vetting(identity_verified="true"))
    refusal(vetting(prove_possession_skipped=True))
    refusal(vetting(proven(identity_at(home)), registration_code="ABCDEFGH"))
    assert "authority_id" in refusal(vetting(authority_id=sraa.external_id), 403)
    assert "actor's own" in refusal(vetting(meta={"actor_institution": "other.example"}), 403)
    assert "no identity" in refusal(vetting(meta={"actor_id": new_id()}), 403)
    assert "your own" in refusal(vetting(verified(sraa, "tiqr"), by=sraa), 403)
    # Authority comes before the fields.
    refusal(vetting(by=other.identity, document_number=None), 403)
    vet(verified(ra, "tiqr"), sraa)
    ra.factors.filter(type="yubikey").update(status="revoked")
    assert "level 3" in refusal(vetting())
    assert not SecondFactor.objects.filter(pk__in=[factor.pk, other.pk], status="vetted")

    settings.PORTAL_STEPUP_SKIP_POSSESSION = ["yubikey"]
    time_machine.move_to(factor.vetting_window_ends_at - timedelta(minutes=1))
    done(vetting(by=sraa, prove_possession_skipped=True))
    assert actions_on(factor.identity)[-1] == "vetted_possession_unknown"
    time_machine.move_to(other.vetting_window_ends_at + timedelta(seconds=1))
    assert "has passed" in refusal(vetting(other, by=sraa))


def test_self_vetting_rests_on_a_vetted_factor_of_the_claimed_level(api, home):
    ann = vet(verified(identity_at(home), "tiqr"), sraa_at(home)).identity
    phone, key = verified(ann, "sms", PHONE), verified(ann)

    def self_vet(factor, level, name="authoring_second_factor_identifier", **changes):
        payload = factor_named(factor) | {name: level} | changes
        return api.send("ss", "SelfVetSecondFactor", ann, **payload)

    for level in (f"{LOA}1", f"{LOA}1_5", f"{LOA}3", f"{LOA}22", "2"):
        refusal(self_vet(phone, level))
    for level in (f"{LOA}2", f"{LOA}3"):
        refusal(self_vet(key, level))
    institution_named(home.name, self_vet=False)
    assert "does not allow" in refusal(self_vet(phone, f"{LOA}2"))
    institution_named(home.name, self_vet=True)
    swapped = {"second_factor_id": PHONE, "second_factor_identifier": phone.external_id}
    done(self_vet(phone, "https://gw.example/sfo-level2", "authoring_second_factor_loa", **swapped))
    assert ann.factors.get(vetting_type="self-vet", status="vetted") == phone


def test_an_raa_keeps_listings_locations_and_hints(api, home):
    sraa = sraa_at(home)
    raa, ann = authority_at(home, "raa", by=sraa), identity_at(home)
    send = partial(api.send, "ra", identity_id=ann.external_id, institution=home.name)
    listing = {"ra_institution": home.name, "location": "Hall", "contact_information": "Ring"}

    assert "no vetted factor" in refusal(send("AccreditIdentity", raa, role="ra", **listing))
    vet(verified(ann), raa)
    assert "ra_institution" in refusal(send("AppointRole", raa, role="raa"))
    assert "role" in refusal(send("AccreditIdentity", raa, role="sraa", **listing))
    done(send("AccreditIdentity", raa, role="ra", **listing))
    assert "already" in refusal(send("AccreditIdentity", raa, role="raa", **listing))
    done(send("AmendRegistrationAuthorityInformation", raa, **listing | {"location": "Attic"}))
    for _ in range(2):
        done(send("AppointRole", raa, role="raa"))
    assert list(ann.listings.values_list("role", "location")) == [("raa", "Attic")]

    other = listing | {"ra_institution": institution_named("other.example").name}
    assert "does not select" in refusal(send("AccreditIdentity", sraa, role="ra", **other))
    institution_named("other.example", select_raa=[home.name])
    done(send("AccreditIdentity", sraa, role="ra", **other))
    assert "ra_institution" in refusal(send("AppointRole", raa, role="ra"))
    # Its repeat succeeds, though the actor is no RAA by then.
    for _ in range(2):
        done(send("RetractRegistrationAuthority", ann, ra_institution=home.name, uuid="step-down"))
    assert actions_on(ann)[-3:] == ["appointed_as_raa", "accredited_as_ra", "retracted_as_ra"]

    desk = {"ra_location_id": new_id(), "ra_location_name": "Desk", "location": "Hall"}
    refusal(send("ChangeRaLocation", raa, **desk))
    done(send("AddRaLocation", raa, **desk))
    refusal(send("AddRaLocation", raa, **desk))
    done(send("ChangeRaLocation", raa, **desk, contact_information="Ring"))
    assert Location.objects.get().contact_information == "Ring"
    refusal(send("RemoveRaLocation", sraa, **desk, institution="other.example"))
    done(send("RemoveRaLocation", raa, **desk))
    assert not Location.objects.exists()

    done(send("SaveVettingTypeHint", raa, hints={"en_GB": "Come by", "nl_NL": None, "xx": "?"}))
    home.refresh_from_db()
    assert home.vetting_type_hints == {"en_GB": "Come by"}


def test_bad_input_is_refused_and_changes_nothing(api, home, subtests):
    sraa = sraa_at(home)
    factor, candidate = verified(identity_at(home)), authority_at(home, "ra", by=sraa)
    own = {"identity_id": sraa.external_id, "second_factor_id": new_id()}
    listing = {"identity_id": candidate.external_id, "ra_institution": home.name}
    good = [
        ("ss", "CreateIdentity", creation()),
        ("ss", "ProveGssfPossession", own | {"stepup_provider": "tiqr", "gssf_id": "a"}),
        ("ra", "VetSecondFactor", vetting_of(factor, sraa)),
        ("ra", "AmendRegistrationAuthorityInformation", listing | {"location": "Hall"}),
    ]
    good[-1][2]["contact_information"] = "Ring"
    bad_values = [None, " ", 7, [{"a": 1}], "a\x00", "a\x01", "x" * 5000]
    sound = envelope("CreateIdentity", **creation())
    bodies = [
        *(b"", b"{", b"\xff", b"null", b"[]", b"7", b'"a"', b"[" * 5000, b" " * 1_000_001),
        *(sound | {part: value} for part in sound for value in (None, "a", [1])),
        *(
            sound | {"command": sound["command"] | {part: value}}
            for part in sound["command"]
            for value in (None, "", "a b", 7, [1], {}, "\ud800", float("nan"))
        ),
        *(sound | {"meta": {part: value}} for part in sound["meta"] for value in (7, {}, "")),
        envelope("CreateIdentity", **creation(commonName="Another")),
        envelope("CreateIdentity", **creation(preferred_locale="tlh")),
        envelope("CreateIdentity", **creation(id=sraa.external_id)),
        envelope("CreateIdentity", **creation(name_id=sraa.name_id)),
        envelope("BootstrapIdentityWithYubikeySecondFactor", **creation()),
    ]
    for role in ("ss", "ra"):
        refusal(api.post(role, {}))
    before = everything_stored()

    for body in bodies:
        with subtests.test(repr(body)[:200]):
            refusal(api.post("ss", body if isinstance(body, bytes) else json.dumps(body)))
    for role, name, payload in good:
        for field, value in ((field, value) for field in payload for value in bad_values):
            response = api.send(role, name, sraa, **payload | {field: value})
            is_another = field == "authority_id" and response.status_code == 403
            assert response.status_code == 400 or is_another, (name, field, value)
            assert len(response.content) < 500
    assert everything_stored() == before
    for role, name, payload in good:
        done(api.send(role, name, sraa, **payload))


def test_a_uuid_counts_once_it_has_taken_effect(api, home):
    payload = creation(institution="later.example")
    create = partial(api.send, "ss", "CreateIdentity", uuid=new_id())
    refusal(create(**payload), 403)
    institution_named("later.example")
    first = create(**payload)
    before = everything_stored()
    assert create(**payload).json() == first.json()
    assert "Another command" in refusal(create(**creation()))
    assert everything_stored() == before
    assert Identity.objects.count() == 1


@pytest.mark.django_db(transaction=True)
def test_commands_that_race_take_effect_once(home):
    senders = [Applications() for _ in range(3)]
    for each in senders:
        each.client("ss")

    def statuses(bodies):
        calls = (partial(each.post, "ss", body) for each, body in zip(senders, bodies, strict=True))
        return sorted(response.status_code for response in at_once(*calls))

    assert statuses([envelope("CreateIdentity", **creation())] * 3) == [200] * 3
    assert actions_on(Identity.objects.get()) == ["created"]
    namesakes = [envelope("CreateIdentity", **creation(name_id="same")) for _ in senders]
    assert statuses(namesakes) == [200, 400, 400]
    assert ProcessedCommand.objects.count() == Identity.objects.count() == 2
