import time
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import resolve
from django.utils import timezone
from django_scopes import scope

from federation_portal.monitoring import watchdog
from federation_portal.monitoring.alerts import conditions
from federation_portal.monitoring.alerts.conditions import alerts_find
from federation_portal.monitoring.alerts.telling import telling_take
from federation_portal.monitoring.alerts.tracking import alerts_track
from federation_portal.monitoring.host import Disk
from federation_portal.monitoring.lapses import Kind, lapses_of
from federation_portal.monitoring.metrics import metrics_text
from federation_portal.monitoring.models import Recipient
from federation_portal.monitoring.services import recipient_save
from federation_portal.monitoring.watchdog import Watchdog
from federation_portal.recovery.models import Journal
from federations.export.selectors import EXPORT_HEARTBEAT
from federations.models import Federation, Registration, TrustMarkType, Upstream
from federations.publishing.refresh import due_documents_refresh
from federations.services.federations import federation_create
from tenants.access.models import Action
from tenants.jobs import QUEUES
from tenants.jobs.heartbeat import heartbeat_record
from tenants.models import Restore
from tests.support.records import person_with, register, register_many, suspend, system
from tests.support.saml_records import saml_records
from tests.support.trust_records import trust_records

LATE = ["configuration_late", "statement_late"]
EXPIRED = ["configuration_expired", "statement_expired"]
SILENT = ["bulk_worker_silent", "worker_silent"]


@pytest.fixture(autouse=True)
def _the_disk_has_room(monkeypatch):
    monkeypatch.setattr(conditions, "data_disk", lambda: Disk(2**40, 2**41))


@pytest.fixture
def after(tenant, time_machine):
    """Lets seconds pass, with or without workers, and has one watchdog do a round."""
    time_machine.move_to(int(time.time()) + 1, tick=False)
    dog = Watchdog()

    def after(seconds, *, beats=True, signs=False):
        time_machine.shift(seconds)
        for queue in QUEUES if beats else ():
            heartbeat_record(queue)
        for federation in Federation.objects.all() if signs else ():
            due_documents_refresh(federation)
        dog.round()

    return after


@pytest.fixture
def brief(after, actor):
    federation = federation_create(actor=actor, slug="brief", name="<!all>", lifetime_seconds=60)
    register(federation)
    return federation


def mail_recipient(name, email):
    return recipient_save(actor=system(), recipient=Recipient(), name=name, email=email)


def test_a_minutes_lifetime_is_warned_of_once_then_expires_and_is_over(
    brief, recipient, webhook, after, mailoutbox
):
    mail_recipient("Desk", "noc@example.org")
    after(44)
    assert webhook.news() == mailoutbox == []
    after(1)
    assert "&lt;!all&gt;" in webhook.bodies[0]["text"]
    assert webhook.news() == [(LATE, [])]
    (mail,) = mailoutbox
    assert mail.subject.startswith("[main] Warning: ")
    assert "A statement of <!all> expires at " in mail.body

    for _ in range(20):
        after(5)
    assert webhook.news() == [(EXPIRED, [])]
    for _ in range(20):
        after(5, signs=True)
    assert webhook.news() == [([], EXPIRED)]
    assert len(mailoutbox) == 3


def test_a_long_lifetime_is_warned_of_days_ahead_and_again_each_day(
    actor, recipient, webhook, after
):
    federation_create(actor=actor, slug="slow", lifetime_seconds=12 * 86400)
    after(9 * 86400 - 60)
    assert webhook.news() == []
    for seconds in (60, 86000, 400):
        after(seconds)
    assert webhook.news() == [(["configuration_late"], [])] * 2


def test_a_silence_that_comes_and_goes_is_one_alert(recipient, webhook, after):
    after(0)
    for _ in range(3):
        after(121, beats=False)
        after(30)
    assert webhook.news() == [(SILENT, [])]
    after(60)
    assert webhook.news() == [([], SILENT)]


def test_a_failure_is_retried_ever_less_often_and_holds_up_nobody(
    brief, recipient, webhook, after, mailoutbox
):
    mail_recipient("Desk", "noc@example.org")
    webhook.status = 503
    after(60)
    for _ in range(14):
        after(5)
    assert len(webhook.news()) == 4  # At once, and after 5, 10 and 20 more seconds.
    assert len(mailoutbox) == 1
    assert Recipient.objects.get(name="Chat").failure.endswith("status 503.")
    webhook.status = 200
    after(5)
    after(600)
    assert webhook.news() == [(EXPIRED, [])]
    assert Recipient.objects.get(name="Chat").failure == ""


def test_a_new_recipient_hears_what_is_open_and_another_tenants_nothing(
    brief, recipient, other_tenant, after, mailoutbox
):
    with scope(tenant=other_tenant):
        mail_recipient("Theirs", "other@example.org")
    after(60)
    mail_recipient("Late", "late@example.org")
    after(5)
    assert [mail.to for mail in mailoutbox] == [["late@example.org"]]


def test_of_two_processes_that_have_read_the_same_one_tells(brief, recipient, time_machine):
    time_machine.shift(60)
    alerts, first, second = alerts_track(alerts_find()), *(Recipient.objects.get() for _ in "12")
    assert telling_take(first, alerts)
    assert telling_take(second, alerts) is None
    time_machine.shift(121)  # The first has died before it could send.
    assert telling_take(Recipient.objects.get(), alerts)


@pytest.mark.parametrize("seconds", [1, -86400])
def test_another_process_takes_over_only_from_a_silent_one(recipient, after, time_machine, seconds):
    after(0)
    other = Watchdog()
    after(15)
    time_machine.shift(19)
    assert not other._lease_hold()
    time_machine.shift(timedelta(seconds=seconds))
    assert other._lease_hold()
    assert other._lease_hold()
    assert not Watchdog()._lease_hold()


