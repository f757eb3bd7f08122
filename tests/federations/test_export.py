"""The export, as the shipped nginx file serves it with no web server behind."""

import errno
import json
import os
from types import SimpleNamespace
from unittest.mock import patch
from urllib.parse import quote, urlencode

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.db import connection
from django.test import Client

from benchmarks.portal import eventually
from entities.saml.names import sha1_of
from federations.export import contents, layout
from federations.export.exporter import Exporter
from federations.export.folder import ExportFolder
from federations.export.selectors import export_is_behind
from federations.hosting.services import hosted_entity_create
from federations.marks.services import mark_revoke
from federations.models import Document, Registration
from federations.rollovers.services import key_compromise
from federations.saml.services import feed_update, saml_settings_set
from federations.services.endpoint_settings import endpoint_settings_set
from federations.services.federations import federation_create
from federations.services.status import registrations_reinstate
from tenants.access.models import Route
from tenants.audit.models import AuditEntry
from tenants.doors.errors import BadInput
from tenants.keys.signing import public_key_set
from tenants.keys.vault import UNFINISHED_RESTORE
from tenants.models import Deployment, Tenant
from tenants.registry.services import tenant_enabled_set
from tests.support import saml, trust
from tests.support.daemons import Nginx, open_folder
from tests.support.jose import RELYING_PARTY, key_set
from tests.support.records import (
    HOST,
    ISSUER,
    RP,
    change_status,
    fetch,
    register,
    register_many,
    suspend,
)
from tests.support.servers import WELL_KNOWN, LeafServer


@pytest.fixture(scope="module")
def nginx():
    with open_folder() as folder, Nginx(folder, export=folder / "export") as server:
        server.export = folder / "export"
        yield server


@pytest.fixture
def export(nginx, command, tmp_path):
    def run(*options):
        return command("export", nginx.export, *options)

    def ask(url, **headers):
        return nginx.ask(nginx.url + url.removeprefix(ISSUER), headers={"Host": HOST, **headers})

    yield SimpleNamespace(run=run, ask=ask, root=nginx.export, status=lambda u: ask(u).status_code)
    if nginx.export.exists():
        nginx.export.rename(nginx.export.with_name(tmp_path.name))


@pytest.fixture
def watcher(export, federation):
    """One round of `export --watch`, with time for all that is due, or for a batch of each."""
    folder = ExportFolder(export.root)
    with folder.claimed(ISSUER):
        exporter = Exporter(folder, ISSUER)
        yield lambda until=float("inf"): exporter.round_work(until=until)


def url_of(federation, path, **parameters):
    return federation.endpoint(path) + (f"?{urlencode(parameters)}" if parameters else "")


def statement_url(federation, identifier=RP):
    return url_of(federation, "/fetch", sub=identifier)


def mdq_url(federation, entity_id=saml.SP_ID):
    return url_of(federation, f"/saml/mdq/entities/{quote(entity_id, safe='')}")


def test_nginx_gives_the_portals_own_bytes_and_types(export, actor, federation, leaf):
    odd = ["https://rp.example/", "https://rp.example//a/../b+c%20d", f"{RP}/{'long' * 200}"]
    for identifier in (RP, *odd):
        register(federation, identifier)
    member = trust.member_of(federation, leaf)
    trust.granted(trust.mark_type_of(federation), RP)
    at_issuer = federation_create(actor=actor, slug="root", name="Root", identifier=ISSUER)
    saml.saml_register(federation)
    saml_settings_set(actor=actor, federation=federation, mdq_aliases=[f"{ISSUER}/old-mdq"])
    feed_update(
        actor=actor, feed=federation.feeds.get(kind="metadata"), aliases=[f"{ISSUER}/o.xml"]
    )
    trust.worker_run()
    saml.worker_run()
    assert int(export.run().out) > 15

    for url in (
        *(statement_url(federation, each) for each in (RP, *odd)),
        f"{federation.identifier}/fetch?unknown=1&sub={RP}",
        *(url_of(federation, path) for path in (WELL_KNOWN, "/jwks.json", "/list")),
        url_of(at_issuer, WELL_KNOWN),
        url_of(at_issuer, "/list"),
        url_of(federation, "/resolve", sub=member.identifier, trust_anchor=federation.identifier),
        url_of(federation, "/trust_mark", sub=RP, trust_mark_type=trust.SIRTFI),
        url_of(federation, "/saml/metadata.xml"),
        url_of(federation, "/saml/signing.crt"),
        mdq_url(federation),
        mdq_url(federation, f"{{sha1}}{sha1_of(saml.SP_ID)}"),
        f"{ISSUER}/o.xml",
        f"{ISSUER}/old-mdq/entities/{quote(saml.SP_ID, safe='')}",
    ):
        own, served = Client(headers={"host": HOST}).get(url.removeprefix(ISSUER)), export.ask(url)
        assert (own.status_code, served.status_code) == (200, 200), url
        assert (served.content, served.headers["Content-Type"]) == (
            own.getvalue(),
            own["Content-Type"],
        )
        assert not {"Last-Modified", "ETag"} & set(served.headers)
    assert export.ask(f"{ISSUER}/o.xml").headers["Content-Encoding"] == "gzip"


