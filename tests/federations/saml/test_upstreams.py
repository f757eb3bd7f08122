import hashlib
from datetime import timedelta

import pytest
from lxml import etree

from entities.saml.categories import HOLDS, RESEARCH
from federations.incidents.barring import key_bar
from federations.models import Upstream
from federations.saml import sources, tasks
from federations.saml.refresh import due_entries_refresh
from federations.saml.selectors import upstream_counts
from federations.saml.services import exports_set
from federations.services.review import request_approve
from federations.upstreams.fetching import upstream_refresh
from federations.upstreams.services import (
    upstream_entity_block,
    upstream_refresh_request,
    upstream_remove,
    upstream_save,
)
from tenants.access.models import Action
from tests.support import needs
from tests.support.imports import imported
from tests.support.records import person_with, revoke, suspend, system
from tests.support.review import mail_sent, rules_set
from tests.support.saml import (
    IDP_ID,
    OTHER_KEY,
    SP_ID,
    UPSTREAM_KEY,
    answer,
    attributes,
    certificate_served,
    feed_bytes,
    group,
    idp,
    labels,
    listed,
    query,
    registered_by,
    saml_register,
    select,
    signed_feed,
    sp,
    worker_run,
    xmlsec1_accepts,
)

THEIRS = registered_by("urn:theirs")


def theirs(*entity_ids, **parts):
    return [sp(each, **{"extensions": THEIRS} | parts) for each in entity_ids]


@pytest.fixture
def offer(federation, leaf):
    """Publishes a feed at a name, as its upstream, and has the worker fetch it."""

    def offer(data, name="up"):
        etag = f'"{hashlib.sha256(data).hexdigest()}"'
        leaf.answers[f"/{name}"] = lambda asking: (
            (304, {}, b"")
            if asking.headers["If-None-Match"] == etag
            else (200, {"ETag": etag}, data)
        )
        upstream = Upstream.objects.filter(name=name).first() or upstream_save(
            actor=system(),
            federation=federation,
            name=name,
            url=f"{leaf.url}/{name}",
            certificates=UPSTREAM_KEY.certificate.pem,
        )
        upstream_refresh_request(actor=system(), upstream=upstream)
        worker_run()
        return Upstream.objects.get(name=name)

    return offer


def refusals(upstream):
    return dict(upstream.entities.exclude(refusal="").values_list("entity_id", "refusal"))


def combined(federation):
    return listed(federation, "interfederation")


def test_accepted_entities_are_in_the_combined_feed_and_in_mdq_as_their_registrar_has_them(
    actor, federation, offer, tmp_path
):
    ours = saml_register(federation)
    exports_set(actor=actor, federation=federation, registrations=[ours], exported=True)
    offer(signed_feed(*theirs("urn:a", extensions=THEIRS + attributes(HOLDS, RESEARCH)), days=3))
    assert (combined(federation), listed(federation), listed(federation, "export")) == (
        [SP_ID, "urn:a"],
        [SP_ID],
        [SP_ID],
    )
    assert select(answer(federation, "urn:a"), "string(//@registrationAuthority)") == "urn:theirs"
    assert labels(federation, "urn:a") == [RESEARCH]
    assert answer(federation, "urn:a").get("validUntil") < answer(federation).get("validUntil")
    assert query(federation, "").getvalue() == feed_bytes(federation, "interfederation")
    assert xmlsec1_accepts(
        tmp_path, query(federation, "urn:a").content, certificate_served(federation)
    )


