"""Ids that end in `_id` in the Stepup API are chosen by its callers, and are `external_id` here."""

from datetime import UTC, datetime, time, timedelta
from typing import Any

from allauth.mfa.models import Authenticator
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext_lazy as _

from participants.models import Participant
from participants.vetting.factor_types import FACTOR_TYPES
from participants.vetting.formats import (
    DEFAULT_LOCALE,
    LOCALES,
    MAX_ID_LENGTH,
    MAX_LINE_LENGTH,
    external_id_check,
    name_id_check,
)
from tenants.access.models import Level, Subject
from tenants.models import PublicRecord, TenantRecord
from tenants.validation import description_check, name_check

DEFAULT_FACTOR_LIMIT = 1
EMAIL_WINDOW = timedelta(hours=1)
VETTING_WINDOW_DAYS = 14


class ExternallyNamed(PublicRecord, TenantRecord):
    external_id = models.CharField(max_length=MAX_ID_LENGTH, validators=[external_id_check])

    class Meta:
        abstract = True
        constraints = [
            models.UniqueConstraint(fields=["external_id", "tenant"], name="%(class)s_id_unique")
        ]


class Institution(PublicRecord, TenantRecord):
    """An organisation, as the Stepup API knows it."""

    participant = models.OneToOneField(Participant, models.CASCADE, related_name="institution")
    # Canonical. It never changes, so the lists below can hold names.
    name = models.CharField(max_length=MAX_LINE_LENGTH)
    is_allowed = models.BooleanField(_("on the allow-list"), default=True)

    verify_email = models.BooleanField(default=True)
    # 0 stands for the default.
    number_of_tokens_per_identity = models.PositiveSmallIntegerField(default=0)
    # Empty allows every type.
    allowed_second_factors = models.JSONField(default=list, blank=True)
    use_ra_locations = models.BooleanField(default=False)
    show_raa_contact_information = models.BooleanField(default=True)
    self_vet = models.BooleanField(default=False)
    allow_self_asserted_tokens = models.BooleanField(default=False)
    sso_on_2fa = models.BooleanField(default=False)
    sso_registration_bypass = models.BooleanField(default=False)
    # Names of institutions. Null stands for this one, and an empty list for nobody.
    use_ra = models.JSONField(null=True, blank=True)
    use_raa = models.JSONField(null=True, blank=True)
    select_raa = models.JSONField(null=True, blank=True)

    # By locale. Null until some are saved.
    vetting_type_hints = models.JSONField(null=True, blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["name", "tenant"], name="institution_name_unique")
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def factor_limit(self) -> int:
        return self.number_of_tokens_per_identity or DEFAULT_FACTOR_LIMIT

    def named_in(self, option: str) -> list[str]:
        """The institutions in `use_ra`, `use_raa` or `select_raa`."""
        names: list[str] | None = getattr(self, option)
        return [self.name] if names is None else names


class Identity(ExternallyNamed):
    """A person at an institution."""

    name_id = models.CharField("NameID", max_length=MAX_LINE_LENGTH, validators=[name_id_check])
    institution = models.ForeignKey(
        Institution, models.RESTRICT, related_name="identities", db_index=False
    )
    email = models.EmailField()
    common_name = models.CharField(max_length=MAX_LINE_LENGTH, validators=[name_check])
    preferred_locale = models.CharField(max_length=16, choices=LOCALES, default=DEFAULT_LOCALE)
    # Set for someone who signs in to the portal. No application can set it.
    subject = models.OneToOneField(Subject, models.SET_NULL, null=True, related_name="identity")
    is_sraa = models.BooleanField(default=False)
    forgotten_at = models.DateTimeField(null=True)

    class Meta:
        verbose_name_plural = "identities"
        constraints = [
            *ExternallyNamed.Meta.constraints,
            models.UniqueConstraint(fields=["name_id", "institution"], name="name_id_unique"),
        ]
        # The columns after `id` are there so that a search reads no row that it does not show.
        indexes = [
            models.Index(
                fields=["institution", "common_name", "id", "email", "tenant"],
                name="identity_by_name",
            ),
            models.Index(fields=["institution", "email", "id"], name="identity_by_email"),
            models.Index(fields=["name_id"], condition=Q(is_sraa=True), name="identity_sraas"),
        ]

    def __str__(self) -> str:
        # Not their name, since the audit log stores this.
        return f"Identity {self.external_id}"


