from collections.abc import Callable
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Prefetch, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path, reverse
from django.utils.decorators import method_decorator
from django.utils.html import format_html, format_html_join
from django.views.decorators.http import require_POST

from entities.models import CachedConfiguration, Entity
from entities.openid.content import ENTITY_TYPE_LABELS
from entities.selectors import latest_revision
from entities.services import DETAIL_FIELDS
from federations.admin import entity_filters
from federations.admin.documents import document_context
from federations.admin.entity_forms import EntityAddForm, EntityChangeForm
from federations.admin.exports import entities_export
from federations.admin.status_changes import STATUS_CHANGES, StatusChange, status_change_page
from federations.models import ChangeRequest, Registration
from federations.selectors import (
    change_requests_readable,
    entities_readable,
    federations_granted,
    may_change_entity,
    registration_advice,
    registrations_readable,
    statement_document,
    statement_url,
)
from federations.services.admission import entity_register
from federations.services.entities import (
    entities_delete,
    entity_configuration_reread,
    entity_update,
)
from federations.services.entity_links import entities_link
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor, request_grants
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import history_of
from tenants.doors.key_facts import key_summary
from tenants.web.admin import ServiceAdmin, role_links
from tenants.web.exports import Export


def _status_action(change: StatusChange) -> Callable[..., HttpResponse]:
    def action(
        admin: "EntityAdmin", request: HttpRequest, chosen: QuerySet[Entity]
    ) -> HttpResponse:
        return status_change_page(admin, request, change, chosen, back_url=request.get_full_path())

    action.__name__ = change.verb
    description = f"{change.verb.capitalize()} selected entities"
    return admin.action(description=description, permissions=["add"])(action)