def test_alerts_go_on_after_the_clock_is_set_back(recipient, webhook, after):
    after(121, beats=False)
    after(timedelta(days=-1))
    after(60)
    assert webhook.news() == [(SILENT, []), ([], SILENT)]


def test_while_all_is_well_a_round_writes_nothing(brief, recipient, after):
    after(0)
    with CaptureQueriesContext(connection) as queries:
        after(5, beats=False)
    assert {query["sql"].split()[0] for query in queries} == {"SELECT"}


def test_a_fault_in_one_tenant_spares_the_others(
    brief, recipient, other_tenant, webhook, after, monkeypatch, caplog
):
    with scope(tenant=other_tenant):
        mail_recipient("Theirs", "other@example.org")
    monkeypatch.setattr(
        watchdog, "alerts_find", lambda: alerts_find() if Federation.objects.exists() else 1 / 0
    )
    after(60)
    assert webhook.news() == [(EXPIRED, [])]
    assert "ZeroDivisionError" in caplog.text


def test_a_disk_that_fills_is_reported_while_it_can_be(recipient, webhook, after, monkeypatch):
    monkeypatch.setattr(conditions, "data_disk", lambda: Disk(2**29, 2**41))
    after(0)
    assert webhook.news() == [(["disk_low"], [])]


def test_a_held_restore_the_journal_and_the_export_are_reported(
    recipient, webhook, after, settings, tmp_path
):
    settings.PORTAL_EXPORT_DIR = tmp_path
    heartbeat_record(EXPORT_HEARTBEAT)
    after(119)
    assert webhook.news() == []
    Restore.objects.create(is_held=True, backup_made_at=timezone.now())
    Journal.objects.update_or_create(id=1, defaults={"failure": "No space left"})
    after(30)
    codes = ["export_behind", "journal_failing", "restore_unconfirmed"]
    assert webhook.news() == [(codes, [])]
    assert all(f"portal_{code} 1.0" in metrics_text().decode() for code in codes)


def test_every_kind_of_signature_is_warned_of_before_it_expires(actor, federation, time_machine):
    saml_records(actor, federation, "up")
    trust_records(actor, federation, "mark")
    now = timezone.now()
    Upstream.objects.update(succeeded_at=now, valid_until=now + timedelta(hours=8))
    TrustMarkType.objects.update(delegation_ends_at=now + timedelta(days=400))
    found = lapses_of([federation])
    assert {lapse.kind for lapse in found} == set(Kind)
    assert alerts_find() == []

    notices = {}
    for lapse in found:
        time_machine.move_to(lapse.late_at + 1)
        alert = next(each for each in alerts_find() if each.code == f"{lapse.kind}_late")
        assert resolve(alert.path.partition("?")[0]).url_name
        notices[lapse.kind] = round((lapse.expires_at - lapse.late_at) / 3600)
    quarter = federation.lifetime_seconds / 4 / 3600
    assert notices == {
        **dict.fromkeys(["configuration", "statement", "superior"], quarter),
        **dict.fromkeys(["trust_mark", "delegation"], 14 * 24),
        "feed": 12 * 24,
        "mdq_entry": 84,
        "certificate": 90 * 24,
        "upstream": 2,
    }


def test_the_first_statement_to_expire_is_found_by_its_index(brief):
    _, middle, _ = register_many(brief, 3)
    now = int(time.time())
    brief.documents.filter(subject=middle).update(issued_at=now - 50, expires_at=now + 10)
    with CaptureQueriesContext(connection) as queries:
        found = {
            each.kind: (each.late_at - now, each.expires_at - now) for each in lapses_of([brief])
        }
    assert found == {"configuration": (45, 60), "statement": (-5, 10)}
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            own, first = (
                str(cursor.execute(f"EXPLAIN QUERY PLAN {query['sql']}").fetchall())
                for query in queries[:2]
            )
        assert "subject=?" in own
        assert "document_by_expiry" in first


def test_a_superior_that_withdraws_its_statement_is_reported(
    after, actor, federation, recipient, webhook
):
    trust_records(actor, federation, "mark")
    after(0)
    assert webhook.news() == []
    suspend(Registration.objects.get(identifier=federation.identifier))
    after(30)
    assert webhook.news() == [(["superior_missing"], [])]


def test_checks_that_fail_say_so_and_hide_no_silence_and_end_no_alert(
    brief, recipient, webhook, after, monkeypatch
):
    after(60)
    assert webhook.news() == [(EXPIRED, [])]
    monkeypatch.setattr(conditions, "lapses_of", lambda _: 1 / 0)
    after(121, beats=False)
    after(60, beats=False)
    assert webhook.news() == [(sorted(["checks_failing", *SILENT]), [])]


def test_a_webhook_that_cannot_be_unsealed_counts_as_failing(brief, recipient, after):
    Recipient.objects.update(sealed_webhook_url=bytes(recipient.sealed_webhook_url)[:-1])
    after(60)
    assert Recipient.objects.get().failures == 1


def test_those_whom_the_workers_mail_about_a_superior_are_not_mailed_twice(
    after, actor, federation, recipient, webhook, mailoutbox
):
    trust_records(actor, federation, "mark")
    mail_recipient("Writer", person_with(Action.WRITE, federation).subject.email)
    after(int(federation.lifetime_seconds * 0.8))
    assert "superior_late" in webhook.news()[0][0]
    assert "The statement from" not in mailoutbox[-1].body
    after(121, beats=False)
    assert "The statement from" in mailoutbox[-1].body
