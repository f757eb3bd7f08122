from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.list_filters import FederationFilter
from federations.admin.pages import (
    FederationPartAdmin,
    PageForm,
    federation_field,
    form_page,
    json_field,
    line_input,
    posted,
    reason_field,
    record_route,
    waiting_redirect,
)
from federations.marks.selectors import (
    is_expiring,
    is_unexpired,
    mark_types_readable,
    marks_readable,
)
from federations.marks.services import mark_grant, mark_revoke
from federations.marks.types import TYPE_FIELDS, delegation_issue, mark_type_delete, mark_type_save
from federations.models import ChangeRequest, TrustMark, TrustMarkType
from tenants.access.actors import Actor
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor
from tenants.doors.jws import own_claims
from tenants.web.forms import LinesField
from tenants.web.widgets import text_area

_WIDGETS: dict[str, Any] = {
    **{name: line_input() for name in ("identifier", "name", "logo_url", "reference_url", "owner")},
    "description": text_area(3),
    "delegation": text_area(3, "code"),
}


class TypeForm(PageForm):
    federation = federation_field()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields |= forms.fields_for_model(
            TrustMarkType, ["identifier", *TYPE_FIELDS], widgets=_WIDGETS
        )
        keys, issuers = self.fields["owner_keys"], self.fields["other_issuers"]
        self.fields["owner_keys"] = json_field(keys.label, keys.help_text, rows=3)
        self.fields["other_issuers"] = LinesField(
            label=issuers.label, help_text=issuers.help_text, required=False, widget=text_area(2)
        )

    @property
    def layout(self) -> Any:
        groups = {
            None: ["federation", "identifier", "name", "description"],
            _("Our marks"): [
                "is_issued_here",
                "open_to_applications",
                "lifetime_days",
                "logo_url",
                "reference_url",
            ],
            _("Other issuers"): ["other_issuers", "accepts_any_issuer"],
            _("Owner"): ["owner", "owner_keys", "delegation"],
        }
        return [
            (title, {"fields": [n for n in names if n in self.fields]})
            for title, names in groups.items()
        ]


class DelegationForm(PageForm):
    issuer = forms.ChoiceField(label=_("Issuer"))
    days = forms.IntegerField(label=_("Days"), initial=365)


class RenewalForm(PageForm):
    days = forms.IntegerField(label=_("Days"), required=False, help_text=_("Default: the type's."))
    note = reason_field(_("The evidence, for the audit log."), required=False)


class GrantForm(RenewalForm):
    mark_type = forms.ModelChoiceField(TrustMarkType._base_manager.none(), label=_("Type"))
    subject = forms.CharField(
        label=_("Holder"),
        widget=line_input(),
        help_text=_("Its entity identifier. It need not be a member."),
    )
    field_order = ["mark_type", "subject"]

    def offer(self, types: QuerySet[TrustMarkType]) -> None:
        self.choices_set("mark_type", types.select_related("federation").order_by("name"))
        field: Any = self.fields["mark_type"]
        field.label_from_instance = lambda each: f"{each} ({each.federation})"


class RevocationForm(PageForm):
    reason = reason_field(_("The holder's people are told it. It is not published."))


def _saved(
    request: HttpRequest, outcome: TrustMark | TrustMarkType | ChangeRequest
) -> HttpResponse:
    if isinstance(outcome, ChangeRequest):
        return waiting_redirect(request, outcome)
    messages.success(request, gettext("%(record)s is published.") % {"record": outcome})
    return redirect(f"admin:federations_{outcome._meta.model_name}_change", outcome.pk)


@admin.register(TrustMarkType)
class TrustMarkTypeAdmin(FederationPartAdmin[TrustMarkType]):
    list_display = ["name", "identifier", "federation", "holders"]
    search_fields = ["name", "identifier"]
    deletion_effect = _("It leaves the configuration, and no mark of this type counts any longer.")

    def readable(self, grants: Grants) -> QuerySet[TrustMarkType]:
        unended = Q(marks__revoked_at=None) & ~Q(marks__expires_at__lte=timezone.now())
        return mark_types_readable(grants).annotate(held=Count("marks", filter=unended))

    def get_urls(self) -> list[URLPattern]:
        return [
            record_route(self, "delegate/", _delegation_page, "mark_type_delegate"),
            *super().get_urls(),
        ]

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        form = self.new_form(request, TypeForm)
        if form.submit(mark_type_save, actor=request_actor(request), only_new=True):
            return _saved(request, form.outcome)
        return form_page(
            self, request, form, title=gettext("Add a trust mark type"), verb=gettext("Save")
        )

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        mark_type = self.record_or_404(request, object_id)
        may_change = self.has_change_permission(request, mark_type)
        if request.method == "POST" and not may_change:
            raise PermissionDenied
        form = TypeForm(
            posted(request), initial={name: getattr(mark_type, name) for name in TYPE_FIELDS}
        )
        del form.fields["federation"], form.fields["identifier"]
        fixed = {"federation": mark_type.federation, "identifier": mark_type.identifier}
        if form.submit(mark_type_save, actor=request_actor(request), **fixed):
            return _saved(request, form.outcome)
        return form_page(
            self,
            request,
            form,
            template="admin/federations/mark_type.html",
            title=mark_type.name,
            verb=may_change and gettext("Save"),
            mark_type=mark_type,
        )

    def delete(self, request: HttpRequest, actor: Actor, record: TrustMarkType) -> None:
        mark_type_delete(actor=actor, mark_type=record)

    @admin.display(description=_("holders"))
    def holders(self, mark_type: Any) -> str:
        url = reverse("admin:federations_trustmark_changelist")
        return format_html(
            '<a href="{}?type={}&amp;status=active">{}</a>', url, mark_type.uid, mark_type.held
        )