def test_only_what_is_known_to_be_unpublished_is_a_404(export, federation):
    assert export.status(statement_url(federation)) == 503
    register(federation)
    export.run()
    assert export.status(statement_url(federation, "https://unknown.example")) == 404
    for url in (
        url_of(federation, "/list", entity_type="openid_provider"),
        url_of(federation, "/list_extended"),
        url_of(federation, "/resolve", sub=RP, trust_anchor=federation.identifier),
        f"{statement_url(federation)}&sub={RP}",
        f"{ISSUER}/federations/constructor/fetch?sub={RP}",
        f"{ISSUER}/admin/",
    ):
        answer = export.ask(url)
        assert (answer.status_code, answer.headers["Retry-After"]) == (503, "10"), url
    assert export.status(f"{ISSUER}/.export/main/edu/list/all.json") == 404

    Document.objects.update(expires_at=1)
    export.run()
    assert export.status(statement_url(federation)) == 503


def test_a_hosted_configuration_goes_with_its_statement(export, actor, federation):
    metadata = {RELYING_PARTY: {"client_name": "Wiki"}}
    hosted = hosted_entity_create(actor=actor, federation=federation, name="W", metadata=metadata)
    export.run()
    assert export.status(hosted.configuration_url) == 200
    suspend(federation.registrations.get())
    export.run()
    assert export.status(hosted.configuration_url) == 404


def test_a_watcher_follows_changes_without_comparing_everything(export, federation, watcher):
    registration, entry = register(federation), saml.saml_register(federation)
    trust.granted(trust.mark_type_of(federation), RP)
    mark_url = url_of(federation, "/trust_mark", sub=RP, trust_mark_type=trust.SIRTFI)
    watcher()
    assert {export.status(each) for each in (mark_url, mdq_url(federation))} == {200}

    with patch("federations.export.sections.Section.is_due", False):
        for _ in range(2):  # Within one second, most likely, and so under one stamp.
            register(federation, jwks=key_set())
            watcher()
            assert export.ask(statement_url(federation)).content == fetch(federation).content
        suspend(registration)
        suspend(entry)
        watcher()
    gone = (statement_url(federation), mdq_url(federation), mark_url)
    assert {export.status(each) for each in gone} == {404}


def test_a_watcher_follows_marks_descriptors_and_resolve_answers(
    stopped_clock, export, actor, federation, watcher, leaf, monkeypatch
):
    member = trust.member_of(federation, leaf)
    trust.worker_run()
    named = {"sub": member.identifier, "trust_anchor": federation.identifier}
    watcher()
    assert export.status(url_of(federation, "/resolve", **named)) == 200
    monkeypatch.setattr("federations.export.sections.Section.is_due", False)
    register(federation, member.identifier, jwks=key_set())
    saml.saml_register(federation)
    mark = trust.granted(trust.mark_type_of(federation), member.identifier)
    mark_url = url_of(federation, "/trust_mark", sub=mark.subject, trust_mark_type=trust.SIRTFI)
    watcher()
    assert export.status(url_of(federation, "/resolve", **named)) == 503
    assert export.status(mdq_url(federation)) == export.status(mark_url) == 200
    mark_revoke(actor=actor, mark=mark)
    watcher()
    assert export.status(mark_url) == 404


def test_on_a_full_disk_all_that_is_withdrawn_still_goes(export, actor, federation, watcher):
    later = federation_create(actor=actor, slug="later", name="Later")
    register(federation)
    registration = register(later)
    watcher()
    register(federation, jwks=key_set())
    register(federation, "https://new.example")
    suspend(registration)
    with disk_full(), pytest.raises(OSError, match="full"):
        watcher()
    assert export.status(statement_url(later)) in (404, 503)
    for identifier in (RP, "https://new.example"):
        assert export.status(statement_url(federation, identifier)) == 503
    eventually(lambda: not _fails(watcher))
    assert export.ask(statement_url(federation)).content == fetch(federation).content
    assert export.status(statement_url(later)) == 404


def _fails(action):
    try:
        action()
    except OSError:
        return True
    return False


def disk_full():
    return patch.object(ExportFolder, "write", side_effect=OSError(errno.ENOSPC, "It is full"))


@pytest.mark.parametrize(("headers", "status"), [({"Portal-Outage": "true"}, 200), ({}, 503)])
def test_the_files_stand_in_for_an_outage_but_overrule_no_refusal(
    export, nginx, federation, headers, status
):
    register(federation)
    export.run()
    with LeafServer(nginx.web_ports[0]) as portal:
        portal.answers["/federations/edu/fetch"] = (503, headers, b"")

        def answer_after_asking_it():
            portal.requests.clear()
            answer = export.status(statement_url(federation))
            return portal.requests and answer

        assert eventually(answer_after_asking_it) == status


