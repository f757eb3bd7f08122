"""The pages that each take one step in a federation, such as that of a rollover."""

from collections.abc import Callable, Mapping
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, reverse
from django_stubs_ext import StrOrPromise

from federations.admin.pages import PageForm, form_page, posted, record_route
from federations.models import Federation
from tenants.access.models import Action
from tenants.access.sessions import request_actor, request_grants
from tenants.jobs.models import Job
from tenants.jobs.tasks import job_begin
from tenants.web.admin import ScopedAdmin


class StepForm(PageForm):
    title: Any
    explanation: Any
    service: Callable[..., Any]
    is_grave = False
    # Further arguments of the service.
    options: dict[str, Any] = {}

    def __init__(self, request: HttpRequest, federation: Federation) -> None:
        super().__init__(posted(request), initial={"kid": request.GET.get("kid")})
        self.prepare(federation)

    def prepare(self, federation: Federation) -> None:
        """Fit the fields to the federation."""


def step_routes(
    admin: ScopedAdmin[Federation],
    part: str,
    overview: Callable[..., HttpResponse],
    steps: Mapping[str, type[StepForm]],
    *,
    news: StrOrPromise,
) -> list[URLPattern]:
    """The overview of one part of a federation, and below it the steps, which lead back there."""
    name = f"federation_{part}"
    below = (
        record_route(admin, f"{part}/{step}/", _step_page(shape, name, news), f"{name}_{step}")
        for step, shape in steps.items()
    )
    return [record_route(admin, f"{part}/", overview, name), *below]


def _step_page(
    shape: type[StepForm], overview_name: str, news: StrOrPromise
) -> Callable[..., HttpResponse]:
    def page(admin: ScopedAdmin[Any], request: HttpRequest, federation: Federation) -> HttpResponse:
        request_grants(request).require(Action.WRITE, federation)
        actor, form = request_actor(request), shape(request, federation)
        back_url = reverse(f"admin:{overview_name}", args=[federation.pk])
        if form.submit(shape.service, actor=actor, federation=federation, **shape.options):
            if isinstance(form.outcome, Job):
                job_begin(form.outcome)
            messages.success(request, news)
            return redirect(back_url)
        words = {"verb": shape.title, "explanation": shape.explanation, "is_grave": shape.is_grave}
        return form_page(admin, request, form, original=federation, back_url=back_url, **words)

    return page
