import json

import pytest

from entities.models import Entity
from federations.bulk import steps
from federations.models import Import
from participants.models import Participant
from tests.support.imports import as_csv
from tests.support.jose import key_set
from tests.support.records import (
    RP,
    everything_stored,
    fetch,
    records_stored,
    register,
    revoke,
    statement,
)

KEYS = key_set()
ROW = {
    "entity_id": RP,
    "name": 'Café "Library", Main',
    "organisation": "University",
    "entity_type": ["oauth_client", "openid_relying_party"],
    "jwks": KEYS,
    "metadata": {"oauth_client": {"scope": "a b"}},
    "intermediate": False,
}


@pytest.fixture
def run(command, federation, tmp_path):
    def run(content, *options):
        file = tmp_path / "entities"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return command("register", file, "--federation", "edu", *options)

    return run


SAME = {
    "json": json.dumps([ROW]),
    "csv": as_csv(ROW),
    "byte order mark": "\ufeff" + as_csv(ROW),
    "blank lines": "\n" + as_csv(ROW) + "\n,,,,,,\n",
    "types by spaces": as_csv(ROW | {"entity_type": "openid_relying_party oauth_client"}),
    "types by commas": as_csv(ROW | {"entity_type": "openid_relying_party, oauth_client"}),
    "stray spaces": as_csv(ROW | {"entity_id": f" {RP} ", "intermediate": "No"}),
    "other headings": as_csv(ROW)
    .replace("entity_id", "Entity ID")
    .replace("organisation", "organization"),
    "semicolons": as_csv(ROW, delimiter=";"),
    "tabs in UTF-16": as_csv(ROW, delimiter="\t").encode("utf-16"),
    "json lines": json.dumps(ROW) + "\n",
    "keys as text": json.dumps([ROW | {"jwks": json.dumps(KEYS)}]),
}


@pytest.mark.parametrize("form", SAME)
def test_each_form_of_a_file_gives_the_same_entity(run, federation, form):
    result = run(SAME[form])
    assert (result.out, result.err) == ("1 created, 0 updated, 0 unchanged, 0 refused", "")
    entity, claims = Entity.objects.get(), statement(federation)
    assert (entity.name, entity.participant.name) == (ROW["name"], "University")
    assert (claims["jwks"], claims["metadata"]) == (KEYS, ROW["metadata"])
    assert claims["constraints"] == {
        "max_path_length": 0,
        "allowed_entity_types": ROW["entity_type"],
    }


def test_empty_cells_keep_a_known_entitys_values(run):
    run(as_csv(ROW | {"intermediate": True}))
    assert "1 unchanged" in run(as_csv(dict.fromkeys(ROW, "") | {"entity_id": RP})).out


def test_a_refusal_names_line_column_and_cause_and_the_rest_goes_in(run, federation):
    result = run(
        as_csv(
            ROW | {"entity_id": "https://a.example", "jwks": json.dumps(KEYS, indent=1)[:-9]},
            ROW,
            ROW | {"entity_id": "", "intermediate": "maybe"},
        )
        + "https://b.example,too,few\n"
    )
    assert result.out == "1 created, 0 updated, 0 unchanged, 3 refused"
    assert result.error == "3 of 4 rows were refused."
    assert "line 2 (https://a.example), jwks: This is not valid JSON" in result.err
    assert "line 12, intermediate: Write true or false" in result.err
    assert "line 12, entity_id: Give the entity's identifier" in result.err
    assert "line 13, row: The row has 3 cells" in result.err
    assert fetch(federation).status_code == 200


@pytest.mark.parametrize("column", ROW)
def test_a_private_key_in_any_column_is_never_stored_or_printed(run, caplog, column):
    private = key_set(private=True)
    result = run(as_csv(ROW | {column: private["keys"][0]}))
    assert "1 refused" in result.out
    assert private["keys"][0]["d"] not in result.err + caplog.text + everything_stored()


