from django.db import models
from django.utils.translation import gettext_lazy as _

from tenants.models import PublicRecord, TenantRecord


class Algorithm(models.TextChoices):
    """Those that we make keys for. An imported key may have another."""

    ES256 = "ES256", "ES256 (elliptic curve: small and fast)"
    RS256 = "RS256", "RS256 (RSA: read by the most software)"
    PS256 = "PS256", "PS256 (RSA-PSS)"


class KeyStatus(models.TextChoices):
    SPARE = "spare", _("Spare")
    NEXT = "next", _("Next")
    SIGNING = "signing", _("Signing")
    FORMER = "former", _("Former")
    RETIRED = "retired", _("Retired")
    REVOKED = "revoked", _("Revoked")


class KeyRing(PublicRecord, TenantRecord):
    """The keys of one issuer of documents. All but the retired are published, and one signs."""

    def __str__(self) -> str:
        return f"Key ring {self.uid[:8]}"


class SigningKey(PublicRecord, TenantRecord):
    class Reason(models.TextChoices):
        """Why it was revoked."""

        COMPROMISED = "compromised"
        SUPERSEDED = "superseded"

    ring = models.ForeignKey(KeyRing, models.CASCADE, related_name="keys")
    kid = models.CharField(max_length=255)
    algorithm = models.CharField(max_length=16)
    public_jwk = models.JSONField()
    # Empty once it is retired, and for a key in the HSM, which has a label there.
    sealed_private_key = models.BinaryField()
    hsm_label = models.CharField(max_length=255, blank=True)
    signs = models.BooleanField()
    # In DER, for a key that signs SAML.
    certificate = models.BinaryField(default=b"")

    # A rollover leads to it. With `is_unattended`, a worker takes each step once that is safe.
    is_next = models.BooleanField(default=False)
    is_unattended = models.BooleanField(default=False)
    # Null for a ring's first key.
    signing_since = models.DateTimeField(null=True)
    signing_until = models.DateTimeField(null=True)
    # When all copies of our documents allow its next step: to sign, or else to be retired.
    safe_at = models.DateTimeField(null=True)
    retired_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)
    revocation_reason = models.CharField(max_length=16, choices=Reason, blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["ring", "kid"], name="key_kid_unique"),
            models.UniqueConstraint(
                fields=["ring"], condition=models.Q(signs=True), name="one_key_signs"
            ),
            models.UniqueConstraint(
                fields=["ring"], condition=models.Q(is_next=True), name="one_key_is_next"
            ),
        ]

    def __str__(self) -> str:
        return self.kid

    @property
    def status(self) -> KeyStatus:
        if self.retired_at:
            return KeyStatus.REVOKED if self.revoked_at else KeyStatus.RETIRED
        if self.signs or self.is_next:
            return KeyStatus.SIGNING if self.signs else KeyStatus.NEXT
        return KeyStatus.FORMER if self.signing_until else KeyStatus.SPARE
