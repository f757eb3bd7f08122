import time

import pytest

from entities.models import Entity
from federations.chains import asking, checkups
from federations.chains.tasks import chains_advance, chains_continue
from federations.chains.upkeep import has_chain_work
from federations.models import ChangeRequest, Federation, ResolveAnswer, TrustChain
from federations.services.entities import entities_delete
from federations.services.federations import federation_refresh, federation_update
from federations.services.review import request_approve, request_reject
from federations.services.status import registrations_reinstate
from tenants.access.models import Action
from tests.support.chains import Party
from tests.support.jose import RELYING_PARTY as RP
from tests.support.jose import claims_of, encoded, key_set, new_key
from tests.support.records import (
    change_status,
    fetch,
    get,
    person_with,
    register,
    revoke,
    statement,
    suspend,
)
from tests.support.review import change_send, mail_sent, waiting
from tests.support.servers import WELL_KNOWN
from tests.support.trust import (
    Outsider,
    intermediate_of,
    jobs_run,
    member_of,
    policy,
    refusal,
    resolve,
    resolved,
    rules_save,
    worker_run,
)

BROKEN = (400, "invalid_trust_chain")
UNKNOWN = (404, "invalid_subject")
NOT_YET = (503, "temporarily_unavailable")


@pytest.fixture
def member(federation, leaf):
    member = member_of(federation, leaf)
    worker_run()
    return member


@pytest.fixture
def below(federation, leaf):
    """A leaf below an outside intermediate, which is its `superior`."""
    middle = intermediate_of(federation, leaf)
    below = middle.vouch_for(Outsider(leaf, "below", middle), **policy(contacts={"add": ["a"]}))
    below.superior = middle
    worker_run()
    return below


def test_the_worker_fetches_and_a_request_never_does(federation, leaf):
    member = member_of(federation, leaf)
    assert refusal(resolve(federation, member)) == NOT_YET
    assert refusal(resolve(federation, Outsider(leaf, "stranger", federation))) == UNKNOWN
    assert leaf.requests == []

    assert Federation.objects.filter(has_chain_work()).exists()
    worker_run()
    assert not Federation.objects.filter(has_chain_work()).exists()
    answer = resolved(federation, member)
    own, about, anchor = map(claims_of, answer["trust_chain"])
    assert (answer["iss"], answer["sub"]) == (federation.identifier, member.identifier)
    assert answer["metadata"] == {RP: {"client_name": "Library"}}
    assert (answer["exp"], about, anchor["sub"]) == (
        own["exp"],
        statement(federation, own["sub"]),
        about["iss"],
    )
    assert resolve(federation, member).content == bytes(ResolveAnswer.objects.get().body)
    assert len(leaf.requests) == 1


def test_a_configuration_read_on_registering_resolves_at_once(federation, leaf):
    member = Outsider(leaf, "rp", federation)
    register(federation, member.identifier, jwks=None)
    assert resolved(federation, member)["sub"] == member.identifier


def test_parameters(federation, member):
    assert resolved(federation, member, entity_type="openid_provider")["metadata"] == {}
    assert RP in resolved(federation, member, entity_type=["openid_provider", RP])["metadata"]
    other = Party("https://other.example")
    assert refusal(resolve(federation, member, other)) == (404, "invalid_trust_anchor")
    assert resolved(federation, member, trust_anchor=[other.identifier, federation.identifier])
    assert refusal(get(federation, "/resolve", {"sub": member.identifier})) == (
        400,
        "invalid_request",
    )
    assert len(resolved(federation, federation)["trust_chain"]) == 1


def test_a_suspension_shows_in_the_next_answer_and_so_does_its_end(federation, below):
    middle = below.superior
    suspend(middle.registration)
    assert refusal(resolve(federation, middle)) == refusal(resolve(federation, below)) == UNKNOWN
    worker_run()
    change_status(registrations_reinstate, middle.registration)
    assert resolved(federation, below)["sub"] == below.identifier
    revoke(middle.registration)
    worker_run()
    assert not TrustChain.objects.exists()


