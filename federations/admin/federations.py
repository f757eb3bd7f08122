from collections.abc import Sequence
from typing import Any

from django.contrib import admin, messages
from django.db import transaction
from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path, reverse
from django.utils.decorators import method_decorator
from django.utils.html import format_html
from django.views.decorators.http import require_POST

from entities.openid.statements import CONFIGURATION_PATH
from federations.admin.chains import chain_page
from federations.admin.contacts import FederationContactInline, contacts_save
from federations.admin.documents import document_context
from federations.admin.endpoints import ENDPOINT_FIELDS, endpoints_page
from federations.admin.federation_forms import FederationAddForm, FederationChangeForm
from federations.admin.keys import key_routes
from federations.admin.live import live_page
from federations.admin.pages import record_route
from federations.admin.playground import playground_routes
from federations.admin.review_rules import REVIEW_FIELDS, review_rules_page
from federations.admin.rules import impact_page, rules_page
from federations.admin.saml import saml_routes
from federations.models import Federation, Registration
from federations.selectors import (
    configuration_document,
    federations_readable,
    registration_counts,
)
from federations.services.federations import (
    EDITABLE_FIELDS,
    federation_create,
    federation_delete,
    federation_refresh,
    federation_update,
)
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor, request_grants
from tenants.doors.key_facts import key_summary
from tenants.keys.models import Algorithm
from tenants.keys.signing import public_key_set
from tenants.models import current_tenant
from tenants.web.admin import ServiceAdmin, other_fields, role_links
from tenants.web.templatetags import duration

_PRESENTATION: Any = (
    "Presentation",
    {
        "fields": ["description", "contacts", "url", "logo_url", "policy_url"],
        "description": "With the name, these go into the signed configuration and the public page.",
    },
)
_JOINING: Any = (
    "Joining",
    {"fields": ["joining_instructions", "agreement_url", "open_to_applications"]},
)
_PUBLISHING_FIELDS: Any = ["lifetime_seconds", "lists_withdrawn", "withdrawal_limit"]
_UNPLACED = other_fields(
    EDITABLE_FIELDS,
    _PRESENTATION,
    _JOINING,
    (
        None,
        {
            "fields": [
                "name",
                *_PUBLISHING_FIELDS,
                *REVIEW_FIELDS,
                *ENDPOINT_FIELDS,
                "rollover_days",
            ]
        },
    ),
)
_DIRECTORY: Any = (
    "Directory",
    {
        "fields": ["sponsors", "schemas", "metadata_records", *_UNPLACED],
        "description": "These and the contacts below are for OTTO's clients, and are not signed.",
    },
)


