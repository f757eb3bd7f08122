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
from federations.otto import relations
from federations.selectors import entities_readable, federations_readable, participants_readable
from participants.models import Participant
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


class ParticipantForm(LinkingForm):
    member_of = LinksField(
        relations.MEMBERS.backward,
        federations_readable,
        help_text="A federation that you do not manage is asked first. Its entities stay "
        "registered when it leaves one.",
    )

    class Meta:
        model = Participant
        fields = EDITABLE_FIELDS


@admin.register(Participant)
class ParticipantAdmin(ServiceAdmin[Participant]):
    list_display = ["name", "entity_list", "url"]
    search_fields = ["name"]
    ordering = ["name"]
    form = ParticipantForm
    fields = ["name", "member_of", *(name for name in EDITABLE_FIELDS if name != "name")]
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
        contacts_save(actor, participant, form)
        form.links_save(request, actor, participant)
        return participant

    @transaction.atomic
    def update(self, request: HttpRequest, actor: Actor, form: Any) -> Participant:
        participant = participant_update(
            actor=actor, participant=form.instance, **form.plain_values
        )
        contacts_save(actor, participant, form)
        form.links_save(request, actor, participant)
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
