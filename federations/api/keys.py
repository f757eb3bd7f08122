"""A federation's own keys, and who may ask its endpoints."""

from collections.abc import Callable
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api.operations import (
    EXAMPLE_TIME,
    FederationPartViewSet,
    Shape,
    operation,
    strings_field,
)
from federations.models import Federation
from federations.rollovers import services
from federations.rollovers.selectors import steps_of
from federations.services.endpoint_settings import (
    Authentication,
    authentication_of,
    endpoint_settings_set,
)
from federations.services.federations import federation_update
from tenants.keys.models import Algorithm, KeyStatus

_KID = "NzbLsXh8uDCcd-6MNwXF4W_7noWXFZAfHkxZsRGC9Xs"


class KeySerializer(serializers.Serializer[Any]):
    kid = serializers.CharField(source="key.kid")
    fingerprint = serializers.CharField(source="summary.fingerprint")
    algorithm = serializers.CharField(source="key.algorithm")
    hsm_label = serializers.CharField(source="key.hsm_label", allow_blank=True)
    status = serializers.ChoiceField(KeyStatus.choices, source="key.status")
    next_step = serializers.CharField(
        source="verb", allow_blank=True, help_text="switch or retire."
    )
    safe_at = serializers.DateTimeField(allow_null=True, help_text="The earliest safe time for it.")
    obstacles = strings_field(help_text="What it waits for, other than time.")


class KeyScheduleSerializer(Shape):
    example = {"rollover_days": 365}

    rollover_days = serializers.IntegerField(allow_null=True, help_text="Null for no schedule.")


class KeyRingSerializer(KeyScheduleSerializer):
    example = {
        "rollover_days": None,
        "keys": [
            {
                "kid": _KID,
                "fingerprint": _KID,
                "algorithm": "ES256",
                "hsm_label": "",
                "status": "next",
                "next_step": "switch",
                "safe_at": EXAMPLE_TIME,
                "obstacles": [],
            }
        ],
    }

    keys = KeySerializer(many=True, help_text="The newest first.")


class RolloverSerializer(Shape):
    example = {"unattended": True}

    algorithm = serializers.ChoiceField(
        Algorithm.values, required=False, help_text="Default: as now."
    )
    in_hsm = serializers.BooleanField(required=False, help_text="Default: as now.")
    unattended = serializers.BooleanField(
        default=False, help_text="Take each step once it is safe."
    )


class KeyImportSerializer(Shape):
    example = {"private_key": "A private JWK Set as text, or one key in PEM", "kid": "2026"}

    private_key = serializers.CharField(source="text")
    kid = serializers.CharField(
        required=False, help_text="Names a key in PEM, or picks one of a set."
    )


class KeySwitchSerializer(Shape):
    example = {"early": True}

    early = serializers.BooleanField(default=False, help_text="Do it before it is safe.")


class KeyRetirementSerializer(KeySwitchSerializer):
    example = {"kid": _KID}

    kid = serializers.CharField()


class KeyCompromiseSerializer(Shape):
    example = {"kid": _KID, "reason": "A backup was left in the open."}

    kid = serializers.CharField()
    reason = serializers.CharField(required=False, allow_blank=True)


@extend_schema(tags=["Keys"])
class KeyViewSet(FederationPartViewSet):
    @operation("Read a federation's keys, each with its next step", KeyRingSerializer)
    def retrieve(self, request: Request, slug: str) -> Response:
        federation = self.get_object()
        ring = {"rollover_days": federation.rollover_days, "keys": steps_of(federation)}
        return Response(KeyRingSerializer(ring).data)

    @operation("Schedule rollovers", KeyRingSerializer, body=KeyScheduleSerializer)
    def update(self, request: Request, slug: str) -> Response:
        return self._step(federation_update, KeyScheduleSerializer)

    @operation("Start a rollover to a new key", KeyRingSerializer, body=RolloverSerializer)
    @action(["POST"], detail=True)
    def start(self, request: Request, slug: str) -> Response:
        return self._step(services.rollover_start, RolloverSerializer)

    @operation("Start a rollover to an existing key", KeyRingSerializer, body=KeyImportSerializer)
    @action(["POST"], detail=True, url_path="import")
    def bring(self, request: Request, slug: str) -> Response:
        return self._step(services.keys_import, KeyImportSerializer)

    @operation("Sign with the next key", KeyRingSerializer, body=KeySwitchSerializer)
    @action(["POST"], detail=True)
    def switch(self, request: Request, slug: str) -> Response:
        return self._step(services.rollover_switch, KeySwitchSerializer)

    @operation(
        "Retire a key, or cancel a rollover", KeyRingSerializer, body=KeyRetirementSerializer
    )
    @action(["POST"], detail=True)
    def retire(self, request: Request, slug: str) -> Response:
        return self._step(services.key_retire, KeyRetirementSerializer)

    @operation("Revoke a compromised key at once", KeyRingSerializer, body=KeyCompromiseSerializer)
    @action(["POST"], detail=True, is_urgent=True)
    def compromise(self, request: Request, slug: str) -> Response:
        return self._step(services.key_compromise, KeyCompromiseSerializer)

    def _step(self, service: Callable[..., Any], shape: type[Shape]) -> Response:
        service(actor=self.actor, federation=self.get_object(), **self.body(shape))
        return self.retrieve(self.request, self.kwargs["slug"])


class EndpointSettingsSerializer(Shape):
    example = {"authentication": {"trust_mark": "required"}, "reads_old_forms": False}

    authentication = serializers.DictField(
        child=serializers.ChoiceField(Authentication.values),
        default=dict,
        help_text="By the endpoint's path.",
    )
    reads_old_forms = serializers.BooleanField(required=False)


@extend_schema(tags=["OpenID Federation"])
class EndpointSettingsViewSet(FederationPartViewSet):
    @operation("Read who may ask each endpoint", EndpointSettingsSerializer)
    def retrieve(self, request: Request, slug: str) -> Response:
        return _settings_of(self.get_object())

    @operation(
        "Change that for some of them", EndpointSettingsSerializer, body=EndpointSettingsSerializer
    )
    def partial_update(self, request: Request, slug: str) -> Response:
        federation, values = self.get_object(), self.body(EndpointSettingsSerializer)
        return _settings_of(
            endpoint_settings_set(actor=self.actor, federation=federation, **values)
        )


def _settings_of(federation: Federation) -> Response:
    lenient = federation.reads_old_forms
    return Response({"authentication": authentication_of(federation), "reads_old_forms": lenient})
