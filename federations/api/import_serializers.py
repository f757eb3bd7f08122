import io
import json
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from entities.findings import Severity
from federations.bulk.results import SELECTIONS, counts_of
from federations.models import Import
from federations.services.admission_plan import Result
from tenants.doors.errors import BadInput
from tenants.doors.json_text import json_read
from tenants.jobs.api import JobSerializer
from tenants.web.serializers import StrictSerializer


class MappingField(serializers.DictField):
    """An object, which a multipart form sends as JSON text."""

    child = serializers.CharField(allow_blank=True, trim_whitespace=False)

    def get_value(self, dictionary: Any) -> Any:
        return dictionary.get(self.field_name, serializers.empty)

    def to_internal_value(self, data: Any) -> Any:
        try:
            return super().to_internal_value(json_read(data) if isinstance(data, str) else data)
        except BadInput as error:
            raise serializers.ValidationError(str(error)) from None


class ImportOptionsSerializer(StrictSerializer):
    readmit = serializers.BooleanField(required=False, help_text="Admit revoked entities again.")
    migrate = serializers.BooleanField(
        required=False, help_text="Keep registration dates, and admit what fails a check."
    )
    all_or_nothing = serializers.BooleanField(required=False)
    mapping = MappingField(
        required=False, help_text='Our column to the file\'s heading, or to "" to leave it out.'
    )
    key = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        max_length=20,
        help_text="Rows equal in these columns are one organisation. By default, the name.",
    )
    encoding = serializers.CharField(required=False, allow_blank=True)
    delimiter = serializers.CharField(required=False, allow_blank=True, trim_whitespace=False)
    sheet = serializers.CharField(required=False, allow_blank=True)


class NewImportSerializer(ImportOptionsSerializer):
    file = serializers.FileField(required=False, allow_empty_file=True, help_text="In a form.")
    rows = serializers.ListField(required=False, help_text="In JSON, in place of a file.")
    url = serializers.CharField(required=False, help_text="To fetch, in place of a file.")
    kind = serializers.ChoiceField(Import.Kind.choices, required=False)
    federation = serializers.CharField(required=False, help_text="Its slug.")
    start = serializers.BooleanField(required=False, help_text="Do not stop at the preview.")

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        rows = values.pop("rows", None)
        if [rows is not None, "file" in values, "url" in values].count(True) != 1:
            raise serializers.ValidationError({"file": "Send either a file or rows, or a url."})
        if "url" in values:
            return values
        if rows is None:
            return values | {"file_name": values["file"].name}
        return values | {"file": io.BytesIO(json.dumps(rows).encode()), "file_name": "Posted rows"}


class CountsSerializer(serializers.Serializer[Any]):
    created = serializers.IntegerField()
    updated = serializers.IntegerField()
    unchanged = serializers.IntegerField()
    refused = serializers.IntegerField()
    merged = serializers.IntegerField(help_text="Rows that joined an earlier row's organisation.")
    warned = serializers.IntegerField(help_text="Rows that are not refused, but have a warning.")


class ImportSummarySerializer(serializers.Serializer[Any]):
    id = serializers.CharField(source="uid")
    url = serializers.CharField()
    status = serializers.ChoiceField([*Import.Stage.values, "cancelled", "failed"])
    problem = serializers.CharField(allow_blank=True, help_text="Why the whole file is refused.")
    kind = serializers.ChoiceField(Import.Kind.choices)
    federation = serializers.CharField(source="federation.slug", allow_null=True)
    file_name = serializers.CharField()
    row_count = serializers.IntegerField()
    created_at = serializers.DateTimeField()


class ImportSerializer(ImportSummarySerializer):
    counts = serializers.SerializerMethodField(help_text="Foreseen, until writing begins.")
    headings = serializers.ListField(child=serializers.CharField())
    columns = serializers.DictField(child=serializers.CharField(), help_text="The mapping in use.")
    notes = serializers.ListField(child=serializers.CharField())
    job = JobSerializer()

    @extend_schema_field(CountsSerializer)
    def get_counts(self, record: Import) -> dict[str, int]:
        return counts_of(record)


class RemarkSerializer(serializers.Serializer[Any]):
    severity = serializers.ChoiceField([each.value for each in Severity])
    code = serializers.CharField()
    column = serializers.CharField()
    heading = serializers.CharField(help_text="The file's name for the column.")
    cause = serializers.CharField()
    fix = serializers.CharField(allow_blank=True)


class RowResultSerializer(serializers.Serializer[Any]):
    place = serializers.CharField()
    subject = serializers.CharField(allow_blank=True, help_text="Its identifier or name, if valid.")
    result = serializers.ChoiceField([each.value for each in Result])
    changes = serializers.ListField(child=serializers.CharField())
    remarks = RemarkSerializer(many=True)


class RowQuerySerializer(serializers.Serializer[Any]):
    result = serializers.ChoiceField(SELECTIONS, required=False)
    limit = serializers.IntegerField(min_value=1, max_value=1000, default=100)
    offset = serializers.IntegerField(min_value=0, max_value=10**9, default=0)


class RowPageSerializer(serializers.Serializer[Any]):
    count = serializers.IntegerField()
    results = RowResultSerializer(many=True)