def test_a_suspended_member_does_not_come_back_through_an_intermediate(federation, below):
    suspend(register(federation, below.identifier, jwks=below.jwks))
    assert refusal(resolve(federation, below)) == UNKNOWN
    worker_run(refetch=True)
    assert refusal(resolve(federation, below)) == UNKNOWN


def test_an_answer_signed_during_a_suspension_is_never_served(federation, member, monkeypatch):
    store = checkups._store
    monkeypatch.setattr(checkups, "_store", lambda *a: (suspend(member.registration), store(*a))[1])
    TrustChain.objects.update(due_at=0)
    checkups.chains_check(federation, list(TrustChain.objects.all()))
    assert refusal(resolve(federation, member)) == UNKNOWN


def test_new_rules_show_in_the_next_answer_before_any_worker_has_run(federation, member):
    rules_save(federation, policy(client_name={"value": "Ruled"}))
    assert resolved(federation, member)["metadata"][RP] == {"client_name": "Ruled"}
    rules_save(member.registration, policy(contacts={"essential": True}))
    assert refusal(resolve(federation, member)) == (400, "invalid_metadata")


def test_it_resolves_through_an_outside_intermediate_and_follows_it(federation, below):
    rules_save(federation, policy(contacts={"add": ["b"]}))
    answer = resolved(federation, below)
    assert len(answer["trust_chain"]) == 4
    assert answer["metadata"][RP]["contacts"] == ["b", "a"]

    rules_save(federation, {"constraints": {"max_path_length": 0}})
    assert "allows 0 intermediates" in resolve(federation, below).json()["error_description"]
    rules_save(federation, {})
    below.superior.subordinates.clear()
    worker_run(refetch=True)
    assert refusal(resolve(federation, below)) == UNKNOWN


def test_a_leaf_cannot_vouch_for_others(federation, leaf, command):
    pretender = member_of(federation, leaf).as_authority()
    below = pretender.vouch_for(Outsider(leaf, "below", pretender))
    worker_run()
    assert refusal(resolve(federation, below)) == UNKNOWN
    assert "max_path_length" in command("verify", below.identifier, "--federation", "edu").error


def test_loops_and_endless_depth_end(federation, leaf, command):
    line = [intermediate_of(federation, leaf)]
    for number in range(9):
        line.append(line[-1].vouch_for(Outsider(leaf, f"deep{number}", line[-1]).as_authority()))
    line[2].vouch_for(line[0])
    line[2].vouch_for(federation)
    worker_run()
    assert TrustChain.objects.count() == 8
    assert len(resolved(federation, line[7])["trust_chain"]) == 10
    assert (
        "more than 7 intermediates"
        in command("verify", line[8].identifier, "--federation", "edu").error
    )

    one = Outsider(leaf, "one", Party(f"{leaf.url}/two"))
    Outsider(leaf, "two", one)
    assert "loop back" in command("verify", one.identifier, "--federation", "edu").error


def unsigned(member):
    header = encoded({"alg": "none", "typ": "entity-statement+jwt"})
    return f"{header}.{member.configuration(**member.claims).split('.')[1]}."


