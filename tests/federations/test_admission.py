import pytest
from django.core.exceptions import PermissionDenied

from entities.models import Entity
from entities.submissions import Submission
from federations.services.federations import federation_create
from federations.services.status import registrations_reinstate
from participants.models import Participant
from tenants.access.models import Action
from tests.support.jose import RELYING_PARTY, configuration, key_set, new_key, tampered
from tests.support.records import (
    RP,
    change_status,
    everything_stored,
    fetch,
    outcomes_of,
    person_with,
    register,
    revoke,
    statement,
    submission,
    suspend,
)


def codes(outcome):
    return [finding.code for finding in outcome.findings]


def test_a_registered_entity_has_a_statement_at_once(federation):
    keys, metadata = key_set(), {RELYING_PARTY: {"client_name": "Bibliothèque"}}
    register(federation, jwks=keys, metadata=metadata)
    claims = statement(federation)
    assert claims == {
        "iss": federation.identifier,
        "sub": RP,
        "iat": claims["iat"],
        "exp": claims["iat"] + 86400,
        "jwks": keys,
        "metadata": metadata,
        "constraints": {"max_path_length": 0, "allowed_entity_types": [RELYING_PARTY]},
        "source_endpoint": f"{federation.identifier}/fetch",
    }


def test_registering_the_same_again_changes_nothing(federation, time_machine):
    rows = [submission(f"https://{n}.example", name="Library", organisation="Uni") for n in "ab"]
    assert [each.result for each in outcomes_of(federation, *rows)] == ["created", "created"]
    before = everything_stored()
    time_machine.shift(100)
    assert [each.result for each in outcomes_of(federation, *reversed(rows))] == ["unchanged"] * 2
    assert everything_stored() == before
    assert {str(entity) for entity in Entity.objects.all()} == {
        "Library",
        "Library (https://b.example)",
    }


def test_what_is_not_sent_keeps_its_value(federation):
    first = register(federation, name="Library", metadata={RELYING_PARTY: {}}, intermediate=True)
    keys = key_set()
    (outcome,) = outcomes_of(federation, Submission(identifier=RP, jwks=keys))
    second = federation.registrations.get()
    assert outcome.result == "updated"
    assert second.revision.content.differences(first.revision.content) == ["jwks"]
    assert (second.entity.name, second.revision.number) == ("Library", 2)
    assert statement(federation)["jwks"] == keys


def test_a_new_name_is_no_update_for_mirrors(federation, time_machine):
    before = register(federation)
    time_machine.shift(100)
    (outcome,) = outcomes_of(federation, Submission(identifier=RP, name="Library"))
    after = federation.registrations.get()
    assert (outcome.result, after.entity.name) == ("updated", "Library")
    assert (after.updated_at, after.revision) == (before.updated_at, before.revision)


def test_the_organisation_is_created_and_made_a_member_but_never_changed(federation):
    register(federation, organisation="University")
    (outcome,) = outcomes_of(federation, Submission(identifier=RP, organisation="College"))
    assert codes(outcome) == ["owner_kept"]
    assert [str(each) for each in federation.memberships.filter(status="active")] == [
        "University in Education"
    ]
    assert Participant.objects.count() == 1


def test_each_federation_approves_on_its_own(actor, federation):
    test = federation_create(actor=actor, slug="test")
    old, new = key_set(), key_set()
    register(federation, jwks=old)
    register(test, jwks=new)
    (again,) = outcomes_of(federation, submission(jwks=old))
    assert again.result == "unchanged"
    assert (statement(federation)["jwks"], statement(test)["jwks"]) == (old, new)
    assert Entity.objects.get().revisions.count() == 2


def test_good_rows_go_in_and_a_bad_row_shows_all_its_faults(federation):
    bad = Submission(identifier="rp.example", name="a\nb", jwks={}, metadata=[], entity_types="x")
    outcomes = outcomes_of(federation, bad, submission(), submission())
    assert [each.result for each in outcomes] == ["refused", "created", "refused"]
    assert set(outcomes[0].findings.errors_by_field) == {
        "identifier",
        "name",
        "jwks",
        "metadata",
        "entity_types",
    }
    assert codes(outcomes[2]) == ["repeated"]


def test_a_refused_row_leaves_nothing_behind(federation):
    before = everything_stored()
    outcomes = outcomes_of(
        federation,
        submission(organisation="University", jwks=key_set(private=True)),
        submission(federation.identifier),
        Submission(configuration=tampered(configuration("https://a.example"), exp=2**40)),
        Submission(
            identifier="https://b.example", configuration=configuration("https://c.example")
        ),
        Submission(identifier="https://d.example"),
        Submission(),
    )
    assert [codes(each) for each in outcomes] == [
        ["private_key"],
        ["own_identifier"],
        ["bad_signature"],
        ["wrong_subject"],
        ["barred_address"],
        ["required"],
    ]
    assert everything_stored() == before


