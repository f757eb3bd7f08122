"""An import of organisations."""

import json
import lzma

import pytest
from django.core import mail

from federations.bulk.results import RowResults, refused_table
from federations.bulk.services import import_start
from participants.models import Domain, Participant
from participants.services import participant_create
from tenants.access.models import Action
from tenants.signin.models import Invitation
from tests.support import imports, needs
from tests.support.imports import as_csv, codes, counts, finished
from tests.support.records import person_with, records_stored

COUNTIES = as_csv(
    {"Name": "Lincoln County", "State": "NE", "Domain": "a.example"},
    {"Name": "Harbour Board", "State": "WA", "Domain": "b.example"},
    {"Name": " Lincoln County", "State": "WA", "Domain": "C.example."},
    {"Name": "Lincoln County", "State": "NE", "Domain": "d.example"},
)


def imported(content, federation=None, **options):
    return imports.imported(content, federation, kind="participants", **options)


def domains():
    return {str(each): sorted(map(str, each.domains.all())) for each in Participant.objects.all()}


def test_rows_with_one_name_are_one_organisation_and_their_differences_are_shown(
    tenant, small_batches
):
    record = imported(COUNTIES)
    assert counts(record) == {"created": 2, "merged": 2}
    assert domains()["Lincoln County"] == ["a.example", "c.example", "d.example"]
    (warned,) = RowResults(record, "warned")
    assert (
        "(line 2, line 4, line 5) make one organisation, but differ in 'State'"
        in warned.remarks[0].cause
    )


def test_key_columns_keep_namesakes_apart_in_this_file_and_the_next(tenant, small_batches):
    record = imported(COUNTIES, key=["name", "state"])
    assert (codes(record), record.notes) == (
        {"line 2": ["same_name"], "line 4": ["same_name", "renamed"]},
        [],
    )
    later = as_csv({"state": "WA", "name": "Lincoln County", "domains": "e.example"})
    assert counts(imported(later, key=["State", "Name"])) == {"updated": 1}
    assert domains() == {
        "Lincoln County": ["a.example", "d.example"],
        "Harbour Board": ["b.example"],
        "Lincoln County (WA)": ["c.example", "e.example"],
    }


def test_a_key_that_is_not_the_name_follows_a_renaming(tenant):
    imported("number,name\n7,Polytechnic\n", key=["number"])
    record = imported("number,name\n7,University\n,Keyless\n", key=["number"])
    assert (counts(record), list(domains())) == ({"updated": 1, "refused": 1}, ["University"])


def test_likely_duplicates_are_pointed_out_and_never_merged(actor):
    participant_create(actor=actor, name="The École & Co")
    record = imported("name,url\nEcole and Co.,\nAB  College,\nab college,\nOther,\n")
    assert codes(record) == {f"line {n}": ["likely_duplicate"] for n in (2, 3, 4)}
    assert Participant.objects.count() == 5


def test_contacts_domains_membership_and_an_invitation_come_once(otto, actor, federation, edu):
    row = {
        "Organization": "University",
        "Website": "https://u.example",
        "Domains": "u.example; bücher.example",
        "Technical contact": '"Desk, IT" <it@u.example>; mailto:noc@u.example',
        "Security contact email": "(blank)",
        "executive_contact": {"name": "Rector", "contactNo": "+1 555 0100"},
        "Admin email": "Ada@u.example",
    }
    record = imports.previewed(as_csv(row), federation, kind="participants")
    assert (mail.outbox, Participant.objects.exists()) == ([], False)
    finished(import_start(actor=actor, record=record))
    (shown,) = otto.get(f"{edu}?depth=member")["member"]
    assert shown["technicalContact"] == [
        {"name": "Desk, IT", "email": "it@u.example"},
        {"email": "noc@u.example"},
    ]
    assert (shown["executiveContact"], shown["securityContact"]) == ([row["executive_contact"]], [])
    assert domains() == {"University": ["u.example", "xn--bcher-kva.example"]}
    assert Invitation.objects.get().group_name.endswith(f"{Participant.objects.get().uid}:admins")

    before = records_stored()
    assert counts(imported(as_csv(row), federation)) == {"unchanged": 1}
    assert (records_stored(), [each.to for each in mail.outbox]) == (before, [["ada@u.example"]])


