from django.db import models
from django.utils import timezone

from tenants.access.models import Account, Attributed, Subject
from tenants.doors.openid_connect import MAX_SUB_LENGTH
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.models import PublicRecord, TenantRecord


class IdentityProvider(PublicRecord, TenantRecord):
    """The tenant's own OpenID provider. Its word counts in no other tenant."""

    name = models.CharField(max_length=255, help_text="The button reads “Sign in with” and this.")
    issuer = models.CharField(max_length=MAX_URL_LENGTH)
    client_id = models.CharField("client id", max_length=255)
    sealed_secret = models.BinaryField()
    is_enabled = models.BooleanField("enabled", default=True)
    # Sign-ins through it from before this time no longer count.
    signed_out_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["tenant"], name="one_provider_per_tenant")]

    def __str__(self) -> str:
        return self.name


class ProviderIdentity(TenantRecord):
    """Who a subject is at an issuer. Another issuer's equal `sub` is another person."""

    subject = models.ForeignKey(Subject, models.CASCADE, related_name="+")
    issuer = models.CharField(max_length=MAX_URL_LENGTH)
    sub = models.CharField(max_length=MAX_SUB_LENGTH)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["sub", "issuer", "tenant"], name="identity_unique"),
            models.UniqueConstraint(fields=["subject", "issuer"], name="one_identity_per_issuer"),
        ]

    def __str__(self) -> str:
        return f"Identity at {self.issuer}"


class Invitation(PublicRecord, Attributed, TenantRecord):
    """Lets whoever reads an address's mail join a group, on the authority of `subject`."""

    email = models.EmailField("mail address")
    # A name, since a role group is stored only with its first member.
    group_name = models.CharField("group", max_length=512)
    # The secret is made as its mail is sent, and exists only in that mail.
    sha256 = models.CharField(max_length=64, db_index=True, editable=False)
    sent_at = models.DateTimeField("sent", null=True, editable=False)
    expires_at = models.DateTimeField("expires", editable=False)
    accepted_at = models.DateTimeField("accepted", null=True, editable=False)
    revoked_at = models.DateTimeField("revoked", null=True, editable=False)

    def __str__(self) -> str:
        # The audit log keeps this, so it holds no address.
        return f"Invitation to {self.group_name}"

    @property
    def has_expired(self) -> bool:
        return self.expires_at <= timezone.now()

    @property
    def status(self) -> str:
        if self.accepted_at:
            return "Accepted"
        if self.revoked_at:
            return "Revoked"
        if self.has_expired:
            return "Expired"
        return "Sent" if self.sent_at else "Not sent yet"


class SignUp(TenantRecord):
    """Lets whoever reads an address's mail become a subject that holds nothing."""

    email = models.EmailField(db_index=True)
    sha256 = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField(db_index=True)

    def __str__(self) -> str:
        return f"Sign-up of {self.email}"


class HandOver(TenantRecord):
    """Lets a person who has proved themselves on another host add one passkey on this one."""

    account = models.ForeignKey(Account, models.CASCADE, related_name="+")
    sha256 = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Hand-over for {self.account}"
