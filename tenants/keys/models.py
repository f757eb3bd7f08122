from django.db import models

from tenants.models import PublicRecord, TenantRecord


class Algorithm(models.TextChoices):
    """Those that we make keys for. An imported key may have another."""

    ES256 = "ES256", "ES256 (elliptic curve: small and fast)"
    RS256 = "RS256", "RS256 (RSA: read by the most software)"
    PS256 = "PS256", "PS256 (RSA-PSS)"


class KeyRing(PublicRecord, TenantRecord):
    """The keys of one issuer of documents. All are published, and one of them signs."""

    def __str__(self) -> str:
        return f"Key ring {self.uid[:8]}"


class SigningKey(PublicRecord, TenantRecord):
    ring = models.ForeignKey(KeyRing, models.CASCADE, related_name="keys")
    kid = models.CharField(max_length=255)
    algorithm = models.CharField(max_length=16)
    public_jwk = models.JSONField()
    sealed_private_key = models.BinaryField()
    signs = models.BooleanField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["ring", "kid"], name="key_kid_unique"),
            models.UniqueConstraint(
                fields=["ring"], condition=models.Q(signs=True), name="one_key_signs"
            ),
        ]

    def __str__(self) -> str:
        return self.kid