@pytest.mark.parametrize("value", [1, [], {}, [1], "null", "\0", "\ud800"], ids=ascii)
@pytest.mark.parametrize("column", ["entity_id", "jwks"])
def test_a_value_of_the_wrong_kind_refuses_its_row(run, column, value):
    result = run(json.dumps([ROW | {column: value}]))
    assert "1 refused" in result.out
    assert f", {column}: " in result.err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (as_csv(ROW).encode() + "é".encode("cp1252"), "line 3"),
        ("id;title\n1;A", "names no column entity_id"),
        ("entity_id,name,Name\n", "name appears twice"),
        (as_csv(ROW) + 'https://a.example,"open', "from line 3"),
        (json.dumps([ROW])[:-1], "not valid JSON"),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_a_file_that_cannot_be_read_changes_nothing(run, content, message):
    before = records_stored()
    assert message in run(content).error
    assert records_stored() == before


def test_a_missing_file_is_named(command, federation):
    assert "nope.csv cannot be read" in command("register", "nope.csv", "--federation", "edu").error


def test_a_column_that_is_recognised_by_another_name_is_pointed_out(run):
    assert (
        "'Institution' is read as organisation"
        in run(as_csv(ROW).replace("organisation", "Institution")).err
    )


def test_an_unknown_column_is_pointed_out(run):
    assert "'notes' is unknown" in run(as_csv(ROW | {"notes": "x"})).err


def test_a_row_without_keys_is_completed_and_warned_about(run, federation, leaf):
    leaf.publish(authority_hints=["https://ta.example"])
    result = run(f"entity_id\n{leaf.url}\n")
    assert result.error is None
    assert f"authority_hints do not name {federation.identifier}" in result.err
    assert statement(federation, leaf.url)["jwks"] == key_set(leaf.key)


def test_readmit(run, federation):
    revoke(register(federation))
    assert "--readmit" in run(as_csv(ROW)).err
    assert run(as_csv(ROW), "--readmit").error is None
    assert statement(federation)["jwks"] == KEYS


def test_what_was_assumed_about_a_file_is_said(run):
    result = run(("Our services\n\n" + as_csv(ROW)).encode("cp1252"))
    assert (Entity.objects.get().name, "Windows-1252" in result.err) == (ROW["name"], True)


def test_a_dry_run_is_carried_out_by_its_id(run, command, federation, tmp_path):
    refused = tmp_path / "refused.csv"
    result = run(as_csv(ROW, ROW), "--dry-run", "--refused", refused)
    assert (result.out, fetch(federation).status_code) == (
        "1 created, 0 updated, 0 unchanged, 1 refused",
        404,
    )
    assert "Keep one row for each entity." in refused.read_text()
    assert "takes no --readmit" in command("register", *result.err.split()[-2:], "--readmit").error
    assert command("register", *result.err.split()[-2:]).out == result.out
    assert fetch(federation).status_code == 200


def test_all_or_nothing(run, federation):
    result = run(as_csv(ROW, ROW), "--all-or-nothing")
    assert (result.out, fetch(federation).status_code) == (
        "0 created, 0 updated, 0 unchanged, 1 refused",
        404,
    )
    assert "none was imported" in result.error


def test_ctrl_c_cancels_and_says_how_to_go_on(run, command, federation, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(steps, "items_of", interrupt)
        error = run(as_csv(ROW)).error
    assert Import.objects.get().status == "cancelled"
    assert command("register", *error.split()[-2:]).out.startswith("1 created")


def test_organisations_need_no_federation(command, tmp_path):
    (tmp_path / "list").write_text("Titel,Land\nUni,AT\nUni,DE\nUni,DE\n")
    options = ("--participants", "--map", "name=Titel", "--key", "Titel", "--key", "Land")
    result = command("register", tmp_path / "list", *options)
    assert result.out == "2 created, 0 updated, 0 unchanged, 0 refused, 1 merged"
    assert [str(each) for each in Participant.objects.order_by("pk")] == ["Uni", "Uni (DE)"]
    assert "--federation" in command("register", tmp_path / "list").error
