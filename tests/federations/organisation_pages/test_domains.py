import pytest
from django_scopes import scope

from participants import proofs
from participants.models import Domain
from participants.proofs import challenge_of
from participants.services import participant_create
from participants.upkeep import domain_add
from tenants.access.models import Action
from tests.federations.organisation_pages.steps import news, problems, url_of
from tests.support.domain_proofs import FakeResolver, door_to
from tests.support.records import person_with, script_for

NAME, RECORD = "alderwick.fake", "_federation-portal.alderwick.fake"
FILE = "/.well-known/federation-portal-proof.txt"
JSON = "application/json"


@pytest.fixture
def domain(actor, college):
    return domain_add(actor=actor, participant=college, name=NAME)


@pytest.fixture
def text(domain):
    return challenge_of(domain).text.encode()


@pytest.fixture
def zone(monkeypatch):
    resolver = FakeResolver()
    monkeypatch.setattr(proofs, "dns_door", resolver.door)
    return resolver.answers


@pytest.fixture
def website(leaf, monkeypatch):
    monkeypatch.setattr(proofs, "outbound", lambda: door_to(leaf))
    return leaf


@pytest.fixture
def prove(college, browser, domain):
    """Presses a button, and returns what the page says is wrong."""

    def prove(method):
        page = browser.post(url_of(college, f"domains/{NAME}/"), {"method": method})
        domain.refresh_from_db()
        assert (page.status_code == 302) == bool(domain.verified_at)
        return None if domain.verified_at else " ".join(problems(page).values())

    return prove


def test_a_domain_is_added_and_removed(college, ada, browser):
    url = url_of(college, "domains/")
    assert "bare name" in problems(browser.post(url, {"name": f"https://{NAME}"}))["name"]
    page = browser.post(url, {"name": "Alderwick.Fake."}, follow=True)
    assert challenge_of(Domain.objects.get(name=NAME)).text in page.text
    assert "already" in problems(browser.post(url, {"name": NAME}))["name"]
    browser.post(f"{url}{NAME}/remove/")
    assert not Domain.objects.exists()
    told = news()[ada.subject.name]
    assert f"{NAME} was added" in told
    assert f"{NAME} was removed" in told


def test_a_dns_record_proves_it(ada, domain, text, zone, prove):
    assert f"no TXT record at {RECORD}" in prove("dns")
    zone[RECORD] = [[b"v=spf1\0 -all"], [text + b"x"]]
    refusal = prove("dns")
    assert "hold “v=spf1 -all”" in refusal
    assert f"exactly {text.decode()}." in refusal
    zone[RECORD].append([text])
    assert prove("dns") is None
    assert (domain.proof, domain.evidence) == ("dns", RECORD)
    assert "domain proved" in news()[ada.subject.name]
    assert prove("file") is None
    assert (domain.proof, news()) == ("dns", {})


def test_anothers_challenge_proves_nothing(actor, college, zone, prove):
    neighbour = participant_create(actor=actor, name="Neighbour")
    others = [
        domain_add(actor=actor, participant=neighbour, name=NAME),
        domain_add(actor=actor, participant=college, name="other.fake"),
    ]
    zone[RECORD] = [[challenge_of(each).text.encode()] for each in others]
    assert "Add one that holds exactly" in prove("dns")


def test_a_file_proves_it(domain, text, website, prove):
    assert "status 404" in prove("file")
    website.answers[FILE] = (200, {}, b"<p>Not found: " + text + b"</p>")
    assert "holds “<p>Not found" in prove("file")
    website.answers[FILE] = (200, {}, b"x" * 20_000)
    assert "more than 16,000 bytes" in prove("file")
    website.answers[FILE] = (302, {"Location": "/proof"}, b"")
    website.answers["/proof"] = (200, {}, b"\xef\xbb\xbf" + text + b"\r\nanother line\r\n")
    assert prove("file") is None
    assert (domain.proof, domain.evidence) == ("file", f"https://{NAME}{FILE}")


