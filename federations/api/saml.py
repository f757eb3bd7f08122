"""A federation's SAML settings, its certificate and its export."""

from collections.abc import Callable
from typing import Any

from django.core.exceptions import ValidationError
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from federations.api.keys import KeyRetirementSerializer, KeySwitchSerializer
from federations.api.operations import (
    EXAMPLE_TIME,
    FederationPartViewSet,
    Shape,
    operation,
    strings_field,
)
from federations.saml import keys
from federations.saml.selectors import query_url
from federations.saml.services import SETTING_FIELDS, exports_set, saml_settings_set
from federations.saml.setup import saml_settings_or_defaults
from tenants.keys.models import KeyStatus, SigningKey
from tenants.keys.signing import certificate_of

EXAMPLE_ENTITY_ID = "https://library.alderwick.example/shibboleth"
EXAMPLE_CERTIFICATE = "-----BEGIN CERTIFICATE-----\n…\n-----END CERTIFICATE-----\n"


class SamlSettingsSerializer(Shape):
    example = {
        "registration_authority": "https://federation.example",
        "policy_urls": {"en": "https://federation.example/policy"},
    }

    registration_authority = serializers.CharField(required=False)
    policy_urls = serializers.DictField(
        child=serializers.CharField(), required=False, help_text="By language."
    )
    validity_days = serializers.IntegerField(required=False, help_text="5 to 28.")
    cache_hours = serializers.IntegerField(required=False, help_text="1 to 6.")
    shrink_limit_percent = serializers.IntegerField(required=False)
    mdq_aliases = strings_field(required=False, help_text="Further base URLs of MDQ.")


class SamlKeySerializer(serializers.Serializer[Any]):
    kid = serializers.CharField()
    status = serializers.ChoiceField(KeyStatus.choices)
    certificate = serializers.SerializerMethodField(help_text="In PEM.")
    hsm_label = serializers.CharField(allow_blank=True)
    safe_at = serializers.DateTimeField(allow_null=True, help_text="For its next step.")

    def get_certificate(self, key: SigningKey) -> str:
        return certificate_of(key).pem


class SamlSerializer(SamlSettingsSerializer):
    example = SamlSettingsSerializer.example | {
        "mdq_url": "https://federation.example/saml/mdq/",
        "keys": [
            {
                "kid": "2026",
                "status": "next",
                "certificate": EXAMPLE_CERTIFICATE,
                "hsm_label": "",
                "safe_at": EXAMPLE_TIME,
            }
        ],
    }

    mdq_url = serializers.CharField()
    keys = SamlKeySerializer(many=True, help_text="The newest first. None before SAML is set up.")


class CertificateRolloverSerializer(Shape):
    example = {"in_hsm": False}

    in_hsm = serializers.BooleanField(required=False, help_text="Default: as now.")


class CertificateImportSerializer(Shape):
    example = {"private_key": "An RSA key in PEM", "certificate": EXAMPLE_CERTIFICATE}

    private_key = serializers.CharField()
    certificate = serializers.CharField()


class ExportSerializer(Shape):
    example = {"entity_ids": [EXAMPLE_ENTITY_ID], "exported": True}

    entity_ids = strings_field(max_length=1000)
    exported = serializers.BooleanField()


class ExportedSerializer(Shape):
    example = {"changed": 1, "blocked": {EXAMPLE_ENTITY_ID: ["There is no contact (line 1)."]}}

    changed = serializers.IntegerField()
    blocked = serializers.DictField(
        child=strings_field(), help_text="What keeps each out of the export feed."
    )


@extend_schema(tags=["SAML"])
class SamlViewSet(FederationPartViewSet):
    @operation("Read a federation's SAML settings and certificates", SamlSerializer)
    def retrieve(self, request: Request, slug: str) -> Response:
        federation = self.get_object()
        settings = saml_settings_or_defaults(federation)
        shown = {name: getattr(settings, name) for name in SETTING_FIELDS} | {
            "mdq_aliases": federation.saml_aliases.filter(feed=None).values_list("url", flat=True),
            "mdq_url": query_url(federation),
            "keys": keys.saml_keys_of(federation),
        }
        return Response(SamlSerializer(shown).data)

    @operation("Change some of the settings", SamlSerializer, body=SamlSettingsSerializer)
    def partial_update(self, request: Request, slug: str) -> Response:
        return self._step(saml_settings_set, SamlSettingsSerializer)

    @operation(
        "Start a rollover of the certificate", SamlSerializer, body=CertificateRolloverSerializer
    )
    @action(["POST"], detail=True)
    def start(self, request: Request, slug: str) -> Response:
        return self._step(keys.certificate_rollover_start, CertificateRolloverSerializer)

    @operation(
        "Take over an existing key and certificate",
        SamlSerializer,
        body=CertificateImportSerializer,
    )
    @action(["POST"], detail=True, url_path="import")
    def bring(self, request: Request, slug: str) -> Response:
        return self._step(keys.certificate_import, CertificateImportSerializer)

    @operation("Sign with the next certificate", SamlSerializer, body=KeySwitchSerializer)
    @action(["POST"], detail=True)
    def switch(self, request: Request, slug: str) -> Response:
        return self._step(keys.certificate_switch, KeySwitchSerializer)

    @operation(
        "Retire a certificate, or cancel its rollover", SamlSerializer, body=KeyRetirementSerializer
    )
    @action(["POST"], detail=True)
    def retire(self, request: Request, slug: str) -> Response:
        return self._step(keys.certificate_retire, KeyRetirementSerializer)

    @operation("Switch the export of entities on or off", ExportedSerializer, body=ExportSerializer)
    @action(["POST"], detail=True)
    def export(self, request: Request, slug: str) -> Response:
        federation, values = self.get_object(), self.body(ExportSerializer)
        rows = list(federation.registrations.filter(saml_id__in=values["entity_ids"]))
        if unknown := set(values["entity_ids"]) - {
            each.saml_id for each in rows if each.is_admitted
        }:
            raise ValidationError({"entity_ids": f"{min(unknown)[:200]!r} is not registered here."})
        changed = exports_set(
            actor=self.actor, federation=federation, registrations=rows, exported=values["exported"]
        )
        entries = federation.saml_entries.filter(registration__in=rows)
        obstacles = entries.values_list("entity_id", "export_obstacles")
        return Response(
            {"changed": changed, "blocked": {name: each for name, each in obstacles if each}}
        )

    def _step(self, service: Callable[..., Any], shape: type[Shape]) -> Response:
        service(actor=self.actor, federation=self.get_object(), **self.body(shape))
        return self.retrieve(self.request, self.kwargs["slug"])
