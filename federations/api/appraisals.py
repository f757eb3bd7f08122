"""How the API shows a difference between revisions, and a check's finding."""

from typing import Any

from drf_spectacular.utils import OpenApiExample
from rest_framework import serializers

from entities.differences import Difference
from entities.findings import Severity

APPRAISAL_EXAMPLE = OpenApiExample(
    "A new address for logins",
    {
        "blocked": False,
        "differences": [
            {
                "field": "metadata.openid_relying_party.redirect_uris",
                "risk": "high",
                "old": ["https://library.alderwick.example/back"],
                "new": ["https://hosting.example/back"],
            }
        ],
        "findings": [
            {
                "code": "host_outside_domains",
                "subject": "hosting.example",
                "severity": "warning",
                "message": "The organisation's verified domains do not cover hosting.example.",
                "fix": "Prove the domain. If the host is a supplier's, ask the federation.",
                "new": True,
                "blocks": False,
                "waiver": None,
            }
        ],
    },
    response_only=True,
)


class DifferenceSerializer(serializers.Serializer[Any]):
    field = serializers.CharField()
    risk = serializers.SerializerMethodField(help_text="high, medium or low.")
    old = serializers.ListField(child=serializers.CharField(), help_text="Keys are fingerprints.")
    new = serializers.ListField(child=serializers.CharField())

    def get_risk(self, difference: Difference) -> str:
        return difference.risk.name.lower()


class WeighedFindingSerializer(serializers.Serializer[Any]):
    code = serializers.CharField(source="finding.code")
    subject = serializers.CharField(source="finding.subject", allow_blank=True)
    severity = serializers.ChoiceField([each.value for each in Severity], source="finding.severity")
    message = serializers.CharField(source="finding.message")
    fix = serializers.CharField()
    new = serializers.BooleanField(source="is_new", help_text="False if what is live has it too.")
    blocks = serializers.BooleanField()
    waiver = serializers.CharField(source="waiver.uid", allow_null=True)


class AppraisalSerializer(serializers.Serializer[Any]):
    blocked = serializers.BooleanField(source="is_blocked")
    differences = DifferenceSerializer(many=True, help_text="The riskiest first.")
    findings = WeighedFindingSerializer(source="remarks", many=True)