class SecondFactor(ExternallyNamed):
    class Status(models.TextChoices):
        UNVERIFIED = "unverified", _("Awaits confirmation by mail")
        VERIFIED = "verified", _("Awaits vetting")
        VETTED = "vetted", _("Vetted")
        REVOKED = "revoked", _("Revoked")
        FORGOTTEN = "forgotten", _("Forgotten")

    class Vetting(models.TextChoices):
        ON_PREMISE = "on-premise", _("At a desk")
        SELF = "self-vet", _("With another factor")
        UNKNOWN = "unknown", _("On the command line")

    LIVE = (Status.UNVERIFIED, Status.VERIFIED, Status.VETTED)

    identity = models.ForeignKey(Identity, models.CASCADE, related_name="factors", db_index=False)
    # The identity's, which never changes. With it, a desk's list is counted and sorted by index.
    institution = models.ForeignKey(
        Institution, models.CASCADE, related_name="factors", editable=False, db_index=False
    )
    type = models.CharField(max_length=32)
    identifier = models.CharField(max_length=MAX_LINE_LENGTH)
    status = models.CharField(max_length=16, choices=Status)
    # Only a factor that has one counts at the gate. No application can set it.
    authenticator = models.ForeignKey(Authenticator, models.SET_NULL, null=True, related_name="+")

    # Of the nonce that is mailed, while it is unspent.
    nonce_sha256 = models.CharField(max_length=64, blank=True, db_index=True)
    registration_code = models.CharField(max_length=8, blank=True)
    registration_requested_at = models.DateTimeField(null=True)
    vetting_type = models.CharField(max_length=32, choices=Vetting, blank=True)
    document_number = models.CharField(max_length=MAX_LINE_LENGTH, blank=True)

    class Meta:
        constraints = [
            *ExternallyNamed.Meta.constraints,
            models.UniqueConstraint(
                fields=["authenticator", "tenant"],
                condition=Q(status__in=["unverified", "verified", "vetted"]),
                name="one_live_factor_per_authenticator",
            ),
        ]
        # SQLite takes the index in which it can match the most columns. So the selective ones
        # repeat the columns of the broad ones, and those have `tenant` only after `id`.
        indexes = [
            models.Index(
                fields=["identity", "tenant", "institution", "status", "type"],
                name="factor_by_identity",
            ),
            models.Index(
                fields=["registration_code", "status", "tenant", "institution"],
                name="factor_by_code",
            ),
            models.Index(
                fields=["institution", "status", "identity", "type", "tenant"],
                name="factor_by_holder",
            ),
            models.Index(fields=["institution", "id", "tenant"], name="factor_by_age"),
            *(
                models.Index(fields=["institution", name, "id", "tenant"], name=f"factor_by_{name}")
                for name in ("identifier", "status", "type")
            ),
        ]

    def __str__(self) -> str:
        return f"Second factor {self.external_id}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self._state.adding:
            self.institution_id = self.identity.institution_id
        super().save(*args, **kwargs)

    @property
    def level(self) -> Level:
        """What it gives once it is vetted."""
        return FACTOR_TYPES[self.type].level

    @property
    def nonce(self) -> str:
        """Derived with the deployment's secret, so that only its hash is stored."""
        return salted_hmac("verification nonce", self.uid, algorithm="sha256").hexdigest()[:32]

    @property
    def email_window_ends_at(self) -> datetime:
        return self.created_at + EMAIL_WINDOW

    @property
    def vetting_window_ends_at(self) -> datetime:
        """The end of its last day, in UTC."""
        first_day = (self.registration_requested_at or self.created_at).astimezone(UTC).date()
        return datetime.combine(first_day + timedelta(VETTING_WINDOW_DAYS), time.max, UTC)

    @property
    def has_lapsed(self) -> bool:
        """It still holds its slot, until it is revoked."""
        if self.status == self.Status.UNVERIFIED:
            return timezone.now() > self.email_window_ends_at
        return self.status == self.Status.VERIFIED and timezone.now() > self.vetting_window_ends_at


class Listing(TenantRecord):
    """Someone's role as a registration authority at one institution."""

    class Role(models.TextChoices):
        RA = "ra", _("RA: vets people")
        RAA = "raa", _("RAA: also appoints others")

    identity = models.ForeignKey(Identity, models.CASCADE, related_name="listings", db_index=False)
    ra_institution = models.ForeignKey(Institution, models.CASCADE, related_name="listings")
    role = models.CharField(max_length=8, choices=Role)
    location = models.TextField(validators=[description_check])
    contact_information = models.TextField(validators=[description_check])

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["identity", "ra_institution"], name="listing_unique")
        ]

    def __str__(self) -> str:
        return f"{self.identity} as {self.role} at {self.ra_institution}"


class Location(ExternallyNamed):
    """A desk at which an institution's people are vetted."""

    institution = models.ForeignKey(Institution, models.CASCADE, related_name="locations")
    name = models.CharField(max_length=MAX_LINE_LENGTH, validators=[name_check])
    location = models.TextField(validators=[description_check])
    contact_information = models.TextField(blank=True, validators=[description_check])

    def __str__(self) -> str:
        return self.name


class Letter(TenantRecord):
    """A mail that is due about a factor. It is worded as it is sent, so no secret is stored."""

    class Topic(models.TextChoices):
        VERIFY = "verify"
        CODE = "code"
        REMINDER = "reminder"
        VETTED = "vetted"
        REVOKED = "revoked"

    factor = models.ForeignKey(SecondFactor, models.CASCADE, related_name="letters")
    topic = models.CharField(max_length=16, choices=Topic)
    due_at = models.DateTimeField(default=timezone.now, db_index=True)
    attempts = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return f"{self.topic} for {self.factor}"


class ProcessedCommand(TenantRecord):
    """A command of the Stepup API that has taken effect, so that a repeat does not."""

    uuid = models.CharField(max_length=MAX_ID_LENGTH)
    # Keyed, since a payload is personal and easy to guess.
    digest = models.CharField(max_length=64)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["uuid", "tenant"], name="command_unique")]

    def __str__(self) -> str:
        return self.uuid
