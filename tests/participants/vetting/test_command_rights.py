"""Every command, against every role, actor and institution."""

from django.db import transaction
from django_scopes import scope

from participants.vetting.api.commands.table import COMMANDS
from participants.vetting.models import ProcessedCommand
from participants.vetting.services.desks import location_add
from participants.vetting.services.institutions import allow_list_change
from participants.vetting.services.listings import identity_accredit
from tenants.access.models import Level, Token
from tests.support.assurance import app_of, gate_at, registered
from tests.support.records import person_with
from tests.support.stepup_commands import (
    LOA,
    Applications,
    envelope,
    factor_named,
    new_id,
    refusal,
    vetting_of,
)
from tests.support.vetting import (
    authority_at,
    console,
    identity_at,
    institution_named,
    proven,
    sraa_at,
    verified,
    vet,
)

OPTIONS = {"number_of_tokens_per_identity": 9, "self_vet": True}

# The role that a command needs, and the actors who may send it about someone at `home`.
ANYONE = ("ss", {"nobody", "self", "ra", "raa", "other raa", "sraa"})
SELF = ("ss", {"self", "sraa"})
SELF_ALONE = ("ss", {"self"})
RA = ("ra", {"ra", "raa", "sraa"})
RAA = ("ra", {"raa", "sraa"})
RIGHTS = {
    "CreateIdentity": ANYONE,
    "UpdateIdentity": ANYONE,
    "ExpressLocalePreference": SELF,
    "ProveYubikeyPossession": SELF,
    "ProvePhonePossession": SELF,
    "ProveGssfPossession": SELF,
    "ProveU2fDevicePossession": SELF,
    "VerifyEmail": SELF,
    "SendSecondFactorRegistrationEmail": SELF,
    "VetSecondFactor": RA,
    "SelfVetSecondFactor": SELF_ALONE,
    "RevokeOwnSecondFactor": SELF,
    "RevokeRegistrantsSecondFactor": RA,
    "AccreditIdentity": RAA,
    "AmendRegistrationAuthorityInformation": RAA,
    "AppointRole": RAA,
    "RetractRegistrationAuthority": RAA,
    "SaveVettingTypeHint": RAA,
    "AddRaLocation": RAA,
    "ChangeRaLocation": RAA,
    "RemoveRaLocation": RAA,
    "ProvePhoneRecoveryTokenPossession": SELF,
    "PromiseSafeStoreSecretTokenPossession": SELF,
    "RevokeOwnRecoveryToken": SELF,
    "RevokeRegistrantsRecoveryToken": RA,
    "RegisterSelfAssertedSecondFactor": SELF_ALONE,
}
SWITCHED_OFF = {"ProveU2fDevicePossession", *list(RIGHTS)[-5:]}


class Scene:
    """An institution with its people, where each command would succeed."""

    def __init__(self):
        self.home = home = institution_named("home.example", **OPTIONS)
        # The SRAA's own institution leaves the allow-list, which must not matter.
        sraa = sraa_at(institution_named("head.example"))
        self.person = vet(verified(identity_at(home), "azuremfa"), sraa).identity
        self.unverified, self.verified = proven(self.person, "totp"), verified(self.person, "tiqr")
        self.actors = {
            "nobody": None,
            "self": self.person,
            "ra": authority_at(home, "ra", by=sraa),
            "raa": authority_at(home, "raa", by=sraa),
            "other raa": authority_at(institution_named("other.example"), "raa", by=sraa),
            "sraa": sraa,
        }
        location_add(caller=console(), institution=home, external_id="desk", name="A", location="B")
        allow_list_change(caller=console(), remove=["head.example"])

    def payload(self, name, actor):
        """One that holds the members of all commands, since extra ones are ignored."""
        usual = factor_named(self.verified) | {
            "id": self.person.external_id,
            "institution": self.home.name,
            "ra_institution": self.home.name,
            "authority_id": actor and actor.external_id,
            "name_id": "new",
            "email": "new@example.org",
            "common_name": "New",
            "preferred_locale": "nl_NL",
            "yubikey_public_id": "02513949",
            "phone_number": "+31 (0) 610101010",
            "stepup_provider": "webauthn",
            "gssf_id": "key",
            "verification_nonce": self.unverified.nonce,
            "document_number": "NL1234",
            "identity_verified": True,
            "authoring_second_factor_identifier": f"{LOA}2",
            "role": "raa",
            "location": "Hall",
            "contact_information": "Ring",
            "hints": {"en_GB": "Come by"},
            "ra_location_id": "desk",
            "ra_location_name": "Desk",
        }
        if name.startswith(("Create", "Prove", "Add")):
            return usual | dict.fromkeys(("id", "second_factor_id", "ra_location_id"), new_id())
        if name.startswith(("Amend", "Appoint", "Retract")):
            return usual | {"identity_id": self.actors["ra"].external_id}
        return usual

    def status(self, api, role, name, who):
        actor = self.actors[who]
        api.client(role)
        with transaction.atomic():
            response = api.post(role, envelope(name, actor, **self.payload(name, actor)))
            assert ProcessedCommand.objects.exists() == (response.status_code == 200)
            transaction.set_rollback(True)
        return response.status_code

    def faults(self, api, expected, roles=None, actors=None):
        """The cases whose status is not as `expected(name, role, who)` says."""
        return [
            (name, role, who, status)
            for name in RIGHTS
            for role in roles or [RIGHTS[name][0]]
            for who in actors or self.actors
            if (status := self.status(api, role, name, who)) != expected(name, role, who)
        ]