def test_each_refused_entity_has_its_reason(actor, federation, offer):
    imported(group(sp(), idp(scope="a.example.org")), federation, migrate=True)
    key_bar(actor=actor, fingerprint=OTHER_KEY.certificate.key_fingerprint, reason="Leaked")
    first = offer(signed_feed(*theirs("urn:shared", name="First")), "first")
    upstream = offer(
        signed_feed(
            *theirs(SP_ID, "urn:shared", "urn:blocked", "urn:fine", "urn:fine", " urn:padded"),
            *theirs("urn:barred", certificate=OTHER_KEY.certificate),
            sp("urn:echo", extensions=registered_by(federation.identifier)),
            sp("urn:invalid").replace(' index="0"', ""),
            sp("urn:old").replace(" entityID", ' validUntil="2020-01-01T00:00:00Z" entityID'),
            idp("urn:scope", scope="A.example.org"),
            idp("urn:pattern", scope=r"^.*\.example\.org$", regexp="true"),
            idp("urn:anything", scope=".*", regexp="true"),
            idp("urn:elsewhere", scope=r"^.*\.example\.net$", regexp="true"),
        )
    )
    upstream_entity_block(actor=actor, upstream=upstream, entity_id="urn:blocked")
    assert query(federation, "urn:blocked").status_code == 404
    assert "block list" in upstream.entities.get(entity_id="urn:blocked").refusal
    assert combined(federation) == [IDP_ID, SP_ID, "urn:elsewhere", "urn:fine", "urn:shared"]
    causes = {
        SP_ID: "itself",
        "urn:shared": "first has",
        "urn:blocked": "block list",
        "urn:barred": "barred key",
        "urn:echo": "our own registration authority",
        "urn:invalid": "schema",
        "urn:fine (2)": "An earlier entity",
        "urn:padded (2)": "no padding",
        "urn:old": "no longer valid",
        **dict.fromkeys(["urn:scope", "urn:pattern", "urn:anything"], "speak for a.example.org"),
    }
    found = refusals(upstream)
    assert {
        name: cause if cause in found.get(name, "") else found.get(name)
        for name, cause in causes.items()
    } == causes
    assert select(answer(federation, "urn:shared"), "string(//mdui:DisplayName)") == "First"

    upstream_save(
        actor=actor, federation=federation, name="up", may_share_scopes=["urn:scope"], blocked=[]
    )
    upstream_remove(actor=actor, upstream=first)
    assert {"urn:scope", "urn:blocked"} < set(combined(federation))
    assert select(answer(federation, "urn:shared"), "string(//mdui:DisplayName)") == "Library"


def test_ours_wins_a_clash_and_a_suspended_one_does_not_come_back_from_upstream(federation, offer):
    offer(signed_feed(*theirs(SP_ID, "urn:a", "urn:b", name="Theirs")))
    suspended, left = saml_register(federation), saml_register(federation, sp("urn:a"))
    assert select(answer(federation), "string(//mdui:DisplayName)") == "Library"
    suspend(suspended)
    revoke(left)
    assert combined(federation) == ["urn:a", "urn:b"]
    assert query(federation).status_code == 404


def test_a_run_reports_what_changed_and_an_unchanged_feed_is_not_sent_again(
    federation, offer, leaf, admin_client
):
    offer(signed_feed(*theirs("urn:same", "urn:changes", "urn:goes")))
    untouched = query(federation, "urn:same").content
    data = signed_feed(*theirs("urn:same", "urn:comes"), *theirs("urn:changes", name="New"))
    upstream = offer(data)
    expected = {
        "urn:same": "",
        "urn:changes": "changed",
        "urn:goes": "removed",
        "urn:comes": "added",
    }
    assert dict(upstream.entities.values_list("entity_id", "change")) == expected
    assert combined(federation) == ["urn:changes", "urn:comes", "urn:same"]
    assert (
        query(federation, "urn:same").content,
        b"New" in query(federation, "urn:changes").content,
    ) == (untouched, True)
    assert (
        "urn:goes"
        in admin_client.get(f"/admin/federations/upstream/{upstream.pk}/change/?show=removed").text
    )

    again = offer(data)
    assert leaf.requests[-1][1]["If-None-Match"] == again.validators["If-None-Match"]
    assert (again.failure, again.succeeded_at > upstream.succeeded_at) == ("", True)
    assert upstream_counts(again) == {
        "refused": 0,
        "added": 1,
        "changed": 1,
        "removed": 1,
        "accepted": 3,
    }


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: signed_feed(*theirs("urn:b"), key=OTHER_KEY), "not pinned"),
        (lambda: signed_feed(*theirs("urn:b"), age_hours=9), "older than the last one"),
        (lambda: signed_feed(*theirs("urn:b"))[:-9], "not well-formed"),
        (lambda: signed_feed(*theirs(*"bcdefghij")), "sent more than 20,000 bytes"),
    ],
)
def test_a_bad_feed_leaves_the_last_good_copy_and_alerts_once(
    tenant, federation, offer, admin_client, monkeypatch, make, cause
):
    monkeypatch.setattr(sources, "MAX_AGGREGATE_BYTES", 20_000)
    good = offer(signed_feed(*theirs("urn:a")))
    mail_sent()
    for _ in range(2):
        upstream = offer(make())
    assert (cause in upstream.failure, upstream.succeeded_at) == (True, good.succeeded_at)
    assert upstream.attempted_at > upstream.succeeded_at
    assert combined(federation) == ["urn:a"]
    assert [cause in each.body for each in mail_sent()] == [True]
    assert cause in admin_client.get("/admin/").text


