from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.urls import reverse
from django.utils.translation import gettext

from participants.vetting.gate.pausing import RESUME_FIELD, form_pause, form_resumed
from tenants.access.assurance import StepUpRequired


class StepUpMiddleware:
    """Leads a browser that the gate has stopped to the step-up page, and takes its form up again.

    That page answers with a 307 to the form's own address. The request passes the CSRF check
    there like any other, and only then gets the fields that were kept. The APIs word the refusal
    themselves, so it never reaches this.
    """

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        with ExitStack() as until_answered:
            vars(request)["_until_answered"] = until_answered
            return self.get_response(request)

    def process_view(self, request: HttpRequest, view: Any, *arguments: Any) -> HttpResponse | None:
        # An API's body must stay unread.
        if request.method != "POST" or getattr(view, "csrf_exempt", False):
            return None
        uid = request.POST.get(RESUME_FIELD)
        if uid is None or getattr(request.resolver_match, "url_name", None) == "step_up_form":
            return None
        if vars(request)["_until_answered"].enter_context(form_resumed(request, uid)):
            return None
        messages.warning(request, gettext("That form has been sent already, or is no longer kept."))
        return HttpResponseRedirect(request.get_full_path())

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, StepUpRequired):
            return None
        if request.method == "POST":
            paused = form_pause(request, error.level)
            return HttpResponseRedirect(reverse("step_up_form", args=[paused.uid]))
        query = {"level": error.level.value, "next": request.get_full_path()}
        return HttpResponseRedirect(reverse("step_up", query=query))
