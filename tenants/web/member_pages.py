"""What the pages under /portal/ share: who is asking, and forms that are handed to a service."""

from functools import cached_property
from typing import Any, TypeVar

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import BadRequest, PermissionDenied, ValidationError
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.decorators import method_decorator
from django.utils.translation import gettext
from django.views.generic import FormView, TemplateView

from tenants.access.actors import Actor
from tenants.access.assurance import StepUpRequired
from tenants.access.models import Route
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor, request_grants, request_subject
from tenants.models import current_tenant
from tenants.signin.guards import for_anyone
from tenants.web.forms import ServiceForm

FormT = TypeVar("FormT", bound=ServiceForm)


@method_decorator(for_anyone, name="dispatch")
class MemberView(TemplateView):
    """A page for anyone who is signed in to the tenant. It is never cached."""

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not request.user.is_authenticated:
            return redirect_to_login(request.get_full_path(), reverse("account_login"))
        if request_subject(request) is None:
            message = gettext("%(account)s has no access to %(tenant)s.")
            raise PermissionDenied(message % {"account": request.user, "tenant": current_tenant()})
        if "%00" in request.get_full_path():
            raise BadRequest("The address holds a NUL character.")
        self.admit()
        return super().dispatch(request, *args, **kwargs)

    def admit(self) -> None:
        """Refuse someone who is signed in, if the page is not for them."""

    @cached_property
    def actor(self) -> Actor:
        return request_actor(self.request, Route.PORTAL)

    @property
    def grants(self) -> Grants:
        return request_grants(self.request)


class MemberFormView(MemberView, FormView[FormT]):
    """Shows a service's refusal on the form, which keeps what was typed."""

    http_method_names = ["get", "head", "post"]

    def save(self, form: FormT) -> str | HttpResponse:
        """Call the service, and return where to go next, or a page that is shown only once."""
        raise NotImplementedError

    def form_valid(self, form: FormT) -> HttpResponse:
        try:
            outcome = self.save(form)
            return redirect(outcome) if isinstance(outcome, str) else outcome
        except ValidationError as refusal:
            form.refusal = refusal
        except StepUpRequired:
            # No refusal: the gate asks for the factor, and sends the form again.
            raise
        except PermissionDenied as refusal:
            form.refusal = ValidationError(str(refusal))
        form.full_clean()
        return self.form_invalid(form)


class ButtonView(MemberView):
    """What a lone button does. With no form to show it in, a refusal becomes a message."""

    http_method_names = ["post"]

    def perform(self) -> str:
        """Call the service, and return what to tell the person."""
        raise NotImplementedError

    def next_url(self, *, succeeded: bool) -> str:
        raise NotImplementedError

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            messages.success(request, self.perform())
        except ValidationError as refusal:
            messages.error(request, " ".join(refusal.messages))
            return redirect(self.next_url(succeeded=False))
        except Http404:
            # A second click, or a colleague was first. `next_url` gives a stranger their 404.
            url = self.next_url(succeeded=False)
            messages.info(request, gettext("That is gone already."))
            return redirect(url)
        return redirect(self.next_url(succeeded=True))
