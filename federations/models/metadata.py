from django.db import models

from entities.models import Entity
from federations.models.federations import Federation
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.fields import ExtensionsField
from tenants.models import PublicRecord, TenantRecord
from tenants.validation import line_check


class Metadata(PublicRecord, TenantRecord):
    """OTTO's note about a metadata document. It is never signed or published."""

    category = models.CharField(
        max_length=MAX_URL_LENGTH, validators=[line_check], help_text="Such as OpenID."
    )
    metadata_format = models.CharField(
        "format", max_length=MAX_URL_LENGTH, blank=True, validators=[line_check]
    )
    expiration = models.DateTimeField(null=True, blank=True, help_text="In UTC.")
    extensions = ExtensionsField()

    class Meta:
        verbose_name = "metadata record"

    def __str__(self) -> str:
        return f"{self.category} {self.uid[:6]}"


class FederationMetadata(TenantRecord):
    owner = models.ForeignKey(Federation, models.CASCADE, related_name="metadata_links")
    metadata = models.ForeignKey(
        Metadata, models.CASCADE, related_name="federation_links", db_index=False
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["metadata", "owner"], name="federation_metadata_unique")
        ]

    def __str__(self) -> str:
        return f"{self.metadata} of {self.owner}"


class EntityMetadata(TenantRecord):
    owner = models.OneToOneField(Entity, models.CASCADE, related_name="metadata_link")
    metadata = models.ForeignKey(Metadata, models.CASCADE, related_name="entity_links")

    def __str__(self) -> str:
        return f"{self.metadata} of {self.owner}"
