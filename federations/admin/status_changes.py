"""The page that confirms a suspension, reinstatement or revocation."""

from dataclasses import dataclass
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from entities.models import Entity
from federations.admin.pages import selection_posted
from federations.models import Federation, Registration
from federations.publishing.documents import BATCH_SIZE
from federations.selectors import federations_granted
from federations.services.four_eyes import needs_second_person
from federations.services.status import MAX_REASON_LENGTH, REINSTATE, REVOKE, SUSPEND, Transition
from federations.services.status_jobs import status_job_start
from tenants.access.models import Action
from tenants.access.sessions import request_actor, request_grants
from tenants.batches import batched
from tenants.web.admin import ScopedAdmin, admin_form
from tenants.web.forms import ServiceForm

PREVIEW_LENGTH = 10
_WAITS = _("%(federation)s has four eyes on, so reinstating waits for a second person.")


@dataclass(frozen=True)
class StatusChange:
    transition: Transition
    past: str
    effect: str

    @property
    def verb(self) -> str:
        return self.transition.verb


STATUS_CHANGES = (
    StatusChange(
        SUSPEND, "Suspended", "The statement is withdrawn at once, until the entity is reinstated."
    ),
    StatusChange(
        REINSTATE, "Reinstated", "The approved revision is signed and published again at once."
    ),
    StatusChange(
        REVOKE, "Revoked", "The statement is withdrawn at once, and the registration ends."
    ),
)


class StatusChangeForm(ServiceForm, forms.Form):
    federation = forms.ModelChoiceField[Federation](
        queryset=None, empty_label="Choose a federation"
    )
    reason = forms.CharField(
        max_length=MAX_REASON_LENGTH,
        widget=forms.Textarea({"rows": 3, "class": "vLargeTextField", "autofocus": True}),
        help_text="Kept in the history, and mailed to the organisation. It is not published.",
    )


def status_change_page(
    admin: ScopedAdmin[Any],
    request: HttpRequest,
    change: StatusChange,
    entities: QuerySet[Entity],
    *,
    back_url: str,
    original: Entity | None = None,
) -> HttpResponse:
    """Ask for the federation and the reason, then make the change, or start its job."""
    # Read as the admin reads it, when it hands an action all matches.
    as_job = forms.BooleanField(required=False).clean(request.POST.get("select_across"))
    writable = federations_granted(request_grants(request), Action.WRITE)
    if slug := request.GET.get("federation"):
        writable = writable.filter(slug=slug)
    matches = Registration.objects.filter(entity__in=entities.values("pk"), federation__in=writable)
    candidates = matches.filter(status__in=change.transition.applies_to)
    federations = writable.filter(pk__in=candidates.values("federation")).order_by("name")
    if not federations:
        wanted = " or ".join(change.transition.applies_to)
        messages.warning(
            request, f"Nothing to {change.verb}: none is {wanted} in a federation that you manage."
        )
        return redirect(back_url)

    form = StatusChangeForm(
        request.POST if "confirmed" in request.POST else None,
        initial={"federation": federations[0] if len(federations) == 1 else None},
    )
    form.choices_set("federation", federations)
    if form.is_valid():
        try:
            if as_job:
                _job_start(request, change, matches, **form.cleaned_data)
            else:
                _apply(request, change, candidates, **form.cleaned_data)
        except ValidationError as refusal:
            form.refusal_show(refusal)
        else:
            return redirect(back_url)

    affected = Entity.objects.filter(pk__in=candidates.values("entity")).order_by("name")
    count = affected.count()
    return admin.page(
        request,
        "admin/federations/status_change.html",
        title=f"{change.verb.capitalize()} {_entities(count)}",
        original=original,
        change=change,
        as_job=as_job,
        adminform=admin_form(form),
        preview=affected[:PREVIEW_LENGTH],
        more=max(count - PREVIEW_LENGTH, 0),
        lifetime_seconds=max(federation.lifetime_seconds for federation in federations),
        selection=selection_posted(request),
        back_url=back_url,
    )


def _apply(
    request: HttpRequest,
    change: StatusChange,
    candidates: QuerySet[Registration],
    *,
    federation: Federation,
    reason: str,
) -> None:
    actor, service = request_actor(request), change.transition.service
    chosen = candidates.filter(federation=federation).only("federation", "identifier")
    count = sum(
        service(actor=actor, federation=federation, registrations=batch, reason=reason)
        for batch in batched(chosen, BATCH_SIZE)
    )
    if _waits(request, change, federation):
        messages.warning(request, _WAITS % {"federation": federation})
    else:
        messages.success(request, f"{change.past} {_entities(count)} in {federation}.")


def _job_start(
    request: HttpRequest,
    change: StatusChange,
    matches: QuerySet[Registration],
    *,
    federation: Federation,
    reason: str,
) -> None:
    started = status_job_start(
        actor=request_actor(request),
        federation=federation,
        transition=change.transition,
        matches=matches,
        reason=reason,
    )
    subjects = f"{_entities(started.job.total)} in {federation}"
    if started.changed == started.job.total:
        news = f"{change.past} {subjects}."
    else:
        news = f"A job has been started to {change.verb} {subjects}."
    if _waits(request, change, federation):
        news = _WAITS % {"federation": federation}
    url = reverse("admin:jobs_job_change", args=[started.job.pk])
    messages.success(request, format_html('{} <a href="{}">See the job</a>.', news, url))


def _waits(request: HttpRequest, change: StatusChange, federation: Federation) -> bool:
    return change.transition is REINSTATE and needs_second_person(
        request_actor(request), federation
    )


def _entities(count: int) -> str:
    return f"{count:,} entit{pluralize(count, 'y,ies')}"
