from django.db import models
from django.utils import timezone

from federations.models.federations import Federation
from federations.models.links import Registration
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.models import TenantRecord


class Document(TenantRecord):
    """Signed bytes, exactly as they are served. Times are epoch seconds, as in the claims."""

    class Kind(models.TextChoices):
        CONFIGURATION = "configuration", "Entity configuration"
        STATEMENT = "statement", "Subordinate statement"

    federation = models.ForeignKey(
        Federation, models.CASCADE, related_name="documents", db_index=False
    )
    registration = models.ForeignKey(
        Registration, models.CASCADE, null=True, related_name="documents"
    )
    kind = models.CharField(max_length=32, choices=Kind)
    # Whom it is about. Empty for the federation's own documents.
    subject = models.CharField(max_length=MAX_URL_LENGTH, blank=True)
    issued_at = models.BigIntegerField()
    expires_at = models.BigIntegerField()
    refresh_at = models.BigIntegerField()
    body = models.BinaryField()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["subject", "federation", "kind"], name="document_unique"
            )
        ]
        indexes = [
            models.Index(fields=["federation", "refresh_at"], name="document_by_refresh"),
            models.Index(fields=["federation", "expires_at"], name="document_by_expiry"),
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {self.subject or self.federation}"

    @property
    def has_expired(self) -> bool:
        return self.expires_at <= timezone.now().timestamp()
