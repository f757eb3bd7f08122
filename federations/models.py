from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils import timezone

from entities.models import Entity, Revision
from entities.openid.statements import endpoint_url
from participants.models import Participant
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.keys.models import KeyRing
from tenants.models import BaseUrl, PublicRecord, TenantRecord
from tenants.props import DEFAULT_LIFETIME_SECONDS, MAX_LIFETIME_SECONDS, MIN_LIFETIME_SECONDS
from tenants.validation import MAX_NAME_LENGTH, name_check, web_url_check

MAX_CONTACTS = 20


def contacts_check(contacts: Any) -> None:
    if not isinstance(contacts, list) or len(contacts) > MAX_CONTACTS:
        raise ValidationError(f"Give a list of up to {MAX_CONTACTS} contacts.")
    for contact in contacts:
        try:
            name_check(contact if isinstance(contact, str) else "")
        except ValidationError:
            raise ValidationError(
                f"A contact is one line of up to {MAX_NAME_LENGTH} characters."
            ) from None


class Federation(PublicRecord, TenantRecord):
    """One trust anchor, with its own identifier, keys and lifetimes."""

    slug = models.CharField(
        max_length=63,
        validators=[
            RegexValidator(
                r"\A[a-z0-9][a-z0-9_-]*\Z",
                "Use lower-case letters, digits, hyphens and underscores, "
                "starting with a letter or a digit.",
            )
        ],
        help_text="The short name in URLs and commands. It never changes.",
    )
    identifier = models.CharField(max_length=MAX_URL_LENGTH)
    base_url = models.OneToOneField(BaseUrl, models.PROTECT, related_name="+", editable=False)
    key_ring = models.OneToOneField(KeyRing, models.RESTRICT, related_name="+", editable=False)

    name = models.CharField(max_length=MAX_NAME_LENGTH, validators=[name_check])
    description = models.TextField(blank=True, max_length=2000)
    contacts = models.JSONField(default=list, blank=True, validators=[contacts_check])
    url = models.CharField(
        "website", max_length=MAX_URL_LENGTH, blank=True, validators=[web_url_check]
    )
    logo_url = models.CharField(
        "logo URL", max_length=MAX_URL_LENGTH, blank=True, validators=[web_url_check]
    )
    policy_url = models.CharField(
        "policy URL", max_length=MAX_URL_LENGTH, blank=True, validators=[web_url_check]
    )
    joining_instructions = models.TextField(
        "how to join", blank=True, help_text="Shown on the public page, above the technical steps."
    )
    lifetime_seconds = models.PositiveIntegerField(
        "statement lifetime",
        default=DEFAULT_LIFETIME_SECONDS,
        validators=[
            MinValueValidator(MIN_LIFETIME_SECONDS),
            MaxValueValidator(MAX_LIFETIME_SECONDS),
        ],
        help_text="In seconds. A copy of a statement stays usable this long after a suspension.",
    )
    lists_withdrawn = models.BooleanField(
        "list withdrawn entities for mirrors",
        default=True,
        help_text="With audit timestamps, the extended listing marks suspended and revoked "
        "entities. Switch this off if readers follow draft 03, and would take them as live.",
    )

    # Copied from the tenant's props while the identifier is its issuer, and kept if that moves.
    authority_hints = models.JSONField(default=list, editable=False)

    # Rises with every change to what documents are signed from: settings and keys.
    version = models.PositiveIntegerField(default=1, editable=False)
    # The newest time given to a registration, which the next one never falls below.
    last_stamp = models.DateTimeField(null=True, editable=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["slug", "tenant"], name="federation_slug_unique"),
            models.UniqueConstraint(fields=["name", "tenant"], name="federation_name_unique"),
        ]

    def __str__(self) -> str:
        return self.name

    def endpoint(self, path: str) -> str:
        return endpoint_url(self.identifier, path)

    @property
    def page_url(self) -> str:
        """The public page: at the identifier, unless the tenant's own page is there."""
        if self.base_url.is_issuer:
            return self.endpoint(f"/federations/{self.slug}/")
        return self.identifier


class Membership(PublicRecord, TenantRecord):
    """An organisation's place in a federation: OTTO's `member` link."""

    class Status(models.TextChoices):
        APPLIED = "applied"
        ACTIVE = "active"
        SUSPENDED = "suspended"
        ENDED = "ended"

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="memberships")
    participant = models.ForeignKey(
        Participant, models.CASCADE, related_name="memberships", db_index=False
    )
    status = models.CharField(max_length=16, choices=Status)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["participant", "federation"], name="membership_unique")
        ]

    def __str__(self) -> str:
        return f"{self.participant} in {self.federation}"


class Registration(PublicRecord, TenantRecord):
    """An entity's place in a federation: OTTO's `federates` link.

    The row outlives a revocation, and the entity too, so that listings can show the removal
    and resume from it, and so that nobody sheds a suspension by starting afresh.
    """

    class Status(models.TextChoices):
        PENDING = "pending"
        ACTIVE = "active"
        SUSPENDED = "suspended"
        REVOKED = "revoked"

    federation = models.ForeignKey(
        Federation, models.CASCADE, related_name="registrations", db_index=False
    )
    entity = models.ForeignKey(
        Entity, models.SET_NULL, null=True, related_name="registrations", db_index=False
    )
    revision = models.ForeignKey(Revision, models.SET_NULL, null=True, related_name="+")
    # The approved OpenID identifier. Null, unlike "", may repeat.
    identifier = models.CharField(max_length=MAX_URL_LENGTH, null=True)  # noqa: DJ001
    status = models.CharField(max_length=16, choices=Status)
    # Outlasts a revocation, because only reinstating lifts a suspension.
    under_suspension = models.BooleanField(default=False)
    reason = models.TextField(blank=True)
    registered_at = models.DateTimeField(null=True)
    updated_at = models.DateTimeField()
    withdrawn_at = models.DateTimeField(null=True)
    version = models.PositiveIntegerField(default=1)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["identifier", "federation"], name="registration_identifier_unique"
            ),
            models.UniqueConstraint(
                fields=["entity", "federation"], name="registration_entity_unique"
            ),
        ]
        indexes = [
            models.Index(fields=["federation", "id"], name="registration_listing"),
            models.Index(fields=["federation", "updated_at"], name="registration_by_update"),
        ]

    def __str__(self) -> str:
        return f"{self.identifier} in {self.federation}"

    @property
    def approved(self) -> Revision:
        if self.revision is None:
            raise Revision.DoesNotExist(f"{self} has no approved revision.")
        return self.revision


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
        indexes = [models.Index(fields=["federation", "refresh_at"], name="document_by_refresh")]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {self.subject or self.federation}"

    @property
    def has_expired(self) -> bool:
        return self.expires_at <= timezone.now().timestamp()
