from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from tenants.access.models import Assured, Attributed
from tenants.models import PublicRecord, TenantRecord, current_tenant


class Job(PublicRecord, Attributed, Assured, TenantRecord):
    """Long work, done in steps, that any worker can take up where another left it."""

    class Status(models.TextChoices):
        QUEUED = "queued", _("Queued")
        RUNNING = "running", _("Running")
        DONE = "done", _("Done")
        FAILED = "failed", _("Failed")
        CANCELLED = "cancelled", _("Cancelled")

    kind = models.CharField(max_length=64)
    title = models.TextField()
    arguments = models.JSONField(default=dict)
    # Whether its actor must pass the tenant's gate, at the start and at every step.
    is_gated = models.BooleanField(default=False)
    status = models.CharField(max_length=16, choices=Status, default=Status.QUEUED)
    # When a worker may next take it: the end of a lease or of a pause. Null once it has ended.
    due_at = models.DateTimeField(null=True, default=timezone.now, db_index=True)
    # Counts the times it was taken, so that a worker can tell that it has lost its lease.
    lease = models.PositiveIntegerField(default=0)
    cursor = models.JSONField(null=True)
    done = models.PositiveBigIntegerField(default=0)
    total = models.PositiveBigIntegerField(default=0)
    failures = models.PositiveIntegerField(default=0)
    last_error = models.TextField(blank=True)
    # The latest failures and lost workers, oldest first, each as {"at", "done", "error"}.
    setbacks = models.JSONField(default=list)
    ended_at = models.DateTimeField(_("ended"), null=True)

    def __str__(self) -> str:
        return self.title

    @property
    def url(self) -> str:
        """Where a script polls it."""
        return current_tenant().url(f"/api/v1/jobs/{self.uid}/")

    @property
    def is_pausing(self) -> bool:
        return self.status == self.Status.QUEUED and bool(
            self.due_at and self.due_at > timezone.now()
        )

    @property
    def is_stopped(self) -> bool:
        return self.status in (self.Status.FAILED, self.Status.CANCELLED)


class JobPart(TenantRecord):
    """A piece of a job that any worker may do beside the others. The row goes once it is done."""

    job = models.ForeignKey(Job, models.CASCADE, related_name="parts")
    arguments = models.JSONField()
    # As on the job.
    due_at = models.DateTimeField(default=timezone.now)
    lease = models.PositiveIntegerField(default=0)

    # Whether the worker that took it holds the job too, and must keep both.
    is_with_job = False

    def __str__(self) -> str:
        return f"A part of {self.job}"


class Heartbeat(models.Model):
    """When a worker of this queue last answered the scheduler. Workers serve all tenants."""

    queue = models.CharField(max_length=32, unique=True)
    seen_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Heartbeat of {self.queue}"
