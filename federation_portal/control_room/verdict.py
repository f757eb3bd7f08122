"""Is anything about to break?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.contrib.humanize.templatetags.humanize import intcomma
from django.db.models import TextChoices
from django.urls import reverse
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from entities.findings import Severity
from entities.saml_checks import CERTIFICATE_EXPIRING
from federation_portal.control_room import links
from federation_portal.control_room.overview import FederationState, Overview
from federation_portal.control_room.signing import Freshness
from federation_portal.control_room.spans import span_text
from federation_portal.control_room.trust import LONGEST_COUNT
from federation_portal.recovery.selectors import journal_failure
from federations.saml.selectors import feed_alerts, upstream_alerts
from tenants.jobs import PROMPT_QUEUE
from tenants.jobs.heartbeat import Pulse
from tenants.keys.holds import signing_is_held

LONGEST_WAIT = timedelta(weeks=1)
KEY_NOTICE_WEEKS = 2


class Level(TextChoices):
    """The worst comes first."""

    BROKEN = "broken", _("Logins are failing now")
    AT_RISK = "at_risk", _("Logins are about to break")
    ATTENTION = "attention", _("Publishing is sound, but some things need a look")
    OK = "ok", _("Nothing is about to break")


@dataclass(frozen=True)
class Concern:
    level: Level
    # For scripts. It never changes.
    code: str
    message: str
    url: str


@dataclass(frozen=True)
class Verdict:
    level: Level
    concerns: Sequence[Concern]


def verdict_on(overview: Overview) -> Verdict:
    concerns = [_worker_concern(pulse) for pulse in overview.pulses if pulse.is_silent]
    for state in overview.federations:
        concerns += _signing_concerns(state, overview.now)
        concerns += _entity_concerns(state)
        concerns += _trust_concerns(state)
        concerns += _saml_concerns(state)
    concerns += _backlog_concerns(overview)
    concerns += _recovery_concerns()
    concerns.sort(key=lambda concern: list(Level).index(concern.level))
    return Verdict(concerns[0].level if concerns else Level.OK, concerns)


def freshness_level(freshness: Freshness, now: datetime) -> Level:
    if freshness.first_expires_at <= now:
        return Level.BROKEN
    return Level.AT_RISK if freshness.late_at <= now else Level.OK


def _worker_concern(pulse: Pulse) -> Concern:
    url = links.list_url("jobs_job")
    if pulse.queue == PROMPT_QUEUE:
        message = gettext("The worker or the scheduler is silent, so nothing is signed anew.")
        return Concern(Level.AT_RISK, "worker_silent", message, url)
    message = gettext("The bulk worker or the scheduler is silent, so mail and checks wait.")
    return Concern(Level.ATTENTION, "bulk_worker_silent", message, url)


def _recovery_concerns() -> Iterator[Concern]:
    # Only a deployment operator can act on these, and the banner there tells them how.
    url = reverse("admin:index") + "#recovery"
    if signing_is_held():
        message = gettext("Nothing is signed until a deployment operator confirms the restore.")
        yield Concern(Level.AT_RISK, "restore_unconfirmed", message, url)
    if journal_failure():
        message = gettext("The journal of withdrawals cannot be written.")
        yield Concern(Level.ATTENTION, "journal_failing", message, url)


def _signing_concerns(state: FederationState, now: datetime) -> Iterator[Concern]:
    federation = state.federation
    messages = {
        "configuration_expired": gettext("The configuration of %(federation)s has expired."),
        "configuration_late": gettext("The configuration of %(federation)s expires in %(span)s."),
        "statement_expired": gettext("Statements of %(federation)s have expired."),
        "statement_late": gettext("A statement of %(federation)s expires in %(span)s."),
    }
    for kind, freshness, url in (
        ("configuration", state.configuration, links.configuration_url(federation)),
        ("statement", state.statements, links.statements_url(federation)),
    ):
        if freshness and (level := freshness_level(freshness, now)) is not Level.OK:
            code = f"{kind}_expired" if level is Level.BROKEN else f"{kind}_late"
            values = {"federation": federation, "span": span_text(freshness.first_expires_at - now)}
            yield Concern(level, code, messages[code] % values, url)


def _entity_concerns(state: FederationState) -> Iterator[Concern]:
    federation, tally = state.federation, state.tally
    if count := tally.failing:
        message = ngettext(
            "%(count)s entity is failing in %(federation)s.",
            "%(count)s entities are failing in %(federation)s.",
            count,
        ) % {"count": intcomma(count), "federation": federation}
        yield Concern(Level.ATTENTION, "entities_failing", message, links.failing_url(federation))
    (counted_at, _expired), *coming = tally.keys[: KEY_NOTICE_WEEKS + 1]
    if any(count for _end, count in coming):
        message = gettext("Members' keys in %(federation)s expire within two weeks.")
        window = links.window_text(counted_at, coming[-1][0])
        url = links.registrations_url(federation, key_expires=window)
        yield Concern(Level.ATTENTION, "keys_expiring", message % {"federation": federation}, url)


def _trust_concerns(state: FederationState) -> Iterator[Concern]:
    federation, trust = state.federation, state.trust
    for superior, alert in trust.alerts:
        level = Level.AT_RISK if alert.severity is Severity.ERROR else Level.ATTENTION
        url = reverse("admin:federations_superior_change", args=[superior.pk])
        yield Concern(level, f"superior_{alert.code}", alert.message, url)
    messages = {
        "broken": gettext("Broken trust chains in %(federation)s: %(count)s."),
        "at_risk": gettext("Chains in %(federation)s that rest on an old copy: %(count)s."),
    }
    for name, count in trust.chains.items():
        shown = f"{intcomma(LONGEST_COUNT)}+" if count > LONGEST_COUNT else intcomma(count)
        message = messages[name] % {"federation": federation, "count": shown}
        url = links.list_url("federations_trustchain", federation=federation.slug, state=name)
        yield Concern(Level.ATTENTION, f"chains_{name}", message, url)
    if trust.expiring_marks:
        message = gettext("Trust marks of %(federation)s expire within two weeks.")
        url = links.list_url("federations_trustmark", federation=federation.slug, status="expiring")
        yield Concern(Level.ATTENTION, "marks_expiring", message % {"federation": federation}, url)


def _saml_concerns(state: FederationState) -> Iterator[Concern]:
    federation, saml = state.federation, state.saml
    alerts = [("feed", each, alert) for each in saml.feeds for alert in feed_alerts(each)]
    others = [
        ("upstream", each, alert) for each in saml.upstreams for alert in upstream_alerts(each)
    ]
    for kind, record, alert in (*alerts, *others):
        level = Level.AT_RISK if alert.severity is Severity.ERROR else Level.ATTENTION
        url = reverse(f"admin:federations_{kind}_change", args=[record.pk])
        level = Level.BROKEN if alert.code == "expired" else level
        yield Concern(level, f"{kind}_{alert.code}", alert.message, url)
    if count := saml.expiring_entities:
        message = gettext(
            "Entities in %(federation)s with an expiring SAML certificate: %(count)s."
        )
        url = links.list_url(
            "entities_entity", federation=federation.slug, finding=CERTIFICATE_EXPIRING
        )
        values = {"federation": federation, "count": intcomma(count)}
        yield Concern(Level.ATTENTION, "certificates_expiring", message % values, url)
    if saml.grants_to_review:
        message = gettext("Category grants in %(federation)s are due for review.")
        url = links.list_url("federations_categorygrant", federation=federation.slug, review="due")
        yield Concern(Level.ATTENTION, "grants_due", message % {"federation": federation}, url)


def _backlog_concerns(overview: Overview) -> Iterator[Concern]:
    oldest = overview.oldest_request
    if oldest and (wait := overview.now - oldest.created_at) >= LONGEST_WAIT:
        message = gettext("A request has waited for %(span)s.") % {"span": span_text(wait)}
        url = reverse("admin:federations_changerequest_change", args=[oldest.pk])
        yield Concern(Level.ATTENTION, "request_overdue", message, url)
    if count := overview.failed_jobs:
        message = ngettext("%s job has failed.", "%s jobs have failed.", count) % intcomma(count)
        yield Concern(Level.ATTENTION, "jobs_failed", message, links.failed_jobs_url())
    if count := overview.failed_mail or 0:
        message = ngettext("%s mail was refused.", "%s mails were refused.", count) % intcomma(
            count
        )
        yield Concern(Level.ATTENTION, "mail_failed", message, links.failed_mail_url())
