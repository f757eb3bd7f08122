from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from federations.models.federations import Federation
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.fields import LineListField, WebUrlField
from tenants.models import PublicRecord, TenantRecord
from tenants.validation import MAX_NAME_LENGTH, iri_check, line_check, name_check

MAX_MARK_DAYS = 3650


class TrustMarkType(PublicRecord, TenantRecord):
    """A type that a federation recognises, and who may issue it."""

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="mark_types")
    identifier = models.CharField(
        _("type identifier"),
        max_length=MAX_URL_LENGTH,
        validators=[line_check, iri_check],
        help_text=_("A URL, such as https://refeds.org/sirtfi. It never changes."),
    )
    name = models.CharField(_("name"), max_length=MAX_NAME_LENGTH, validators=[name_check])
    description = models.TextField(
        _("description"), blank=True, help_text=_("Members read this before they apply.")
    )

    is_issued_here = models.BooleanField(_("this federation issues it"), default=True)
    open_to_applications = models.BooleanField(_("members may apply"), default=True)
    lifetime_days = models.PositiveIntegerField(
        _("days that a mark lasts"),
        null=True,
        blank=True,
        default=365,
        validators=[MinValueValidator(1), MaxValueValidator(MAX_MARK_DAYS)],
        help_text=_("Left empty, a mark lasts until it is revoked."),
    )
    logo_url = WebUrlField(_("logo URL"))
    reference_url = WebUrlField(_("page about the mark"))

    other_issuers = LineListField(
        _("other issuers"), help_text=_("Entity identifiers, one to a line.")
    )
    accepts_any_issuer = models.BooleanField(_("anyone may issue it"), default=False)
    owner = models.CharField(
        _("owner"),
        max_length=MAX_URL_LENGTH,
        blank=True,
        help_text=_(
            "If the type has an owner, each issuer needs its delegation. It may be this federation."
        ),
    )
    owner_keys = models.JSONField(
        _("owner's keys"), default=dict, blank=True, help_text=_("An outside owner's JWK Set.")
    )
    delegation = models.TextField(
        _("delegation"), blank=True, help_text=_("The JWT by which an outside owner lets us issue.")
    )
    # No mark outlasts it. A new delegation brings them back.
    delegation_ends_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        verbose_name = _("trust mark type")
        verbose_name_plural = _("trust mark types")
        constraints = [
            models.UniqueConstraint(fields=["identifier", "federation"], name="mark_type_unique")
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def is_owned_here(self) -> bool:
        return self.owner == self.federation.identifier


class TrustMark(PublicRecord, TenantRecord):
    """The grant of one type to one entity, with the JWT that was last issued for it."""

    class Status(models.TextChoices):
        ACTIVE = "active", _("Active")
        EXPIRED = "expired", _("Expired")
        REVOKED = "revoked", _("Revoked")

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="marks")
    type = models.ForeignKey(TrustMarkType, models.CASCADE, related_name="marks")
    subject = models.CharField(_("holder"), max_length=MAX_URL_LENGTH)
    granted_at = models.DateTimeField(_("granted"), default=timezone.now)
    expires_at = models.DateTimeField(_("expires"), null=True)
    revoked_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)
    jwt = models.TextField()
    kid = models.CharField(max_length=255)

    class Meta:
        verbose_name = _("trust mark")
        verbose_name_plural = _("trust marks")
        constraints = [models.UniqueConstraint(fields=["subject", "type"], name="mark_unique")]

    def __str__(self) -> str:
        return f"{self.type}: {self.subject}"

    @property
    def status(self) -> Status:
        if self.revoked_at:
            return self.Status.REVOKED
        has_expired = self.expires_at and self.expires_at <= timezone.now()
        return self.Status.EXPIRED if has_expired else self.Status.ACTIVE


class TrustMarkInstance(TenantRecord):
    """One JWT that was issued, since the status endpoint is asked about each by itself."""

    mark = models.ForeignKey(TrustMark, models.CASCADE, related_name="instances")
    digest = models.CharField(max_length=64, unique=True)
    is_revoked = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.digest
