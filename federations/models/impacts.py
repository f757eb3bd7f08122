from django.db import models
from django.utils.translation import gettext_lazy as _

from federations.models.federations import Federation
from federations.models.links import Registration
from federations.models.superiors import Superior
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.jobs.models import Job
from tenants.models import PublicRecord, TenantRecord


class ImpactPreview(PublicRecord, TenantRecord):
    """What rules would do to a federation's members: its own, one member's, or a superior's."""

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="impact_previews")
    registration = models.ForeignKey(Registration, models.CASCADE, null=True, related_name="+")
    superior = models.ForeignKey(Superior, models.CASCADE, null=True, related_name="+")
    # Those in force as it began, and those to replace them.
    old_rules = models.JSONField(default=dict)
    rules = models.JSONField(default=dict)
    job = models.OneToOneField(Job, models.RESTRICT, related_name="+")
    # The last registration that is done.
    position = models.PositiveBigIntegerField(default=0)
    examined = models.PositiveIntegerField(default=0)
    # Of those, how many have no configuration on record, and were judged by what is approved.
    estimated = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return f"Impact on {self.registration or self.federation}"

    @property
    def is_done(self) -> bool:
        return self.job.status == Job.Status.DONE


class Impact(TenantRecord):
    """One entity that a preview's rules would affect."""

    class Effect(models.TextChoices):
        STOPS = "stops", _("Would stop resolving")
        CHANGES = "changes", _("Metadata would change")
        RECOVERS = "recovers", _("Would resolve again")

    preview = models.ForeignKey(
        ImpactPreview, models.CASCADE, related_name="impacts", db_index=False
    )
    subject = models.CharField(max_length=MAX_URL_LENGTH)
    effect = models.CharField(max_length=16, choices=Effect)
    cause = models.TextField(blank=True)
    # Just the parameters that differ, by entity type.
    old = models.JSONField(default=dict)
    new = models.JSONField(default=dict)
    is_estimate = models.BooleanField()

    class Meta:
        indexes = [models.Index(fields=["preview", "effect", "id"], name="impact_by_effect")]

    def __str__(self) -> str:
        return self.subject
