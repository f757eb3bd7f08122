"""What the registry's changes do to a tenant."""

import ipaddress
import json

import pytest
from django.apps import apps
from django_scopes import scope
from joserfc import jwk

from federations.services.federations import federation_create, federation_update
from tenants.access.models import Account, Action
from tenants.access.services.subjects import operator_appoint, person_ensure
from tenants.audit.models import AuditEntry
from tenants.jobs.models import Job
from tenants.models import Tenant, TenantRecord
from tenants.registry import purge
from tenants.registry.services import tenant_props
from tenants.signin.models import Invitation
from tenants.tasks import tenants_purge
from tests.federations.test_federations import configuration_of
from tests.support.jose import key_set, new_key
from tests.support.records import (
    RP,
    browser_for,
    errors,
    fetch,
    person_with,
    register,
    statement,
    system,
    tenant_at,
)

RA = "https://ra.example"
ON_RA = {"host": "ra.example"}


def private(*keys):
    return json.dumps({"keys": [key.as_dict(private=True) for key in keys]})


@pytest.fixture
def ra(tenant):
    """A tenant by host, in scope."""
    ra = tenant_at("ra", RA)
    with scope(tenant=ra):
        yield ra


@pytest.fixture
def put_props(registry, ra):
    def put(props):
        response = registry("PUT", "/ra/props", {"op.issuer": RA} | props)
        ra.refresh_from_db()
        return response

    return put


def test_name_description_links_and_default_lifetime(client, put_props):
    put_props(
        {
            "portal.name": "Research Authority",
            "portal.description": "For laboratories",
            "op.tos": "https://ra.example/terms",
            "portal.statementLifetime": "600",
        }
    )
    page = client.get("/", headers=ON_RA).text
    assert all(text in page for text in ("Research Authority", "For laboratories", '/terms">Terms'))
    assert federation_create(actor=system(), slug="edu").lifetime_seconds == 600


def test_the_administrator_is_invited_once_for_each_new_address(
    put_props, mailoutbox, django_capture_on_commit_callbacks
):
    for address, name in [("a", "RA"), ("a", "Renamed"), ("b", "Renamed")]:
        with django_capture_on_commit_callbacks(execute=True):
            put_props({"portal.admin": f"{address}@example.org", "portal.name": name})
    assert [mail.to for mail in mailoutbox] == [["a@example.org"], ["b@example.org"]]
    assert f"{RA}/accounts/invitation/" in mailoutbox[0].body
    assert [each.status for each in Invitation.objects.order_by("pk")] == ["Revoked", "Sent"]
    assert "@example.org" not in repr(list(AuditEntry.objects.values_list()))


def test_the_key_set_starts_the_federation_at_the_issuer(client, put_props):
    first, later = jwk.RSAKey.generate_key(2048, auto_kid=True), new_key()
    others = [
        jwk.OctKey.generate_key(256, {"kid": "hmac"}),
        jwk.ECKey.generate_key("P-256", {"use": "enc", "kid": "enc"}),
    ]
    put_props({"jose.jwkSet": private(*others, first)})
    before = client.get("/jwks.json", headers=ON_RA).json()["keys"]
    assert [key["kid"] for key in before] == ["enc", first.kid]
    assert not any("d" in key for key in before)

    federation = federation_create(actor=system(), slug="anchor", identifier=RA)
    register(federation)
    assert statement(federation)["iss"] == RA
    assert [(key["kid"], key["alg"]) for key in configuration_of(federation)["jwks"]["keys"]] == [
        (first.kid, "RS256")
    ]
    assert first.kid not in str(configuration_of(federation_create(actor=system(), slug="other")))

    assert "rollover" in put_props({"jose.jwkSet": private(later)}).text
    impostor = jwk.ECKey.generate_key("P-256", {"kid": first.kid})
    assert "another key" in put_props({"jose.jwkSet": private(impostor)}).text
    assert put_props({"jose.jwkSet": private(later, first)}).status_code == 204
    published = configuration_of(federation)["jwks"]
    assert [key["kid"] for key in published["keys"]] == [first.kid, later.kid]
    assert client.get("/jwks.json", headers=ON_RA).json() == published
    assert federation.key_ring.keys.get(signs=True).kid == first.kid


def test_authority_hints_follow_the_props_at_once(put_props):
    anchor, other = (
        federation_create(actor=system(), slug=s, identifier=i) for s, i in [("a", RA), ("b", None)]
    )
    hint = "op.federation.authorityHints."
    put_props({f"{hint}10": "https://b.example", f"{hint}2": "https://a.example", f"{hint}3": " "})
    assert configuration_of(anchor)["authority_hints"] == ["https://a.example", "https://b.example"]
    assert "authority_hints" not in configuration_of(other)
    put_props({})
    assert "authority_hints" not in configuration_of(anchor)

    put_props({f"{hint}1": "https://a.example"})
    put_props({"op.issuer": "https://moved.example"})
    federation_update(actor=system(), federation=anchor, name="Signed again")
    assert configuration_of(anchor)["authority_hints"] == ["https://a.example"]


def test_a_new_issuer_moves_the_pages_but_published_identifiers_keep_answering(client, put_props):
    federation = federation_create(actor=system(), slug="edu")
    register(federation)
    put_props({"op.issuer": "https://moved.example/ra"})
    assert client.get("/ra/authz", headers={"host": "moved.example"}).status_code == 200
    assert client.get("/authz", headers=ON_RA).status_code == 404
    assert statement(federation)["iss"] == f"{RA}/federations/edu"


