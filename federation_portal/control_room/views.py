from datetime import datetime
from typing import Any

from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db.models import Prefetch, prefetch_related_objects
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.utils.translation import gettext

from federation_portal.control_room import links
from federation_portal.control_room.charts import charts_of
from federation_portal.control_room.overview import FederationState, Overview, overview_of
from federation_portal.control_room.search.hits import Match
from federation_portal.control_room.search.results import Results, search
from federation_portal.control_room.signing import Freshness
from federation_portal.control_room.spans import span_text
from federation_portal.control_room.verdict import freshness_level, verdict_on
from federations.selectors import federations_granted, registrations_readable
from federations.selectors.oversight import is_overseer
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor, request_grants
from tenants.audit.selectors import entries_readable, subjects_name
from tenants.doors.jwks import may_hold_secret
from tenants.models import current_tenant
from tenants.web.admin import role_links

RECENT_CHANGES = 8


def overview_context(request: HttpRequest) -> dict[str, Any]:
    actor, grants = request_actor(request), request_grants(request)
    if not is_overseer(grants):
        return {}
    overview = overview_of(actor, grants)
    entries = entries_readable(actor, grants).exclude(action__startswith="sign_in")
    changes = list(entries[:RECENT_CHANGES])
    subjects_name(changes)
    oldest = overview.oldest_request
    return {
        "overview": overview,
        "verdict": verdict_on(overview),
        "cards": [_card(state, overview.now) for state in overview.federations],
        "worker": _worker(overview),
        "longest_wait": oldest and span_text(overview.now - oldest.created_at),
        "failed_jobs_url": links.failed_jobs_url(),
        "failed_mail_url": links.failed_mail_url(),
        "may_create": grants.cover_tenant(Action.WRITE),
        "entries": changes,
        **role_links(request, current_tenant()),
    }


def search_view(request: HttpRequest) -> HttpResponse:
    grants, typed = request_grants(request), request.GET.get("q", "")
    context: dict[str, Any] = {
        "title": gettext("Search"),
        "query": "" if may_hold_secret(typed) else typed,
    }
    try:
        if typed.strip():
            context |= _results_context(grants, search(grants, typed))
    except ValidationError as refusal:
        context["refusal"] = refusal.messages[0]
    frame = admin.site.each_context(request)
    return TemplateResponse(request, "admin/control_room/search.html", frame | context)


def _card(state: FederationState, now: datetime) -> dict[str, Any]:
    def time_left(freshness: Freshness | None, url: str) -> dict[str, Any] | None:
        if freshness is None:
            return None
        return {
            "span": span_text(freshness.first_expires_at - now),
            "until": freshness.first_expires_at,
            "level": freshness_level(freshness, now),
            "url": url,
        }

    federation = state.federation
    return {
        "state": state,
        "signed_ago": span_text(now - state.last_signed_at),
        "statements": time_left(state.statements, links.statements_url(federation)),
        "configuration": time_left(state.configuration, links.configuration_url(federation)),
        "registrations_url": links.registrations_url(federation),
        "last_signed_url": links.last_signed_url(federation),
        "failing_url": links.failing_url(federation),
        "charts": charts_of(state, now),
    }


def _worker(overview: Overview) -> dict[str, Any]:
    """As of the queue that has been quiet for longest."""
    seen = [pulse.seen_at for pulse in overview.pulses if pulse.seen_at]
    is_complete = len(seen) == len(overview.pulses)
    return {
        "ago": span_text(overview.now - min(seen)) if is_complete else None,
        "is_silent": any(pulse.is_silent for pulse in overview.pulses),
    }


def _results_context(grants: Grants, results: Results) -> dict[str, Any]:
    hits = results.entities.shown
    registrations = registrations_readable(grants).select_related("federation")
    standings = Prefetch("registrations", registrations.order_by("federation__name"), "standings")
    prefetch_related_objects([hit.record for hit in hits], standings)
    return {
        "results": results,
        "keys": list(dict.fromkeys(hit.value for hit in hits if hit.match is Match.KEY)),
        "may_suspend": federations_granted(grants, Action.WRITE).exists(),
    }
