from typing import Any, TypeVar

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from federations.models import Metadata, Schema
from federations.selectors import may_change
from federations.selectors.access import may_add_to_catalogue
from federations.services.catalogue import entry_create, entry_delete, entry_update
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_grants
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import history_of
from tenants.validation import editable_fields
from tenants.web.admin import ServiceAdmin
from tenants.web.forms import FingerprintedForm

EntryT = TypeVar("EntryT", bound=Metadata | Schema)


class EntryAdmin(ServiceAdmin[EntryT]):
    """They are linked on the pages of federations and entities."""

    form = FingerprintedForm
    deletion_effect = "Every federation and entity that links it loses that link."

    def readable(self, grants: Grants) -> QuerySet[Any]:
        return self.model._default_manager.all()

    def history(self, request: HttpRequest, record: EntryT) -> QuerySet[AuditEntry]:
        request_grants(request).require(Action.READ, request_grants(request).tenant)
        return history_of(record)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return may_add_to_catalogue(request_grants(request))

    def has_change_permission(self, request: HttpRequest, obj: EntryT | None = None) -> bool:
        return may_change(request_grants(request), obj) if obj else self.has_add_permission(request)

    has_delete_permission = has_change_permission

    def create(self, request: HttpRequest, actor: Actor, form: Any) -> Any:
        return entry_create(actor=actor, model=self.model, **form.plain_values)  # type: ignore[type-var]

    def update(self, request: HttpRequest, actor: Actor, form: Any) -> Any:
        # The form shows a time to the second, and must not round one that nobody touched.
        changed = {
            name: value for name, value in form.plain_values.items() if name in form.changed_data
        }
        return entry_update(actor=actor, entry=form.instance, **changed)

    def delete(self, request: HttpRequest, actor: Actor, record: EntryT) -> None:
        entry_delete(actor=actor, entry=record)


@admin.register(Metadata)
class MetadataAdmin(EntryAdmin[Metadata]):
    list_display = ["category", "metadata_format", "expiration", "uid"]
    search_fields = ["category", "metadata_format", "uid"]
    ordering = ["-pk"]
    fields = editable_fields(Metadata)


@admin.register(Schema)
class SchemaAdmin(EntryAdmin[Schema]):
    list_display = ["name", "category", "required"]
    search_fields = ["name", "category"]
    ordering = ["name"]
    fields = editable_fields(Schema)