def test_a_redirect_to_another_host_proves_nothing(text, website, prove):
    website.answers[FILE] = (302, {"Location": f"https://www.{NAME}/proof"}, b"")
    website.answers["/proof"] = (200, {}, text)
    assert f"redirects to another host, www.{NAME}" in prove("file")
    assert [path for path, _ in website.requests] == [FILE]


def test_a_portal_on_loopback_looks_nothing_up(prove):
    assert not proofs.dns_door().allow_public
    assert not proofs.outbound().policy.allow_public
    for method in ("dns", "file"):
        refusal = prove(method)
        assert "only loopback" in refusal
        assert "Ask the federation's operator" in refusal


def test_a_member_cannot_claim_an_operators_check(prove):
    assert "DNS record or a file" in prove("operator")


def test_attempts_are_limited_across_pages_and_api(college, ada, browser, domain, zone, settings):
    settings.ACCOUNT_RATE_LIMITS = {"domain_proof": "1/m/key"}
    page, body = url_of(college, f"domains/{NAME}/"), {"method": "dns"}
    assert [browser.post(page, body).status_code for _ in range(2)] == [200, 429]
    api = f"/api/v1/organisations/{college.uid}/domains/{NAME}/prove/"
    assert script_for(ada).post(api, body, JSON).status_code == 429


def test_a_script_does_the_same(college, ada, zone):
    script, root = script_for(ada), f"/api/v1/organisations/{college.uid}"
    added = script.post(f"{root}/domains/", {"name": NAME}, JSON)
    assert added.status_code == 201
    assert script.post(f"{root}/domains/", {"name": NAME}, JSON).status_code == 409
    assert "name" in script.post(f"{root}/domains/", {"name": "x"}, JSON).json()["fields"]
    refused = script.post(f"{root}/domains/{NAME}/prove/", {"method": "dns"}, JSON)
    assert (refused.status_code, "no TXT record" in refused.json()["detail"]) == (409, True)

    challenge = added.json()["challenge"]
    zone[challenge["dns_name"]] = [[challenge["text"].encode()]]
    proved = script.post(f"{root}/domains/{NAME}/prove/", {"method": "dns"}, JSON).json()
    assert proved["proof"] == "dns"
    assert script.get(f"{root}/domains/").json()["results"] == [proved]
    assert script.delete(f"{root}/domains/{NAME}/").status_code == 204
    assert script.get(f"{root}/domains/{NAME}/").status_code == 404

    assert script.get(f"{root}/confirmation/").json()["confirmed_at"] is None
    confirmed = script.post(f"{root}/confirmation/").json()
    assert confirmed["due_at"] > confirmed["confirmed_at"]


def test_a_script_needs_the_right(actor, college, domain, text, zone, other_tenant):
    zone[RECORD] = [[text]]
    neighbour = person_with(Action.ADMIN, participant_create(actor=actor, name="Neighbour"))
    with scope(tenant=other_tenant):
        outsider = script_for(person_with(Action.ADMIN, other_tenant))
    viewer = script_for(person_with(Action.READ, college))
    callers = [(viewer, "", 403), (script_for(neighbour), "", 404), (outsider, "/other", 404)]
    for script, prefix, status in callers:
        root = f"{prefix}/api/v1/organisations/{college.uid}"
        answers = [
            script.post(f"{root}/domains/", {"name": "new.fake"}, JSON),
            script.post(f"{root}/domains/{NAME}/prove/", {"method": "dns"}, JSON),
            script.delete(f"{root}/domains/{NAME}/"),
            script.post(f"{root}/confirmation/"),
        ]
        assert {answer.status_code for answer in answers} == {status}
        assert script.get(f"{root}/domains/").status_code == (200 if script is viewer else 404)
    assert Domain.objects.get().verified_at is None
