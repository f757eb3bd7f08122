"""The reads: who may call them, what each actor sees, and what Stepup's real client needs."""

import json

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django_scopes import scope

from participants.vetting.api.reads import factors as factor_reads
from participants.vetting.api.reads.queries import AUDIT_COLUMNS, FACTOR_COLUMNS
from participants.vetting.api.reads.urls import urlpatterns
from participants.vetting.services.identities import identity_update
from participants.vetting.services.institutions import allow_list_change, options_set
from participants.vetting.services.listings import identity_accredit
from participants.vetting.services.registering import own_factor_revoke
from participants.vetting.services.vetting import sraa_bootstrap
from tenants.access.models import StepupRole
from tests.support.stepup_api import application
from tests.support.stepup_read_records import campus
from tests.support.vetting import authority_at, console, identity_at, proven, verified, vet

# S is the self-service application, and R that of the RAs.
READS = {
    "identity?institution=college": "SR",
    "identity/{ra}": "SR",
    "unverified-second-factor/{unverified}": "SR",
    "unverified-second-factors": "SR",
    "verified-second-factor/{verified}": "SR",
    "verified-second-factors?actorId={ra}": "R",
    "verified-second-factors-of-identity?identityId={registrant}": "S",
    "verified-second-factor/{verified}/skip-prove-possession": "R",
    "vetted-second-factor/{vetted}": "SR",
    "vetted-second-factors": "SR",
    "sraa/{name_id}": "R",
    "sraa": "R",
    "registration-authority/{ra}": "SR",
    "registration-authority?institution=college": "S",
    "ra-listing/{ra}": "R",
    "ra-listing/{ra}/college?actorId={raa}": "R",
    "ra-listing?actorId={raa}": "R",
    "ra-candidate/{candidate}?actorId={raa}": "R",
    "ra-candidate?actorId={raa}": "R",
    "ra-second-factors?actorId={ra}": "R",
    "ra-second-factors-export?actorId={ra}": "R",
    "audit-log/second-factors?institution=college&identityId={ra}": "R",
    "institution-listing": "R",
    "profile/{ra}?actorId={ra}": "R",
    "institution-configuration-options/college": "SR",
    "ra-location/library": "SR",
    "ra-location?institution=college&orderBy=name&orderDirectionasc": "SR",
    "vetting-type-hint/college": "SR",
    "authorization/may-register-self-asserted-tokens/{ra}": "SR",
    "authorization/may-register-recovery-tokens/{ra}": "SR",
    "authorization/may-self-vet-using-self-asserted-token/{ra}": "SR",
    "recovery_token/any": "SR",
    "recovery_tokens?identityId={ra}": "SR",
}


class Reader:
    """Asks for paths in which {names} stand for the ids of the campus."""

    def __init__(self, records):
        self.client, self.prefix = application("apireader"), ""
        named = vars(records) | {
            "candidate": records.vetted.identity,
            "registrant": records.verified.identity,
        }
        self.ids = {name: getattr(each, "external_id", None) for name, each in named.items()}
        self.ids["name_id"] = records.sraa.name_id

    def get(self, path):
        return self.client.get(f"{self.prefix}/stepup/{path.format(**self.ids)}")

    def __call__(self, path):
        response = self.get(path)
        assert response.status_code == 200, (path, response.json())
        return json.loads(response.getvalue())

    def column(self, path, name):
        return [item[name] for item in self(path)["items"]]

    def status(self, path):
        return self.get(path).status_code


@pytest.fixture
def records(tenant):
    return campus()


@pytest.fixture
def read(records):
    return Reader(records)


def accredit(identity, at, role):
    desk = {"location": f"At {at}", "contact_information": "Knock"}
    identity_accredit(caller=console(), identity=identity, ra_institution=at, role=role, **desk)


def test_each_route_admits_just_its_roles(read):
    assert len(READS) * 2 == len(urlpatterns)
    for role in StepupRole.values:
        read.client = application(role)
        for path, letters in READS.items():
            may = role == "apireader" or {"ss": "S", "ra": "R"}.get(role, "-") in letters
            response = read.get(path)
            usual = 404 if path.startswith("recovery_token/") else 200
            assert response.status_code == (usual if may else 403), (role, path)
            assert ("WWW-Authenticate" in response) == (not may)


