import time
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api.operations import (
    EXAMPLE_ID,
    EXAMPLE_KEYS,
    EXAMPLE_TIME,
    AlertsField,
    FederationRecordViewSet,
    Shape,
    operation,
    slug_field,
    strings_field,
)
from federations.api.rules import PreviewSerializer
from federations.models import Superior
from federations.policies.impact import superior_preview_start
from federations.publishing.configuration import marks_held
from federations.superiors import services
from federations.superiors.selectors import alerts_of, superiors_readable, vouching_of, what_to_send


class NewSuperiorSerializer(Shape):
    example = {
        "federation": "research",
        "entity_id": "https://anchor.example",
        "pinned_keys": EXAMPLE_KEYS,
    }

    federation = slug_field()
    entity_id = serializers.CharField(source="identifier")
    immediate = serializers.BooleanField(
        source="is_immediate", default=True, help_text="False for an anchor further up."
    )
    pinned_keys = serializers.DictField(
        required=False, help_text="A JWK Set. A federation of this tenant needs none."
    )


class SuperiorSerializer(NewSuperiorSerializer):
    example = NewSuperiorSerializer.example | {
        "id": EXAMPLE_ID,
        "checked_at": EXAMPLE_TIME,
        "statement": None,
        "alerts": [
            {"severity": "warning", "code": "statement_missing", "message": "We have no statement."}
        ],
        "trust_marks": [],
        "to_send": {"entity_id": "https://federation.example", "intermediate": True},
    }

    id = serializers.CharField(source="uid")
    federation = slug_field(source="federation.slug")
    checked_at = serializers.DateTimeField(allow_null=True)
    statement = serializers.SerializerMethodField(help_text="The claims of its statement.")
    alerts = AlertsField(alerts_of)
    trust_marks = serializers.SerializerMethodField(help_text="Those issued to us.")
    to_send = serializers.SerializerMethodField(help_text="What it needs to register us.")

    def get_statement(self, superior: Superior) -> dict[str, Any] | None:
        return vouching_of(superior).claims

    def get_trust_marks(self, superior: Superior) -> list[dict[str, str]]:
        return marks_held(superior, time.time())

    def get_to_send(self, superior: Superior) -> dict[str, Any]:
        return what_to_send(superior.federation)


class HeldMarksSerializer(Shape):
    example = {"marks": []}

    marks = strings_field(help_text="JWTs that were issued to the federation.")


@extend_schema(tags=["Superiors"])
@extend_schema_view(
    list=operation("List superiors", SuperiorSerializer),
    retrieve=operation("Read a superior, with its alerts", SuperiorSerializer),
)
class SuperiorViewSet(FederationRecordViewSet):
    queryset = Superior._base_manager.none()
    serializer_class = SuperiorSerializer

    def get_queryset(self) -> QuerySet[Superior]:
        return superiors_readable(self.grants)

    @operation(
        "Add a superior, or pin other keys for it",
        SuperiorSerializer,
        body=NewSuperiorSerializer,
        status=201,
        may_wait=True,
    )
    def create(self, request: Request) -> Response:
        return self.shown(
            services.superior_save(actor=self.actor, **self.body(NewSuperiorSerializer)), 201
        )

    @operation("Remove a superior", None, changes=True)
    def destroy(self, request: Request, id: str) -> Response:
        services.superior_remove(actor=self.actor, superior=self.get_object())
        return Response(status=204)

    @operation("Fetch what it says now", SuperiorSerializer, changes=True)
    @action(["POST"], detail=True)
    def check(self, request: Request, id: str) -> Response:
        services.superior_check(actor=self.actor, superior=(superior := self.get_object()))
        return self.shown(superior)

    @operation(
        "Replace the pasted marks that we publish", SuperiorSerializer, body=HeldMarksSerializer
    )
    @action(["PUT"], detail=True)
    def marks(self, request: Request, id: str) -> Response:
        superior = self.get_object()
        services.held_marks_set(
            actor=self.actor, superior=superior, **self.body(HeldMarksSerializer)
        )
        return self.shown(superior)

    @operation(
        "Start working out what its policy does to our members",
        PreviewSerializer,
        status=201,
        changes=True,
    )
    @action(["POST"], detail=True)
    def preview(self, request: Request, id: str) -> Response:
        preview = superior_preview_start(actor=self.actor, superior=self.get_object())
        return Response(PreviewSerializer(preview).data, 201)
