"""Policy and constraints, their impact, and the playground."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from entities.openid.rules import rules_advice
from federations.api.arguments import record_named
from federations.api.operations import (
    EXAMPLE_ENTITY,
    EXAMPLE_ID,
    AdviceSerializer,
    FederationPartViewSet,
    OperationViewSet,
    Shape,
    WaitingSerializer,
    operation,
    slug_field,
    strings_field,
)
from federations.models import Impact, ImpactPreview, Registration
from federations.policies.impact import effect_counts, rules_preview_start
from federations.policies.playground import policies_try
from federations.policies.services import Ruled, rules_set
from federations.selectors import federations_granted, registrations_readable
from tenants.access.models import Action

TAGS = ["Policy"]

_POLICY = {"openid_relying_party": {"grant_types": {"subset_of": ["authorization_code"]}}}
_GIVEN = {"openid_relying_party": {"grant_types": ["authorization_code", "implicit"]}}
_RESOLVED = {"openid_relying_party": {"grant_types": ["authorization_code"]}}
_JOB = f"https://portal.example/api/v1/jobs/{EXAMPLE_ID}/"


class RulesSerializer(Shape):
    example = {"metadata_policy": _POLICY, "constraints": {"max_path_length": 1}}

    metadata_policy = serializers.DictField(default=dict)
    metadata_policy_crit = strings_field(default=list)
    constraints = serializers.DictField(default=dict)


class SavedRulesSerializer(RulesSerializer):
    example = RulesSerializer.example | {"metadata_policy_crit": [], "findings": [], "job": _JOB}

    findings = AdviceSerializer(many=True)
    job = serializers.CharField(allow_null=True, help_text="It signs the statements anew.")


class RulesMixin(OperationViewSet):
    def rules_replace(self, owner: Ruled) -> Response:
        update = rules_set(actor=self.actor, owner=owner, rules=self.body(RulesSerializer))
        if update.request:
            return Response(WaitingSerializer(update.request).data, 202)
        owner.refresh_from_db()
        rules = owner.rules or {}
        saved = {**rules, "findings": rules_advice(rules), "job": update.job and update.job.url}
        return Response(SavedRulesSerializer(saved).data)


@extend_schema(tags=TAGS)
class RulesViewSet(RulesMixin, FederationPartViewSet):
    @operation(
        "Read the policy and constraints in all of a federation's statements", RulesSerializer
    )
    def retrieve(self, request: Request, slug: str) -> Response:
        return Response(RulesSerializer(self.get_object().rules).data)

    @operation("Replace them", SavedRulesSerializer, body=RulesSerializer, may_wait=True)
    def update(self, request: Request, slug: str) -> Response:
        return self.rules_replace(self.get_object())


@extend_schema(tags=TAGS)
class RegistrationRulesViewSet(RulesMixin):
    queryset = Registration._base_manager.none()

    def get_queryset(self) -> QuerySet[Registration]:
        return registrations_readable(self.grants)

    @operation("Read one registration's own policy and constraints", RulesSerializer)
    def retrieve(self, request: Request, id: str) -> Response:
        return Response(RulesSerializer(self.get_object().rules or {}).data)

    @operation("Replace them", SavedRulesSerializer, body=RulesSerializer, may_wait=True)
    def update(self, request: Request, id: str) -> Response:
        return self.rules_replace(self.get_object())


class NewPreviewSerializer(RulesSerializer):
    example = {"federation": "research", "metadata_policy": _POLICY}

    federation = slug_field()
    registration = serializers.CharField(required=False, help_text="Its id, to try its own rules.")


class PreviewSerializer(Shape):
    example = {
        "id": EXAMPLE_ID,
        "federation": "research",
        "job": _JOB,
        "done": True,
        "examined": 310,
        "estimated": 4,
        "counts": {"stops": 2, "changes": 40, "recovers": 0},
    }

    id = serializers.CharField(source="uid")
    federation = slug_field(source="federation.slug")
    job = serializers.CharField(source="job.url")
    done = serializers.BooleanField(source="is_done")
    examined = serializers.IntegerField()
    estimated = serializers.IntegerField(help_text="How many had no configuration on record.")
    counts = serializers.SerializerMethodField()

    @extend_schema_field(serializers.DictField(child=serializers.IntegerField()))
    def get_counts(self, preview: ImpactPreview) -> dict[str, int]:
        return effect_counts(preview)


class ImpactSerializer(Shape):
    example = {
        "entity_id": EXAMPLE_ENTITY,
        "effect": "changes",
        "cause": "",
        "old": _GIVEN,
        "new": _RESOLVED,
        "estimate": False,
    }

    entity_id = serializers.CharField(source="subject")
    effect = serializers.ChoiceField(Impact.Effect.choices)
    cause = serializers.CharField(allow_blank=True)
    old = serializers.DictField(help_text="Just the parameters that differ.")
    new = serializers.DictField()
    estimate = serializers.BooleanField(source="is_estimate")


@extend_schema(tags=TAGS)
class ImpactPreviewViewSet(OperationViewSet):
    queryset = ImpactPreview._base_manager.none()
    serializer_class = PreviewSerializer

    def get_queryset(self) -> QuerySet[ImpactPreview]:
        return ImpactPreview.objects.filter(
            federation__in=federations_granted(self.grants, Action.READ)
        )

    @operation(
        "Start working out whom rules would affect",
        PreviewSerializer,
        body=NewPreviewSerializer,
        status=201,
    )
    def create(self, request: Request) -> Response:
        values: dict[str, Any] = self.body(NewPreviewSerializer)
        owner = values["federation"]
        if "registration" in values:
            held = registrations_readable(self.grants).filter(federation=owner)
            owner = record_named("registration", held, uid=values["registration"])
        return self.shown(rules_preview_start(actor=self.actor, owner=owner, rules=values), 201)

    @operation("Poll a preview", PreviewSerializer)
    def retrieve(self, request: Request, id: str) -> Response:
        return self.shown(self.get_object())

    @operation(
        "List the entities that it would affect",
        ImpactSerializer,
        many=True,
        parameters=[OpenApiParameter("effect", enum=Impact.Effect.values)],
    )
    @action(["GET"], detail=True)
    def impacts(self, request: Request, id: str) -> Response:
        return self.page_of(self.get_object().impacts.all(), ImpactSerializer, "effect")


class NewTrialSerializer(Shape):
    example = {"metadata": _GIVEN, "policies": [_POLICY]}

    metadata = serializers.DictField()
    policies = serializers.ListField(child=serializers.DictField(), help_text="The anchor's first.")


class TrialSerializer(Shape):
    example = {"merged": _POLICY, "resolved": _RESOLVED, "error": "", "findings": []}

    merged = serializers.DictField(allow_null=True, help_text="Null if the policies conflict.")
    resolved = serializers.DictField(allow_null=True)
    error = serializers.CharField(allow_blank=True)
    findings = AdviceSerializer(many=True, source="advice")


@extend_schema(tags=TAGS)
class PlaygroundViewSet(OperationViewSet):
    @operation(
        "Try policies on metadata, and store nothing", TrialSerializer, body=NewTrialSerializer
    )
    def create(self, request: Request) -> Response:
        return Response(TrialSerializer(policies_try(**self.body(NewTrialSerializer))).data)