def test_a_final_slash_changes_nothing(read):
    for path in READS:
        route, _, query = path.partition("?")
        assert read.get(f"{route}/?{query}").getvalue() == read.get(path).getvalue(), path


def test_another_tenant_sees_nothing(read, records, other_tenant):
    ours = read.client
    with scope(tenant=other_tenant):
        read.client = application("apireader")
    assert {read.status(path) for path in READS} == {401}

    read.prefix = "/other"
    for path in READS:
        response = read.get(path)
        body = json.loads(response.getvalue())
        if response.status_code == 200 and body != [] and "errors" not in body:
            assert (body["items"], body["collection"]["total_items"]) == ([], 0), path
    assert read("ra-second-factors-export?institution=college") == []
    read.client = ours
    assert {read.status(path) for path in READS} == {401}


def test_an_actor_sees_the_factors_of_the_institutions_under_them(read, records):
    for actor, institutions in [
        ("ra", {"college", "school"}),
        ("raa", {"college", "school"}),
        ("sraa", {"college", "school", "university"}),
        ("candidate", set()),
    ]:
        query = f"actorId={{{actor}}}&actorInstitution=university"
        answer = read(f"ra-second-factors?{query}")
        assert {item["institution"] for item in answer["items"]} == institutions
        assert answer["filters"] == {"institution": {name: name for name in institutions}}
        assert read(f"ra-second-factors-export?{query}") == answer["items"]
    for narrowing in ("institution=university", f"name={records.sraa.common_name}"):
        assert read.column(f"ra-second-factors?actorId={{ra}}&{narrowing}", "id") == []
    assert read.column("ra-second-factors?actorInstitution=school", "name") == ["Vera"]
    assert read.status("ra-second-factors?actorId=nobody") == 403

    code = records.verified.registration_code.lower()
    by_code = f"verified-second-factors?actorId={{ra}}&institution=&registrationCode={code}"
    allow_list_change(caller=console(), remove=["college"])  # It gates only commands.
    assert read.column(by_code, "common_name") == ["Vera"]
    options_set(caller=console(), options={"school": {"use_ra": []}})
    assert read.column(by_code, "common_name") == []


def test_an_raa_sees_the_roles_at_the_institutions_under_them(read, records):
    accredit(records.ra, records.school, "raa")
    for actor, places in [("raa", ["college"]), ("ra", ["school"]), ("candidate", [])]:
        path = f"ra-listing?actorId={{{actor}}}&identityId={{ra}}&name=&role="
        assert read.column(path, "ra_institution") == places
    everything = read("ra-listing?actorId={sraa}&role=raa&raInstitution=School")
    assert [item["location"] for item in everything["items"]] == ["At school"]
    assert everything["filters"]["institution"] == {"college": "college"}
    assert list(everything["filters"]["raInstitution"]) == ["college", "school", "university"]
    names = read.column("ra-listing?actorId={sraa}&orderDirection=desc", "common_name")
    assert names == [records.raa.common_name, *[records.ra.common_name] * 2]

    assert read("ra-listing/{ra}")["ra_institution"] == "college"
    assert read("ra-listing/{ra}?actorId={ra}")["ra_institution"] == "school"
    assert read.status("ra-listing/{ra}/school?actorId={raa}") == 404
    assert read("profile/{ra}?actorId={ra}")["authorizations"] == {
        "college": ["ra"],
        "school": ["raa"],
    }
    assert read.status("profile/{ra}?actorId={sraa}") == 403


