"""An organisation's colleagues, and an entity's suppliers. The same pages serve both."""

from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.models import Entity
from federations.selfservice.base import ButtonView, MemberFormView, MemberView
from federations.services.colleagues import (
    Charge,
    colleague_invite,
    colleague_role_set,
    colleague_uninvite,
)
from participants.models import Participant
from tenants.access.models import Action, Subject
from tenants.access.resources import role_group_actions
from tenants.access.rules import is_allowed
from tenants.access.selectors import groups_with_access, people_administering, role_holders
from tenants.signin.selectors import invitations_to_roles
from tenants.web.forms import ServiceForm

ROLE_NAMES = {Action.ADMIN: _("Administrator"), Action.WRITE: _("Editor"), Action.READ: _("Viewer")}

_COLLEAGUE_ROLES = {
    Action.READ: _("Viewer: sees the organisation and its entities, and changes nothing"),
    Action.WRITE: _("Editor: registers and changes entities, details, contacts and domains"),
    Action.ADMIN: _("Administrator: also manages people and tokens, and applies to federations"),
}
_SUPPLIER_ROLES = {
    Action.READ: _("Viewer: sees this entity, and changes nothing"),
    Action.WRITE: _("Editor: changes this entity and its keys, and sends that for review"),
}


def people_context(record: Charge) -> dict[str, Any]:
    """For its administrators: who has access to the record, and who is invited to."""
    actions = role_group_actions(record)
    invitations = invitations_to_roles(record).order_by("email")
    return {
        "people": [(each, ROLE_NAMES[role]) for each, role in role_holders(record).items()],
        "invitations": [(each, ROLE_NAMES[actions[each.group_name]]) for each in invitations],
        "groups": groups_with_access(record).order_by("name"),
    }


class RoleForm(ServiceForm, forms.Form):
    role = forms.TypedChoiceField(label=_("Role"), coerce=Action, widget=forms.RadioSelect)

    def __init__(self, *, record: Charge, **options: Any) -> None:
        super().__init__(**options)
        roles = _SUPPLIER_ROLES if isinstance(record, Entity) else _COLLEAGUE_ROLES
        field: Any = self.fields["role"]
        field.choices = list(roles.items())


class InvitationForm(RoleForm):
    field_order = ["email", "role"]

    email = forms.EmailField(
        label=_("Mail address"),
        help_text=_("Their own address, not a shared one. The link in the mail works for a week."),
        widget=forms.EmailInput({"autocomplete": "off"}),
    )


class _PeopleView(MemberView):
    """For the administrators of the organisation or the entity that the URL names."""

    @cached_property
    def record(self) -> Charge:
        if "organisation" in self.kwargs:
            return self.organisation_or_404(Action.ADMIN)
        entity = self.entity_or_404()
        self.grants.require(Action.ADMIN, entity)
        return entity

    @cached_property
    def holder(self) -> tuple[Subject, Action]:
        for subject, action in role_holders(self.record).items():
            if subject.uid == self.kwargs["person"]:
                return subject, action
        raise Http404("Nobody with this id has a role here.")

    @property
    def list_url(self) -> str:
        name = "entity_suppliers" if isinstance(self.record, Entity) else "organisation_people"
        return reverse(f"portal:{name}", args=[self.record.uid])

    def url_after_change(self) -> str:
        """Someone who has stepped down can no longer see the list."""
        if is_allowed(self.actor, Action.ADMIN, self.record):
            return self.list_url
        return reverse("portal:home")

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        context = super().get_context_data(list_url=self.list_url, **context)
        if isinstance(self.record, Entity):
            return context | {"entity": self.record, "layout": "portal/organisations/entity.html"}
        return context | {
            "organisation": self.record,
            "layout": "portal/organisations/base.html",
            "section": "people",
            "may_write": True,
            "may_administer": True,
        }


class PeopleView(_PeopleView, MemberFormView[InvitationForm]):
    template_name = "portal/organisations/people.html"
    form_class = InvitationForm
    initial = {"role": Action.WRITE}

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"record": self.record}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        if isinstance(self.record, Participant):
            administrators = people_administering([self.record.resource])
            context["has_lone_administrator"] = administrators.count() == 1
        return super().get_context_data(**people_context(self.record), **context)

    def save(self, form: InvitationForm) -> str:
        email, action = form.cleaned_data["email"], form.cleaned_data["role"]
        colleague_invite(actor=self.actor, record=self.record, email=email, action=action)
        messages.success(self.request, gettext("%(email)s is invited.") % {"email": email})
        return self.list_url


class PersonView(_PeopleView, MemberFormView[RoleForm]):
    template_name = "portal/organisations/person.html"
    form_class = RoleForm

    def get_form_kwargs(self) -> dict[str, Any]:
        initial = {"role": self.holder[1]}
        return super().get_form_kwargs() | {"record": self.record, "initial": initial}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | {"person": self.holder[0]}

    def save(self, form: RoleForm) -> str:
        subject, action = self.holder[0], form.cleaned_data["role"]
        colleague_role_set(actor=self.actor, record=self.record, subject=subject, action=action)
        messages.success(self.request, gettext("The role is saved."))
        return self.url_after_change()


class RemoveView(_PeopleView, ButtonView):
    def perform(self) -> str:
        subject = self.holder[0]
        colleague_role_set(actor=self.actor, record=self.record, subject=subject, action=None)
        return gettext("%(person)s is removed.") % {"person": subject}

    def next_url(self, *, succeeded: bool) -> str:
        return self.url_after_change()


class UninviteView(_PeopleView, ButtonView):
    def perform(self) -> str:
        invitations = invitations_to_roles(self.record)
        invitation = get_object_or_404(invitations, uid=self.kwargs["invitation"])
        colleague_uninvite(actor=self.actor, record=self.record, invitation=invitation)
        return gettext("The invitation to %(email)s is cancelled.") % {"email": invitation.email}

    def next_url(self, *, succeeded: bool) -> str:
        return self.list_url
