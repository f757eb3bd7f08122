from typing import Any

from rest_framework import serializers

from federations.incidents.scopes import Scope
from federations.models import Registration
from tenants.web.serializers import StrictSerializer

Serializer = serializers.Serializer[Any]

ID_HELP = "The entity's or organisation's id, or the key's RFC 7638 SHA-256 thumbprint."


class ReasonSerializer(StrictSerializer):
    reason = serializers.CharField()


class IncidentScopeSerializer(StrictSerializer):
    kind = serializers.ChoiceField(Scope.Kind.choices)
    id = serializers.CharField(help_text=ID_HELP)


class IncidentDeclarationSerializer(IncidentScopeSerializer):
    reason = serializers.CharField(help_text="It is mailed to every organisation concerned.")
    bar_key = serializers.BooleanField(default=False, help_text="Needs write on the tenant.")
    mail = serializers.BooleanField(default=True, help_text="Mail the security contacts.")


class NamedScopeSerializer(IncidentScopeSerializer):
    name = serializers.CharField(source="label")


class ContainmentSerializer(Serializer):
    federation = serializers.CharField(source="federation.slug")
    suspended = serializers.IntegerField()
    copies_usable_until = serializers.DateTimeField(allow_null=True)


class IncidentSerializer(Serializer):
    id = serializers.CharField(source="uid")
    url = serializers.CharField()
    about = NamedScopeSerializer(source="scope")
    reason = serializers.CharField(source="entry.reason")
    bar_key = serializers.BooleanField(source="entry.details.barred")
    mail = serializers.BooleanField(source="entry.details.mailed")
    declared_by = serializers.CharField(source="entry.actor_name")
    declared_at = serializers.DateTimeField(source="entry.at")
    federations = ContainmentSerializer(
        source="containments", many=True, help_text="Those that you may read."
    )


class StandingSerializer(Serializer):
    federation = serializers.CharField(source="federation.slug")
    may_act = serializers.BooleanField(help_text="If false, an incident of yours leaves it alone.")
    active = serializers.IntegerField()
    suspended = serializers.IntegerField()
    copies_usable_until = serializers.DateTimeField(allow_null=True)


class SecurityContactSerializer(Serializer):
    name = serializers.CharField(allow_blank=True)
    email = serializers.CharField(allow_blank=True)
    phone = serializers.CharField(allow_blank=True)


class HolderSerializer(Serializer):
    entity = serializers.CharField(source="registration.entity.uid", allow_null=True)
    entity_id = serializers.CharField(source="registration.identifier", allow_null=True)
    federation = serializers.CharField(source="registration.federation.slug")
    status = serializers.ChoiceField(Registration.ADMITTED, source="registration.status")
    security_contacts = SecurityContactSerializer(many=True)


class SharedKeySerializer(Serializer):
    fingerprint = serializers.CharField()
    others = serializers.IntegerField(help_text="The entities outside the scope that hold it.")


class SampleMailSerializer(Serializer):
    subject = serializers.CharField(source="title")
    text = serializers.CharField()


class IncidentPreviewSerializer(Serializer):
    about = NamedScopeSerializer(source="survey.scope")
    complete = serializers.BooleanField(
        source="survey.is_complete", help_text="False if there may be federations you cannot see."
    )
    federations = StandingSerializer(source="survey.standings", many=True)
    shared_keys = SharedKeySerializer(source="survey.shared_keys", many=True)
    mail = SampleMailSerializer(allow_null=True, help_text="What one organisation would get.")


class ReinstatementSerializer(Serializer):
    reinstated = serializers.IntegerField()
    awaiting_review = serializers.IntegerField(help_text="Where four eyes are on.")
    holding_barred_key = serializers.IntegerField(help_text="These stay suspended.")


class BarSerializer(ReasonSerializer):
    fingerprint = serializers.CharField(help_text="The key's RFC 7638 SHA-256 thumbprint.")


class BarredKeySerializer(Serializer):
    id = serializers.CharField(source="uid")
    fingerprint = serializers.CharField()
    reason = serializers.CharField()
    barred_by = serializers.CharField(source="actor_name")
    barred_at = serializers.DateTimeField(source="created_at")
    unbarring_requested = serializers.BooleanField(
        source="awaits_unbarring", help_text="It waits for a second person."
    )
