"""The forms on a group's page. Each `apply` calls one service and says what happened."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from tenants.access.actors import Actor
from tenants.access.applicants import subject_if_known
from tenants.access.models import Action, Group, Subject
from tenants.access.resources import resource_find
from tenants.access.rules import Grants
from tenants.access.selectors import group_named
from tenants.access.services.members import member_add, member_remove
from tenants.access.services.permissions import permission_grant, permission_revoke
from tenants.web.forms import ServiceForm


class MemberForm(ServiceForm, forms.Form):
    kind = forms.ChoiceField(choices=[("subject", "Person or service"), ("group", "Group")])
    member = forms.CharField(
        label="Login or group name", widget=forms.TextInput({"placeholder": "Login or group name"})
    )

    def __init__(self, grants: Grants, data: Any = None) -> None:
        super().__init__(data)
        self.grants = grants

    def clean_member(self) -> Subject | Group:
        name = self.cleaned_data["member"]
        if self.cleaned_data.get("kind") == "group":
            if group := group_named(name):
                return group
            raise ValidationError("No group has this name.")
        if subject := subject_if_known(self.grants, Subject.objects.filter(name=name).first()):
            return subject
        raise ValidationError("Nobody here has this login. Invite someone new by mail.")

    def apply(self, actor: Actor, group: Group, *, adding: bool) -> str:
        member = self.cleaned_data["member"]
        (member_add if adding else member_remove)(actor=actor, group=group, member=member)
        return f"{member} is {'now' if adding else 'no longer'} a direct member."


class PermissionForm(ServiceForm, forms.Form):
    may = forms.ChoiceField(label="Action", choices=Action.choices)
    resource = forms.CharField(widget=forms.TextInput({"placeholder": "tenant, or federation:ID"}))

    def clean_resource(self) -> Any:
        if record := resource_find(self.cleaned_data["resource"]):
            return record
        raise ValidationError(
            "There is no such resource. A record's page shows its name under Access."
        )

    def apply(self, actor: Actor, group: Group, *, adding: bool) -> str:
        action, record = Action(self.cleaned_data["may"]), self.cleaned_data["resource"]
        change = permission_grant if adding else permission_revoke
        change(actor=actor, group=group, action=action, record=record)
        return f"The group {'now has' if adding else 'no longer has'} {action} on {record}."
