from typing import Any

from django.db.models import Q, QuerySet
from django_filters import CharFilter, ChoiceFilter
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view
from rest_framework import mixins, serializers

from tenants.access.models import Action, Route
from tenants.audit.models import AuditEntry
from tenants.audit.selectors import entries_readable, subjects_name
from tenants.web.api import PortalViewSet, refusals
from tenants.web.filters import MomentFilter, StrictFilterSet

_EXAMPLE = OpenApiExample(
    "A suspension",
    {
        "at": "2026-11-02T09:30:00Z",
        "action": "registration.suspended",
        "target": "entity:5d0c9a7e31f24b6880ac17e4",
        "target_label": "Library",
        "within": "federation:b27e6f0a94c1435d8e03a6c9",
        "within_label": "Research",
        "actor": "ada@alderwick.example",
        "subject": "e8a1c40b7d5f4296b3f0d71a",
        "acting_subject": None,
        "route": "admin",
        "level": 3,
        "reason": "The key has leaked.",
        "details": {"identifier": "https://library.alderwick.example"},
    },
    response_only=True,
)


class AuditEntrySerializer(serializers.Serializer[Any]):
    at = serializers.DateTimeField()
    action = serializers.CharField()
    target = serializers.CharField(help_text="The record that changed, as `kind:id`.")
    target_label = serializers.CharField(allow_blank=True)
    within = serializers.CharField(allow_blank=True, help_text="The record that it changed in.")
    within_label = serializers.CharField(allow_blank=True)
    actor = serializers.CharField(source="actor_name", help_text="Who did it, for people to read.")
    subject = serializers.CharField(
        source="subject.uid",
        allow_null=True,
        help_text="Their id. Null for the deployment itself, and once they are removed.",
    )
    acting_subject = serializers.CharField(
        source="acting_subject.uid", allow_null=True, help_text="Whoever acted as `subject`."
    )
    route = serializers.ChoiceField(Route.choices)
    level = serializers.IntegerField(
        allow_null=True,
        help_text="Their level of assurance, from 1 to 3. Null for the deployment itself, and for "
        "a token from its command line.",
    )
    reason = serializers.CharField(allow_blank=True)
    details = serializers.DictField()


class AuditFilters(StrictFilterSet):
    action = CharFilter(help_text="Such as `registration.suspended`.")
    target = CharFilter(help_text="A record, as `kind:id`.")
    within = CharFilter(help_text="A record, as `kind:id`.")
    subject = CharFilter(
        method="made_by", help_text="The id of whoever did it, under their own name or another's."
    )
    route = ChoiceFilter(choices=Route.choices)
    since = MomentFilter("at", "gte", help_text="At or after this time.")
    until = MomentFilter("at", "lt", help_text="Before this time.")

    class Meta(StrictFilterSet.Meta):
        model = AuditEntry
        fields: list[str] = []

    def made_by(self, entries: QuerySet[AuditEntry], _name: str, uid: str) -> QuerySet[AuditEntry]:
        return entries.filter(Q(subject__uid=uid) | Q(acting_subject__uid=uid))


@extend_schema(tags=["Audit"])
@extend_schema_view(
    list=extend_schema(
        summary="List the audit log, newest first",
        responses={200: AuditEntrySerializer, **refusals(400, 403, 404)},
        examples=[_EXAMPLE],
    )
)
class AuditViewSet(mixins.ListModelMixin, PortalViewSet):
    queryset = AuditEntry._base_manager.none()
    serializer_class = AuditEntrySerializer
    filterset_class = AuditFilters

    def get_queryset(self) -> QuerySet[AuditEntry]:
        self.grants.require(Action.READ, self.actor.tenant)
        return entries_readable(self.actor, self.grants)

    def paginate_queryset(self, queryset: Any) -> Any:
        page = super().paginate_queryset(queryset)
        subjects_name(page or [])
        return page