@pytest.mark.parametrize(
    ("spoilt", "cause"),
    [
        (unsigned, "alg is none"),
        (lambda m: m.configuration(**m.claims, header={"typ": "JWT"}), "typ in its header"),
        (lambda m: m.configuration(**m.claims, crit=["x"], x=1), "critical claims"),
        (lambda m: m.configuration(**m.claims, exp=1), "has expired"),
        (lambda m: m.configuration(), "authority_hints"),
        (lambda m: m.configuration(**m.claims, jwks=key_set(m.key, private=True)), "private key"),
        (
            lambda m: Party("https://other.example").configuration(**m.claims),
            "about https://other.example",
        ),
        (lambda m: "a" * 600_000, "more than 512,000 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_configuration_gives_the_specifications_error(
    federation, member, command, spoilt, cause
):
    member.answer(WELL_KNOWN, lambda _: spoilt(member))
    result = command("verify", member.identifier, "--federation", "edu")
    assert cause in result.out
    assert "[broken]" in result.out
    assert "Fix:" in result.out
    assert "invalid_trust_chain" in result.error
    assert refusal(resolve(federation, member)) == BROKEN


def test_a_dead_host_resolves_from_its_last_copy_until_that_expires(
    federation, member, time_machine, admin_client
):
    owner = person_with(Action.WRITE, member.registration.entity)
    member.go_away()
    time_machine.shift(1900)
    worker_run()
    assert TrustChain.objects.get().state == "at_risk"
    assert resolved(federation, member)
    assert "rest on an old copy: 1" in admin_client.get("/admin/").text

    time_machine.shift(1900)
    worker_run()
    assert refusal(resolve(federation, member)) == BROKEN
    assert "status 503" in resolve(federation, member).json()["error_description"]
    assert "Broken trust chains in Education: 1" in admin_client.get("/admin/").text
    assert [m.to for m in mail_sent() if "is broken" in m.subject] == [[owner.subject.name]]


def test_a_configuration_is_fetched_again_before_it_expires(federation, member, leaf, time_machine):
    first = resolved(federation, member)["exp"]
    time_machine.shift(1700)
    worker_run()
    assert len(leaf.requests) == 1
    time_machine.shift(200)
    worker_run()
    assert resolved(federation, member)["exp"] > first + 1800

    time_machine.shift(4000)
    assert refusal(resolve(federation, member)) == NOT_YET


def test_new_members_wait_for_a_job_in_their_federation(actor, federation, leaf):
    member_of(federation, leaf)
    federation_refresh(actor=actor, federation=federation)
    chains_continue(actor.tenant.pk, federation.pk)
    assert not TrustChain.objects.exists()
    jobs_run()
    chains_continue(actor.tenant.pk, federation.pk)
    assert TrustChain.objects.get().state == "valid"


def test_a_new_key_is_asked_for_and_never_trusted_unasked(actor, federation, member):
    approved, member.key = member.jwks, new_key()
    worker_run(refetch=True)
    assert refusal(resolve(federation, member)) == BROKEN
    assert statement(federation, member.identifier)["jwks"] == approved
    request = waiting().get()
    assert request.proposed.jwks == member.jwks
    assert "no approved key signed it" in request.note

    request_approve(actor=actor, request=request)
    assert resolved(federation, member)
    worker_run()
    assert not waiting().exists()


def test_a_rejected_key_is_not_asked_for_again_nor_one_that_was_taken_out(
    actor, federation, member
):
    first, second = member.key, new_key()
    both = {"keys": [*member.jwks["keys"], *key_set(second)["keys"]]}
    member.claims["jwks"] = both
    worker_run(refetch=True)
    assert resolved(federation, member)
    assert waiting().get().proposed.jwks == both
    request_reject(actor=actor, request=waiting().get())
    worker_run(refetch=True)
    assert not waiting().exists()

    change_send(actor, member.registration.entity, federation, jwks=key_set(second))
    TrustChain.objects.update(keys_asked=())
    worker_run(refetch=True)
    assert (member.key, waiting().exists()) == (first, False)


def test_a_members_own_request_is_not_superseded(federation, member):
    entity = member.registration.entity
    own = change_send(
        person_with(Action.WRITE, entity), entity, federation, metadata={RP: {"a": 1}}
    )
    member.key = new_key()
    worker_run(refetch=True)
    assert list(ChangeRequest.objects.all()) == [own]


def test_older_forms_resolve_only_where_the_federation_allows(actor, federation, leaf):
    member = member_of(federation, leaf, constraints={}, exp=time.time() + 600.5)
    worker_run()
    assert "belongs in a statement" in resolve(federation, member).json()["error_description"]
    federation_update(actor=actor, federation=federation, reads_old_forms=True)
    assert resolved(federation, member)
    worker_run()
    assert TrustChain.objects.get().state == "valid"


def test_verify_draws_a_valid_chain_and_finds_what_no_list_names(federation, leaf, command):
    middle = intermediate_of(federation, leaf)
    middle.offer("list", lambda _: "not JSON")
    below = middle.vouch_for(Outsider(leaf, "below", middle))
    result = command("verify", below.identifier, "--federation", "edu", "--metadata")
    assert (result.error, result.out.count("[ok]")) == (None, 4)
    assert '"client_name": "Library"' in result.out
    assert resolved(federation, below)
    assert "not valid JSON" in command("verify", middle.identifier, "--federation", "edu").out

    below.go_away()
    assert "earlier copy" in command("verify", below.identifier, "--federation", "edu").error
    suspend(middle.registration)
    assert "suspended" in command("verify", middle.identifier, "--federation", "edu").error
    assert "ENTITY_ID" in command("verify", "ftp://a", "--federation", "edu").error
    assert fetch(federation, below.identifier).status_code == 404


def test_an_intermediate_cannot_pass_one_entity_off_as_another(federation, below, leaf):
    middle, alias = below.superior, Outsider(leaf, "alias")
    alias.answer(WELL_KNOWN, lambda _: below.configuration(**below.claims))
    middle.vouch_for(alias, sub=below.identifier, jwks=below.jwks)
    worker_run(refetch=True)
    assert refusal(resolve(federation, alias)) == BROKEN


def test_nothing_resolves_through_a_suspended_entity_by_any_way(actor, federation, below, leaf):
    second = intermediate_of(federation, leaf, "second")
    second.claims["authority_hints"].append(below.superior.identifier)
    below.superior.vouch_for(second)
    its_leaf = second.vouch_for(Outsider(leaf, "its-leaf", second))
    worker_run(refetch=True)
    assert TrustChain.objects.filter(subject=its_leaf.identifier, state="valid").count() == 2

    suspend(second.registration)
    for _ in range(2):
        assert refusal(resolve(federation, its_leaf)) == BROKEN
        assert its_leaf.identifier not in get(federation, "/collection").text
        entities_delete(
            actor=actor, entities=Entity.objects.filter(identifier=second.identifier), revoke=True
        )
        worker_run(refetch=True)
        assert refusal(resolve(federation, second)) == UNKNOWN


def test_a_dropped_key_stays_out_of_the_request(actor, federation, member):
    dropped, kept, new = (key_set(each)["keys"][0] for each in (new_key(), member.key, new_key()))
    member.claims["jwks"] = {"keys": [dropped, kept]}
    change_send(actor, member.registration.entity, federation, jwks=member.claims["jwks"])
    worker_run()
    member.claims["jwks"] = {"keys": [kept, new]}
    worker_run(refetch=True)
    worker_run(refetch=True)
    assert ChangeRequest.objects.get().proposed.jwks == member.claims["jwks"]


def test_a_new_member_goes_before_all_that_an_intermediate_lists(federation, leaf):
    middle = intermediate_of(federation, leaf)
    middle.subordinates = {f"https://{number}.example": {} for number in range(450)}
    chains_advance(federation)
    member = member_of(federation, leaf)
    chains_advance(federation)
    assert resolved(federation, member)
    assert TrustChain.objects.filter(state="pending").count() == 251


def test_a_host_that_has_used_up_its_time_is_asked_later(federation, below, monkeypatch):
    monkeypatch.setattr(asking, "HOST_SECONDS", 0)
    worker_run(refetch=True)
    assert "not asked this time" in TrustChain.objects.get(depth=0).listing_error
    assert resolved(federation, below)
