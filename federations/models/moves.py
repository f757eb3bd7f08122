from django.db import models
from django.utils.translation import gettext_lazy as _

from federations.models.federations import Federation
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.jobs.models import Job
from tenants.models import PublicRecord, TenantRecord


class Move(PublicRecord, TenantRecord):
    """Brings another anchor's subordinates into a federation, and compares the two."""

    class Stage(models.TextChoices):
        READING = "reading", _("Reading")
        PREVIEWED = "previewed", _("Previewed")
        IMPORTING = "importing", _("Importing")
        DONE = "done", _("Done")
        REFUSED = "refused", _("Refused")

    federation = models.ForeignKey(
        Federation, models.CASCADE, related_name="moves", verbose_name=_("federation")
    )
    source = models.CharField(_("old anchor"), max_length=MAX_URL_LENGTH)
    pinned_keys = models.JSONField(null=True)
    configuration = models.TextField(blank=True)
    stage = models.CharField(_("stage"), max_length=16, choices=Stage, default=Stage.READING)
    job = models.OneToOneField(Job, models.RESTRICT, related_name="+")
    problem = models.TextField(blank=True)
    # Findings about the anchor itself.
    findings = models.JSONField(default=list)

    class Meta:
        verbose_name = _("migration")
        verbose_name_plural = _("migrations")

    def __str__(self) -> str:
        return self.source

    @property
    def is_at_work(self) -> bool:
        return self.stage in (self.Stage.READING, self.Stage.IMPORTING) and not self.job.ended_at


class MoveRow(TenantRecord):
    """One subordinate of the old anchor."""

    class Result(models.TextChoices):
        UNREAD = "unread", _("Not read yet")
        CREATED = "created", _("New")
        UPDATED = "updated", _("Updated")
        UNCHANGED = "unchanged", _("Unchanged")
        REFUSED = "refused", _("Refused")

    class Comparison(models.TextChoices):
        SAME = "same", _("Same")
        # But for the constraints that we put into every statement.
        NARROWER = "narrower", _("Same, with our default constraints")
        DIFFERS = "differs", _("Differs")
        MISSING = "missing", _("Not published here")

    move = models.ForeignKey(Move, models.CASCADE, related_name="rows")
    subject = models.CharField(max_length=MAX_URL_LENGTH)
    # Both have been verified.
    statement = models.TextField(blank=True)
    configuration = models.TextField(blank=True)
    result = models.CharField(max_length=16, choices=Result, default=Result.UNREAD)
    findings = models.JSONField(default=list)
    comparison = models.CharField(max_length=16, choices=Comparison, default=Comparison.MISSING)
    # Just the claims that differ.
    theirs = models.JSONField(default=dict)
    ours = models.JSONField(default=dict)

    def __str__(self) -> str:
        return self.subject
