"""What is worth waking someone for. The control room shows these and much else."""

import logging
import time
from collections.abc import Iterator
from datetime import UTC, datetime

from django.db import Error
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federation_portal.control_room import links
from federation_portal.monitoring.host import data_disk
from federation_portal.monitoring.lapses import Kind, Lapse, lapses_of
from federation_portal.monitoring.models import Alert
from federation_portal.recovery.selectors import journal_failure
from federations.export.selectors import export_is_behind
from federations.models import Federation, Superior
from federations.superiors.selectors import STATEMENT_MISSING, alerts_of
from tenants.access.selectors import people_writing
from tenants.jobs import PROMPT_QUEUE
from tenants.jobs.heartbeat import pulses
from tenants.keys.holds import signing_is_held
from tenants.models import TENANT_RESOURCE

logger = logging.getLogger(__name__)

Severity = Alert.Severity

_SIGNATURES = {
    Kind.CONFIGURATION: _("The configuration of %(federation)s"),
    Kind.STATEMENT: _("A statement of %(federation)s"),
    Kind.TRUST_MARK: _("A trust mark that %(federation)s has issued"),
    Kind.DELEGATION: _("The delegation by which %(federation)s issues %(name)s"),
    Kind.FEED: _("The SAML feed %(name)s of %(federation)s"),
    Kind.MDQ_ENTRY: _("An MDQ entry of %(federation)s"),
    Kind.CERTIFICATE: _("The SAML certificate of %(federation)s"),
    Kind.UPSTREAM: _("The copy that %(federation)s has of the upstream feed %(name)s"),
    Kind.SUPERIOR: _("The statement from %(name)s about %(federation)s"),
}
_RECORDS = {
    Kind.DELEGATION: "trustmarktype",
    Kind.FEED: "feed",
    Kind.UPSTREAM: "upstream",
    Kind.SUPERIOR: "superior",
}


def alerts_find() -> list[Alert]:
    """Unsaved, for the tenant in scope."""
    alerts = list(_silences())
    workers_run = not alerts
    try:
        alerts += _deployment_alerts()
        return [*alerts, *_signature_alerts(workers_run=workers_run)]
    except Error:
        raise
    except Exception:
        logger.exception("The checks for alerts have failed.")
    message = gettext("The portal cannot check its signatures. Its log says why.")
    alerts.append(_alert("checks_failing", Severity.CRITICAL, message, reverse("admin:index")))
    # What could not be checked is not known to be over.
    unchecked = Alert.objects.filter(cleared_at=None).exclude(code__endswith="worker_silent")
    return [*alerts, *unchecked.exclude(key__in=[each.key for each in alerts])]


def _signature_alerts(*, workers_run: bool) -> Iterator[Alert]:
    def mailed_to(federation: Federation) -> list[str]:
        """Whom the workers mail about a superior, for as long as they run."""
        people = people_writing([federation.resource, TENANT_RESOURCE])
        return sorted(people.values_list("account__email", flat=True)) if workers_run else []

    now = time.time()
    for lapse in lapses_of(list(Federation.objects.select_related("base_url"))):
        if min(lapse.late_at, lapse.expires_at) <= now:
            alert = _lapse_alert(lapse, has_expired=lapse.expires_at <= now)
            if lapse.kind is Kind.SUPERIOR:
                alert.mailed_to = mailed_to(lapse.federation)
            yield alert
    # A statement that has been withdrawn has no expiry to watch.
    for superior in Superior.objects.select_related("federation__base_url"):
        for finding in alerts_of(superior):
            if finding.code == STATEMENT_MISSING:
                path = reverse("admin:federations_superior_change", args=[superior.pk])
                key = f"superior_missing:{superior.uid}"
                alert = _alert("superior_missing", Severity.WARNING, finding.message, path, key=key)
                alert.mailed_to = mailed_to(superior.federation)
                yield alert


def _silences() -> Iterator[Alert]:
    path = links.list_url("jobs_job")
    for queue in (pulse.queue for pulse in pulses() if pulse.is_silent):
        if queue == PROMPT_QUEUE:
            message = gettext("The worker or the scheduler is silent, so nothing is signed anew.")
            yield _alert("worker_silent", Severity.CRITICAL, message, path)
        else:
            message = gettext(
                "The bulk worker or the scheduler is silent, so SAML, mail and imports wait."
            )
            yield _alert("bulk_worker_silent", Severity.WARNING, message, path)


def _deployment_alerts() -> Iterator[Alert]:
    home = reverse("admin:index")
    if signing_is_held():
        message = gettext("Nothing is signed until a deployment operator confirms the restore.")
        yield _alert("restore_unconfirmed", Severity.CRITICAL, message, home)
    if journal_failure():
        message = gettext("The journal of withdrawals cannot be written.")
        yield _alert("journal_failing", Severity.WARNING, message, home)
    if export_is_behind():
        message = gettext("The export is behind, and may still hold what has been withdrawn.")
        yield _alert("export_behind", Severity.WARNING, message, home)
    if data_disk().is_low:
        message = gettext("The disk of the portal's data folder is nearly full.")
        yield _alert("disk_low", Severity.WARNING, message, home)


def _alert(code: str, severity: Severity, message: str, path: str, *, key: str = "") -> Alert:
    return Alert(key=key or code, code=code, severity=severity, message=message, path=path)


def _lapse_alert(lapse: Lapse, *, has_expired: bool) -> Alert:
    values = {
        "signature": _SIGNATURES[lapse.kind] % {"federation": lapse.federation, "name": lapse.name},
        "time": f"{datetime.fromtimestamp(lapse.expires_at, UTC):%Y-%m-%d %H:%M:%S} UTC",
    }
    if has_expired:
        state, severity, message = (
            "expired",
            Severity.CRITICAL,
            gettext("%(signature)s has expired."),
        )
    else:
        state, severity = "late", Severity.WARNING
        message = gettext("%(signature)s expires at %(time)s, and has not been renewed.")
    key = f"{lapse.kind}:{lapse.federation.uid}" + (f":{lapse.key}" if lapse.key else "")
    return _alert(f"{lapse.kind}_{state}", severity, message % values, _path_of(lapse), key=key)


def _path_of(lapse: Lapse) -> str:
    federation = lapse.federation
    match lapse.kind:
        case Kind.CONFIGURATION:
            return links.configuration_url(federation)
        case Kind.STATEMENT:
            return links.statements_url(federation)
        case Kind.TRUST_MARK:
            filters = {"federation": federation.slug, "status": "expiring"}
            return links.list_url("federations_trustmark", **filters)
        case Kind.MDQ_ENTRY | Kind.CERTIFICATE:
            return reverse("admin:federation_saml", args=[federation.pk])
    return reverse(f"admin:federations_{_RECORDS[lapse.kind]}_change", args=[lapse.key])
