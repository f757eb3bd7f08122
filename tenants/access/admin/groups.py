from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html

from tenants.access.actors import Actor
from tenants.access.admin.group_forms import MemberForm, PermissionForm
from tenants.access.models import Action, Group, Privilege
from tenants.access.names import is_protected
from tenants.access.resources import resources_find, role_of
from tenants.access.selectors import group_named, members_of, permissions_granted_to
from tenants.access.services.groups import node_create, node_delete, node_update
from tenants.access.sessions import request_actor, request_grants, request_privileges
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import history_of
from tenants.models import PublicRecord
from tenants.web.admin import ServiceAdmin
from tenants.web.forms import ServiceModelForm


def group_page_url(name: str) -> str:
    return f"{reverse('admin:group_members')}?{urlencode({'name': name}, safe=':')}"


def _title(group: Group, owner: PublicRecord | None) -> str:
    """`owner` is the record that a role group belongs to."""
    role = f"{group.name.rpartition(':')[2].capitalize()} of {owner}" if owner else ""
    return group.display_name or role or group.name


class GroupForm(ServiceModelForm):
    class Meta:
        model = Group
        fields = ["display_name", "description", "is_active"]
        widgets = {"description": forms.Textarea({"rows": 3, "class": "vLargeTextField"})}
        help_texts = {
            "name": "Folders and name, joined by colons, such as staff:helpdesk. It never changes.",
            "is_active": "An inactive group passes nothing on to its members.",
        }


@admin.register(Group)
class GroupAdmin(ServiceAdmin[Group]):
    list_display = ["group", "description", "is_active"]
    list_display_links = None
    search_fields = ["name", "display_name"]
    ordering = ["name"]
    form = add_form = GroupForm
    fields = ["display_name", "description", "is_active"]
    add_fieldsets = [(None, {"fields": ["name", *fields]})]
    deletion_effect = "Its members lose what it gave them. Its privileges and permissions go too."

    def get_queryset(self, request: HttpRequest) -> QuerySet[Group]:
        return request_privileges(request).readable_groups().order_by("name")

    def records_complete(self, groups: Sequence[Any]) -> None:
        owners = resources_find({group.role_resource for group in groups})
        for group in groups:
            group.owner = owners.get(group.role_resource)

    def history(self, request: HttpRequest, record: Group) -> QuerySet[AuditEntry]:
        request_privileges(request).require(Privilege.ADMIN, record)
        return history_of(record)

    def has_view_permission(self, request: HttpRequest, obj: Group | None = None) -> bool:
        return True

    def has_add_permission(self, request: HttpRequest) -> bool:
        privileges = request_privileges(request)
        return privileges.are_total or bool(privileges.on_folders)

    def has_change_permission(self, request: HttpRequest, obj: Group | None = None) -> bool:
        return obj is not None and request_privileges(request).hold(Privilege.ADMIN, obj)

    def has_delete_permission(self, request: HttpRequest, obj: Group | None = None) -> bool:
        return (
            obj is not None
            and not is_protected(obj.name)
            and self.has_change_permission(request, obj)
        )

    def create(self, request: HttpRequest, actor: Actor, form: Any) -> Group:
        return node_create(actor=actor, model=Group, create_parents=True, **form.cleaned_data)

    def update(self, request: HttpRequest, actor: Actor, form: Any) -> Group:
        group: Group = form.instance
        return node_update(actor=actor, node=group, **form.cleaned_data)

    def delete(self, request: HttpRequest, actor: Actor, record: Group) -> None:
        node_delete(actor=actor, node=record)

    def saved_url(self, record: Group) -> str:
        return group_page_url(record.name)

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.members_view)
        return [path("members/", view, name="group_members"), *super().get_urls()]

    def members_view(self, request: HttpRequest) -> HttpResponse:
        """By name, since a role group has no row before its first member."""
        group = group_named(request.GET.get("name", ""))
        if group is None:
            raise Http404("There is no such group.")
        privileges = request_privileges(request)
        privileges.require(Privilege.READER, group)

        verb, _, what = request.POST.get("change", "").partition("-")
        sent = {what: request.POST}
        shown: dict[str, MemberForm | PermissionForm] = {
            "member": MemberForm(privileges.grants, sent.get("member")),
            "permission": PermissionForm(sent.get("permission")),
        }
        if what in shown:
            form = shown[what]
            try:
                if form.is_valid():
                    messages.success(
                        request, form.apply(request_actor(request), group, adding=verb == "add")
                    )
                    return redirect(group_page_url(group.name))
            except ValidationError as refusal:
                form.refusal_show(refusal)

        links = members_of(group).links.select_related("subject", "subgroup")
        members = Paginator(links.order_by("subgroup__name", "subject__name"), self.list_per_page)
        role = role_of(group.name)
        return self.page(
            request,
            "admin/access/group.html",
            title=_title(group, role[1] if role else None),
            group=group,
            role=role,
            forms=shown,
            members=members.get_page(request.GET.get("p")),
            permissions=self._permissions(request, group),
            may_update=privileges.hold(Privilege.UPDATER, group),
            may_administer=privileges.hold(Privilege.ADMIN, group),
            may_grant=not role and request_grants(request).hold_anywhere(Action.ADMIN),
        )

    def _permissions(self, request: HttpRequest, group: Group) -> list[dict[str, Any]]:
        grants = request_grants(request)
        granted = list(permissions_granted_to(group).order_by("resource_name", "action"))
        records = resources_find({permission.resource_name for permission in granted})
        return [
            {
                "permission": permission,
                "record": record if grants.allow(Action.READ, record) else None,
                "may_revoke": grants.allow(Action.ADMIN, record),
            }
            for permission in granted
            if (record := records.get(permission.resource_name))
        ]

    @admin.display(ordering="name")
    def group(self, group: Any) -> str:
        title = _title(group, group.owner)
        return format_html(
            '<a href="{}">{}</a><span class="subline">{}</span>',
            group_page_url(group.name),
            title,
            "" if title == group.name else group.name,
        )