def test_candidates_are_vetted_selectable_and_have_no_role_there(read, records):
    def places(person, actor):
        return [row["ra_institution"] for row in read(f"ra-candidate/{person}?actorId={actor}")]

    assert places("{candidate}", "{sraa}") == ["college", "school"]
    assert places("{candidate}", "{raa}") == ["college"]
    assert places("{ra}", "{sraa}") == ["school"]
    for person, actor in [
        ("ra", "raa"),
        ("sraa", "raa"),
        ("candidate", "ra"),
        ("registrant", "sraa"),
    ]:
        assert read.status(f"ra-candidate/{{{person}}}?actorId={{{actor}}}") == 404

    for query, count in [
        ("{raa}", 1),
        ("{raa}&raInstitution=school", 0),
        ("{ra}", 0),
        ("{sraa}", 4),
        ("{sraa}&raInstitution=school", 3),
        ("{sraa}&institution=university", 1),
        ("{sraa}&commonName=ad&email=EXAMPLE", 1),
        ("{sraa}&secondFactorTypes[0]=yubikey&secondFactorTypes[1]=webauthn", 3),
    ]:
        answer = read(f"ra-candidate?actorId={query}")
        assert len(answer["items"]) == answer["collection"]["total_items"] == count, query


def test_the_shapes_that_the_real_client_needs(read, records, settings):
    sraa = read("registration-authority/{sraa}")["attributes"]
    assert (sraa["location"], sraa["contact_information"], sraa["is_ra"]) == ("", "", True)
    assert read.status("registration-authority/{candidate}") == 404
    at_college = read.column("registration-authority?institution=College", "attributes")
    assert [each["is_raa"] for each in at_college] == [False, True]
    assert read("registration-authority?institution=school")["filters"] == {}

    options = read("institution-configuration-options/School")
    assert (len(options), options["number_of_tokens_per_identity"]) == (13, 1)
    assert (options["use_ra"], options["use_raa"]) == (["college"], ["school"])
    hint = {"locale": "en_GB", "hint": "Bring a passport."}
    assert read("vetting-type-hint/college")["hints"] == [hint]
    assert read.status("vetting-type-hint/school") == 404
    assert read("ra-location/library")["contact_information"] == ""

    states = ("unverified", "verified", "vetted")
    for state in states:
        found = [each for each in states if read.status(f"{each}-second-factor/{{{state}}}") == 200]
        assert found == [state]
    assert read("vetted-second-factor/{vetted}")["vetting_type"] == "on-premise"
    assert read.column("unverified-second-factors?verificationNonce=wrong", "id") == []
    skip = "verified-second-factor/{verified}/skip-prove-possession"
    assert read(skip) is False
    settings.PORTAL_STEPUP_SKIP_POSSESSION = ["yubikey"]
    assert read(skip) is True

    slashed = identity_at(records.college, name_id="https://idp.example/a/")
    sraa_bootstrap(caller=console(), identity=slashed, proof="ccccccbtbhnf")
    assert read("sraa/https://idp.example/a/")["nameId"] == slashed.name_id
    assert read.status("sraa/https://idp.example/a") == 404
    by_key = "ra-second-factors?actorId={sraa}&secondFactorId=ccccccbtbhnf"
    assert read.column(by_key, "second_factor_id") == ["01906356"]


def test_the_log_shows_factors_and_roles_with_the_names_of_today(read, records):
    ra, factor = records.ra, records.ra.factors.get()
    own_factor_revoke(caller=console(), identity=ra, external_id=factor.external_id)
    for person in (ra, records.sraa):
        identity_update(caller=console(), identity=person, email=person.email, common_name="New")
    log = "audit-log/second-factors?institution=college&identityId={ra}"
    keys = ("action", "actor_common_name", "actor_institution", "ra_institution")
    assert [tuple(item[key] for key in keys) for item in read(log)["items"]] == [
        ("possession_proven", "New", "college", None),
        ("email_verified", "New", "college", None),
        ("vetted", "New", "university", None),
        ("accredited_as_ra", "New", "university", "college"),
        ("revoked", "", None, None),
    ]
    for column in AUDIT_COLUMNS:
        rising = read(f"{log}&orderBy={column}")["items"]
        assert read(f"{log}&orderBy={column}&orderDirection=desc")["items"] == rising[::-1]
    assert read.column(f"{log}&orderBy=actorId", "action")[0] == "revoked"
    assert read.column(log.replace("college", "school"), "action") == []
    assert read.column("ra-second-factors?actorId={raa}&status=revoked", "id") == [
        factor.external_id
    ]