@admin.register(Federation)
class FederationAdmin(ServiceAdmin[Federation]):
    list_display = ["name", "slug", "public_page", "active_entities", "lifetime"]
    list_select_related = ["base_url"]
    search_fields = ["name", "slug", "identifier"]
    ordering = ["name"]

    add_form = FederationAddForm
    add_fieldsets = [
        (None, {"fields": ["name", "slug"]}),
        _PRESENTATION,
        _JOINING,
        ("Publishing", {"fields": ["identifier", "algorithm", *_PUBLISHING_FIELDS]}),
        _DIRECTORY,
    ]
    form = FederationChangeForm
    fieldsets = [
        (None, {"fields": ["name"]}),
        _PRESENTATION,
        _JOINING,
        ("Publishing", {"fields": _PUBLISHING_FIELDS}),
        _DIRECTORY,
    ]
    inlines = [FederationContactInline]
    change_form_template = "admin/federations/federation_form.html"
    deletion_effect = "Its configuration is withdrawn, and its signing key is destroyed for good."

    def readable(self, grants: Grants) -> QuerySet[Federation]:
        active = Registration.objects.filter(
            federation=OuterRef("pk"), status=Registration.Status.ACTIVE
        )
        count = active.values("federation").annotate(count=Count("pk")).values("count")
        # Only to sort by. It reads every registration, which `records_complete` does not.
        return federations_readable(grants).alias(active=Coalesce(Subquery(count), 0))

    def records_complete(self, federations: Sequence[Any]) -> None:
        counts = registration_counts(Federation.objects.filter(pk__in=[f.pk for f in federations]))
        for each in federations:
            each.active = counts[each.pk][Registration.Status.ACTIVE]

    def get_prepopulated_fields(self, request: HttpRequest, obj: Federation | None = None) -> Any:
        return {} if obj else {"slug": ["name"]}

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"lifetime_seconds": current_tenant().effects.statement_lifetime_seconds}

    @transaction.atomic
    def create(self, request: HttpRequest, actor: Actor, form: Any) -> Federation:
        values = form.plain_values | {"algorithm": Algorithm(form.cleaned_data["algorithm"])}
        federation = federation_create(actor=actor, **values)
        contacts_save(actor, federation, form)
        form.links_save(request, actor, federation)
        return federation

    @transaction.atomic
    def update(self, request: HttpRequest, actor: Actor, form: Any) -> Federation:
        update = federation_update(actor=actor, federation=form.instance, **form.plain_values)
        contacts_save(actor, update.federation, form)
        form.links_save(request, actor, update.federation)
        if update.job:
            messages.info(request, "All statements are being signed anew, with the new lifetime.")
        return update.federation

    def has_delete_permission(self, request: HttpRequest, obj: Federation | None = None) -> bool:
        if obj is None or not request_grants(request).allow(Action.ADMIN, obj):
            return False
        # For one made by mistake. No single click ends a federation that logins depend on.
        return not obj.registrations.exclude(status=Registration.Status.REVOKED).exists()

    def delete(self, request: HttpRequest, actor: Actor, record: Federation) -> None:
        federation_delete(actor=actor, federation=record)

    def overview(self, request: HttpRequest, federation: Federation) -> dict[str, Any]:
        counts = registration_counts(Federation.objects.filter(pk=federation.pk))
        manages = request_grants(request).allow(Action.READ, federation)
        return {
            **role_links(request, federation),
            "counts": counts[federation.pk] if manages else None,
            "keys": [key_summary(key) for key in public_key_set(federation.key_ring_id)["keys"]],
            "configuration": configuration_document(federation),
        }

    def get_urls(self) -> list[URLPattern]:
        guard = self.admin_site.admin_view
        return [
            path(
                "<object_id>/configuration/",
                guard(self.configuration_view),
                name="federation_configuration",
            ),
            path("<object_id>/refresh/", guard(self.refresh_view), name="federation_refresh"),
            record_route(self, "review-rules/", review_rules_page, "federation_review_rules"),
            record_route(self, "live/", live_page, "federation_live"),
            record_route(self, "rules/", rules_page, "federation_rules"),
            record_route(self, "impacts/<slug:preview>/", impact_page, "federation_impact"),
            record_route(self, "chain/", chain_page, "federation_chain"),
            record_route(self, "endpoints/", endpoints_page, "federation_endpoints"),
            *key_routes(self),
            *saml_routes(self),
            *playground_routes(self),
            *super().get_urls(),
        ]

    def configuration_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        federation = self.record_or_404(request, object_id)
        url = federation.endpoint(CONFIGURATION_PATH)
        return self.page(
            request,
            "admin/federations/document.html",
            title="Entity configuration",
            original=federation,
            **document_context(configuration_document(federation), url),
        )

    @method_decorator(require_POST)
    def refresh_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        federation = self.record_or_404(request, object_id)
        federation_refresh(actor=request_actor(request), federation=federation)
        messages.success(request, f"Everything that {federation} publishes is being signed anew.")
        return redirect("admin:federations_federation_change", federation.pk)

    @admin.display(description="identifier", ordering="identifier")
    def public_page(self, federation: Federation) -> str:
        return format_html('<a href="{}">{}</a>', federation.page_url, federation.identifier)

    @admin.display(ordering="active")
    def active_entities(self, federation: Any) -> str:
        return format_html(
            '<a href="{}?federation={}&amp;status=active">{}</a>',
            reverse("admin:entities_entity_changelist"),
            federation.slug,
            f"{federation.active:,}",
        )

    @admin.display(description="statement lifetime", ordering="lifetime_seconds")
    def lifetime(self, federation: Federation) -> str:
        return duration(federation.lifetime_seconds)
