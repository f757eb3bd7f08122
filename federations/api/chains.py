"""The chain doctor."""

from typing import Any

from django.db.models import QuerySet
from django_filters import CharFilter, ChoiceFilter
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api.operations import (
    EXAMPLE_ENTITY,
    EXAMPLE_ID,
    EXAMPLE_JWT,
    EXAMPLE_TIME,
    ByFederation,
    OperationViewSet,
    Shape,
    operation,
    slug_field,
    strings_field,
)
from federations.chains.doctor import diagnose, pasted_chain_diagnose
from federations.chains.selectors import chains_readable
from federations.chains.services import chain_verify
from federations.models import TrustChain


class ChainSerializer(Shape):
    example = {
        "id": EXAMPLE_ID,
        "federation": "research",
        "entity_id": EXAMPLE_ENTITY,
        "depth": 0,
        "state": "valid",
        "cause": "",
        "checked_at": EXAMPLE_TIME,
    }

    id = serializers.CharField(source="uid")
    federation = slug_field(source="federation.slug")
    entity_id = serializers.CharField(source="subject")
    depth = serializers.IntegerField(help_text="How many intermediates lie above it.")
    state = serializers.ChoiceField(TrustChain.State.choices)
    cause = serializers.CharField(allow_blank=True)
    checked_at = serializers.DateTimeField(allow_null=True)


class ChainRemarkSerializer(serializers.Serializer[Any]):
    severity = serializers.CharField(help_text="error or warning.")
    code = serializers.CharField()
    cause = serializers.CharField()
    fix = serializers.CharField()


class ChainLinkSerializer(serializers.Serializer[Any]):
    iss = serializers.CharField(source="issuer", allow_blank=True)
    sub = serializers.CharField(source="subject", allow_blank=True)
    result = serializers.CharField(help_text="ok, warning or error.")
    expires_at = serializers.DateTimeField(allow_null=True)
    findings = ChainRemarkSerializer(many=True, source="remarks")


class DiagnosisSerializer(Shape):
    example = {
        "entity_id": EXAMPLE_ENTITY,
        "trust_anchor": "https://federation.example",
        "valid": False,
        "error": "invalid_trust_chain",
        "links": [
            {
                "iss": EXAMPLE_ENTITY,
                "sub": EXAMPLE_ENTITY,
                "result": "error",
                "expires_at": EXAMPLE_TIME,
                "findings": [
                    {
                        "severity": "error",
                        "code": "expired",
                        "cause": "It has expired.",
                        "fix": "Sign it anew.",
                    }
                ],
            }
        ],
        "findings": [],
        "metadata": None,
        "trust_mark_types": [],
    }

    entity_id = serializers.CharField(source="subject", allow_blank=True)
    trust_anchor = serializers.CharField(source="anchor", allow_blank=True)
    valid = serializers.BooleanField(source="is_valid")
    error = serializers.CharField(allow_blank=True, help_text="As the resolve endpoint names it.")
    links = ChainLinkSerializer(many=True, help_text="From the entity's configuration upwards.")
    findings = ChainRemarkSerializer(many=True, source="remarks", help_text="About no single link.")
    metadata = serializers.DictField(allow_null=True)
    trust_mark_types = strings_field(help_text="Those of its verified marks.")


class VerificationSerializer(Shape):
    example = {"federation": "research", "entity_id": EXAMPLE_ENTITY}

    federation = slug_field()
    entity_id = serializers.CharField(source="subject")
    trust_anchor = serializers.CharField(
        source="anchor", required=False, help_text="Default: the federation."
    )


class PastedChainSerializer(Shape):
    example = {"trust_chain": [EXAMPLE_JWT], "lenient": True}

    trust_chain = strings_field()
    anchor_keys = serializers.DictField(required=False, help_text="A JWK Set.")
    lenient = serializers.BooleanField(default=False, help_text="Read older drafts' forms.")
    at = serializers.DateTimeField(required=False, help_text="Judge as of this time.")


class ChainFilters(ByFederation):
    entity_id = CharFilter("subject")
    state = ChoiceFilter(choices=TrustChain.State.choices)


@extend_schema(tags=["Trust chains"])
@extend_schema_view(list=operation("List the chains, as last checked", ChainSerializer))
class ChainViewSet(mixins.ListModelMixin, OperationViewSet):
    queryset = TrustChain._base_manager.none()
    serializer_class = ChainSerializer
    filterset_class = ChainFilters

    def get_queryset(self) -> QuerySet[TrustChain]:
        return chains_readable(self.grants).defer("configuration", "statement", "display", "marks")

    @operation("Diagnose a chain from what has been fetched", DiagnosisSerializer)
    def retrieve(self, request: Request, id: str) -> Response:
        chain = self.get_object()
        return Response(DiagnosisSerializer(diagnose(chain.federation, chain.subject)).data)

    @operation(
        "Fetch an entity's chain now, and diagnose it",
        DiagnosisSerializer,
        body=VerificationSerializer,
    )
    @action(["POST"], detail=False)
    def verify(self, request: Request) -> Response:
        diagnosis = chain_verify(actor=self.actor, **self.body(VerificationSerializer))
        return Response(DiagnosisSerializer(diagnosis).data)

    @operation(
        "Diagnose a chain that you have at hand", DiagnosisSerializer, body=PastedChainSerializer
    )
    @action(["POST"], detail=False)
    def examine(self, request: Request) -> Response:
        diagnosis = pasted_chain_diagnose(**self.body(PastedChainSerializer))
        return Response(DiagnosisSerializer(diagnosis).data)
