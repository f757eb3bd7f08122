"""Commands in any order, from anyone, never give a vetted factor without a rightful vetting.

The model learns from the answers alone, and shares no rule with the portal.
"""

from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import pytest
from django.db import transaction
from hypothesis import Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from participants.vetting.models import SecondFactor
from participants.vetting.services import vetting
from tests.support.stepup_commands import LOA, Applications, factor_named, new_id, vetting_of
from tests.support.vetting import authority_at, identity_at, institution_named, sraa_at

LEVELS = {"yubikey": 3, "tiqr": 2}
SELF_VETTING_AT = "a"
FLAWS = [
    {"registration_code": "AAAAAAAA"},
    {"second_factor_identifier": "99999999"},
    {"second_factor_type": "sms"},
    {"identity_verified": False},
    {"prove_possession_skipped": True},
    {"authority_id": "another"},
]
# Hypothesis would favour a few rules in each run, and a vetting takes several in order.
dice = st.randoms(use_true_random=True)


@dataclass
class Factor:
    owner: object
    type: str
    state: str
    verified_on: object = None


def today():
    return datetime.now(UTC).date()


class Commands(RuleBasedStateMachine):
    def __init__(self, world):
        super().__init__()
        self.savepoint = transaction.savepoint()
        self.api, self.clock, self.seen = world.api, world.clock, world.seen
        self.people, self.sraa, self.roles = world.people, world.sraa, dict(world.roles)
        self.factors = {
            each.external_id: Factor(each.identity, each.type, "vetted")
            for each in SecondFactor.objects.all()
        }

    def teardown(self):
        transaction.savepoint_rollback(self.savepoint)

    def sent(self, *arguments, **payload):
        status = self.api.send(*arguments, **payload).status_code
        assert status in (200, 400, 403)
        return status == 200

    def some_factor(self, random, state):
        """Mostly one in this state, as (what the model knows, the row)."""
        likely = [key for key, each in self.factors.items() if each.state == state]
        key = random.choice(likely if likely and random.random() < 0.9 else list(self.factors))
        return self.factors[key], SecondFactor.objects.get(external_id=key)

    def level_of(self, person):
        own = (each for each in self.factors.values() if each.owner == person)
        return max((LEVELS[each.type] for each in own if each.state == "vetted"), default=1)

    def awaits_vetting(self, factor):
        return factor.state == "verified" and today() - factor.verified_on <= timedelta(14)

    def prove(self, random):
        person, type, key = random.choice(self.people), random.choice(list(LEVELS)), new_id()
        name = "ProveYubikeyPossession" if type == "yubikey" else "ProveGssfPossession"
        proof = {"yubikey_public_id": "02513949", "stepup_provider": type, "gssf_id": "app"}
        ids = {"identity_id": person.external_id, "second_factor_id": key}
        if self.sent("ss", name, person, **ids, **proof):
            self.factors[key] = Factor(person, type, "unverified")

    def confirm(self, random):
        factor, row = self.some_factor(random, "unverified")
        payload = {"identity_id": factor.owner.external_id, "verification_nonce": row.nonce}
        if self.sent("ss", "VerifyEmail", factor.owner, **payload):
            assert factor.state == "unverified"
            factor.state, factor.verified_on = "verified", today()

    def vet(self, random):
        (factor, row), actor = self.some_factor(random, "verified"), random.choice(self.people)
        role = "ra" if random.random() < 0.9 else "ss"
        flaw = random.choice(FLAWS) if random.random() < 0.3 else {}
        is_ra = actor in self.roles and actor.institution == factor.owner.institution
        is_rightful = (
            role == "ra"
            and not flaw
            and self.awaits_vetting(factor)
            and (is_ra or actor == self.sraa)
            and actor != factor.owner
            and self.level_of(actor) >= LEVELS[factor.type]
        )
        self.sent(role, "VetSecondFactor", actor, **vetting_of(row, actor) | flaw)
        self.judged("desk", factor, is_rightful)

    def self_vet(self, random):
        (factor, row), level = self.some_factor(random, "verified"), random.choice([1, 2, 3])
        actor = factor.owner if random.random() < 0.8 else self.sraa
        is_rightful = (
            actor == factor.owner
            and actor.institution.name == SELF_VETTING_AT
            and self.awaits_vetting(factor)
            and LEVELS[factor.type] <= level <= self.level_of(actor)
        )
        payload = factor_named(row) | {"authoring_second_factor_loa": f"{LOA}{level}"}
        name = (
            "SelfVetSecondFactor" if random.random() < 0.9 else "RegisterSelfAssertedSecondFactor"
        )
        self.sent("ss", name, actor, **payload)
        self.judged("self", factor, is_rightful and name == "SelfVetSecondFactor")

    def judged(self, way, factor, is_rightful):
        self.seen[way, is_rightful] += 1
        if is_rightful:
            factor.state = "vetted"

    def revoke(self, random):
        (factor, row), actor = self.some_factor(random, "vetted"), random.choice(self.people)
        role, name = ("ss", "Own") if actor == factor.owner else ("ra", "Registrants")
        if self.sent(role, f"Revoke{name}SecondFactor", actor, **vetting_of(row, actor)):
            factor.state = "revoked"

    def change_role(self, random):
        person, actor = random.choice(self.people), random.choice(self.people)
        home, role = person.institution.name, random.choice(["ra", "raa"])
        name = "RetractRegistrationAuthority" if person in self.roles else "AccreditIdentity"
        payload = {"identity_id": person.external_id, "institution": home, "ra_institution": home}
        if self.sent(
            "ra", name, actor, role=role, location="A", contact_information="B", **payload
        ):
            is_raa = self.roles.get(actor) == "raa" and actor.institution == person.institution
            assert is_raa or actor == self.sraa
            if not self.roles.pop(person, None):
                self.roles[person] = role

    def wait(self, random):
        self.clock.shift(timedelta(days=random.choice([1, 14, 15])))

    @rule(random=dice)
    def step(self, random):
        weights = {
            self.prove: 4,
            self.confirm: 4,
            self.vet: 8,
            self.self_vet: 3,
            self.revoke: 2,
            self.change_role: 2,
            self.wait: 1,
        }
        random.choices(list(weights), list(weights.values()))[0](random)

    @invariant()
    def just_the_rightful_are_vetted(self):
        stored = SecondFactor.objects.filter(status="vetted").values_list("external_id", flat=True)
        rightful = {key for key, each in self.factors.items() if each.state == "vetted"}
        assert set(stored) <= rightful, "A factor is vetted without a rightful vetting."
        assert set(stored) == rightful, "A rightful vetting was refused."


