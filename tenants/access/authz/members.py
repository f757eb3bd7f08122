"""A group's members and a privilege's holders, which the API shows alike."""

import hashlib
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from django.db.models import BooleanField, ExpressionWrapper, Q, QuerySet, Value

from tenants.access.applicants import subject_if_known
from tenants.access.authz.base import ListMixin, ResourceMixin
from tenants.access.authz.identifiers import folder_find, member_find
from tenants.access.authz.nodes import group_in_path
from tenants.access.authz.problems import missing
from tenants.access.authz.query import Query
from tenants.access.authz.serializers import MemberSerializer
from tenants.access.models import Folder, Group, Privilege, Subject
from tenants.access.selectors import Reach, Roster, holders_of, members_of
from tenants.access.services import members as services

MEMBERSHIP_TYPES = ("all", "direct", "indirect")


def membership_type(query: Query, default: str = "all") -> str:
    return query.choice("membershipType", MEMBERSHIP_TYPES) or default


def reached(reach: Reach, how: str) -> Q:
    return {
        "all": reach.direct | reach.indirect,
        "direct": reach.direct,
        "indirect": reach.indirect,
    }[how]


def member_rows(roster: Roster, model: type[Subject] | type[Group], how: str) -> QuerySet[Any]:
    """Rows of one shape for subjects and for groups, so that a list can hold both."""
    reach = roster.reach(model)
    rows = model.objects.filter(reached(reach, how)).annotate(
        type=Value("entity" if model is Subject else "group"),
        direct=ExpressionWrapper(reach.direct, BooleanField()),
        indirect=ExpressionWrapper(reach.indirect, BooleanField()),
    )
    columns = ("uid", "name", "display_name", "updated_at", "type", "direct", "indirect")
    return rows.values_list(*columns, named=True)


class RosterViewSet(ListMixin, ResourceMixin[Any]):
    serializer, type_name, plural = MemberSerializer, "member", "members"
    listed_by_default = "all"

    @property
    @abstractmethod
    def roster(self) -> Roster: ...

    @abstractmethod
    def add(self, member: Subject | Group) -> None: ...

    @cached_property
    def member(self) -> Subject | Group | None:
        member = member_find(self.kwargs["member"]) if "member" in self.kwargs else None
        if isinstance(member, Subject) and member != self.actor.subject:
            return subject_if_known(self.privileges.grants, member)
        return member

    def sources(self) -> Sequence[QuerySet[Any]]:
        self.authorise(None)
        how = membership_type(self.query, self.listed_by_default)
        return [member_rows(self.roster, model, how) for model in (Subject, Group)]

    def find(self) -> Any:
        # Only a direct link can be added or removed.
        how = membership_type(self.query) if self.action == "retrieve" else "direct"
        if self.member is None:
            return None
        return member_rows(self.roster, type(self.member), how).filter(uid=self.member.uid).first()

    def store(self, existing: Any, fields: dict[str, Any]) -> Any:
        if self.member is None:
            raise missing("group" if self.kwargs["member"].startswith("name:") else "entity")
        self.add(self.member)
        vars(self).pop("target", None)  # A role group may have been stored just now.
        return self.find()

    def about(self, record: Any) -> dict[str, Any]:
        link = self.roster.link_of(self.member) if self.member else None
        state = f"{record.uid} {record.indirect} {link.pk if link else ''}"
        etag = hashlib.sha256(state.encode()).hexdigest()[:24]
        return {"etag": f'"{etag}"', "last_modified": record.updated_at}


class MemberViewSet(RosterViewSet):
    @cached_property
    def target(self) -> Group:
        return group_in_path(self.kwargs)

    @property
    def roster(self) -> Roster:
        return members_of(self.target)

    def authorise(self, record: Any) -> None:
        group = self.target
        if self.action in ("save", "destroy"):
            services.member_change_require(
                self.actor, group, self.member, joining=self.action == "save"
            )
        elif self.member is None or self.member != self.actor.subject:
            self.privileges.require(Privilege.READER, group)

    def add(self, member: Subject | Group) -> None:
        services.member_add(actor=self.actor, group=self.target, member=member)

    def remove(self, existing: Any) -> None:
        if self.member:
            services.member_remove(actor=self.actor, group=self.target, member=self.member)


class PrivilegeViewSet(RosterViewSet):
    status_type = "privilege"
    listed_by_default = "direct"

    @cached_property
    def target(self) -> Group | Folder:
        if "group" in self.kwargs:
            return group_in_path(self.kwargs)
        folder = folder_find(self.kwargs["folder"])
        if folder is None:
            raise missing("folder")
        return folder

    @property
    def privilege(self) -> Privilege:
        return Privilege(self.kwargs["privilege"])

    @property
    def roster(self) -> Roster:
        return holders_of(self.privilege, self.target)

    def authorise(self, record: Any) -> None:
        if self.action in ("save", "destroy"):
            services.privilege_change_require(self.actor, self.target)
        else:
            self.privileges.require(Privilege.ADMIN, self.target)

    def add(self, member: Subject | Group) -> None:
        services.privilege_grant(
            actor=self.actor, privilege=self.privilege, target=self.target, holder=member
        )

    def remove(self, existing: Any) -> None:
        if self.member:
            services.privilege_revoke(
                actor=self.actor, privilege=self.privilege, target=self.target, holder=self.member
            )
