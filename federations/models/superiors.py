from django.db import models
from django.utils.translation import gettext_lazy as _

from federations.models.federations import Federation
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.fields import LineListField
from tenants.models import PublicRecord, TenantRecord


class Superior(PublicRecord, TenantRecord):
    """An authority above a federation, which the resolve endpoint accepts as a trust anchor."""

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="superiors")
    identifier = models.CharField(_("identifier"), max_length=MAX_URL_LENGTH)
    # If not, it is an anchor further up, which we reach through an immediate one.
    is_immediate = models.BooleanField(_("registers us itself"), default=True)
    pinned_keys = models.JSONField(_("pinned keys"))
    # The marks issued to us, as entries of `trust_marks`.
    fetched_marks = models.JSONField(default=list)
    pasted_marks = models.JSONField(default=list)

    # As last fetched and verified. The statements run upwards from the one about us.
    configuration = models.TextField(blank=True)
    statements = models.JSONField(default=list)
    # For each of our keys in the statement, when all copies without it will have expired.
    key_times = models.JSONField(default=dict)
    problem_code = models.CharField(max_length=32, blank=True)
    problem = models.TextField(blank=True)
    # The codes of the alerts that the operators have been mailed about.
    alerted = LineListField()
    checked_at = models.DateTimeField(_("checked"), null=True)
    due_at = models.BigIntegerField(default=0, db_index=True)
    # Rises with every change by a person, so that a check under way does not overwrite it.
    version = models.PositiveIntegerField(default=1)

    class Meta:
        verbose_name = _("superior")
        verbose_name_plural = _("superiors")
        constraints = [
            models.UniqueConstraint(fields=["identifier", "federation"], name="superior_unique")
        ]

    def __str__(self) -> str:
        return self.identifier
