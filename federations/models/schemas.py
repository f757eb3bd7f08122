from django.db import models

from entities.models import Entity
from federations.models.federations import Federation
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.fields import ExtensionsField, WebUrlField, WebUrlListField
from tenants.models import PublicRecord, TenantRecord
from tenants.validation import MAX_NAME_LENGTH, line_check, name_check


class Schema(PublicRecord, TenantRecord):
    """A claim, scope or other term that federations and entities can say they support."""

    name = models.CharField(max_length=MAX_NAME_LENGTH, validators=[name_check])
    category = models.CharField(
        max_length=MAX_URL_LENGTH,
        validators=[line_check],
        help_text="Such as UserClaim, Scope or Acr.",
    )
    required = models.BooleanField(default=False)
    description = models.TextField(blank=True)
    url = WebUrlField("website")
    same_as = WebUrlListField()
    extensions = ExtensionsField()

    def __str__(self) -> str:
        return self.name


class FederationSchema(TenantRecord):
    owner = models.ForeignKey(Federation, models.CASCADE, related_name="schema_links")
    schema = models.ForeignKey(
        Schema, models.CASCADE, related_name="federation_links", db_index=False
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["schema", "owner"], name="federation_schema_unique")
        ]

    def __str__(self) -> str:
        return f"{self.owner} supports {self.schema}"


class EntitySchema(TenantRecord):
    owner = models.ForeignKey(Entity, models.CASCADE, related_name="schema_links")
    schema = models.ForeignKey(Schema, models.CASCADE, related_name="entity_links", db_index=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["schema", "owner"], name="entity_schema_unique")
        ]

    def __str__(self) -> str:
        return f"{self.owner} supports {self.schema}"
