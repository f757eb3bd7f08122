from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from entities.checks import CHECKS
from federations.models.federations import Federation
from federations.models.links import Registration
from tenants.access.models import Attributed
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.models import PublicRecord, TenantRecord
from tenants.validation import description_check, line_check


class Waiver(PublicRecord, Attributed, TenantRecord):
    """A federation's word that, for a time, a check's finding does not count for one entity."""

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="waivers")
    # As a registration follows one, and so that it can be given before the entity is there.
    identifier = models.CharField(
        _("entity identifier"), max_length=MAX_URL_LENGTH, validators=[line_check], db_index=True
    )
    code = models.CharField(_("check"), max_length=64)
    finding_subject = models.CharField(
        _("only for"),
        max_length=MAX_URL_LENGTH,
        blank=True,
        validators=[line_check],
        help_text=_("One host, fingerprint, schema or link. Left empty, it covers all."),
    )
    reason = models.TextField(_("reason"), validators=[description_check])
    last_day = models.DateField(_("last day"))

    class Meta:
        verbose_name = _("waiver")
        verbose_name_plural = _("waivers")

    def __str__(self) -> str:
        return f"{self.code} for {self.identifier}"

    @property
    def is_in_force(self) -> bool:
        return self.last_day >= timezone.localdate()


class BarredKey(PublicRecord, Attributed, TenantRecord):
    """A key that no federation of the tenant vouches for any longer."""

    fingerprint = models.CharField(_("fingerprint"), max_length=43)
    reason = models.TextField(_("reason"), blank=True)

    class Meta:
        verbose_name = _("barred key")
        verbose_name_plural = _("barred keys")
        constraints = [
            models.UniqueConstraint(fields=["fingerprint", "tenant"], name="barred_key_unique")
        ]

    def __str__(self) -> str:
        return self.fingerprint


class StoredFinding(TenantRecord):
    """What a check last found in an admitted entity, whatever its weight and any waiver.

    These are for lists and counts. A page about one entity, and an approval, check anew.
    """

    registration = models.ForeignKey(
        Registration, models.CASCADE, related_name="findings", db_index=False
    )
    code = models.CharField(max_length=64, db_index=True)
    subject = models.CharField(max_length=MAX_URL_LENGTH, blank=True)
    message = models.TextField()
    found_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["registration", "code", "subject"], name="finding_unique"
            )
        ]

    def __str__(self) -> str:
        return self.message

    @property
    def fix(self) -> str:
        return str(CHECKS[self.code].fix)


class CheckProgress(TenantRecord):
    """How far a tenant's stored findings have been brought up to date."""

    # The last audit entry whose records have been checked again.
    audit_entry = models.PositiveBigIntegerField()
    round_started_at = models.DateTimeField()
    # The last registration of the daily round so far. Null between rounds.
    round_position = models.PositiveBigIntegerField(null=True)

    class Meta:
        verbose_name_plural = "check progress"
        constraints = [models.UniqueConstraint(fields=["tenant"], name="one_check_progress")]

    def __str__(self) -> str:
        return f"Checks up to entry {self.audit_entry}"
