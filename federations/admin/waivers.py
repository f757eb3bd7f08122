from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.shortcuts import redirect
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.checks import ADJUSTABLE_CHECKS
from federations.admin.list_filters import FederationFilter
from federations.admin.pages import day_input
from federations.checks.selectors import waivers_readable
from federations.checks.services import waiver_create, waiver_delete
from federations.models import Waiver
from federations.selectors import federations_granted
from tenants.access.actors import Actor
from tenants.access.models import Action
from tenants.access.rules import Grants
from tenants.access.sessions import request_grants
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import history_of
from tenants.web.admin import ServiceAdmin
from tenants.web.forms import PRIMARY_KEY, ServiceModelForm

_FIELDS = ("federation", "identifier", "code", "finding_subject", "reason", "last_day")


class WaiverForm(ServiceModelForm):
    code = forms.ChoiceField(label=_("Check"), choices=ADJUSTABLE_CHECKS.items())
    last_day = forms.DateField(label=_("Last day"), widget=day_input())

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.choices_set("federation", federations_granted(self.grants, Action.WRITE))


@admin.register(Waiver)
class WaiverAdmin(ServiceAdmin[Waiver]):
    list_display = ["identifier", "waived", "federation", "reason", "until"]
    list_select_related = ["federation"]
    list_filter = [FederationFilter]
    search_fields = ["identifier", "code", "finding_subject", "reason"]
    ordering = ["-pk"]

    prefillable = _FIELDS[:4]
    add_form = WaiverForm
    fieldsets = add_fieldsets = [(None, {"fields": _FIELDS})]
    deletion_effect = _("The finding counts again. Nothing that is live is withdrawn.")

    def readable(self, grants: Grants) -> QuerySet[Waiver]:
        return waivers_readable(grants)

    def history(self, request: HttpRequest, record: Waiver) -> QuerySet[AuditEntry]:
        return history_of(record)

    def has_view_permission(self, request: HttpRequest, obj: Waiver | None = None) -> bool:
        return federations_granted(request_grants(request), Action.READ).exists()

    def has_add_permission(self, request: HttpRequest) -> bool:
        return federations_granted(request_grants(request), Action.WRITE).exists()

    def has_change_permission(self, request: HttpRequest, obj: Waiver | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Waiver | None = None) -> bool:
        return obj is not None and request_grants(request).allow(Action.WRITE, obj.federation)

    def create(self, request: HttpRequest, actor: Actor, form: WaiverForm) -> Waiver:
        return waiver_create(actor=actor, **form.cleaned_data)

    def delete(self, request: HttpRequest, actor: Actor, record: Waiver) -> None:
        waiver_delete(actor=actor, waiver=record)

    def response_post_save_add(self, request: HttpRequest, obj: Waiver) -> Any:
        """Back to the request that it was given for, if there was one."""
        if PRIMARY_KEY.fullmatch(key := request.GET.get("request", "")):
            return redirect("admin:federations_changerequest_change", key)
        return super().response_post_save_add(request, obj)

    @admin.display(description=_("check"), ordering="code")
    def waived(self, waiver: Waiver) -> str:
        return format_html('{}<span class="subline">{}</span>', waiver.code, waiver.finding_subject)

    @admin.display(description=_("last day"), ordering="last_day")
    def until(self, waiver: Waiver) -> str:
        day = waiver.last_day.isoformat()
        return day if waiver.is_in_force else gettext("%(day)s, ended") % {"day": day}