def test_a_long_comparison_keeps_what_was_added_and_says_nothing_early(
    export, federation, watcher, monkeypatch
):
    monkeypatch.setitem(contents._batches.__kwdefaults__, "size", 2)
    first, *_, last = register_many(federation, 6)
    suspend(registration := federation.registrations.get(identifier=first))
    watcher(until=0)
    assert export.status(statement_url(federation, "https://unknown.example")) == 503
    watcher(until=0)

    change_status(registrations_reinstate, registration)
    watcher()
    assert [export.status(statement_url(federation, each)) for each in (first, last)] == [200, 200]


def test_what_is_closed_revoked_or_disabled_leaves(export, actor, tenant, federation):
    register(federation)
    mark = trust.granted(trust.mark_type_of(federation), RP)
    export.run()
    mark_revoke(actor=actor, mark=mark)
    endpoint_settings_set(actor=actor, federation=federation, authentication={"fetch": "required"})
    export.run()
    assert not list(export.root.rglob("*.mark"))
    assert export.status(statement_url(federation)) == 503
    assert not (export.root / "public/main/edu/fetch").exists()
    tenant_enabled_set(by=Route.COMMAND, tenant=tenant, enabled=False)
    assert export.run().out == "0"
    assert not list((export.root / "public").iterdir())


def test_a_compromised_keys_statements_go_at_once(export, actor, federation, watcher):
    register(federation)
    watcher()
    (key,) = public_key_set(federation.key_ring_id)["keys"]
    key_compromise(actor=actor, federation=federation, kid=key["kid"])
    watcher()
    assert export.status(statement_url(federation)) == 503
    assert key not in export.ask(url_of(federation, "/jwks.json")).json()["keys"]


def test_a_file_is_replaced_whole_and_a_damaged_one_is_mended(export, federation):
    register(federation)
    umask = os.umask(0o077)
    try:
        export.run()
    finally:
        os.umask(umask)
    path = export.root / "public/main/edu/fetch" / layout.statement_name(RP)
    before = fetch(federation).content
    with path.open("rb") as reader:
        register(federation, jwks=key_set())
        export.run()
        assert reader.read() == before != path.read_bytes()
    path.write_bytes(b"")
    assert export.status(statement_url(federation)) == 503
    export.run()
    assert export.ask(statement_url(federation)).content == fetch(federation).content


def test_a_suspension_in_the_files_needs_no_database_and_is_made_real_later(export, federation):
    registration, other = register(federation), register(federation, "https://other.example")
    export.run()

    def refuse(*arguments):
        raise AssertionError("It asked the database.")

    with connection.execute_wrapper(refuse):
        options = ("--federation", "edu", "--reason", "Key leaked")
        with disk_full():
            assert "cannot be written" in export.run("--suspend", RP, *options).error
        assert export.status(statement_url(federation)) == 404
        assert "noted all the same" in export.run("--suspend", RP, *options).error
        assert "nothing about" in export.run("--suspend", f"{RP}/", *options).error
        assert "no federation" in export.run("--suspend", RP, "--federation", "..").error
    assert export.status(statement_url(federation)) == 404
    assert export.status(url_of(federation, "/list")) == 503

    (export.root / "suspensions/torn.json").write_text("{")
    assert "torn.json cannot be read" in export.run().error
    (export.root / "suspensions/torn.json").unlink()
    registration.refresh_from_db()
    assert (registration.status, registration.reason) == (
        Registration.Status.SUSPENDED,
        "Key leaked",
    )
    assert AuditEntry.objects.filter(action="registration.suspended").count() == 1
    assert export.status(statement_url(federation)) == 404
    assert not list((export.root / "suspensions").iterdir())
    assert export.run("--suspend", other.identifier, *options).error is None
    assert export.ask(url_of(federation, "/list")).json() == []


def test_a_folder_that_is_not_ours_is_left_alone(export, command, watcher, tmp_path):
    (tmp_path / "public").mkdir()
    assert "holds other files" in command("export", tmp_path).error
    (tmp_path / "export.json").write_text(
        json.dumps({"portal": "https://other.example", "tenants": []})
    )
    assert "another portal" in command("export", tmp_path).error
    assert "cannot be written" in command("export", tmp_path / "export.json" / "below").error
    assert "Another export" in export.run().error
    assert "Name a folder" in command("export").error


def test_a_silent_watcher_is_noticed(export, watcher, settings, time_machine):
    settings.PORTAL_EXPORT_DIR = export.root
    assert not export_is_behind()
    time_machine.shift(180)
    assert export_is_behind()
    watcher()
    assert not export_is_behind()
    time_machine.shift(180)
    assert export_is_behind()
    settings.PORTAL_EXPORT_DIR = None
    assert not export_is_behind()


def test_a_lost_database_does_not_take_the_files_with_it(export, tenant, federation, watcher):
    register(federation)
    watcher()
    Deployment.objects.update(master_key_proof=UNFINISHED_RESTORE)
    Tenant.objects.update(enabled=False)
    with pytest.raises(ImproperlyConfigured, match="restore"):
        watcher()
    Tenant.objects.update(uid="0" * 24)
    with pytest.raises(BadInput, match="none of the tenants"):
        watcher()
    assert export.status(statement_url(federation)) == 200
