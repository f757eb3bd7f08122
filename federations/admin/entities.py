from functools import partial
from typing import Any

from django.contrib import admin
from django.db import transaction
from django.db.models import Prefetch, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.models import Entity
from entities.openid.content import ENTITY_TYPE_LABELS
from entities.services import DETAIL_FIELDS
from federations.admin import entity_filters
from federations.admin.chasing import chase, check_links
from federations.admin.entity_forms import EntityAddForm, EntityChangeForm
from federations.admin.entity_page import (
    entity_overview,
    outcome_tell,
    reread_page,
    statement_page,
    status_action,
    status_page,
)
from federations.admin.entity_saml import entity_saml_page, export_action, grant_page
from federations.admin.exports import entities_export
from federations.admin.live import entity_live_page
from federations.admin.pages import record_route
from federations.admin.revisions import restore_page, revisions_page
from federations.admin.status_changes import STATUS_CHANGES
from federations.admin.transfers import transfer_page
from federations.models import Registration
from federations.selectors import (
    entities_readable,
    federations_granted,
    may_change_entity,
    registrations_readable,
)
from federations.selectors.operators import oversees_any
from federations.services.admission import entity_register
from federations.services.entities import entities_delete, entity_update
from federations.services.entity_links import entities_link
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_grants
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import history_of
from tenants.web.admin import ServiceAdmin
from tenants.web.exports import Export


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
    search_fields = ["name", "identifier", "saml_id", "participant__name"]
    identifier_fields = ["identifier", "saml_id"]
    search_help_text = _("Search by name, identifier or organisation.")
    # With the tenant it is unique, so Django adds no key that would spoil the order of the index.
    ordering = ["name", "tenant_id"]
    actions = [
        *map(status_action, STATUS_CHANGES),
        chase,
        check_links,
        *(export_action(exported=each) for each in (True, False)),
    ]

    autocomplete_fields = ["participant"]
    prefillable = ("federation", "readmit")
    add_form = EntityAddForm
    add_fieldsets = [
        (None, {"fields": ["federation", "identifier", "keys", "descriptor"]}),
        (
            _("Details"),
            {
                "fields": ["name", "participant", "entity_types"],
                "description": _("An empty name and types are taken from the configuration."),
            },
        ),
        (_("Advanced"), {"fields": ["intermediate", "metadata", "readmit"]}),
    ]
    form = EntityChangeForm
    fieldsets = [
        (_("Details"), {"fields": ["name", "participant"]}),
        (
            _("What federations vouch for"),
            {
                "fields": [
                    "openid_identifier",
                    "keys",
                    "entity_types",
                    "intermediate",
                    "metadata",
                    "descriptor",
                    "approve_in",
                    "join",
                ]
            },
        ),
        (
            _("Directory"),
            {
                "fields": [
                    *(name for name in DETAIL_FIELDS if name != "name"),
                    "operating_federation",
                    "schemas",
                    "metadata_record",
                ],
                "description": _("These are for OTTO's clients, and are not signed."),
            },
        ),
    ]
    deletion_effect = _("Its revisions go with it. Its history stays in the audit log.")
    change_form_template = "admin/federations/entity_form.html"

    def readable(self, grants: Grants) -> QuerySet[Entity]:
        registrations = registrations_readable(grants).select_related("federation", "revision")
        shown = Prefetch("registrations", registrations.order_by("federation__name"), "shown")
        return entities_readable(grants).prefetch_related(shown)

    def export(self, request: HttpRequest, format: str) -> Export:
        slug = entity_filters.federation_chosen(request)
        return entities_export(request_grants(request), federation_slug=slug, format=format)

    def history(self, request: HttpRequest, record: Entity) -> QuerySet[AuditEntry]:
        grants = request_grants(request)
        if grants.allow(Action.READ, record):
            return history_of(record)
        granted = [federation.resource for federation in federations_granted(grants, Action.READ)]
        return history_of(record).filter(Q(within="") | Q(within__in=granted))

    def has_add_permission(self, request: HttpRequest) -> bool:
        return oversees_any(request_grants(request))

    has_chase_permission = has_add_permission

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
        if "_addanother" in request.POST:  # The entity's page, which says all this, is skipped.
            outcome_tell(request, entity, form.cleaned_data["federation"])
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

    def overview(self, request: HttpRequest, entity: Entity) -> dict[str, Any]:
        return entity_overview(request, entity)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        context["waiting_in"] = context["adminform"].form.federations_with_four_eyes()
        return super().render_change_form(request, context, *args, **kwargs)

    def get_urls(self) -> list[URLPattern]:
        pages: list[tuple[str, Any, str]] = [
            ("statement/<slug:slug>/", statement_page, "entity_statement"),
            ("saml/<slug:slug>/", entity_saml_page, "entity_saml"),
            ("saml/<slug:slug>/grant/", grant_page, "entity_grant"),
            ("reread/", reread_page, "entity_reread"),
            ("transfer/", transfer_page, "entity_transfer"),
            ("revisions/", revisions_page, "entity_revisions"),
            ("revisions/<int:number>/restore/", restore_page, "entity_restore"),
            ("live/<slug:slug>/", entity_live_page, "entity_live"),
            *(
                (f"{c.verb}/", partial(status_page, change=c), f"entity_{c.verb}")
                for c in STATUS_CHANGES
            ),
        ]
        return [*(record_route(self, *page) for page in pages), *super().get_urls()]

    @admin.display(description=_("entity"), ordering="name")
    def entity(self, entity: Entity) -> str:
        return format_html('{}<span class="subline">{}</span>', entity.name, entity.any_identifier)

    @admin.display(description=_("types"))
    def types(self, entity: Any) -> str:
        revisions = [each.revision for each in entity.shown if each.revision]
        names = {name for revision in revisions for name in revision.entity_types}
        labels = {ENTITY_TYPE_LABELS.get(name, name) for name in names}
        labels |= {gettext("Intermediate") for revision in revisions if revision.intermediate}
        labels |= {"SAML" for revision in revisions if revision.saml_id}
        return ", ".join(sorted(labels))

    @admin.display(description=_("status"))
    def status(self, entity: Any) -> str:
        return format_html_join(
            "",
            '<span class="standing"><span class="badge {}">{}</span> {}</span>',
            (
                (each.status, each.get_status_display(), each.federation.slug)
                for each in entity.shown
            ),
        )
