from collections.abc import Callable
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html

from entities.openid.content import Content
from federations.models import ChangeRequest, Registration
from federations.selectors import change_requests_readable, federations_granted, may_change
from federations.services.review import request_approve, request_reject, request_withdraw
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor, request_grants
from tenants.doors.jwks import KeySummary, key_summary
from tenants.validation import refusal_text
from tenants.web.admin import ScopedAdmin, choice_filter
from tenants.web.templatetags import pretty_json

_DECISIONS: dict[str, tuple[Callable[..., None], str]] = {
    "approve": (request_approve, "Approved"),
    "reject": (request_reject, "Rejected"),
    "withdraw": (request_withdraw, "Withdrawn"),
}


@admin.register(ChangeRequest)
class ChangeRequestAdmin(ScopedAdmin[ChangeRequest]):
    list_display = ["about", "federation", "state", "asked_by", "created_at"]
    list_select_related = ["federation", "entity", "participant", "subject", "acting_subject"]
    list_filter = [choice_filter("status", ChangeRequest.Status)]
    search_fields = ["entity__name", "participant__name", "revision__identifier"]
    ordering = ["-pk"]
    actions = ["approve", "reject"]

    def readable(self, grants: Grants) -> QuerySet[ChangeRequest]:
        return change_requests_readable(grants)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return bool(request_grants(request).actions)

    def has_review_permission(self, request: HttpRequest) -> bool:
        return federations_granted(request_grants(request), Action.WRITE).exists()

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        change_request, grants = self.record_or_404(request, object_id), request_grants(request)
        if request.method == "POST" and request.POST.get("decision") in _DECISIONS:
            self._decide(request, request.POST["decision"], change_request)
            return redirect(request.path)
        return self.page(
            request,
            "admin/federations/change_request.html",
            title=str(change_request),
            change_request=change_request,
            may_review=grants.allow(Action.WRITE, change_request.federation),
            may_withdraw=may_change(grants, change_request.applicant),
            **(_comparison(change_request) if change_request.entity else {}),
        )

    @admin.action(description="Approve selected requests", permissions=["review"])
    def approve(self, request: HttpRequest, chosen: QuerySet[ChangeRequest]) -> None:
        self._decide_all(request, "approve", chosen)

    @admin.action(description="Reject selected requests", permissions=["review"])
    def reject(self, request: HttpRequest, chosen: QuerySet[ChangeRequest]) -> None:
        self._decide_all(request, "reject", chosen)

    def _decide_all(self, request: HttpRequest, verb: str, chosen: QuerySet[ChangeRequest]) -> None:
        # "Select all" would take in requests that were filed after the list was shown.
        ticked = chosen.filter(pk__in=request.POST.getlist(ACTION_CHECKBOX_NAME))
        for change_request in ticked.order_by("pk"):
            self._decide(request, verb, change_request)

    def _decide(self, request: HttpRequest, verb: str, change_request: ChangeRequest) -> None:
        service, done = _DECISIONS[verb]
        comment = request.POST.get("comment", "")
        try:
            service(actor=request_actor(request), request=change_request, comment=comment)
        except ValidationError as refusal:
            messages.error(request, refusal_text(refusal))
        except PermissionDenied as refusal:
            messages.error(request, f"{change_request}: {refusal}")
        else:
            messages.success(request, f"{done}: {change_request}.")

    @admin.display(description="request")
    def about(self, change_request: ChangeRequest) -> str:
        kind = "Entity" if change_request.entity else "Membership"
        return format_html('{}<span class="subline">{}</span>', change_request.applicant, kind)

    @admin.display(description="status", ordering="status")
    def state(self, change_request: ChangeRequest) -> str:
        label = change_request.get_status_display()
        return format_html('<span class="badge {}">{}</span>', change_request.status, label)

    def asked_by(self, change_request: ChangeRequest) -> str:
        return change_request.actor_name


def _comparison(change_request: ChangeRequest) -> dict[str, Any]:
    """Each part of the proposal beside what the federation vouches for now."""
    proposed = change_request.proposed.content
    registrations = change_request.federation.registrations
    own = registrations.filter(entity=change_request.entity).first()
    approved = own.vouched_for if own else None
    now, wanted = _parts_shown(approved or Content("")), _parts_shown(proposed)
    changed = proposed.differences(approved or Content(""))
    return {
        "is_admitted": approved is not None,
        "parts": [
            (label, now[name][1], text, name in changed) for name, (label, text) in wanted.items()
        ],
        "withdrawn": registrations.filter(
            Q(identifier=proposed.identifier) | Q(entity=change_request.entity)
        ).exclude(status=Registration.Status.ACTIVE),
    }


def _parts_shown(content: Content) -> dict[str, tuple[str, str]]:
    keys = map(key_summary, content.jwks["keys"] if content.jwks else ())
    return {
        "identifier": ("Identifier", content.identifier),
        "jwks": ("Keys", "\n".join(map(_key_line, keys))),
        "entity_types": ("Entity types", "\n".join(content.entity_types)),
        "intermediate": ("May have subordinates", "Yes" if content.intermediate else "No"),
        "metadata": ("Metadata", pretty_json(content.metadata) if content.metadata else ""),
    }


def _key_line(key: KeySummary) -> str:
    kid = "" if key.kid == key.fingerprint else f" (kid {key.kid})"
    return f"{key.kind} {key.fingerprint}{kid}"