def test_a_url_alone_takes_keys_types_and_name_but_never_metadata(federation, leaf):
    leaf.publish(authority_hints=[federation.identifier])
    (outcome,) = outcomes_of(federation, Submission(identifier=leaf.url))
    claims = statement(federation, leaf.url)
    assert outcome.findings == []
    assert claims["jwks"] == key_set(leaf.key)
    assert claims["constraints"]["allowed_entity_types"] == [RELYING_PARTY]
    assert "metadata" not in claims
    assert Entity.objects.get().name == "Library"


def test_a_known_entitys_keys_are_never_replaced_by_a_fetch(federation, leaf):
    keys = register(federation, leaf.url).revision.jwks
    leaf.publish()
    outcomes_of(federation, Submission(identifier=leaf.url))
    assert leaf.requests == []
    assert statement(federation, leaf.url)["jwks"] == keys


def test_http_on_loopback_is_refused_by_a_real_deployment(federation, leaf, settings):
    settings.PORTAL_URL = "https://portal.example"
    (outcome,) = outcomes_of(federation, submission(leaf.url))
    assert outcome.findings.errors_by_field == {"identifier": ["The URL must start with https://."]}


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        ({"authority_hints": None}, ["authority_hint_missing"]),
        ({"authority_hints": ["https://ta.example"]}, ["authority_hint_missing"]),
        ({"exp": 1}, ["not_current"]),
        (
            {"metadata": {"federation_entity": {"federation_fetch_endpoint": RP}}},
            ["not_approved_as_intermediate"],
        ),
    ],
)
def test_a_doubtful_configuration_is_registered_with_a_warning(federation, claims, expected):
    token = configuration(RP, new_key(), **{"authority_hints": [federation.identifier]} | claims)
    (outcome,) = outcomes_of(federation, Submission(configuration=token))
    assert (outcome.result, codes(outcome)) == ("created", expected)
    assert statement(federation)["constraints"]["max_path_length"] == 0


def test_no_import_lifts_a_suspension(federation):
    registration = register(federation)
    suspend(registration)
    keys = key_set()
    (outcome,) = outcomes_of(federation, submission(jwks=keys), readmit=True)
    assert (outcome.result, codes(outcome)) == ("updated", ["suspended"])
    assert fetch(federation).status_code == 404
    change_status(registrations_reinstate, registration)
    assert statement(federation)["jwks"] == keys


def test_a_revoked_entity_comes_back_only_when_readmitted(federation):
    revoke(register(federation))
    assert codes(*outcomes_of(federation, submission())) == ["revoked"]
    assert fetch(federation).status_code == 404
    outcomes_of(federation, submission(), readmit=True)
    assert fetch(federation).status_code == 200


def test_revoking_and_readmitting_does_not_shed_a_suspension(federation):
    registration = register(federation)
    suspend(registration)
    revoke(registration)
    outcomes_of(federation, Submission(identifier=RP), readmit=True)
    assert federation.registrations.get().status == "suspended"
    assert fetch(federation).status_code == 404


def test_readmitting_restores_what_this_federation_approved(actor, federation):
    registration = register(federation)
    revoke(registration)
    register(federation_create(actor=actor, slug="test"))
    outcomes_of(federation, Submission(identifier=RP), readmit=True)
    assert federation.registrations.get().revision == registration.revision
    assert statement(federation)["jwks"] == registration.revision.jwks


def test_what_a_known_entity_inherits_unasked_is_pointed_out(actor, federation):
    second, third = (federation_create(actor=actor, slug=slug) for slug in ("second", "third"))
    revoke(register(federation, intermediate=True))
    assert codes(*outcomes_of(second, Submission(identifier=RP))) == [
        "withdrawn_elsewhere",
        "inherited",
    ]
    register(third, intermediate=True)
    assert codes(*outcomes_of(second, Submission(identifier=RP, intermediate=False))) == ["behind"]


def test_registering_needs_write_on_the_federation(federation):
    with pytest.raises(PermissionDenied):
        outcomes_of(federation, submission(), actor=person_with(Action.READ, federation))


def test_a_federations_editor_cannot_act_for_others(actor, federation):
    register(federation_create(actor=actor, slug="test"), "https://theirs.example")
    register(federation, "https://member.example", organisation="University")
    outcomes = outcomes_of(
        federation,
        Submission(identifier="https://theirs.example"),
        submission("https://member.example"),
        submission("https://a.example", organisation="University"),
        submission("https://b.example", organisation="New"),
        submission("https://c.example"),
        actor=person_with(Action.WRITE, federation),
    )
    assert [codes(each) for each in outcomes] == [["forbidden"]] * 4 + [[]]


def test_a_batch_takes_a_fixed_number_of_queries(federation, django_assert_max_num_queries):
    rows = [submission(f"https://{n}.example", organisation=f"Org {n}") for n in range(60)]
    with django_assert_max_num_queries(30):
        outcomes_of(federation, *rows)
