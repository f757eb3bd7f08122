"""Contacts as rows under their organisation or federation."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from federations.models import FederationContact
from participants.contacts import MAX_PERSONS, contacts_replace
from participants.models import Contact, ParticipantContact, Person
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.sessions import request_grants
from tenants.doors.jwks import may_hold_secret
from tenants.fields import ExtensionsField
from tenants.web.forms import JsonObjectField, ServiceForm


class ContactForm(ServiceForm, forms.ModelForm[Any]):
    def clean(self) -> None:
        # The service refuses it too, but only the row's own error keeps it off the page.
        for name in self.fields:
            if may_hold_secret(str(self[name].data)):
                self.add_error(name, _("This looks like a private key. It was not stored."))


class ContactInline(admin.TabularInline[Any, Any]):
    form = ContactForm
    fields = ["role", *Contact.MEMBERS_BY_COLUMN, "extensions"]
    ordering = ["pk"]
    extra = 0
    max_num = MAX_PERSONS * len(Contact.Role)
    verbose_name = _("contact")
    verbose_name_plural = _("contacts")
    formfield_overrides = {
        ExtensionsField: {
            "form_class": JsonObjectField,
            "widget": forms.Textarea({"rows": 1, "class": "code"}),
        }
    }

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return True  # To whoever may open their owner's page.

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return obj is None or request_grants(request).allow(Action.WRITE, obj)

    has_add_permission = has_delete_permission = has_change_permission


class FederationContactInline(ContactInline):
    model = FederationContact


class ParticipantContactInline(ContactInline):
    model = ParticipantContact


def contacts_save(actor: Actor, owner: Any, form: Any) -> None:
    for formset in form.formsets:
        persons: dict[str, list[Person]] = {role: [] for role in Contact.Role.values}
        for row in formset.forms:
            if row not in formset.deleted_forms and (row.instance.pk or row.has_changed()):
                persons[row.instance.role].append(row.instance.person)
        contacts_replace(actor=actor, owner=owner, persons=persons)
