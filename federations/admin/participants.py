from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.contrib import admin
from django.db import transaction
from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path, reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.chasing import write
from federations.admin.contacts import ParticipantContactInline, contacts_save
from federations.admin.domains import domain_page
from federations.admin.exports import participants_export
from federations.admin.leaving import leaving_page
from federations.admin.links import LinkingForm, LinksField
from federations.admin.merging import merge_page
from federations.admin.onboarding import admission_page, membership_page
from federations.admin.pages import record_route
from federations.admin.participant_filters import ConfirmationFilter, MemberFilter
from federations.admin.participant_page import participant_overview
from federations.otto import relations
from federations.selectors import (
    entities_readable,
    federations_granted,
    federations_readable,
    participants_readable,
)
from federations.selectors.chases import last_chased
from federations.selectors.memberships import history_with_merged
from federations.selectors.operators import oversees_any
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
from tenants.audit.models import AuditEntry
from tenants.web.admin import ServiceAdmin
from tenants.web.exports import Export
from tenants.web.forms import LinesField
from tenants.web.widgets import text_area


class ParticipantForm(LinkingForm):
    member_of = LinksField(
        relations.MEMBERS.backward,
        federations_readable,
        help_text=_(
            "A federation that you do not manage is asked first. Taking one away here "
            "leaves the entities registered: to revoke them too, end the membership above."
        ),
    )
    domain_names = LinesField(
        label=_("Domains"), required=False, widget=text_area(2), help_text=_("One to a line.")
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
    list_display = ["name", "entity_list", "confirmation", "last_told", "url"]
    list_filter = [MemberFilter, ConfirmationFilter]
    search_fields = ["name"]
    # With the tenant it is unique, so Django adds no key that would spoil the order of the index.
    ordering = ["name", "tenant_id"]
    actions = [write]
    form = ParticipantForm
    fields = [
        "name",
        "member_of",
        "domain_names",
        *(name for name in EDITABLE_FIELDS if name != "name"),
    ]
    inlines = [ParticipantContactInline]
    deletion_effect = _("Its memberships end. Its entities stay as they are, with no organisation.")
    change_form_template = "admin/federations/participant_form.html"
    change_list_template = "admin/federations/participant_list.html"

    def readable(self, grants: Grants) -> QuerySet[Participant]:
        owned = entities_readable(grants).filter(participant=OuterRef("pk"))
        count = owned.values("participant").annotate(count=Count("pk")).values("count")
        return participants_readable(grants).annotate(entity_count=Subquery(count))

    def get_list_display(self, request: HttpRequest) -> Any:
        columns = self.list_display
        return (
            columns
            if self.has_chase_permission(request)
            else [c for c in columns if c != "last_told"]
        )

    def records_complete(self, participants: Sequence[Any]) -> None:
        told = last_chased(participants)
        for each in participants:
            each.told_at = told.get(each.resource)

    def has_chase_permission(self, request: HttpRequest) -> bool:
        return oversees_any(request_grants(request))

    def history(self, request: HttpRequest, record: Participant) -> QuerySet[AuditEntry]:
        grants, entries = request_grants(request), history_with_merged(record)
        if grants.allow(Action.READ, record):
            return entries
        granted = [federation.resource for federation in federations_granted(grants, Action.READ)]
        return entries.filter(within__in=granted)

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
        entities = {"entity_list": self.entity_list(participant)}
        return participant_overview(request, participant) | entities

    def get_urls(self) -> list[URLPattern]:
        return [
            path("admit/", self.admin_site.admin_view(self.admit_view), name="participant_admit"),
            record_route(self, "membership/", membership_page, "participant_membership"),
            record_route(self, "membership/<slug:slug>/end/", leaving_page, "participant_leave"),
            record_route(self, "domain/", domain_page, "participant_domain"),
            record_route(self, "merge/", merge_page, "participant_merge"),
            *super().get_urls(),
        ]

    def admit_view(self, request: HttpRequest) -> HttpResponse:
        return admission_page(self, request)

    @admin.display(description=_("confirmed"), ordering="confirmed_at")
    def confirmation(self, participant: Participant) -> str:
        if participant.is_provisional:
            return format_html('<span class="badge warning">{}</span>', _("Only an applicant"))
        if participant.confirmation_due_at <= timezone.now():
            return format_html('<span class="badge warning">{}</span>', _("Overdue"))
        return _day(participant.confirmed_at) or gettext("Not yet")

    @admin.display(description=_("last chased"))
    def last_told(self, participant: Any) -> str:
        return _day(participant.told_at)

    @admin.display(description=_("entities"))
    def entity_list(self, participant: Any) -> str:
        return format_html(
            '<a href="{}?organisation={}">{}</a>',
            reverse("admin:entities_entity_changelist"),
            participant.uid,
            participant.entity_count or 0,
        )


def _day(moment: datetime | None) -> str:
    return date_format(moment, "j M Y") if moment else ""
