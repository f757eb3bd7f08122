from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html

from federations.selectors import entities_readable, federations_readable, participants_readable
from participants.models import Participant
from participants.services import EDITABLE_FIELDS, participant_create, participant_update
from tenants.access.actors import Actor
from tenants.access.rules import Grants
from tenants.access.sessions import request_grants
from tenants.web.admin import ServiceAdmin, role_links
from tenants.web.forms import ServiceModelForm


class ParticipantForm(ServiceModelForm):
    class Meta:
        model = Participant
        fields = EDITABLE_FIELDS
        widgets = {"description": forms.Textarea({"rows": 3, "class": "vLargeTextField"})}


@admin.register(Participant)
class ParticipantAdmin(ServiceAdmin[Participant]):
    list_display = ["name", "entity_list", "url"]
    search_fields = ["name"]
    ordering = ["name"]
    form = ParticipantForm
    fields = EDITABLE_FIELDS
    change_form_template = "admin/federations/participant_form.html"

    def readable(self, grants: Grants) -> QuerySet[Participant]:
        owned = entities_readable(grants).filter(participant=OuterRef("pk"))
        count = owned.values("participant").annotate(count=Count("pk")).values("count")
        return participants_readable(grants).annotate(entity_count=Subquery(count))

    def create(self, request: HttpRequest, actor: Actor, form: Any) -> Participant:
        return participant_create(actor=actor, **form.cleaned_data)

    def update(self, request: HttpRequest, actor: Actor, form: Any) -> Participant:
        return participant_update(actor=actor, participant=form.instance, **form.cleaned_data)

    def overview(self, request: HttpRequest, participant: Participant) -> dict[str, Any]:
        federations = federations_readable(request_grants(request))
        memberships = participant.memberships.filter(federation__in=federations)
        return {
            **role_links(request, participant),
            "memberships": memberships.select_related("federation").order_by("federation__name"),
            "entity_list": self.entity_list(participant),
        }

    @admin.display(description="entities")
    def entity_list(self, participant: Any) -> str:
        return format_html(
            '<a href="{}?organisation={}">{}</a>',
            reverse("admin:entities_entity_changelist"),
            participant.uid,
            participant.entity_count or 0,
        )
