import re

import pytest
from django.core.exceptions import ValidationError
from django.urls import get_resolver
from django_scopes import scope

from federations.services.federations import federation_create, federation_delete
from tenants.access.models import Action
from tenants.base_urls import RESERVED_SEGMENTS, base_url_find, url_address
from tests.support.records import ISSUER, browser_for, person_with, system, tenant_at


def tid_at(url):
    base_url = base_url_find(url_address(url))
    return base_url and base_url.tenant.tid


def test_the_longest_whole_segment_match_names_the_tenant(other_tenant):
    assert tid_at(f"{ISSUER}/other") == "other"
    assert tid_at("http://LOCALHOST:8000/other/admin/") == "other"
    assert tid_at(f"{ISSUER}/otherwise") == "main"
    assert tid_at("http://localhost:8001/other") is None


def test_every_route_starts_with_a_reserved_segment(settings):
    for urlconf in (settings.ROOT_URLCONF, settings.PORTAL_FEDERATION_URLCONF):
        first = {
            str(url.pattern).lstrip("^").partition("/")[0]
            for url in get_resolver(urlconf).url_patterns
        }
        # Only an alias of MDQ answers under entities/, and it has no other path to protect.
        assert first <= RESERVED_SEGMENTS | {"", "federations", "entities"}


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("", "is taken"),
        ("/", "is taken"),
        ("/admin", "reserved"),
        ("/api/v2", "reserved"),
        ("/federations", "reserved"),
        ("/federations/future", "reserved"),
        ("/federations/edu", "is taken"),
        ("/federations/edu/fetch", "reserved"),
        ("/a/../admin", "segments"),
        ("//a", "segments"),
        ("/%61dmin", "segments"),
    ],
)
def test_a_new_tenant_cannot_capture_anothers_urls(federation, path, message):
    with pytest.raises(ValidationError, match=message):
        tenant_at("new", ISSUER + path)


def test_a_claim_cannot_be_shadowed_by_an_older_one_below_it(tenant):
    tenant_at("inner", "https://host.example/a/b/fetch")
    with pytest.raises(ValidationError, match="reserved"):
        tenant_at("outer", "https://host.example/a/b")


def test_a_url_stays_with_its_tenant_after_the_federation_is_deleted(actor, other_tenant):
    gone = federation_create(actor=actor, slug="gone", identifier="https://ta.example")
    federation_delete(actor=actor, federation=gone)
    with scope(tenant=other_tenant), pytest.raises(ValidationError, match="is taken"):
        federation_create(actor=system(), slug="mine", identifier="https://TA.example:443/")
    assert federation_create(actor=actor, slug="back", identifier="https://ta.example")


@pytest.mark.parametrize(
    "url", ["https://ta.example", f"{ISSUER}/other/ta", "http://localhost:800/ta"]
)
def test_only_a_deployment_operator_grants_a_url_outside_the_issuer(tenant, other_tenant, url):
    admin = person_with(Action.ADMIN, tenant)
    with pytest.raises(ValidationError, match="Only a deployment operator"):
        federation_create(actor=admin, slug="ta", identifier=url)
    assert federation_create(actor=admin, slug="ta", identifier=f"{ISSUER}/ta")


def test_an_unknown_host_and_a_disabled_tenant_get_the_same_404(client, other_tenant):
    other_tenant.enabled = False
    other_tenant.save()
    unknown, disabled = client.get("/", headers={"host": "a.example"}), client.get("/other/")
    assert (unknown.status_code, disabled.status_code) == (404, 404)
    assert unknown.content == disabled.content


def test_a_tenant_by_path_keeps_all_its_links_under_that_path(other_tenant):
    with scope(tenant=other_tenant):
        browser = browser_for(person_with(Action.ADMIN, other_tenant))
    page = browser.get("/other/admin/federations/federation/add/").text
    links = set(re.findall(r'(?:href|src|action)="(/[^"]*)"', page))
    assert len(links) > 10
    assert all(link.startswith("/other/") for link in links)
    assert browser.get("/other/static/portal/admin.css").status_code == 200


def test_behind_a_tls_proxy_the_https_origin_passes_the_csrf_check(tenant):
    secure = tenant_at("secure", "https://ra.example")
    with scope(tenant=secure):
        browser = browser_for(person_with(Action.ADMIN, secure), enforce_csrf_checks=True)
    url, host = "/admin/participants/participant/add/", {"host": "ra.example"}
    form = {
        "name": "University",
        "csrfmiddlewaretoken": browser.get(url, headers=host).context["csrf_token"],
    }
    assert (
        browser.post(url, form, headers=host | {"origin": "https://a.example"}).status_code == 403
    )
    assert (
        browser.post(url, form, headers=host | {"origin": "https://ra.example"}).status_code == 302
    )
