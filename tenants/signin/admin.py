from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest
from django.template.defaultfilters import pluralize

from tenants.access.actors import Actor
from tenants.access.assurance import StepUpRequired
from tenants.access.models import Action, Privilege
from tenants.access.rules import Grants
from tenants.access.sessions import (
    request_actor,
    request_grants,
    request_privileges,
    request_subject,
)
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import history_of
from tenants.models import current_tenant
from tenants.signin.invitations import invitation_create, invitation_resend, invitation_revoke
from tenants.signin.models import IdentityProvider, Invitation
from tenants.signin.providers import EDITABLE_FIELDS, provider_save, redirect_uri
from tenants.web.admin import ServiceAdmin
from tenants.web.forms import ServiceModelForm


class ProviderForm(ServiceModelForm):
    client_secret = forms.CharField(
        required=False,
        max_length=1024,
        widget=forms.PasswordInput({"autocomplete": "new-password", "class": "vTextField"}),
        help_text="Stored encrypted and never shown. Leave it empty to keep the stored one.",
    )

    class Meta:
        model = IdentityProvider
        fields = EDITABLE_FIELDS
        help_texts = {"is_enabled": "Switching it off signs out everyone who came through it."}


@admin.register(IdentityProvider)
class IdentityProviderAdmin(ServiceAdmin[IdentityProvider]):
    list_display = ["name", "issuer", "is_enabled"]
    ordering = ["pk"]
    form = ProviderForm
    fields = ["name", "issuer", "client_id", "client_secret", "callback", "is_enabled"]
    readonly_fields = ["callback"]

    def readable(self, grants: Grants) -> QuerySet[IdentityProvider]:
        providers = IdentityProvider.objects
        return providers.all() if grants.cover_tenant(Action.ADMIN) else providers.none()

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request_grants(request).cover_tenant(Action.ADMIN)

    has_change_permission = has_view_permission

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request) and not IdentityProvider.objects.exists()

    def history(self, request: HttpRequest, record: IdentityProvider) -> QuerySet[AuditEntry]:
        return history_of(record)

    def update(self, request: HttpRequest, actor: Actor, form: Any) -> IdentityProvider:
        return provider_save(actor=actor, provider=form.instance, **form.cleaned_data)

    create = update

    @admin.display(description="redirect URI")
    def callback(self, provider: IdentityProvider) -> str:
        return redirect_uri(current_tenant())


class InvitationForm(ServiceModelForm):
    class Meta:
        model = Invitation
        fields = ["email", "group_name"]
        help_texts = {"group_name": "The group's full name, such as portal:tenant:viewers."}


@admin.register(Invitation)
class InvitationAdmin(ServiceAdmin[Invitation]):
    list_display = ["email", "group_name", "status", "invited_by", "expires_at"]
    list_select_related = ["subject"]
    search_fields = ["email", "group_name"]
    ordering = ["-pk"]
    actions = ["resend", "revoke"]
    add_form = InvitationForm
    add_fieldsets = [(None, {"fields": ["email", "group_name"]})]
    prefillable = ("group_name",)
    fields = ["email", "group_name", "status", "invited_by", "sent_at", "expires_at"]
    readonly_fields = ["status", "invited_by", "sent_at", "expires_at"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Invitation]:
        invitations = Invitation.objects.order_by(*self.ordering)
        if request_grants(request).cover_tenant(Action.ADMIN):
            return invitations
        subject = request_subject(request)
        return invitations.filter(subject=subject) if subject else invitations.none()

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_add_permission(request)

    def has_add_permission(self, request: HttpRequest) -> bool:
        """Whether there may be a group that they can add to. The service checks the one named."""
        if request_grants(request).hold_anywhere(Action.ADMIN):
            return True
        if request_subject(request) is None:
            return False
        privileges = request_privileges(request)
        held = [*privileges.on_groups.values(), *privileges.on_folders.values()]
        return any(each & {Privilege.UPDATER, Privilege.ADMIN} for each in held)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def history(self, request: HttpRequest, record: Invitation) -> QuerySet[AuditEntry]:
        return history_of(record)

    def create(self, request: HttpRequest, actor: Actor, form: Any) -> Invitation:
        try:
            return invitation_create(actor=actor, **form.cleaned_data)
        except StepUpRequired:
            raise
        except PermissionDenied as refusal:
            raise ValidationError({"group_name": str(refusal)}) from None

    def invited_by(self, invitation: Invitation) -> str:
        return invitation.actor_name

    @admin.action(description="Send again, with a new link", permissions=["add"])
    def resend(self, request: HttpRequest, invitations: QuerySet[Invitation]) -> None:
        self._apply(request, invitations, invitation_resend, "Renewed")

    @admin.action(description="Revoke", permissions=["add"])
    def revoke(self, request: HttpRequest, invitations: QuerySet[Invitation]) -> None:
        self._apply(request, invitations, invitation_revoke, "Revoked")

    def _apply(
        self,
        request: HttpRequest,
        invitations: QuerySet[Invitation],
        service: Callable[..., None],
        verb: str,
    ) -> None:
        done = 0
        for invitation in invitations:
            try:
                service(actor=request_actor(request), invitation=invitation)
                done += 1
            except ValidationError as refusal:
                messages.error(request, f"{invitation.email}: {' '.join(refusal.messages)}")
            except StepUpRequired:
                raise
            except PermissionDenied as refusal:
                messages.error(request, f"{invitation.email}: {refusal}")
        if done:
            messages.success(request, f"{verb} {done} invitation{pluralize(done)}.")
