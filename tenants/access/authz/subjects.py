"""Subjects, which this API calls entities."""

from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet

from tenants.access.applicants import subject_if_known
from tenants.access.authz.base import AuthzViewSet, ListMixin, ResourceMixin
from tenants.access.authz.identifiers import login_in, subject_find
from tenants.access.authz.members import membership_type, reached
from tenants.access.authz.nodes import searched, versioned
from tenants.access.authz.problems import invalid, missing
from tenants.access.authz.serializers import GroupSerializer, SubjectSerializer
from tenants.access.models import Action, Group, Subject
from tenants.access.selectors import groups_reached_by, subjects_readable
from tenants.access.services.subjects import subject_create, subject_delete, subject_update
from tenants.models import PublicRecord


def subject_in_path(view: AuthzViewSet, *, administered: PublicRecord | None = None) -> Subject:
    """The actor themselves, or anyone to an administrator of the tenant or of `administered`."""
    subject = subject_find(view.kwargs["entity"])
    if subject != view.actor.subject:
        view.privileges.grants.require(Action.ADMIN, administered or view.actor.tenant)
        subject = subject_if_known(view.privileges.grants, subject)
    if subject is None:
        raise missing("entity")
    return subject


class SubjectViewSet(ListMixin, ResourceMixin[Subject]):
    serializer, type_name, plural = SubjectSerializer, "entity", "entities"
    has_fields = True

    def sources(self) -> Sequence[QuerySet[Subject]]:
        subjects = subjects_readable(self.privileges.grants, self.actor.subject)
        return [searched(subjects, self.query).select_related("account")]

    def find(self) -> Subject | None:
        return subject_find(self.kwargs["entity"])

    def authorise(self, record: Subject | None) -> None:
        if self.action != "retrieve" or record != self.actor.subject:
            self.privileges.grants.require(Action.ADMIN, self.actor.tenant)

    def store(self, existing: Subject | None, fields: dict[str, Any]) -> Subject:
        kind, email = fields.pop("kind", None), fields.pop("email", None) or ""
        if existing:
            if kind and kind != existing.kind:
                raise invalid("A subject's type never changes.")
            return subject_update(actor=self.actor, subject=existing, email=email, **fields)
        login = login_in(self.kwargs["entity"])
        if login is None:
            raise missing("entity")
        kind = Subject.Kind(kind or Subject.Kind.PERSON)
        return subject_create(actor=self.actor, name=login, kind=kind, email=email, **fields)

    def remove(self, existing: Subject) -> None:
        subject_delete(actor=self.actor, subject=existing)

    def about(self, record: Subject) -> dict[str, Any]:
        return versioned(record, self.suffix_sent)


class SubjectGroupsViewSet(ListMixin):
    serializer, type_name, plural = GroupSerializer, "group", "groups"

    def sources(self) -> Sequence[QuerySet[Group]]:
        reach = groups_reached_by(subject_in_path(self))
        groups = Group.objects.filter(reached(reach, membership_type(self.query)))
        return [groups.select_related("folder")]