def usually(name, role, who):
    if (name, role, who) == ("ExpressLocalePreference", "ra", "self"):
        return 200
    needed, actors = RIGHTS[name]
    if role != needed or who not in actors:
        return 403
    return 400 if name in SWITCHED_OFF else 200


def only_sraa(name, role, who):
    return usually(name, role, who) if who == "sraa" else 403


def only_what_is_new(name, role, who):
    return 200 if name in ("CreateIdentity", "AddRaLocation") else 400


def test_every_command_against_every_role_and_institution(tenant, other_tenant):
    assert {name.partition(":")[2] for name in COMMANDS} == set(RIGHTS)
    api, scene = Applications(), Scene()
    assert scene.faults(api, usually, roles=["ss", "ra"]) == []
    others = ["apireader", "management", "lifecycle"]
    assert scene.faults(api, usually, roles=others, actors=["sraa"]) == []

    with scope(tenant=other_tenant):
        # Its SRAA knows every id of the first tenant, and has an institution of the same name.
        elsewhere = Applications("/other")
        scene.actors["foreign sraa"] = sraa_at(institution_named("home.example"))
        assert scene.faults(elsewhere, lambda *_: 403, actors=["sraa"]) == []
        assert scene.faults(elsewhere, only_what_is_new, actors=["foreign sraa"]) == []
    del scene.actors["foreign sraa"]

    allow_list_change(caller=console(), remove=[scene.home.name])
    assert scene.faults(api, only_sraa) == []


def test_an_institution_chooses_whose_authorities_it_trusts(tenant):
    api, scene = Applications(), Scene()
    desk = institution_named("other.example", select_raa=["home.example"])
    # The listing's institution counts, not the person's own.
    listing = {"role": "ra", "location": "Hall", "contact_information": "Ring"}
    identity_accredit(caller=console(), identity=scene.actors["ra"], ra_institution=desk, **listing)

    def able(name):
        return {who for who in scene.actors if scene.status(api, "ra", name, who) == 200}

    institution_named("home.example", use_ra=["other.example"], use_raa=[])
    assert able("VetSecondFactor") == {"ra", "other raa", "sraa"}
    assert able("AddRaLocation") == {"sraa"}
    institution_named("home.example", use_ra=[], use_raa=["other.example"])
    assert able("VetSecondFactor") == {"sraa"}
    assert able("AddRaLocation") == {"other raa", "sraa"}


def test_a_token_below_the_tenants_level_opens_no_way_through_the_gate(tenant):
    api, scene, member = Applications(), Scene(), person_with()
    sraa = scene.actors["sraa"]
    institution_named("home.example", verify_email=False)
    own_app = registered(member, app_of(member))
    options = api.client("management").get("/stepup/management/institution-configuration").json()
    gate_at(Level.CODE)
    assert scene.status(api, "ra", "AccreditIdentity", "sraa") == 200

    # As if an administrator had made them before the level was raised.
    Token.objects.update(vouched_by="")
    refused = {name for name in RIGHTS if RIGHTS[name][0] == "ra"}
    refused = {name for name in refused if scene.status(api, "ra", name, "sraa") == 403}
    assert refused == {"AccreditIdentity", "AppointRole"}
    for response in (
        api.send("ra", "VetSecondFactor", sraa, **vetting_of(own_app, sraa)),
        api.post("management", {"institutions": ["new"]}, "management/whitelist/add"),
        api.post("management", options, "management/institution-configuration"),
    ):
        assert "level 2" in refusal(response, 403)
