from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api.operations import (
    EXAMPLE_ENTITY,
    EXAMPLE_ID,
    AdviceSerializer,
    OperationViewSet,
    Shape,
    operation,
    slug_field,
)
from federations.models import Move, MoveRow
from federations.moves.services import (
    anchor_keys,
    move_counts,
    move_delete,
    move_preview,
    move_start,
    moves_readable,
)


class NewMoveSerializer(Shape):
    example = {"federation": "research", "entity_id": "https://old-anchor.example"}

    federation = slug_field()
    entity_id = serializers.CharField(source="source", help_text="The old anchor's.")
    pinned_keys = serializers.DictField(
        required=False, write_only=True, help_text="Its public JWK Set."
    )


class MoveSerializer(NewMoveSerializer):
    example = NewMoveSerializer.example | {
        "id": EXAMPLE_ID,
        "stage": "done",
        "job": f"https://portal.example/api/v1/jobs/{EXAMPLE_ID}/",
        "problem": "",
        "findings": [],
        "fingerprints": ["NzbLsXh8uDCcd-6MNwXF4W_7noWXFZAfHkxZsRGC9Xs"],
        "counts": {"result": {"created": 12}, "comparison": {"narrower": 12}, "only_here": 0},
    }

    id = serializers.CharField(source="uid")
    federation = slug_field(source="federation.slug")
    stage = serializers.ChoiceField(Move.Stage.choices)
    job = serializers.CharField(source="job.url")
    problem = serializers.CharField(allow_blank=True)
    findings = AdviceSerializer(many=True)
    fingerprints = serializers.SerializerMethodField(help_text="Of the old anchor's keys.")
    counts = serializers.SerializerMethodField()

    def get_fingerprints(self, move: Move) -> list[str]:
        return [each.fingerprint for each in anchor_keys(move)]

    def get_counts(self, move: Move) -> dict[str, Any]:
        return move_counts(move)


class MoveRowSerializer(Shape):
    example = {
        "entity_id": EXAMPLE_ENTITY,
        "result": "created",
        "findings": [],
        "comparison": "narrower",
        "theirs": {},
        "ours": {"constraints": {"max_path_length": 0}},
    }

    entity_id = serializers.CharField(source="subject")
    result = serializers.ChoiceField(MoveRow.Result.choices)
    findings = AdviceSerializer(many=True)
    comparison = serializers.ChoiceField(MoveRow.Comparison.choices)
    theirs = serializers.DictField(help_text="Just the claims that differ.")
    ours = serializers.DictField()


@extend_schema(tags=["Migration"])
@extend_schema_view(retrieve=operation("Poll a migration", MoveSerializer))
class MoveViewSet(mixins.RetrieveModelMixin, OperationViewSet):
    queryset = Move._base_manager.none()
    serializer_class = MoveSerializer

    def get_queryset(self) -> QuerySet[Move]:
        return moves_readable(self.grants)

    @operation(
        "Start reading an existing anchor, for a preview",
        MoveSerializer,
        body=NewMoveSerializer,
        status=201,
    )
    def create(self, request: Request) -> Response:
        return self.shown(move_preview(actor=self.actor, **self.body(NewMoveSerializer)), 201)

    @operation("Discard a report", None, changes=True)
    def destroy(self, request: Request, id: str) -> Response:
        move_delete(actor=self.actor, move=self.get_object())
        return Response(status=204)

    @operation("Import what the preview read", MoveSerializer, changes=True)
    @action(["POST"], detail=True)
    def start(self, request: Request, id: str) -> Response:
        return self.shown(move_start(actor=self.actor, move=self.get_object()))

    @operation(
        "List its subordinates, each compared with our statement",
        MoveRowSerializer,
        many=True,
        parameters=[
            OpenApiParameter("result", enum=MoveRow.Result.values),
            OpenApiParameter("comparison", enum=MoveRow.Comparison.values),
        ],
    )
    @action(["GET"], detail=True)
    def rows(self, request: Request, id: str) -> Response:
        rows = self.get_object().rows.defer("statement", "configuration")
        return self.page_of(rows, MoveRowSerializer, "result", "comparison")