@admin.register(Entity)
class EntityAdmin(ServiceAdmin[Entity]):
    list_display = ["entity", "participant", "types", "status"]
    list_select_related = ["participant"]
    list_filter = [
        entity_filters.OrganisationFilter,
        entity_filters.KeyFilter,
        entity_filters.FederationFilter,
        entity_filters.StatusFilter,
        entity_filters.TypeFilter,
        entity_filters.FindingFilter,
    ]
    search_fields = ["name", "identifier", "participant__name"]
    search_help_text = "Search by name, identifier or organisation."
    ordering = ["name"]
    actions = [_status_action(change) for change in STATUS_CHANGES]

    autocomplete_fields = ["participant"]
    prefillable = ("federation", "readmit")
    add_form = EntityAddForm
    add_fieldsets = [
        (None, {"fields": ["federation", "identifier", "keys"]}),
        (
            "Details",
            {
                "fields": ["name", "participant", "entity_types"],
                "description": "An empty name and types are taken from the configuration.",
            },
        ),
        ("Advanced", {"fields": ["intermediate", "metadata", "readmit"]}),
    ]
    form = EntityChangeForm
    fieldsets = [
        ("Details", {"fields": ["name", "participant"]}),
        (
            "What federations vouch for",
            {
                "fields": [
                    "openid_identifier",
                    "keys",
                    "entity_types",
                    "intermediate",
                    "metadata",
                    "approve_in",
                    "join",
                ]
            },
        ),
        (
            "Directory",
            {
                "fields": [
                    *(name for name in DETAIL_FIELDS if name != "name"),
                    "operating_federation",
                    "schemas",
                    "metadata_record",
                ],
                "description": "These are for OTTO's clients, and are not signed.",
            },
        ),
    ]
    deletion_effect = "Its revisions go with it. Its history stays in the audit log."
    change_form_template = "admin/federations/entity_form.html"

    def readable(self, grants: Grants) -> QuerySet[Entity]:
        registrations = registrations_readable(grants).select_related("federation", "revision")
        shown = Prefetch("registrations", registrations.order_by("federation__name"), "shown")
        return entities_readable(grants).prefetch_related(shown)

    def export(self, request: HttpRequest, format: str) -> Export:
        slug = request.GET.get(entity_filters.FederationFilter.parameter_name, "")
        return entities_export(request_grants(request), federation_slug=slug, format=format)

    def history(self, request: HttpRequest, record: Entity) -> QuerySet[AuditEntry]:
        grants = request_grants(request)
        if grants.allow(Action.READ, record):
            return history_of(record)
        granted = [federation.resource for federation in federations_granted(grants, Action.READ)]
        return history_of(record).filter(Q(within="") | Q(within__in=granted))

    def has_add_permission(self, request: HttpRequest) -> bool:
        return federations_granted(request_grants(request), Action.WRITE).exists()

    def has_change_permission(self, request: HttpRequest, obj: Entity | None = None) -> bool:
        grants = request_grants(request)
        return may_change_entity(grants, obj) if obj else grants.hold_anywhere(Action.WRITE)

    def has_delete_permission(self, request: HttpRequest, obj: Entity | None = None) -> bool:
        if obj is None or not self.has_change_permission(request, obj):
            return False
        return not obj.registrations.filter(status__in=Registration.ADMITTED).exists()

    def delete(self, request: HttpRequest, actor: Actor, record: Entity) -> None:
        entities_delete(actor=actor, entities=[record])

    def get_form(
        self, request: HttpRequest, obj: Entity | None = None, change: bool = False, **kwargs: Any
    ) -> Any:
        form = super().get_form(request, obj, change, **kwargs)
        if obj is None and "entity" in request.GET:
            form.known = self.record_or_404(request, request.GET["entity"])
        return form

    def create(self, request: HttpRequest, actor: Actor, form: EntityAddForm) -> Entity:
        entity = entity_register(
            actor=actor,
            federation=form.cleaned_data["federation"],
            submission=form.new_entity(),
            only_new=True,
            readmit=form.cleaned_data["readmit"],
        )
        if "_addanother" in request.POST:  # The entity's page, which has the warnings, is skipped.
            federation = form.cleaned_data["federation"]
            for registration in entity.registrations.filter(federation=federation):
                for finding in registration_advice(registration):
                    messages.warning(request, f"{entity}: {finding.message}")
        return entity

    @transaction.atomic
    def update(self, request: HttpRequest, actor: Actor, form: EntityChangeForm) -> Entity:
        grants, joined = request_grants(request), list(form.cleaned_data["join"])
        managed = [each for each in joined if grants.allow(Action.WRITE, each)]
        entity = entity_update(
            actor=actor,
            entity=form.instance,
            based_on_version=form.cleaned_data["based_on_version"],
            submission=form.changed_entity(),
            participant=form.cleaned_data["participant"],
            approve_in=[*form.cleaned_data["approve_in"], *managed],
            parts=form.parts_beyond_submission(),
            **form.details(),
        )
        form.links_save(request, actor, entity)
        for federation in joined:
            entities_link(actor=actor, owner=federation, records=[entity])
        return entity

    def overview(self, request: HttpRequest, entity: Any) -> dict[str, Any]:
        grants = request_grants(request)
        latest = latest_revision(entity)
        return {
            **role_links(request, entity),
            "latest": latest,
            "keys": [key_summary(key) for key in latest.jwks["keys"]] if latest.jwks else [],
            "own": CachedConfiguration.objects.filter(entity=entity).first(),
            "waiting": change_requests_readable(grants)
            .filter(ChangeRequest.OPEN, entity=entity)
            .select_related("federation"),
            "standings": [_standing(grants, registration) for registration in entity.shown],
        }

    def get_urls(self) -> list[URLPattern]:
        guard = self.admin_site.admin_view
        return [
            path(
                "<object_id>/statement/<slug:slug>/",
                guard(self.statement_view),
                name="entity_statement",
            ),
            path("<object_id>/reread/", guard(self.reread_view), name="entity_reread"),
            *(
                path(
                    f"<object_id>/{change.verb}/",
                    guard(self.status_view),
                    {"change": change},
                    name=f"entity_{change.verb}",
                )
                for change in STATUS_CHANGES
            ),
            *super().get_urls(),
        ]

    def statement_view(self, request: HttpRequest, object_id: str, slug: str) -> HttpResponse:
        entity = self.record_or_404(request, object_id)
        registrations = registrations_readable(request_grants(request))
        registration = get_object_or_404(registrations, entity=entity, federation__slug=slug)
        document = statement_document(registration.federation, registration.identifier)
        return self.page(
            request,
            "admin/federations/document.html",
            title=f"Statement by {registration.federation}",
            original=entity,
            registration=registration,
            **document_context(document, statement_url(registration)),
        )

    def status_view(
        self, request: HttpRequest, object_id: str, change: StatusChange
    ) -> HttpResponse:
        entity = self.record_or_404(request, object_id)
        back_url = reverse("admin:entities_entity_change", args=[entity.pk])
        chosen = Entity.objects.filter(pk=entity.pk)
        return status_change_page(self, request, change, chosen, back_url=back_url, original=entity)

    @method_decorator(require_POST)
    def reread_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        entity = self.record_or_404(request, object_id)
        try:
            entity_configuration_reread(actor=request_actor(request), entity=entity)
        except ValidationError as refusal:
            messages.error(request, " ".join(refusal.messages))
        else:
            messages.success(request, "The entity's configuration was read, and verifies.")
        return redirect("admin:entities_entity_change", entity.pk)

    @admin.display(ordering="name")
    def entity(self, entity: Entity) -> str:
        return format_html(
            '{}<span class="subline">{}</span>', entity.name, entity.identifier or ""
        )

    def types(self, entity: Any) -> str:
        revisions = [each.revision for each in entity.shown if each.revision]
        names = {name for revision in revisions for name in revision.entity_types}
        labels = {ENTITY_TYPE_LABELS.get(name, name) for name in names}
        labels |= {"Intermediate" for revision in revisions if revision.intermediate}
        return ", ".join(sorted(labels))

    def status(self, entity: Any) -> str:
        return format_html_join(
            "",
            '<span class="standing"><span class="badge {}">{}</span> {}</span>',
            (
                (each.status, each.get_status_display(), each.federation.slug)
                for each in entity.shown
            ),
        )


def _standing(grants: Grants, registration: Registration) -> dict[str, Any]:
    """One row of the entity's page: where it stands in a federation, and what can be done."""
    may_write = grants.allow(Action.WRITE, registration.federation)
    is_revoked = registration.status == Registration.Status.REVOKED
    return {
        "registration": registration,
        "may_readmit": may_write and is_revoked,
        "advice": [] if is_revoked else registration_advice(registration),
        "changes": [
            (change, reverse(f"admin:entity_{change.verb}", args=[registration.entity_id]))
            for change in STATUS_CHANGES
            if may_write and registration.status in change.transition.applies_to
        ],
    }
