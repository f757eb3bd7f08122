from typing import Any

from django.db.models import QuerySet
from django_filters import CharFilter
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view
from rest_framework import mixins, serializers

from tenants.notices.models import Notice
from tenants.notices.selectors import notices_readable
from tenants.web.api import PortalViewSet, refusals
from tenants.web.filters import StrictFilterSet

_EXAMPLE = OpenApiExample(
    "A decision",
    {
        "id": "b27f0c4e9a1d43568c0e7f12",
        "topic": "decided",
        "about": "participant:0f6a3c58e1b74d29a5c4b8e7",
        "title": "Approved: Library in Research",
        "text": "Research has approved the request about Library.",
        "state": "sent",
        "created_at": "2026-11-02T09:30:00Z",
        "deliveries": [
            {"address": "it@alderwick.example", "sent_at": "2026-11-02T09:30:01Z", "failure": ""}
        ],
    },
    response_only=True,
)


class DeliverySerializer(serializers.Serializer[Any]):
    address = serializers.CharField(allow_blank=True)
    sent_at = serializers.DateTimeField(allow_null=True)
    failure = serializers.CharField(allow_blank=True)


class NoticeSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(source="uid")
    topic = serializers.CharField()
    about = serializers.CharField(help_text="The record whose people it is for.")
    title = serializers.CharField()
    text = serializers.CharField()
    state = serializers.ChoiceField(Notice.State.choices)
    created_at = serializers.DateTimeField()
    deliveries = DeliverySerializer(many=True)


class NoticeFilters(StrictFilterSet):
    topic = CharFilter()
    about = CharFilter(help_text="Such as participant:<id>.")

    class Meta(StrictFilterSet.Meta):
        model = Notice
        fields: list[str] = []


@extend_schema(tags=["Mail"])
@extend_schema_view(
    list=extend_schema(
        summary="See who was told what, and when",
        responses={200: NoticeSerializer, **refusals(400, 404)},
        examples=[_EXAMPLE],
    )
)
class NoticeViewSet(mixins.ListModelMixin, PortalViewSet):
    queryset = Notice._base_manager.none()
    serializer_class = NoticeSerializer
    filterset_class = NoticeFilters

    def get_queryset(self) -> QuerySet[Notice]:
        return notices_readable(self.actor, self.grants)
