import pytest

from tests.support.records import browser_for

POLICY = "Content-Security-Policy"


@pytest.mark.parametrize(
    "url",
    [
        "/",
        "/federations/edu",
        "/accounts/login/",
        "/admin/",
        "/api/docs/",
        "/nothing",
        "/admin/%00",
    ],
)
def test_every_kind_of_page_allows_only_our_own_files(admin_client, federation, url):
    directives = dict(each.split(" ", 1) for each in admin_client.get(url)[POLICY].split("; "))
    assert directives.pop("img-src") == "'self' data:"
    assert set(directives.values()) == {"'self'", "'none'"}
    assert directives["default-src"] == directives["frame-ancestors"] == "'none'"
    assert directives["form-action"] == "'self'"


def test_a_form_without_its_token_gets_a_page_of_ours(tenant):
    answer = browser_for(None, enforce_csrf_checks=True).post("/accounts/login/")
    assert answer.status_code == 403
    assert POLICY in answer
    assert tenant.name in answer.text
    assert "<style" not in answer.text


def test_a_redirect_within_the_site_stays_a_redirect(admin_client):
    answer = admin_client.post("/accounts/logout/", headers={"accept": "text/html"})
    assert answer.status_code == 302
