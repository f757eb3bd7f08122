from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from tenants.access.actors import Actor
from tenants.access.models import Action, Group, Subject
from tenants.access.privileges import privileges_of
from tenants.access.resources import resources_find
from tenants.access.selectors import group_paths, permissions_of, subjects_readable
from tenants.access.services.endings import access_end
from tenants.access.services.subjects import subject_delete, subject_update
from tenants.access.sessions import request_actor, request_grants, request_subject
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import entries_readable, history_of, made_by
from tenants.signin.models import Invitation
from tenants.web.admin import ServiceAdmin, choice_filter
from tenants.web.forms import ServiceModelForm

REACH = {
    "tenant": "and everything in it",
    "participant": "and all of its entities",
}


class SubjectForm(ServiceModelForm):
    class Meta:
        model = Subject
        fields = ["display_name", "is_active"]
        help_texts = {
            "is_active": "Someone inactive is allowed nothing here, whatever their groups."
        }


class ActiveFilter(admin.SimpleListFilter):
    title = _("active")
    parameter_name = "active"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("yes", gettext("Yes")), ("no", gettext("No"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(is_active=self.value() == "yes") if self.value() else queryset


@admin.register(Subject)
class SubjectAdmin(ServiceAdmin[Subject]):
    list_display = ["name", "display_name", "kind", "is_active"]
    list_filter = [choice_filter("kind", Subject.Kind), ActiveFilter]
    search_fields = ["name", "display_name"]
    ordering = ["name"]
    form = SubjectForm
    fields = ["display_name", "is_active"]
    change_form_template = "admin/access/subject_form.html"
    change_list_template = "admin/access/subject_list.html"
    deletion_effect = (
        "Their memberships and tokens go too. The audit log keeps what they did, unnamed."
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[Subject]:
        return subjects_readable(request_grants(request), request_subject(request)).order_by("name")

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        may_invite = self.admin_site.get_model_admin(Invitation).has_add_permission(request)
        return super().changelist_view(request, {"may_invite": may_invite})

    def history(self, request: HttpRequest, record: Subject) -> QuerySet[AuditEntry]:
        request_grants(request).require(Action.READ, record.tenant)
        return history_of(record) & entries_readable(
            request_actor(request), request_grants(request)
        )

    def has_view_permission(self, request: HttpRequest, obj: Subject | None = None) -> bool:
        return True

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False  # People come by invitation, and services with their first token.

    def has_change_permission(self, request: HttpRequest, obj: Subject | None = None) -> bool:
        return request_grants(request).cover_tenant(Action.ADMIN)

    has_delete_permission = has_change_permission

    def update(self, request: HttpRequest, actor: Actor, form: Any) -> Subject:
        return subject_update(actor=actor, subject=form.instance, **form.cleaned_data)

    def delete(self, request: HttpRequest, actor: Actor, record: Subject) -> None:
        subject_delete(actor=actor, subject=record)

    def overview(self, request: HttpRequest, subject: Subject) -> dict[str, Any]:
        """What may this person do, and why?"""
        paths = group_paths(subject)
        permissions = list(permissions_of(subject).order_by("resource_name", "action"))
        records = resources_find({permission.resource_name for permission in permissions})
        privileges = privileges_of(Actor(subject.tenant, request_actor(request).route, subject))
        names = dict(Group.objects.filter(pk__in=privileges.on_groups).values_list("pk", "name"))
        return {
            "reasons": [
                {
                    "action": permission.action,
                    "record": record,
                    "kind": record._meta.verbose_name,
                    "reach": REACH.get(str(record._meta.model_name), ""),
                    "path": paths.get(permission.group_id, []),
                }
                for permission in permissions
                if (record := records.get(permission.resource_name))
            ],
            # Another tenant's administrator has no need to know who the operators are.
            "is_operator": request_actor(request).is_deployment_operator
            and subject.account
            and subject.account.is_operator,
            "holds_every_privilege": privileges.are_total,
            "privileges": sorted(
                [
                    *((names[pk], sorted(held)) for pk, held in privileges.on_groups.items()),
                    *(
                        (f"the folder {name}", sorted(held))
                        for name, held in privileges.on_folders.items()
                    ),
                ]
            ),
            "groups": Group.objects.filter(members__subject=subject).order_by("name"),
            "tokens": subject.tokens.filter(revoked_at=None).count(),
        }

    def get_urls(self) -> list[URLPattern]:
        guard = self.admin_site.admin_view
        return [
            path("<object_id>/changes/", guard(self.changes_view), name="subject_changes"),
            path("<object_id>/end-access/", guard(self.end_access_view), name="subject_end_access"),
            *super().get_urls(),
        ]

    def changes_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        subject = self.record_or_404(request, object_id)
        request_grants(request).require(Action.READ, subject.tenant)
        entries = entries_readable(request_actor(request), request_grants(request))
        return self.entries_page(
            request, subject, entries.filter(made_by(subject)), title="What they changed"
        )

    def end_access_view(self, request: HttpRequest, object_id: str) -> HttpResponse:
        subject = self.record_or_404(request, object_id)
        request_grants(request).require(Action.ADMIN, subject.tenant)
        if request.method != "POST":
            return self.confirmation_page(
                request,
                subject,
                verb="End sign-ins and tokens",
                effect="They are signed out of this tenant at once. Their tokens, those that they "
                "made for services, and their open invitations are revoked. To keep them out, "
                "also make them inactive.",
            )
        access_end(actor=request_actor(request), subject=subject)
        messages.success(request, f"The sign-ins and tokens of {subject} have ended.")
        return redirect("admin:subject_changes", subject.pk)
