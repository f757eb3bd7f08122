from typing import Any, cast

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from tenants.access.actors import Actor
from tenants.access.models import Action, Subject
from tenants.access.rules import grants_of
from tenants.web.api import refusals
from tenants.web.openapi import BEARER_CHALLENGE, answer


class CallerSerializer(serializers.Serializer[Any]):
    tenant = serializers.CharField()
    id = serializers.CharField()
    name = serializers.CharField()
    type = serializers.ChoiceField(Subject.Kind.choices)
    permissions = serializers.DictField(
        child=serializers.ChoiceField(Action.choices),
        help_text="The highest action granted on each resource.",
    )


_CALLER_EXAMPLE = {
    "tenant": "main",
    "id": "5f1c9a7e03b24d68a1e7c402",
    "name": "robot",
    "type": "service",
    "permissions": {"tenant": "read", "federation:c27d80e4b6a95f13d08e6b71": "write"},
}


class WhoAmIView(APIView):
    @extend_schema(
        operation_id="whoami",
        summary="Whose token is this, and what may it do?",
        tags=["Access"],
        parameters=[BEARER_CHALLENGE],
        responses={
            200: answer(CallerSerializer, "The token's subject", _CALLER_EXAMPLE),
            **refusals(),
        },
    )
    def get(self, request: Request) -> Response:
        actor = cast(Actor, request.auth)
        subject = cast(Subject, actor.subject)
        caller = {
            "tenant": actor.tenant.tid,
            "id": subject.uid,
            "name": subject.name,
            "type": subject.kind,
            "permissions": grants_of(actor).actions,
        }
        return Response(CallerSerializer(caller).data)
