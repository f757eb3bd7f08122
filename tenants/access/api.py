from typing import Any, cast

from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from tenants.access.actors import Actor
from tenants.access.models import Action, Subject
from tenants.access.rules import grants_of


class CallerSerializer(serializers.Serializer[Any]):
    tenant = serializers.CharField()
    id = serializers.CharField()
    name = serializers.CharField()
    type = serializers.ChoiceField(Subject.Kind.choices)
    permissions = serializers.DictField(
        child=serializers.ChoiceField(Action.choices),
        help_text="The highest action granted on each resource.",
    )


class WhoAmIView(APIView):
    @extend_schema(
        summary="Whose token is this, and what may it do?",
        tags=["Access"],
        responses={200: CallerSerializer, 401: OpenApiResponse(description="No valid token")},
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