def test_only_an_administrator_invites_one(tenant):
    editor = person_with(Action.WRITE, tenant)
    record = imported("name,administrator\nA,ada@a.example\nB,\n", actor=editor)
    assert (codes(record), list(domains())) == ({"line 2": ["forbidden"]}, ["B"])


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("name", ""),
        ("name", 7),
        ("name", "Grand Total"),
        ("name", "A\0"),
        ("url", "www.example"),
        ("domains", "https://a.example/"),
        ("domains", [1]),
        ("domains", "10.0.0.1"),
        ("description", "\ud800"),
        ("security_contact", "Ada"),
        ("security_contact", 7),
        pytest.param("security_contact", "(" * 900 + "a@a.example", id="comments"),
        ("security_contact", [{"name": "\0"}]),
        ("administrator", "ada@"),
        ("administrator", {"email": "ada@a.example"}),
    ],
    ids=ascii,
)
def test_a_bad_cell_refuses_only_its_row(tenant, column, cell):
    record = imported(
        json.dumps([{"name": "A", column: cell}, {"name": "A", "domains": "a.example"}])
    )
    (refused,) = RowResults(record, "refused")
    assert ([each.column for each in refused.remarks], refused.place) == ([column], "entry 1")
    assert refused.remarks[0].fix
    assert domains() == {"A": ["a.example"]}


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_an_export_imports_again_unchanged(otto, admin_client, file_format):
    imported(COUNTIES, key=["name", "state"])
    otto.create("participant", name="=A", description=" Two\nlines ", securityContact={"a": [1]})
    export = admin_client.get(f"/admin/participants/participant/export.{file_format}").getvalue()
    assert counts(imported(export)) == {"unchanged": 4}


def real(name):
    return lzma.decompress(needs.shared_data(f"organisations/{name}.xz").read_bytes())


def test_the_real_list_of_universities_imports_as_it_is(tenant):
    content = real("world_universities_and_domains.json")
    entries = json.loads(content)
    record = imported(content, key=["name", "country"])
    organisations = {(each["name"].strip(), each["country"]) for each in entries}
    assert counts(record) == {"created": len(organisations), "merged": 10_251 - len(organisations)}
    assert Domain.objects.values("name").distinct().count() == 10_572
    assert Participant.objects.filter(name="Arab Open University (Oman)").exists()


@pytest.mark.extended
def test_the_real_list_of_government_domains_imports_as_it_is(tenant):
    record = imported(real("dotgov-current-full.csv"))
    assert counts(record).keys() == {"created", "merged"}
    assert (record.row_count, Domain.objects.count()) == (16_539, 16_539)
    assert (
        Participant.objects.get(name="Department of Health and Human Services").domains.count()
        == 124
    )
    (lincoln,) = (row for row in RowResults(record, "warned") if row.subject == "Lincoln County")
    assert "'State'" in lincoln.remarks[0].cause


def test_a_key_that_is_added_later_takes_up_only_what_is_shown_to_be_the_same(actor, small_batches):
    imported(COUNTIES)
    participant_create(actor=actor, name="Stranger")
    content = COUNTIES + "Stranger,OR,s.example\n"
    foreseen = counts(imports.previewed(content, kind="participants", key=["name", "state"]))
    record = imported(content, key=["name", "state"])
    assert counts(record) == foreseen == {"updated": 2, "created": 2, "merged": 1}
    assert {"Lincoln County (WA)", "Stranger (OR)"} < domains().keys()
    renamed_heading = content.replace("Name", "Organisation")
    assert counts(imported(renamed_heading, key=["name", "state"])) == {"unchanged": 4, "merged": 1}


def test_a_namesake_in_a_later_batch_is_not_refused_after_the_preview(tenant, small_batches):
    content = "name,country\nTwin,NL\nOther,NL\nTwin,\n"
    record = imported(content, key=["name", "country"], all_or_nothing=True)
    assert (record.status, counts(record)) == ("done", {"created": 3})


def test_differences_that_nobody_can_see_make_no_second_organisation(federation):
    imported("name\nUniversit\u00e9 A\nUniversite\u0301\u00a0A\n")
    imports.imported(
        as_csv(*imports.entity_rows(1, organisation="Universite\u0301\u00a0A")), federation
    )
    assert [(str(each), each.entities.count()) for each in Participant.objects.all()] == [
        ("Universit\u00e9 A", 1)
    ]


def test_a_refused_json_entry_is_corrected_as_csv(tenant):
    entry = {
        "name": "U",
        "web_pages": ["https://u.example"],
        "domains": ["!"],
        "admin": ["a@u.example"],
    }
    headings, (row,) = refused_table(imported(json.dumps([entry])))
    record = imported(as_csv(dict(zip(headings, row, strict=True)) | {"domains": "u.example"}))
    assert (counts(record), Participant.objects.get().url) == ({"created": 1}, "https://u.example")


def test_a_data_row_is_not_taken_for_the_header(tenant):
    record = imported("Org,Kind\nAlpha,Company\nBeta,Institution\nGamma,Company\n")
    assert (record.status, record.headings) == ("refused", ["Org", "Kind"])


def test_a_corrected_row_keeps_its_key_and_joins_no_namesake(tenant):
    content = COUNTIES.replace("C.example.", "!").replace("Name", "Body")
    record = imported(content, mapping={"name": "body"}, key=["name", "state"])
    headings, (row,) = refused_table(record)
    corrected = as_csv(dict(zip(headings, row, strict=True)) | {"Domain": "c.example"})
    assert "Choose the key again" in imported(corrected.replace(",State,", ",Region,")).problem
    assert counts(imported(corrected)) == {"created": 1}
    assert domains()["Lincoln County (WA)"] == ["c.example"]
