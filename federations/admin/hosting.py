from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.pages import FederationPartAdmin, PageForm, form_page, line_input
from federations.hosting.forms import HostedEntityForm
from federations.hosting.services import hosted_entity_create, hosted_readable
from federations.models import HostedEntity
from federations.selectors import may_change_entity, participants_readable
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor, request_grants


class NewHostedForm(HostedEntityForm, PageForm):
    operator = forms.CharField(
        label=_("Organisation"), required=False, widget=line_input(), help_text=_("Its exact name.")
    )
    field_order = ["federation", "name", "operator"]
    grants: Grants

    def clean_operator(self) -> Any:
        name = self.cleaned_data["operator"]
        found = participants_readable(self.grants).filter(name=name).first()
        if name and found is None:
            raise forms.ValidationError(gettext("There is none like this that you may read."))
        return found


@admin.register(HostedEntity)
class HostedEntityAdmin(FederationPartAdmin[HostedEntity]):
    list_display = ["entity", "identifier", "served_at"]
    list_filter = []
    search_fields = ["entity__name", "entity__identifier"]

    def readable(self, grants: Grants) -> QuerySet[HostedEntity]:
        return hosted_readable(grants)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_delete_permission = has_change_permission

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        form = self.new_form(request, NewHostedForm)
        form.grants = request_grants(request)
        if form.submit(hosted_entity_create, actor=request_actor(request)):
            message = gettext("Once it is approved, its configuration is served at %(url)s.")
            messages.success(request, message % {"url": form.outcome.configuration_url})
            return redirect("admin:entities_entity_change", form.outcome.entity_id)
        explanation = gettext(
            "The portal holds its federation key, and publishes its configuration."
        )
        return form_page(
            self, request, form, verb=gettext("Add a hosted entity"), explanation=explanation
        )

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        entity = self.record_or_404(request, object_id).entity
        if may_change_entity(request_grants(request), entity):
            return redirect("portal:entity_hosting", entity.uid)
        return redirect("admin:entities_entity_change", entity.pk)

    def history_view(
        self, request: HttpRequest, object_id: str, extra_context: Any = None
    ) -> HttpResponse:
        return redirect(
            "admin:entities_entity_history", self.record_or_404(request, object_id).entity_id
        )

    @admin.display(description=_("identifier"))
    def identifier(self, hosted: HostedEntity) -> str:
        return hosted.entity.identifier or ""

    @admin.display(description=_("served at"))
    def served_at(self, hosted: HostedEntity) -> str:
        return hosted.configuration_url
