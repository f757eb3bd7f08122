"""The list of barred keys."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.incidents.barring import (
    barred_keys_readable,
    key_bar,
    key_unbar,
    unbarring_requested,
)
from federations.incidents.forms import ReasonForm
from federations.incidents.scopes import Scope, fingerprint_check
from federations.incidents.survey import Survey
from federations.models import BarredKey
from federations.selectors.oversight import is_overseer
from tenants.access.actors import Actor
from tenants.access.assurance import StepUpRequired
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor, request_grants
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import history_of
from tenants.web.admin import ServiceAdmin
from tenants.web.forms import ServiceModelForm
from tenants.web.widgets import text_area


class BarredKeyForm(ServiceModelForm):
    fingerprint = forms.CharField(
        label=_("Fingerprint"),
        validators=[fingerprint_check],
        widget=forms.TextInput({"class": "vTextField"}),
        help_text=_(
            "Barring withdraws nothing that is published. The next page shows who holds the key."
        ),
    )
    reason = forms.CharField(label=_("Reason"), widget=text_area(3))


@admin.register(BarredKey)
class BarredKeyAdmin(ServiceAdmin[BarredKey]):
    list_display = ["key", "status", "reason", "barred_by", "created_at"]
    search_fields = ["fingerprint", "reason"]
    ordering = ["-pk"]

    prefillable = ("fingerprint",)
    add_form = BarredKeyForm
    fieldsets = add_fieldsets = [(None, {"fields": ["fingerprint", "reason"]})]

    def readable(self, grants: Grants) -> QuerySet[BarredKey]:
        return barred_keys_readable(grants)

    def history(self, request: HttpRequest, record: BarredKey) -> QuerySet[AuditEntry]:
        return history_of(record)

    def has_view_permission(self, request: HttpRequest, obj: BarredKey | None = None) -> bool:
        return is_overseer(request_grants(request))

    def has_change_permission(self, request: HttpRequest, obj: BarredKey | None = None) -> bool:
        return False

    def create(self, request: HttpRequest, actor: Actor, form: BarredKeyForm) -> BarredKey:
        return key_bar(actor=actor, **form.cleaned_data)

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        key, grants = self.record_or_404(request, object_id), request_grants(request)
        form = ReasonForm(request.POST or None)
        if form.is_valid():
            try:
                return self._decide(request, key, form.cleaned_data["reason"])
            except ValidationError as refusal:
                form.refusal_show(refusal)
            except StepUpRequired:
                raise
            except PermissionDenied as refusal:
                if not grants.cover_tenant(Action.WRITE):
                    raise
                form.add_error(None, str(refusal))
        return self.page(
            request,
            "admin/incidents/barred_key.html",
            title=gettext("Barred key"),
            key=key,
            form=form,
            survey=Survey(grants, Scope.of_key(key.fingerprint)),
            unbarring=unbarring_requested(key),
            may_unbar=grants.cover_tenant(Action.WRITE),
        )

    def _decide(self, request: HttpRequest, key: BarredKey, reason: str) -> HttpResponse:
        actor = request_actor(request)
        if "keep" in request.POST:
            key_bar(actor=actor, fingerprint=key.fingerprint, reason=reason)
            messages.success(request, gettext("The key stays barred."))
        elif key_unbar(actor=actor, key=key, reason=reason):
            messages.success(request, gettext("The key is unbarred. Nobody has been reinstated."))
            return redirect("admin:federations_barredkey_changelist")
        return redirect(request.path)

    @admin.display(description=_("fingerprint"), ordering="fingerprint")
    def key(self, key: BarredKey) -> str:
        return format_html("<code>{}</code>", key.fingerprint)

    @admin.display(description=_("status"))
    def status(self, key: Any) -> str:
        if key.awaits_unbarring:
            return format_html('<span class="badge pending">{}</span>', _("Unbarring waits"))
        return format_html('<span class="badge revoked">{}</span>', _("Barred"))

    @admin.display(description=_("barred by"))
    def barred_by(self, key: BarredKey) -> str:
        return key.actor_name