def test_disabling_silences_everything_and_enabling_queues_a_refresh(registry, client, ra):
    federation = federation_create(actor=system(), slug="edu", identifier="https://ta.example")
    register(federation)

    def statuses():
        own = (
            client.get(path, headers=ON_RA)
            for path in ("/", "/authz", "/accounts/login/", "/api/schema/")
        )
        return {response.status_code for response in (*own, fetch(federation))}

    registry("PUT", "/ra/enabled", "false")
    assert statuses() == {404}
    registry("PUT", "/ra/enabled", "true")
    assert statuses() == {200}
    assert Job.objects.get().arguments == {"federation": federation.uid}


def test_a_deleted_tenant_is_gone_at_once_and_purged_in_batches(registry, tenant, ra, monkeypatch):
    federation = federation_create(actor=system(), slug="edu")
    for number in range(3):
        register(federation, f"{RP}/{number}", organisation="University")
    only_here, in_both = (person_with(Action.ADMIN, ra).subject.account for _ in range(2))
    with scope(tenant=tenant):
        person_ensure(actor=system(), email=in_both.email)

    registry("DELETE", "/ra")
    assert fetch(federation, f"{RP}/0").status_code == 404
    assert "capture" in registry("POST", "", {"tid": "usurper", "props": {"op.issuer": RA}}).text
    assert registry("POST", "", {"tid": "ra", "props": {"op.issuer": RA}}).status_code == 201
    with scope(tenant=Tenant.objects.get(tid="ra")):
        successor = federation_create(actor=system(), slug="edu")
        assert fetch(successor, f"{RP}/0").status_code == 404
        register(successor)

        monkeypatch.setattr(purge, "BATCH_SIZE", 2)
        next(purge.purge_steps(ra))  # A worker that stops after one batch.
        tenants_purge()
        assert statement(successor)["iss"] == federation.identifier
    scoped = [model for model in apps.get_models() if issubclass(model, TenantRecord)]
    assert [model for model in scoped if model._base_manager.filter(tenant=ra.pk).exists()] == []
    assert not Tenant._base_manager.filter(pk=ra.pk).exists()
    assert list(Account.objects.filter(pk__in=[only_here.pk, in_both.pk])) == [in_both]


@pytest.mark.parametrize(
    ("peer", "headers", "expected"),
    [
        ("127.0.0.2", {"tenant-id": "OTHER"}, "http://localhost:8000/other/authz"),
        ("127.0.0.2", {"issuer": RA, "tenant-id": "ra"}, f"{RA}/authz"),
        ("127.0.0.2", {}, "http://localhost:8000/authz"),
        ("127.0.0.1", {"tenant-id": "ra"}, "http://localhost:8000/authz"),
        ("127.0.0.2", {"issuer": RA, "tenant-id": "other"}, 400),
        ("127.0.0.2", {"tenant-id": "nobody"}, 404),
        ("127.0.0.2", {"issuer": "https://["}, 404),
    ],
)
def test_only_a_trusted_proxy_names_the_tenant(
    client, settings, other_tenant, ra, peer, headers, expected
):
    settings.PORTAL_TRUSTED_PROXIES = [ipaddress.ip_network("127.0.0.2")]
    response = client.get("/authz", headers=headers, REMOTE_ADDR=peer)
    found = (
        response.json()["responseMeta"]["serviceRootUri"]
        if response.status_code == 200
        else response.status_code
    )
    assert found == expected


def test_an_https_tenants_cookies_are_secure(client, ra):
    cookies = client.get("/accounts/login/", headers=ON_RA).cookies.values()
    assert [cookie["secure"] for cookie in cookies] == [True]


def test_an_operator_manages_tenants_in_the_admin(actor, tenant, submit, admin_client, registry):
    operator, base = person_with(Action.READ, tenant), "/admin/tenants/tenant/"
    operator_appoint(actor=actor, subject=operator.subject)
    browser = browser_for(operator)
    assert admin_client.get(base).status_code == 403

    assert list(errors(submit(f"{base}add/", client=browser, tid="ra", issuer=tenant.issuer))) == [
        "issuer"
    ]
    submit(f"{base}add/", client=browser, tid="ra", issuer=RA, name="RA", props='{"a": "b"}')
    keys = key_set(private=True)
    props = {"op.issuer": RA, "portal.name": "RA", "a": "b"}
    assert registry("GET", "/ra/props").json() == props
    registry("PUT", "/ra/props", props | {"jose.jwkSet": json.dumps(keys)})

    ra = Tenant.objects.get(tid="ra")
    page = submit(f"{base}{ra.pk}/change/", client=browser, enabled=False, name="Renamed").text
    assert keys["keys"][0]["d"] not in page
    ra.refresh_from_db()
    assert (ra.enabled, ra.name, "jose.jwkSet" in tenant_props(ra)) == (False, "Renamed", True)

    stale = submit(
        f"{base}{ra.pk}/change/",
        client=browser,
        meanwhile=lambda: registry("PUT", "/ra/enabled", "true"),
    )
    assert "Someone changed this tenant" in stale.text
    assert "Renamed" in browser.get("/admin/audit/auditentry/").text
    assert "Renamed" not in admin_client.get("/admin/audit/auditentry/").text

    assert "locked out" in submit(f"{base}{tenant.pk}/change/", client=browser, enabled=False).text
    assert browser.post(f"{base}{tenant.pk}/delete/").status_code == 403
    browser.post(f"{base}{ra.pk}/delete/")
    assert registry("GET", "/ra").status_code == 404
    last = AuditEntry.objects.latest("pk")
    assert (last.action, last.subject, last.target_label) == (
        "deployment.tenant.deleted",
        operator.subject,
        "Renamed",
    )
