"""What a clock that is set back leaves dated in the future. The scheduler's part has real
processes, in tests/federation_portal/test_faults.py.
"""

import time

from django.utils import timezone

from federations.models import FeedEdition
from federations.tasks import documents_refresh
from tenants.jobs.models import Job
from tenants.jobs.tasks import jobs_heartbeat
from tenants.notices.models import Notice
from tests.support import saml, trust
from tests.support.jose import claims_of
from tests.support.records import RP, get, register, statement, suspend


def test_all_that_is_dated_ahead_is_signed_anew(federation, leaf, time_machine):
    register(federation, "https://earlier.example")
    earlier = statement(federation, "https://earlier.example")
    time_machine.shift(3600)
    register(federation)
    suspend(register(federation, "https://suspended.example"))
    saml.saml_register(federation)
    member = trust.member_of(federation, leaf)
    trust.granted(trust.mark_type_of(federation), RP)
    saml.worker_run()
    trust.worker_run()
    jobs_heartbeat("celery")

    time_machine.shift(-3590)
    for _ in range(2):
        jobs_heartbeat("celery")
    documents_refresh.run(federation.pk)
    assert statement(federation, "https://earlier.example") == earlier
    assert Job.objects.filter(ended_at=None).count() == 1
    assert not Notice.objects.filter(due_at__gt=timezone.now())
    trust.worker_run()
    saml.worker_run()

    mark = get(federation, "/trust_mark", {"sub": RP, "trust_mark_type": trust.SIRTFI})
    dates = [
        statement(federation)["iat"],
        trust.resolved(federation, member)["iat"],
        claims_of(mark.content)["iat"],
        federation.saml_entries.get().issued_at,
        *FeedEdition.objects.values_list("issued_at", flat=True),
    ]
    assert max(dates) <= time.time()


def test_a_small_difference_between_hosts_is_no_jump(federation, time_machine, caplog):
    jobs_heartbeat("celery")
    time_machine.shift(-10)
    jobs_heartbeat("bulk")
    assert "clock" not in caplog.text


def test_a_jump_that_no_worker_saw_is_found_after_the_silence(federation, time_machine):
    jobs_heartbeat("celery")
    time_machine.shift(30 * 3600)
    register(federation)
    time_machine.shift(-30 * 3600 + 120)
    jobs_heartbeat("celery")
    documents_refresh.run(federation.pk)
    assert statement(federation)["iat"] <= time.time()