def _delegation_page(
    admin: TrustMarkTypeAdmin, request: HttpRequest, mark_type: TrustMarkType
) -> HttpResponse:
    admin.change_require(request, mark_type)
    form = DelegationForm(posted(request))
    field: Any = form.fields["issuer"]
    field.choices = [(each, each) for each in mark_type.other_issuers]
    form.submit(delegation_issue, actor=request_actor(request), mark_type=mark_type)
    return form_page(
        admin,
        request,
        form,
        template="admin/federations/delegation.html",
        verb=gettext("Sign a delegation"),
        original=mark_type,
    )


class TypeFilter(admin.SimpleListFilter):
    title = _("type")
    parameter_name = "type"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        types = admin.site.get_model_admin(TrustMarkType).get_queryset(request)
        return list(types.order_by("name").values_list("uid", "name"))

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(type__uid=self.value()) if self.value() else queryset


class StatusFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "status"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [*TrustMark.Status.choices, ("expiring", gettext("Expiring within two weeks"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        conditions = {
            "active": Q(revoked_at=None) & is_unexpired(),
            "expired": Q(revoked_at=None) & ~is_unexpired(),
            "revoked": ~Q(revoked_at=None),
            "expiring": is_expiring(),
        }
        return queryset.filter(conditions.get(self.value() or "", Q()))


@admin.register(TrustMark)
class TrustMarkAdmin(FederationPartAdmin[TrustMark]):
    list_display = ["subject", "type", "federation", "state", "expires_at"]
    list_filter = [StatusFilter, TypeFilter, FederationFilter]
    search_fields = ["subject"]

    def readable(self, grants: Grants) -> QuerySet[TrustMark]:
        return marks_readable(grants)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        return [
            record_route(self, "renew/", _renewal_page, "mark_renew"),
            record_route(self, "revoke/", _revocation_page, "mark_revoke"),
            *super().get_urls(),
        ]

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        types = TrustMarkType.objects.filter(
            federation__in=self.writable(request), is_issued_here=True
        )
        named = types.filter(uid=request.GET.get("type")).first()
        form = self.new_form(
            request, GrantForm, mark_type=named, subject=request.GET.get("subject")
        )
        form.offer(types)
        if form.submit(mark_grant, actor=request_actor(request)):
            return _saved(request, form.outcome)
        return form_page(self, request, form, verb=gettext("Grant a trust mark"))

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        mark = self.record_or_404(request, object_id)
        return self.page(
            request,
            "admin/federations/mark.html",
            title=mark.type.name,
            about=mark.subject,
            mark=mark,
            claims=own_claims(mark.jwt.encode()),
            may_change=self.has_change_permission(request, mark),
        )

    @admin.display(description=_("status"))
    def state(self, mark: TrustMark) -> str:
        return format_html('<span class="badge {}">{}</span>', mark.status.value, mark.status.label)


def _renewal_page(admin: TrustMarkAdmin, request: HttpRequest, mark: TrustMark) -> HttpResponse:
    admin.change_require(request, mark)
    form = RenewalForm(posted(request))
    if form.submit(
        mark_grant, actor=request_actor(request), mark_type=mark.type, subject=mark.subject
    ):
        return _saved(request, form.outcome)
    verb = gettext("Grant it again") if mark.revoked_at else gettext("Renew")
    return form_page(admin, request, form, verb=verb, original=mark)


def _revocation_page(admin: TrustMarkAdmin, request: HttpRequest, mark: TrustMark) -> HttpResponse:
    admin.change_require(request, mark)
    form = RevocationForm(posted(request))
    if form.submit(mark_revoke, actor=request_actor(request), mark=mark):
        messages.success(request, gettext("The trust mark is revoked."))
        return redirect("admin:federations_trustmark_change", mark.pk)
    explanation = gettext(
        "The next answer of each endpoint shows this, for every JWT issued so far."
    )
    return form_page(
        admin,
        request,
        form,
        verb=gettext("Revoke"),
        original=mark,
        explanation=explanation,
        is_grave=True,
    )
