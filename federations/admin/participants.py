from typing import Any

from django.contrib import admin
from django.db import transaction
from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html

from federations.admin.contacts import ParticipantContactInline, contacts_save
from federations.admin.exports import participants_export
from federations.admin.links import LinkingForm, LinksField
from federations.admin.participant_filters import ConfirmationFilter, MemberFilter
from federations.otto import relations
from federations.selectors import entities_readable, federations_readable, participants_readable
from participants.domains import domains_change
from participants.models import Domain, Participant
from participants.services import (
    EDITABLE_FIELDS,
    participant_create,
    participant_update,
    participants_delete,
)
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_grants
from tenants.web.admin import ServiceAdmin, role_links
from tenants.web.exports import Export
from tenants.web.forms import LinesField
from tenants.web.widgets import text_area


class ParticipantForm(LinkingForm):
    member_of = LinksField(
        relations.MEMBERS.backward,
        federations_readable,
        help_text="A federation that you do not manage is asked first. Its entities stay "
        "registered when it leaves one.",
    )
    domain_names = LinesField(
        label="Domains", required=False, widget=text_area(2), help_text="One to a line."
    )
    fields_by_error_key = {"domains": "domain_names"}

    class Meta:
        model = Participant
        fields = EDITABLE_FIELDS

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        domains = Domain.objects.filter(participant=self.instance.pk).order_by("pk")
        self.initial["domain_names"] = list(domains.values_list("name", flat=True))

    @property
    def plain_values(self) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in EDITABLE_FIELDS}

    def rest_save(self, request: HttpRequest, actor: Actor, participant: Participant) -> None:
        shown = self.initial["domain_names"] if self.is_from_page else []
        typed = self.cleaned_data["domain_names"]
        domains_change(actor=actor, participant=participant, add=typed, remove=shown)
        contacts_save(actor, participant, self)
        self.links_save(request, actor, participant)


@admin.register(Participant)
class ParticipantAdmin(ServiceAdmin[Participant]):
    list_display = ["name", "entity_list", "url"]
    list_filter = [MemberFilter, ConfirmationFilter]
    search_fields = ["name"]
    ordering = ["name"]
    form = ParticipantForm
    fields = [
        "name",
        "member_of",
        "domain_names",
        *(name for name in EDITABLE_FIELDS if name != "name"),
    ]
    inlines = [ParticipantContactInline]
    deletion_effect = "Its memberships end. Its entities stay as they are, with no organisation."
    change_form_template = "admin/federations/participant_form.html"

    def readable(self, grants: Grants) -> QuerySet[Participant]:
        owned = entities_readable(grants).filter(participant=OuterRef("pk"))
        count = owned.values("participant").annotate(count=Count("pk")).values("count")
        return participants_readable(grants).annotate(entity_count=Subquery(count))

    def export(self, request: HttpRequest, format: str) -> Export:
        return participants_export()

    @transaction.atomic
    def create(self, request: HttpRequest, actor: Actor, form: Any) -> Participant:
        participant = participant_create(actor=actor, **form.plain_values)
        form.rest_save(request, actor, participant)
        return participant

    @transaction.atomic
    def update(self, request: HttpRequest, actor: Actor, form: Any) -> Participant:
        participant = participant_update(
            actor=actor, participant=form.instance, **form.plain_values
        )
        form.rest_save(request, actor, participant)
        return participant

    def has_delete_permission(self, request: HttpRequest, obj: Participant | None = None) -> bool:
        return obj is not None and request_grants(request).allow(Action.ADMIN, obj)

    def delete(self, request: HttpRequest, actor: Actor, record: Participant) -> None:
        participants_delete(actor=actor, participants=[record])

    def overview(self, request: HttpRequest, participant: Participant) -> dict[str, Any]:
        federations = federations_readable(request_grants(request))
        memberships = participant.memberships.filter(federation__in=federations)
        return {
            **role_links(request, participant),
            "memberships": memberships.select_related("federation").order_by("federation__name"),
            "domains": participant.domains.order_by("pk"),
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
