from typing import Any

from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from entities.checks import CHECKS, Weight
from entities.openid.parameters import HARMLESS_PARAMETERS
from federations.api.arguments import values_read
from federations.api.operations import FederationPartViewSet
from federations.checks.checker import weight_of
from federations.checks.selectors import entities_counted_by_check
from federations.checks.services import review_rules_set
from federations.models import ChangeRequest, Federation
from tenants.web.api import refusals
from tenants.web.serializers import StrictSerializer

_RULES = {
    "four_eyes": True,
    "exempt_parameters": ["description", "logo_uri"],
    "weights": {"contact_missing": "error"},
}
_EXAMPLE = OpenApiExample(
    "The rules",
    _RULES | {"entities_found": {"contact_missing": 12}, "pending_review": None},
    response_only=True,
)


class ReviewRulesChangeSerializer(StrictSerializer):
    four_eyes = serializers.BooleanField()
    exempt_parameters = serializers.ListField(child=serializers.ChoiceField(HARMLESS_PARAMETERS))
    weights = serializers.DictField(
        child=serializers.ChoiceField(Weight.choices), help_text="By the check's code."
    )


class ReviewRulesSerializer(ReviewRulesChangeSerializer):
    entities_found = serializers.DictField(
        child=serializers.IntegerField(), help_text="How many each check finds, also when off."
    )
    pending_review = serializers.CharField(
        allow_null=True, help_text="The request to switch four eyes off, if one waits."
    )


@extend_schema(tags=["Review"])
@extend_schema_view(
    retrieve=extend_schema(
        summary="Read a federation's review rules",
        responses={200: ReviewRulesSerializer, **refusals(404)},
        examples=[_EXAMPLE],
    ),
    partial_update=extend_schema(
        summary="Change some of a federation's review rules",
        request=ReviewRulesChangeSerializer,
        responses={200: ReviewRulesSerializer, **refusals(400, 403, 404, 415)},
        examples=[OpenApiExample("Stricter", _RULES, request_only=True), _EXAMPLE],
    ),
)
class ReviewRulesViewSet(FederationPartViewSet):
    def retrieve(self, request: Request, slug: str) -> Response:
        return Response(_rules_of(self.get_object()))

    def partial_update(self, request: Request, slug: str) -> Response:
        federation = self.get_object()
        rules = {"weights": {}} | values_read(
            ReviewRulesChangeSerializer, request.data, partial=True
        )
        update = review_rules_set(actor=self.actor, federation=federation, **rules)
        return Response(_rules_of(update.federation))


def _rules_of(federation: Federation) -> dict[str, Any]:
    waiting = federation.change_requests.filter(ChangeRequest.OPEN)
    request = waiting.filter(kind=ChangeRequest.Kind.FOUR_EYES_OFF).first()
    return {
        "four_eyes": federation.four_eyes,
        "exempt_parameters": federation.exempt_parameters,
        "weights": {code: weight_of(federation, code) for code in CHECKS},
        "entities_found": dict.fromkeys(CHECKS, 0) | entities_counted_by_check(federation),
        "pending_review": request and request.url,
    }
