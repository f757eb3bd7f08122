"""The table of categories, and their grants. A grant starts on its entity's SAML page."""

from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from federations.admin.list_filters import FederationFilter
from federations.admin.pages import (
    FederationPartAdmin,
    PageForm,
    federation_field,
    form_page,
    line_input,
    posted,
    reason_field,
)
from federations.models import Category, CategoryGrant
from federations.saml.categories import category_delete, category_save, grant_withdraw
from federations.saml.selectors import categories_readable, category_grants_readable
from tenants.access.actors import Actor
from tenants.access.rules import Grants
from tenants.access.sessions import request_actor


class CategoryForm(PageForm):
    name = forms.CharField(label=_("Name"), widget=line_input())
    mark_type = forms.CharField(
        label=_("Trust mark type"),
        required=False,
        widget=line_input(),
        help_text=_("Its identifier. Left empty, a grant brings no trust mark."),
    )


class NewCategoryForm(CategoryForm):
    federation = federation_field()
    attribute = forms.ChoiceField(label=_("SAML attribute"), choices=Category.Attribute.choices)
    value = forms.CharField(
        label=_("Attribute value"),
        widget=line_input(),
        help_text=_("From now on it is published only for the entities that you grant it to."),
    )
    field_order = ["federation", "name", "attribute", "value"]


class WithdrawalForm(PageForm):
    reason = reason_field(_("For the audit log."), required=False)


@admin.register(Category)
class CategoryAdmin(FederationPartAdmin[Category]):
    list_display = ["name", "federation", "value", "mark_type"]
    search_fields = ["name", "value"]
    ordering = ["name"]
    deletion_effect = _("Its value is then published wherever an approved descriptor has it.")

    def readable(self, grants: Grants) -> QuerySet[Category]:
        return categories_readable(grants)

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        form = self.new_form(request, NewCategoryForm)
        if form.submit(category_save, actor=request_actor(request)):
            return redirect("admin:federations_category_changelist")
        return form_page(self, request, form, verb=gettext("Add a category"))

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        category = self.record_or_404(request, object_id)
        form = CategoryForm(posted(request), initial=vars(category))
        fixed = {name: getattr(category, name) for name in ("federation", "attribute", "value")}
        back_url = reverse("admin:federations_category_changelist")
        if form.submit(category_save, actor=request_actor(request), **fixed):
            return redirect(back_url)
        may_change = self.has_change_permission(request, category)
        return form_page(
            self,
            request,
            form,
            template="admin/federations/category.html",
            title=category.name,
            category=category,
            back_url=back_url,
            may_delete=may_change and not category.is_standard,
            verb=may_change and gettext("Save"),
        )

    def delete(self, request: HttpRequest, actor: Actor, record: Category) -> None:
        category_delete(actor=actor, category=record)


class ReviewFilter(admin.SimpleListFilter):
    title, parameter_name = _("review"), "review"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("due", _("Due"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(review_on__lte=timezone.localdate()) if self.value() else queryset


@admin.register(CategoryGrant)
class CategoryGrantAdmin(FederationPartAdmin[CategoryGrant]):
    list_display = ["holder", "category", "federation", "granted_by", "review_on"]
    list_filter = [FederationFilter, ReviewFilter]
    search_fields = ["registration__saml_id", "registration__entity__name", "category__name"]

    def readable(self, grants: Grants) -> QuerySet[CategoryGrant]:
        return category_grants_readable(grants)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        grant, form = self.record_or_404(request, object_id), WithdrawalForm(posted(request))
        may_change = self.has_change_permission(request, grant)
        if request.method == "POST" and not may_change:
            raise PermissionDenied
        back_url = reverse(
            "admin:entity_saml", args=[grant.registration.entity_id, grant.federation.slug]
        )
        if form.submit(grant_withdraw, actor=request_actor(request), grant=grant):
            return redirect(back_url)
        return form_page(
            self,
            request,
            form,
            template="admin/federations/grant.html",
            title=str(grant.category),
            grant=grant,
            back_url=back_url,
            is_grave=True,
            verb=may_change and gettext("Withdraw the grant"),
        )

    @admin.display(description=_("holder"), ordering="registration__entity__name")
    def holder(self, grant: CategoryGrant) -> str:
        return str(grant.registration.entity)

    @admin.display(description=_("granted by"))
    def granted_by(self, grant: CategoryGrant) -> str:
        return grant.actor_name
