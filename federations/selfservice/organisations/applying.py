"""Applying to a federation, for a new organisation or for one that exists."""

from functools import cached_property
from typing import Any, TypeVar

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext

from federations.models import ChangeRequest, Federation
from federations.selectors.applications import (
    applications_unsettled,
    federations_open,
    federations_to_apply_to,
    organisations_administered,
)
from federations.selfservice.base import ButtonView, MemberFormView
from federations.selfservice.organisations.base import OrganisationView
from federations.selfservice.organisations.choosing import federation_asked, with_federation
from federations.selfservice.organisations.forms import ApplicantForm, ApplicationForm
from federations.services.applications import applicant_discard, applicant_file, application_file
from federations.services.review import request_withdraw
from participants.models import Participant
from tenants.access.models import Action
from tenants.access.sessions import request_subject
from tenants.signin.guards import attempt_count

FormT = TypeVar("FormT", bound=ApplicationForm)


class _ApplicationView(MemberFormView[FormT]):
    """Asks for the federation first, since the form holds its agreement."""

    def candidates(self) -> QuerySet[Federation]:
        raise NotImplementedError

    @cached_property
    def federation(self) -> Federation | None:
        return federation_asked(self.request, self.candidates())

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"federation": self.federation}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        if self.federation is None:
            context |= {"form": None, "candidates": self.candidates()}
        return super().get_context_data(federation=self.federation, **context)

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if self.federation is None:
            messages.error(request, gettext("That federation takes no such application now."))
            return self.get(request, *args, **kwargs)
        return super().post(request, *args, **kwargs)

    def form_valid(self, form: FormT) -> HttpResponse:
        # Each one mails the reviewers.
        attempt_count(self.request, "application", key=str(self.actor.person_id))
        return super().form_valid(form)

    def sent(self, organisation: Participant) -> str:
        if organisation.change_requests.filter(ChangeRequest.OPEN, federation=self.federation):
            news = gettext("Your application is with %(federation)s. You will hear by mail.")
        else:
            news = gettext("The organisation is now a member of %(federation)s.")
        messages.success(self.request, news % {"federation": self.federation})
        return reverse("portal:organisation", args=[organisation.uid])


class ApplicantView(_ApplicationView[ApplicantForm]):
    template_name = "portal/organisations/apply.html"
    form_class = ApplicantForm

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if request.user.is_authenticated and request_subject(request) is None:
            return redirect(with_federation(reverse("portal:join"), self.federation))
        return super().dispatch(request, *args, **kwargs)

    def candidates(self) -> QuerySet[Federation]:
        return federations_open()

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        own = organisations_administered(self.grants).order_by("name")
        return super().get_context_data(own_organisations=own[:20], **context)

    def save(self, form: ApplicantForm) -> str:
        typed = {key: form.cleaned_data[key] for key in ("name", "legal_names", "url", "domains")}
        persons = form.contacts.persons
        return self.sent(applicant_file(actor=self.actor, persons=persons, **typed, **form.terms))


class FurtherApplicationView(OrganisationView, _ApplicationView[ApplicationForm]):
    template_name = "portal/organisations/apply_again.html"
    form_class = ApplicationForm
    needs = Action.ADMIN

    def candidates(self) -> QuerySet[Federation]:
        return federations_to_apply_to(self.organisation)

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        earlier = applications_unsettled(self.organisation).filter(federation=self.federation)
        return super().get_context_data(earlier=earlier.first(), **context)

    def save(self, form: ApplicationForm) -> str:
        application_file(actor=self.actor, participant=self.organisation, **form.terms)
        return self.sent(self.organisation)


class WithdrawView(OrganisationView, ButtonView):
    needs = Action.WRITE

    def perform(self) -> str:
        requests = self.organisation.change_requests
        request = get_object_or_404(requests, uid=self.kwargs["application"])
        request_withdraw(actor=self.actor, request=request)
        return gettext("The application is withdrawn.")

    def next_url(self, *, succeeded: bool) -> str:
        return self.url_of("organisation")


class DiscardView(OrganisationView, ButtonView):
    http_method_names = ["get", "head", "post"]
    template_name = "portal/organisations/discard.html"
    needs = Action.ADMIN

    def perform(self) -> str:
        applicant_discard(actor=self.actor, participant=self.organisation)
        return gettext("%(name)s is deleted.") % {"name": self.organisation}

    def next_url(self, *, succeeded: bool) -> str:
        return reverse("portal:home") if succeeded else self.url_of("organisation")
