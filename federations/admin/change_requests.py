"""The queue of requests, and the page on which one is decided."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from django.contrib import admin, messages
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from federations.admin.list_filters import FederationFilter, WaitingFirstFilter
from federations.checks.appraisal import request_appraise
from federations.models import ChangeRequest, Registration
from federations.selectors import (
    change_requests_readable,
    entities_readable,
    federations_granted,
    participants_readable,
    registrations_readable,
)
from federations.selectors.duplicates import likely_duplicates
from federations.services.four_eyes import has_part_in
from federations.services.review import (
    may_withdraw,
    request_approve,
    request_reject,
    request_return,
    request_withdraw,
)
from participants.models import Participant
from tenants.access.assurance import StepUpRequired
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor, request_grants
from tenants.doors.jwks import may_hold_secret
from tenants.web.admin import ScopedAdmin, choice_filter

_DECISIONS: dict[str, tuple[Callable[..., None], StrOrPromise]] = {
    "approve": (request_approve, _("Approved")),
    "return": (request_return, _("Returned")),
    "reject": (request_reject, _("Rejected")),
    "withdraw": (request_withdraw, _("Withdrawn")),
}


@admin.register(ChangeRequest)
class ChangeRequestAdmin(ScopedAdmin[ChangeRequest]):
    list_display = ["about", "federation", "state", "asked_by", "created_at"]
    list_select_related = [
        "federation",
        "entity",
        "participant",
        "concerns",
        "revision__entity",
        "subject",
        "acting_subject",
    ]
    list_filter = [WaitingFirstFilter, FederationFilter, choice_filter("kind", ChangeRequest.Kind)]
    search_fields = [
        "revision__entity__name",
        "participant__name",
        "revision__identifier",
        "revision__saml_id",
    ]
    actions = ["approve", "reject"]

    def readable(self, grants: Grants) -> QuerySet[ChangeRequest]:
        return change_requests_readable(grants)

    def get_ordering(self, request: HttpRequest) -> tuple[str, ...]:
        is_queue = request.GET.get("status") in (None, ChangeRequest.Status.PENDING)
        return ("created_at", "pk") if is_queue else ("-pk",)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return bool(request_grants(request).actions)

    def has_review_permission(self, request: HttpRequest) -> bool:
        return federations_granted(request_grants(request), Action.WRITE).exists()

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        change_request, refusals = self.record_or_404(request, object_id), []
        if request.method == "POST" and request.POST.get("decision") in _DECISIONS:
            refusals = self._decide(request, request.POST["decision"], change_request)
            if not refusals:
                return redirect(_next_url(request, change_request))
            change_request = self.record_or_404(request, object_id)

        actor, grants = request_actor(request), request_grants(request)
        may_review = grants.allow(Action.WRITE, change_request.federation)
        comment = request.POST.get("comment", "")
        return self.page(
            request,
            "admin/federations/change_request.html",
            title=str(change_request),
            change_request=change_request,
            refusals=refusals,
            comment="" if may_hold_secret(comment) else comment,
            may_review=may_review,
            is_own=has_part_in(actor, change_request),
            may_withdraw=may_withdraw(actor, grants, change_request),
            next_url=_next_url(request, change_request) if may_review else "",
            **_proposal_facts(change_request),
            **_entity_facts(grants, change_request),
            **_organisation_facts(grants, change_request.participant),
        )

    @admin.action(description=_("Approve selected requests"), permissions=["review"])
    def approve(self, request: HttpRequest, chosen: QuerySet[ChangeRequest]) -> None:
        self._decide_all(request, "approve", chosen)

    @admin.action(description=_("Reject selected requests"), permissions=["review"])
    def reject(self, request: HttpRequest, chosen: QuerySet[ChangeRequest]) -> None:
        self._decide_all(request, "reject", chosen)

    def _decide_all(self, request: HttpRequest, verb: str, chosen: QuerySet[ChangeRequest]) -> None:
        # "Select all" would take in requests that were filed after the list was shown. The
        # list's own filter would hide, without a word, those that were superseded since.
        keys = request.POST.getlist(ACTION_CHECKBOX_NAME)
        for change_request in self.get_queryset(request).filter(pk__in=keys).order_by("pk"):
            for refusal in self._decide(request, verb, change_request):
                messages.error(request, f"{change_request}: {refusal}")

    def _decide(self, request: HttpRequest, verb: str, change_request: ChangeRequest) -> list[str]:
        """Returns why it was refused, if it was."""
        service, done = _DECISIONS[verb]
        comment = request.POST.get("comment", "")
        try:
            service(actor=request_actor(request), request=change_request, comment=comment)
        except ValidationError as refusal:
            return refusal.messages
        except StepUpRequired:
            raise
        except PermissionDenied as refusal:
            return [str(refusal)]
        messages.success(request, f"{done}: {change_request}.")
        return []

    @admin.display(description=_("request"))
    def about(self, change_request: ChangeRequest) -> str:
        kind = change_request if change_request.topic else change_request.kind_label
        return format_html('{}<span class="subline">{}</span>', change_request.applicant, kind)

    @admin.display(description=_("status"), ordering="status")
    def state(self, change_request: ChangeRequest) -> str:
        label = change_request.get_status_display()
        return format_html('<span class="badge {}">{}</span>', change_request.status, label)

    @admin.display(description=_("asked by"))
    def asked_by(self, change_request: ChangeRequest) -> str:
        return change_request.actor_name


def _next_url(request: HttpRequest, after: ChangeRequest) -> str:
    """The next in the queue that the viewer may approve, or else the queue itself."""
    writable = federations_granted(request_grants(request), Action.WRITE)
    queue = ChangeRequest.objects.filter(ChangeRequest.OPEN, federation__in=writable)
    later = Q(created_at__gt=after.created_at) | Q(created_at=after.created_at, pk__gt=after.pk)
    actor, queue = request_actor(request), queue.exclude(pk=after.pk).order_by("created_at", "pk")
    for part in (queue.filter(later), queue.exclude(later)):
        for each in part.select_related("federation")[:100]:
            if not has_part_in(actor, each):
                return reverse("admin:federations_changerequest_change", args=[each.pk])
    return reverse("admin:federations_changerequest_changelist")


def _proposal_facts(change_request: ChangeRequest) -> dict[str, Any]:
    facts: dict[str, Any] = (
        {"proposed_differences": request_appraise(change_request).differences}
        if change_request.topic
        else {}
    )
    if change_request.topic == ChangeRequest.Topic.RULES:
        kind, _colon, uid = change_request.target.partition(":")
        query = {"request": change_request.uid} | ({kind: uid} if kind == "registration" else {})
        url = reverse("admin:federation_rules", args=[change_request.federation_id])
        facts["impact_url"] = f"{url}?{urlencode(query)}"
    return facts


def _entity_facts(grants: Grants, change_request: ChangeRequest) -> dict[str, Any]:
    if (revision := change_request.revision) is None:
        return {}
    federation, entity = change_request.federation, revision.entity
    rows = registrations_readable(grants).filter(
        Q(identifier=revision.identifier) | Q(saml_id=revision.saml_id) | Q(entity=entity),
        federation=federation,
    )
    waiver = {
        "federation": federation.pk,
        "identifier": revision.any_identifier,
        "request": change_request.pk,
    }
    may_waive = change_request.is_open and grants.allow(Action.WRITE, federation)
    return {
        "entity": entity,
        "may_read_entity": entities_readable(grants).filter(pk=entity.pk).exists(),
        "appraisal": request_appraise(change_request),
        "withdrawn": rows.exclude(status=Registration.Status.ACTIVE),
        "waive_url": may_waive and f"{reverse('admin:federations_waiver_add')}?{urlencode(waiver)}",
    }


def _organisation_facts(grants: Grants, participant: Participant | None) -> dict[str, Any]:
    readable = participants_readable(grants)
    if participant is None or not readable.filter(pk=participant.pk).exists():
        return {}
    domains = list(participant.domains.order_by("name"))
    return {
        "organisation": participant,
        "domains": domains,
        "contacts": participant.contact_persons.order_by("role", "pk"),
        "duplicates": likely_duplicates(
            readable.exclude(pk=participant.pk),
            name=participant.name,
            domains=[domain.name for domain in domains],
        ),
    }
