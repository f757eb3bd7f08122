from datetime import UTC, datetime
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import (
    OpenApiParameter,
    extend_schema,
    extend_schema_view,
)
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api.operations import (
    EXAMPLE_ID,
    EXAMPLE_TIME,
    AlertsField,
    FederationRecordViewSet,
    Shape,
    operation,
    slug_field,
    strings_field,
)
from federations.api.saml import EXAMPLE_ENTITY_ID
from federations.models import ComparedEntity, Feed, FeedComparison, FeedEdition
from federations.saml.comparison import comparison_start, results_counted
from federations.saml.selectors import edition_of, feed_alerts, feeds_readable
from federations.saml.services import feed_release, feed_update


class EpochField(serializers.DateTimeField):
    def to_representation(self, value: Any) -> Any:
        return super().to_representation(datetime.fromtimestamp(value, UTC))


class EditionSerializer(serializers.Serializer[FeedEdition]):
    count = serializers.IntegerField()
    former_count = serializers.IntegerField(allow_null=True)
    signed_at = EpochField(source="issued_at")
    valid_until = EpochField(source="expires_at")


class ComparisonSerializer(serializers.Serializer[FeedComparison]):
    compared_with = serializers.CharField(source="source")
    status = serializers.CharField(source="job.status", help_text="Of its job.")
    problem = serializers.CharField(allow_blank=True)
    counts = serializers.SerializerMethodField()

    def get_counts(self, comparison: FeedComparison) -> dict[str, int]:
        return results_counted(comparison)


class FeedChangeSerializer(Shape):
    example = {"name": "urn:mace:federation.example"}

    name = serializers.CharField(required=False, help_text="The aggregate's Name.")
    aliases = strings_field(required=False, help_text="Further URLs that serve it.")


class FeedSerializer(Shape):
    example = FeedChangeSerializer.example | {
        "id": EXAMPLE_ID,
        "federation": "research",
        "kind": "metadata",
        "url": "https://federation.example/saml/metadata.xml",
        "aliases": [],
        "edition": {
            "count": 312,
            "former_count": 311,
            "signed_at": EXAMPLE_TIME,
            "valid_until": EXAMPLE_TIME,
        },
        "is_current": True,
        "left_out": {},
        "held_for": [],
        "alerts": [],
        "comparison": None,
    }

    id = serializers.CharField(source="uid")
    federation = slug_field(source="federation.slug")
    kind = serializers.ChoiceField(Feed.Kind.choices)
    url = serializers.CharField()
    name = serializers.CharField()
    aliases = strings_field(source="aliases.all")
    edition = EditionSerializer(allow_null=True, help_text="What is served.")
    is_current = serializers.SerializerMethodField(help_text="Whether that has every change.")
    left_out = serializers.DictField(child=serializers.CharField(), help_text="Why, by entityID.")
    held_for = strings_field(help_text="The entities whose loss waits for a person.")
    alerts = AlertsField(feed_alerts)
    comparison = ComparisonSerializer(allow_null=True, help_text="The last one.")

    def get_is_current(self, feed: Feed) -> bool:
        edition = edition_of(feed)
        return edition is not None and edition.feed_version == feed.version and not feed.held_for


class ReleaseSerializer(Shape):
    example = {"count": 40}

    count = serializers.IntegerField(help_text="The length of held_for, as you saw it.")


class NewComparisonSerializer(Shape):
    example = {"metadata": "<md:EntitiesDescriptor …"}

    url = serializers.CharField(required=False, help_text="Of the old system's feed.")
    metadata = serializers.CharField(source="text", required=False, help_text="Or the feed itself.")


class ComparedSerializer(Shape):
    example = {"entity_id": EXAMPLE_ENTITY_ID, "result": "same", "differences": []}

    entity_id = serializers.CharField(allow_blank=True)
    result = serializers.ChoiceField(ComparedEntity.Result.choices)
    differences = serializers.ListField(
        child=serializers.DictField(), help_text="Each has label, old and new."
    )


@extend_schema(tags=["SAML"])
@extend_schema_view(
    list=operation("List SAML feeds", FeedSerializer),
    retrieve=operation("Read a feed, with what is left out of it", FeedSerializer),
)
class FeedViewSet(FederationRecordViewSet):
    queryset = Feed._base_manager.none()
    serializer_class = FeedSerializer

    def get_queryset(self) -> QuerySet[Feed]:
        return feeds_readable(self.grants).prefetch_related("aliases", "comparison__job")

    @operation("Change its name or aliases", FeedSerializer, body=FeedChangeSerializer)
    def partial_update(self, request: Request, id: str) -> Response:
        return self.shown(
            feed_update(actor=self.actor, feed=self.get_object(), **self.body(FeedChangeSerializer))
        )

    @operation("Accept the loss that it is held for", FeedSerializer, body=ReleaseSerializer)
    @action(["POST"], detail=True)
    def release(self, request: Request, id: str) -> Response:
        feed_release(
            actor=self.actor, feed=(feed := self.get_object()), **self.body(ReleaseSerializer)
        )
        return self.shown(feed)

    @operation(
        "Start comparing it with the old system's", FeedSerializer, body=NewComparisonSerializer
    )
    @action(["POST"], detail=True)
    def compare(self, request: Request, id: str) -> Response:
        feed = self.get_object()
        comparison_start(actor=self.actor, feed=feed, **self.body(NewComparisonSerializer))
        return self.shown(feed)

    @operation(
        "List the last comparison, entity by entity",
        ComparedSerializer,
        many=True,
        filters=False,
        parameters=[OpenApiParameter("result", enum=ComparedEntity.Result.values)],
    )
    @action(["GET"], detail=True, filterset_class=None)
    def comparison(self, request: Request, id: str) -> Response:
        rows = ComparedEntity.objects.filter(comparison__feed=self.get_object())
        return self.page_of(rows, ComparedSerializer, "result")
