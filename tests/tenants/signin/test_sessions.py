from datetime import timedelta

from django.contrib.sessions.models import Session
from django.utils import timezone

from tenants.props import MAX_IDLE_TIME, MAX_LIFETIME
from tests.support.records import browser_for
from tests.tenants.signin.steps import is_signed_in, sign_in


def limit(tenant, *, lifetime, idle):
    tenant.props = {MAX_LIFETIME: str(lifetime), MAX_IDLE_TIME: str(idle)}
    tenant.save()


def test_a_busy_session_ends_at_its_lifetime_in_that_tenant_only(ada, tenant, time_machine):
    limit(tenant, lifetime=25, idle=15)
    client = browser_for(ada)
    for still_counts in (True, True, False):
        time_machine.shift(timedelta(minutes=10))
        assert is_signed_in(client) == still_counts
    assert is_signed_in(client, "/other")


def test_work_in_another_tenant_does_not_keep_a_session_open(ada, tenant, time_machine):
    limit(tenant, lifetime=-1, idle=15)
    client = browser_for(ada)
    for _ in range(2):
        time_machine.shift(timedelta(minutes=10))
        assert is_signed_in(client, "/other")
    assert not is_signed_in(client)
    assert not is_signed_in(client)


def test_a_tenant_can_lift_both_limits(ada, tenant, time_machine):
    limit(tenant, lifetime=-1, idle=-1)
    client = browser_for(ada)
    time_machine.shift(timedelta(days=100))
    assert is_signed_in(client)
    assert not is_signed_in(client, "/other")


def test_a_person_who_was_signed_out_can_sign_in_again(ada):
    client = browser_for(ada)
    ada.subject.signed_out_at = timezone.now()
    ada.subject.save()
    assert client.get("/admin/").status_code == 302
    assert is_signed_in(client, "/other")
    assert sign_in(client, ada).url == "/admin/"
    assert client.get("/admin/").status_code == 200


def test_public_endpoints_leave_the_session_alone(ada, federation):
    answer = browser_for(ada).get(federation.endpoint("/list"))
    assert answer.status_code == 200
    assert not answer.wsgi_request.session.accessed


def test_a_visitor_gets_no_session(client):
    assert client.get("/admin/", follow=True).status_code == 200
    assert not Session.objects.exists()
