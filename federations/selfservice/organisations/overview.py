"""The organisation's page, its details and contacts, and their yearly confirmation."""

from typing import Any

from django.contrib import messages
from django.db.models import Prefetch
from django.utils import timezone
from django.utils.translation import gettext

from federations.models import ChangeRequest, Membership, Registration
from federations.selectors.applications import applications_unsettled, federations_to_apply_to
from federations.selfservice.base import ButtonView, MemberFormView
from federations.selfservice.organisations.base import OrganisationView
from federations.selfservice.organisations.contact_forms import ContactsForm
from federations.selfservice.organisations.forms import DetailsForm
from federations.selfservice.organisations.people import people_context
from participants.selectors import persons_by_role
from participants.upkeep import (
    contacts_change,
    details_change,
    details_of,
    digest_of,
    participant_confirm,
)
from tenants.access.models import Action
from tenants.access.selectors import role_holders_of

MAX_ENTITIES_SHOWN = 200


class OverviewView(OrganisationView):
    template_name = "portal/organisations/overview.html"
    section = "overview"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        organisation = self.organisation
        memberships = organisation.memberships.exclude(status=Membership.Status.APPLIED)
        applications = applications_unsettled(organisation)
        # A returned application has a button of its own.
        returned = applications.filter(status=ChangeRequest.Status.RETURNED).values("federation")
        return super().get_context_data(
            memberships=memberships.select_related("federation__base_url").order_by("pk"),
            applications=applications.select_related("federation").order_by("pk"),
            may_apply_further=federations_to_apply_to(organisation)
            .exclude(pk__in=returned)
            .exists(),
            is_confirmation_due=organisation.confirmation_due_at <= timezone.now(),
            **context,
        )


class DetailsView(OrganisationView, MemberFormView[DetailsForm]):
    template_name = "portal/organisations/details.html"
    form_class = DetailsForm
    needs = Action.WRITE
    section = "details"

    def get_initial(self) -> dict[str, Any]:
        details = details_of(self.organisation)
        return details | {"based_on": digest_of(details)}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        waiting = self.organisation.change_requests.filter(ChangeRequest.OPEN)
        return super().get_context_data(is_under_review=waiting.exists(), **context)

    def save(self, form: DetailsForm) -> str:
        details_change(
            actor=self.actor,
            participant=self.organisation,
            based_on=form.cleaned_data["based_on"],
            **form.changes,
        )
        messages.success(self.request, gettext("The details are saved."))
        return self.url_of("organisation")


class ContactsView(OrganisationView, MemberFormView[ContactsForm]):
    template_name = "portal/organisations/contacts.html"
    form_class = ContactsForm
    needs = Action.WRITE
    section = "contacts"

    def get_initial(self) -> dict[str, Any]:
        return {"based_on": digest_of(persons_by_role(self.organisation))}

    def get_form_kwargs(self) -> dict[str, Any]:
        options = super().get_form_kwargs()
        # After the digest, so that an edit between the two reads is noticed, and not overwritten.
        return options | {"stored": list(self.organisation.contact_persons.order_by("pk"))}

    def save(self, form: ContactsForm) -> str:
        contacts_change(
            actor=self.actor,
            participant=self.organisation,
            based_on=form.cleaned_data["based_on"],
            persons=form.contacts.persons,
        )
        messages.success(self.request, gettext("The contacts are saved."))
        return self.url_of("organisation")


class ConfirmView(OrganisationView, ButtonView):
    http_method_names = ["get", "head", "post"]
    template_name = "portal/organisations/confirm.html"
    needs = Action.WRITE

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        entities = self.organisation.entities
        admitted = Registration.objects.filter(status__in=Registration.ADMITTED)
        standings = Prefetch("registrations", admitted.select_related("federation").order_by("pk"))
        shown = list(entities.order_by("name").prefetch_related(standings)[:MAX_ENTITIES_SHOWN])
        delegates = {}
        if self.grants.allow(Action.ADMIN, self.organisation):
            context |= people_context(self.organisation)
            delegates = role_holders_of(shown)
        return super().get_context_data(
            entities=[(each, delegates.get(each.resource)) for each in shown],
            entities_not_shown=max(0, entities.count() - MAX_ENTITIES_SHOWN),
            **context,
        )

    def perform(self) -> str:
        participant_confirm(actor=self.actor, participant=self.organisation)
        return gettext("Thank you. We will ask again in a year.")

    def next_url(self, *, succeeded: bool) -> str:
        return self.url_of("organisation")