def test_the_entities_of_an_expired_copy_are_withdrawn_and_come_back_with_a_new_one(
    federation, offer, leaf, time_machine
):
    saml_register(federation)
    offer(signed_feed(*theirs("urn:a", "urn:b", "urn:c"), days=2))
    del leaf.answers["/up"]
    time_machine.shift(timedelta(1.5))
    assert len(combined(federation)) == 4
    time_machine.shift(timedelta(1))
    assert (combined(federation), query(federation, "urn:a").status_code) == ([SP_ID], 404)
    offer(signed_feed(*theirs("urn:a", "urn:b", "urn:c")))
    assert len(combined(federation)) == 4


def test_a_sharply_smaller_copy_waits_for_a_person(federation, offer, command):
    offer(signed_feed(*theirs("urn:a", "urn:b", "urn:c")))
    assert "lost 2 of its 3 entities" in offer(signed_feed(*theirs("urn:a"))).failure
    assert len(combined(federation)) == 3
    assert "--accept 1" in command("upstream", "up", "--federation", "edu").error
    result = command("upstream", "up", "--federation", "edu", "--accept", 1)
    assert (result.out, combined(federation)) == (
        "0 refused, 0 added, 0 changed, 2 removed, 1 accepted",
        ["urn:a"],
    )


def test_its_key_rolls_over_and_unpinning_the_key_of_the_copy_withdraws_it(
    actor, federation, offer
):
    offer(signed_feed(*theirs("urn:a")))
    pins = {"actor": actor, "federation": federation, "name": "up"}
    upstream_save(**pins, certificates=UPSTREAM_KEY.certificate.pem + OTHER_KEY.certificate.pem)
    assert (
        offer(signed_feed(*theirs("urn:a"), key=OTHER_KEY)).signed_with
        == OTHER_KEY.certificate.fingerprint
    )
    upstream_save(**pins, certificates=UPSTREAM_KEY.certificate.pem)
    assert query(federation, "urn:a").status_code == 404
    worker_run()
    assert query(federation, "urn:a").status_code == 404


def test_under_four_eyes_adding_waits_and_blocking_does_not(federation, leaf):
    rules_set(federation, four_eyes=True)
    first, second = person_with(Action.WRITE, federation), person_with(Action.WRITE, federation)
    about = {"actor": first, "federation": federation, "name": "up"}
    request = upstream_save(**about, url=leaf.url, certificates=UPSTREAM_KEY.certificate.pem)
    assert (Upstream.objects.exists(), request.proposal["new"]["fingerprints"]) == (
        False,
        [str(UPSTREAM_KEY.certificate)],
    )
    request_approve(actor=second, request=request)
    assert upstream_save(**about, blocked=["urn:a"]).blocked == ["urn:a"]
    assert upstream_save(**about, blocked=[]).topic == "upstream"


def test_the_timer_publishes_no_change_that_has_not_been_sifted(federation, offer, leaf):
    imported(idp(), federation, migrate=True)
    offer(signed_feed(idp("urn:a", scope="example.net")))
    leaf.answers["/up"] = (200, {}, signed_feed(idp("urn:a")))
    upstream_refresh(Upstream.objects.all())
    federation.saml_entries.update(refresh_at=0)
    due_entries_refresh(federation)
    assert select(answer(federation, "urn:a"), "//shibmd:Scope/text()") == ["example.net"]
    worker_run()
    assert query(federation, "urn:a").status_code == 404


@pytest.mark.extended
def test_edugain_is_taken_as_an_upstream(federation, offer, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "TURN_SECONDS", 3600)
    aggregate = etree.parse(needs.pyff_data("edugain-trustinfo-2.0.xml"))
    entities = aggregate.getroot().findall("{*}EntityDescriptor")
    upstream = offer(signed_feed(*(etree.tostring(each).decode() for each in entities)))
    assert upstream.failure == ""
    assert list(upstream.entities.exclude(refusal="").values_list("entity_id", "refusal")) == []
    assert set(listed(federation, "interfederation")) == {each.get("entityID") for each in entities}
    combined = feed_bytes(federation, "interfederation")
    assert xmlsec1_accepts(tmp_path, combined, certificate_served(federation))
