"""The stored-document layer, against the view that it stands in for."""

import pytest
from django.test import RequestFactory

from federations.publishing.layer import StoredDocumentLayer
from federations.services.endpoint_settings import endpoint_settings_set
from tenants.web.handler import PortalHandler
from tests.support.records import HOST, RP, register, suspend
from tests.support.servers import WELL_KNOWN
from tests.support.trust import member_of, policy, rules_save, worker_run

pytestmark = pytest.mark.django_db(transaction=True)

BASE = "/federations/edu"
FETCH = f"{BASE}/fetch?sub={RP}"
FELL_THROUGH = ("fell through", {}, b"")


def call(application, url, method="GET", host=HOST, **more):
    answer = []
    environ = RequestFactory().generic(method, url, headers={"host": host}).environ | more
    body = b"".join(application(environ, lambda *start: answer.extend(start)))
    return answer[0], dict(answer[1]), body


@pytest.fixture
def layer(federation):
    def behind(environ, start_response):
        start_response("fell through", [])
        return []

    layer = StoredDocumentLayer(behind)
    yield layer
    layer.reader.close()


@pytest.fixture
def registration(federation):
    return register(federation)


@pytest.mark.parametrize("host", [HOST, HOST.upper()])
@pytest.mark.parametrize(
    "url", [BASE + WELL_KNOWN, FETCH, f"{BASE}/fetch?iss=x&sub=https%3A%2F%2Frp.example"]
)
def test_it_gives_the_same_bytes_and_headers_as_the_view(layer, registration, url, host):
    status, headers, body = call(layer, url, host=host)
    assert status == "200 OK"
    assert (status, headers, body) == call(PortalHandler(), url, host=host)
    assert call(layer, url, "HEAD", host) == (status, headers, b"")


@pytest.mark.parametrize(
    ("url", "options"),
    [
        (FETCH, {"method": "POST"}),
        (FETCH, {"host": "unknown.example"}),
        (f"/edu/fetch?sub={RP}", {"host": f"{HOST}/federations"}),
        (f"{BASE}//fetch?sub={RP}", {}),
        (f"{FETCH}&sub=", {}),
        (f"{FETCH}%00", {}),
        (FETCH + "&a" * 1000, {}),
        (f"{BASE}/fetch?sub=", {}),
        (f"{BASE}/list", {}),
    ],
    ids=lambda value: str(value)[:60],
)
def test_all_else_is_left_to_the_view(layer, registration, url, options):
    assert call(layer, url, **options) == FELL_THROUGH


@pytest.mark.parametrize("parameter", ["charset=hex", "charset=idna", "charset*=bogus''%ff"])
def test_an_odd_charset_gives_no_500(federation, parameter):
    answer = call(PortalHandler(), f"{BASE}/list?a=%ff", CONTENT_TYPE=f"text/plain; {parameter}")
    assert answer[0] == "200 OK"


def test_it_serves_a_stored_resolve_answer_until_that_is_outdated(layer, federation, leaf):
    member = member_of(federation, leaf)
    url = f"{BASE}/resolve?sub={member.identifier}&trust_anchor={federation.identifier}"
    for change in (
        lambda: rules_save(federation, policy(a={"value": 1})),
        lambda: suspend(member.registration),
    ):
        worker_run()
        assert call(layer, url) == call(PortalHandler(), url)
        assert call(layer, f"{url}&entity_type=a") == FELL_THROUGH
        change()
        assert call(layer, url) == FELL_THROUGH


def test_it_never_answers_where_authentication_is_demanded(layer, actor, federation, leaf):
    member = member_of(federation, leaf)
    query = f"sub={member.identifier}&trust_anchor={federation.identifier}"
    for closed, other in (("fetch", "resolve"), ("resolve", "fetch")):
        modes = {closed: "required", other: "optional"}
        federation = endpoint_settings_set(actor=actor, federation=federation, authentication=modes)
        worker_run()
        assert call(layer, f"{BASE}/{closed}?{query}") == FELL_THROUGH
        assert call(layer, f"{BASE}/{other}?{query}")[0] == "200 OK"


def test_the_next_request_sees_a_suspension(layer, registration):
    assert call(layer, FETCH) != FELL_THROUGH
    suspend(registration)
    assert call(layer, FETCH) == FELL_THROUGH


def test_the_next_request_sees_a_disabled_tenant(layer, registration, tenant):
    assert call(layer, FETCH) != FELL_THROUGH
    tenant.enabled = False
    tenant.save()
    assert call(layer, FETCH) == FELL_THROUGH


def test_an_expired_document_is_not_served(layer, registration, time_machine):
    time_machine.move_to(registration.documents.get().expires_at, tick=False)
    assert call(layer, FETCH) == FELL_THROUGH


def test_it_reconnects_after_losing_its_connection(layer, registration):
    call(layer, FETCH)
    layer.reader.connection.close()
    assert call(layer, FETCH) == FELL_THROUGH
    assert call(layer, FETCH)[0] == "200 OK"
