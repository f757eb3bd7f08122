from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html

from tenants import props as keys
from tenants.access.actors import Actor
from tenants.access.sessions import request_actor
from tenants.audit.models import AuditEntry
from tenants.doors.errors import BadInput
from tenants.doors.jwks import secrets_refuse
from tenants.models import Tenant
from tenants.registry import services
from tenants.web.admin import ServiceAdmin
from tenants.web.forms import JsonObjectField, VersionedForm

# The props that have a field of their own.
_PROP_FIELDS = {keys.ISSUER: "issuer", keys.NAME: "name", keys.ADMIN: "administrator"}
_TEXT = {"class": "vTextField"}


class SecretFreeObjectField(JsonObjectField):
    def __init__(self, **kwargs: Any) -> None:
        widget = forms.Textarea({"rows": 5, "class": "vLargeTextField code", "spellcheck": "false"})
        super().__init__(required=False, widget=widget, **kwargs)

    def to_python(self, value: Any) -> Any:
        try:
            secrets_refuse(value or "")
        except BadInput as error:
            raise ValidationError(str(error)) from None
        return super().to_python(value)


class TenantForm(VersionedForm):
    fields_by_error_key = _PROP_FIELDS

    name = forms.CharField(required=False, widget=forms.TextInput(_TEXT))
    administrator = forms.CharField(
        required=False,
        widget=forms.EmailInput(_TEXT),
        help_text="A new address here is invited by mail to administer the tenant.",
    )
    props = SecretFreeObjectField(
        label="Other properties",
        help_text='JSON with strings as values, such as {"op.policy": "https://…"}. Private keys '
        "(jose.jwkSet) go only through the registry API, and are kept as they are.",
    )
    metadata = SecretFreeObjectField(help_text="Any JSON object, for your own notes.")

    class Meta:
        model = Tenant
        fields = ["issuer", "enabled"]
        help_texts = {
            "tid": "Letters, digits and hyphens. It never changes.",
            "issuer": "The tenant's address: a host of its own, or a path on this one.",
            "enabled": "A disabled tenant answers 404 everywhere, its statements included.",
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        others = dict(self.instance.props)
        self.initial.update({field: others.pop(key, "") for key, field in _PROP_FIELDS.items()})
        self.initial["props"] = others

    def all_props(self) -> dict[str, Any]:
        typed = self.cleaned_data
        props: dict[str, Any] = typed["props"]
        return props | {key: typed[field] for key, field in _PROP_FIELDS.items() if typed[field]}


@admin.register(Tenant)
class TenantAdmin(ServiceAdmin[Tenant]):
    list_display = ["tid", "name", "address", "enabled", "created_at"]
    search_fields = ["tid", "issuer"]
    ordering = ["tid"]
    form = add_form = TenantForm
    fields = ["name", "issuer", "administrator", "enabled", "props", "metadata"]
    add_fieldsets = [(None, {"fields": ["tid", *fields]})]
    change_form_template = "admin/tenant_form.html"
    deletion_effect = (
        "Everything in it is destroyed for good: federations, signing keys, entities, people and "
        "the audit log. Every login that depends on it stops. Disabling it can be undone."
    )

    def has_view_permission(self, request: HttpRequest, obj: Tenant | None = None) -> bool:
        return request_actor(request).is_deployment_operator

    has_change_permission = has_view_permission

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_delete_permission(self, request: HttpRequest, obj: Tenant | None = None) -> bool:
        return self.has_view_permission(request) and obj != request_actor(request).tenant

    def get_queryset(self, request: HttpRequest) -> QuerySet[Tenant]:
        return Tenant.objects.all() if self.has_view_permission(request) else Tenant.objects.none()

    def history(self, request: HttpRequest, record: Tenant) -> QuerySet[AuditEntry]:
        raise PermissionDenied("A tenant's history is in its own audit log.")

    def create(self, request: HttpRequest, actor: Actor, form: TenantForm) -> Tenant:
        typed = {name: form.cleaned_data[name] for name in ("tid", "enabled", "metadata")}
        return services.tenant_create(by=actor, props=form.all_props(), **typed)

    @transaction.atomic
    def update(self, request: HttpRequest, actor: Actor, form: TenantForm) -> Tenant:
        tenant, typed = form.instance, form.cleaned_data
        if tenant == actor.tenant and not typed["enabled"]:
            raise ValidationError({"enabled": "You are signed in here, and would be locked out."})
        kept = {k: v for k, v in services.tenant_props(tenant).items() if k == keys.JWK_SET}
        services.tenant_props_replace(
            by=actor,
            tenant=tenant,
            props=form.all_props() | kept,
            based_on_version=typed["based_on_version"],
        )
        services.tenant_metadata_replace(by=actor, tenant=tenant, metadata=typed["metadata"])
        services.tenant_enabled_set(by=actor, tenant=tenant, enabled=typed["enabled"])
        return Tenant.objects.get(pk=tenant.pk)

    def delete(self, request: HttpRequest, actor: Actor, record: Tenant) -> None:
        services.tenant_delete(by=actor, tenant=record)

    def address(self, tenant: Tenant) -> str:
        return format_html('<a href="{}">{}</a>', tenant.url(), tenant.issuer)