def test_searches_page_sort_and_take_a_fixed_number_of_queries(read, records, monkeypatch):
    def queries_taken():
        counts = {}
        for path in READS:
            with CaptureQueriesContext(connection) as queries:
                read.get(path).getvalue()
            counts[path] = sum(query["sql"].startswith("SELECT") for query in queries)
        return counts

    before = queries_taken()
    for _ in range(6):
        proven(identity_at(records.college))
        verified(identity_at(records.college))
        vet(verified(identity_at(records.college)), records.sraa)
        authority_at(records.college, "ra", by=records.sraa)
    assert queries_taken() == before
    assert max(before.values()) <= 11

    monkeypatch.setattr(factor_reads, "EXPORT_BATCH_SIZE", 10)
    for column in FACTOR_COLUMNS:
        query = f"actorId={{sraa}}&orderBy={column}"
        pages = [read(f"ra-second-factors?{query}&p={number}")["items"] for number in (1, 2, 3)]
        assert list(map(len, pages)) == [25, 5, 0]
        rows = [*pages[0], *pages[1]]
        assert read(f"ra-second-factors-export?{query}&orderDirection=asc") == rows[::-1]
        values = [row[column.replace("secondFactorId", "second_factor_id")] for row in rows]
        # The databases' collations differ on the punctuation of a phone number.
        assert column == "secondFactorId" or values == sorted(values, reverse=True)
    for narrowing in ("actorId={ra}", "actorId={sraa}&status=verified", "institution=school"):
        query = f"{narrowing}&orderBy=name&orderDirection=asc"
        exported = read(f"ra-second-factors-export?{query}")
        assert read(f"ra-second-factors?{query}")["items"] == exported[:25] != []
    for number in (1, 2, 3):
        everyone = f"ra-second-factors?actorId={{sraa}}&orderBy=name&p={number}"
        assert read(f"{everyone}&email=@") == read(everyone)
    past_the_end = read("identity?institution=college&p=9")
    assert past_the_end["collection"] == {"total_items": 28, "page": 9, "page_size": 25}
    for query, names in [("commonName=UN", ["Una"]), ("email=%25", []), ("NameID=urn:person", [])]:
        assert read.column(f"identity?institution=college&{query}", "common_name") == names


def test_the_export_is_read_as_it_is_sent_with_no_tenant_in_scope(read, other_tenant):
    with CaptureQueriesContext(connection) as queries:
        response = read.get("ra-second-factors-export?actorId={sraa}")
    assert response.streaming
    assert not any("vetting_secondfactor" in query["sql"] for query in queries)
    with scope(tenant=other_tenant):
        assert len(json.loads(response.getvalue())) == 6


def test_a_bad_parameter_is_named(read):
    for path, name in [
        ("identity", "institution"),
        ("identity?institution=%20", "institution"),
        *((f"identity?institution=college&p={p}", "p") for p in ("0", "x", "1.5", "9" * 30)),
        ("identity?institution=college&email=%00", "email"),
        (f"identity?institution=college&commonName={'x' * 256}", "commonName"),
        ("verified-second-factors-of-identity", "identityId"),
        ("verified-second-factors?institution=", "actorId"),
        ("ra-second-factors", "actorId"),
        ("ra-second-factors?actorId={ra}&orderBy=document_number", "orderBy"),
        ("ra-second-factors?actorId={ra}&status=lost", "status"),
        ("ra-second-factors-export?actorId={ra}&orderDirection=up", "orderDirection"),
        ("ra-listing", "actorId"),
        ("ra-listing?actorId={raa}&orderBy=email", "orderBy"),
        ("ra-listing?actorId={raa}&role=sraa", "role"),
        ("ra-candidate?actorId={raa}&secondFactorTypes[0]=%00", "secondFactorTypes"),
        ("audit-log/second-factors?institution=college", "identityId"),
        ("profile/{ra}", "actorId"),
        ("ra-location", "institution"),
        ("registration-authority", "institution"),
    ]:
        response = read.get(path)
        assert response.status_code == 400, path
        assert name in response.json()["errors"][0], path
