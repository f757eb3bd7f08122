from datetime import UTC, datetime
from typing import Any

from rest_framework import serializers

from federation_portal.control_room.search.hits import Match
from federation_portal.control_room.verdict import Level

Serializer = serializers.Serializer[Any]


class ConcernSerializer(Serializer):
    level = serializers.ChoiceField(Level.values)
    code = serializers.CharField(help_text="It never changes.")
    message = serializers.CharField()


class PulseSerializer(Serializer):
    queue = serializers.CharField()
    seen_at = serializers.DateTimeField(allow_null=True)
    silent = serializers.BooleanField(source="is_silent")


class GrowthSerializer(Serializer):
    day = serializers.DateField()
    published = serializers.IntegerField()

    def to_representation(self, instance: Any) -> Any:
        return super().to_representation(dict(zip(self.fields, instance, strict=True)))


class ExpiryWindowSerializer(Serializer):
    until = serializers.DateTimeField(help_text="It begins after the one before.")
    count = serializers.IntegerField()

    def to_representation(self, instance: Any) -> Any:
        until, count = instance
        window = {"until": datetime.fromtimestamp(until, UTC), "count": count}
        return super().to_representation(window)


class EntityCountsSerializer(Serializer):
    active = serializers.IntegerField()
    suspended = serializers.IntegerField()
    revoked = serializers.IntegerField()
    failing = serializers.IntegerField()
    added = serializers.IntegerField(help_text="In the last 7 days.")
    withdrawn = serializers.IntegerField(help_text="In the last 7 days.")


class FederationStateSerializer(Serializer):
    slug = serializers.CharField(source="federation.slug")
    last_signed_at = serializers.DateTimeField()
    configuration_expires_at = serializers.DateTimeField(source="configuration.first_expires_at")
    oldest_statement_expires_at = serializers.DateTimeField(
        source="statements.first_expires_at", allow_null=True
    )
    counted_at = serializers.DateTimeField(
        allow_null=True, help_text="When a worker counted what follows. Null for just now."
    )
    entities = EntityCountsSerializer(source="tally")
    growth = GrowthSerializer(source="tally.growth", many=True)
    statement_expiry = ExpiryWindowSerializer(
        source="tally.statements", many=True, help_text="The last also holds any that end later."
    )
    key_expiry = ExpiryWindowSerializer(source="tally.keys", many=True)


class OverviewSerializer(Serializer):
    verdict = serializers.ChoiceField(Level.values, source="verdict.level")
    concerns = ConcernSerializer(source="verdict.concerns", many=True)
    workers = PulseSerializer(source="overview.pulses", many=True)
    requests_waiting = serializers.IntegerField(source="overview.waiting")
    oldest_request_at = serializers.DateTimeField(
        source="overview.oldest_request.created_at", allow_null=True
    )
    failed_jobs = serializers.IntegerField(source="overview.failed_jobs")
    failed_mail = serializers.IntegerField(
        source="overview.failed_mail", allow_null=True, help_text="Null if you may only read."
    )
    overdue_confirmations = serializers.IntegerField(source="overview.overdue_confirmations")
    federations = FederationStateSerializer(source="overview.federations", many=True)


class HitSerializer(Serializer):
    id = serializers.CharField(source="record.uid")
    name = serializers.CharField(source="record")
    match = serializers.ChoiceField(Match.values, help_text="What of the record matched.")
    value = serializers.CharField(help_text="The value that matched, or the key's fingerprint.")


class HitsSerializer(Serializer):
    results = HitSerializer(source="shown", many=True)
    has_more = serializers.BooleanField()


class SearchResultsSerializer(Serializer):
    entities = HitsSerializer()
    organisations = HitsSerializer()
    federations = HitsSerializer()
    barred_keys = HitsSerializer()