class World:
    def __init__(self, clock):
        clock.move_to(datetime.now(UTC).replace(hour=12))
        self.api, self.clock, self.seen = Applications(), clock, Counter()
        a, b = (
            institution_named(name, number_of_tokens_per_identity=2, self_vet=name == "a")
            for name in "ab"
        )
        self.sraa = sraa_at(a)
        self.roles = {
            authority_at(home, role, by=self.sraa): role for home, role in ((a, "raa"), (b, "ra"))
        }
        self.people = [self.sraa, *self.roles, identity_at(a), identity_at(b)]
        for role in ("ss", "ra"):
            self.api.client(role)

    def explore(self):
        options = settings(max_examples=6, stateful_step_count=60, phases=[Phase.generate])
        run_state_machine_as_test(seed(7)(lambda: Commands(self)), settings=options)


@pytest.fixture
def world(tenant, time_machine):
    return World(time_machine)


def test_no_factor_is_vetted_without_a_rightful_vetting(world):
    world.explore()
    assert min(world.seen[way, right] for way in ("desk", "self") for right in (True, False)) >= 2


def test_the_machine_finds_a_planted_fault(world, monkeypatch):
    """Here the portal forgets to ask for the vetter's own level."""
    monkeypatch.setattr(vetting, "level_held_by", lambda identity: 3)
    with pytest.raises(AssertionError, match="without a rightful vetting"):
        world.explore()
