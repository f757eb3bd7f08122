from django.db import models
from django.utils import timezone

from tenants.access.models import Attributed
from tenants.models import PublicRecord, TenantRecord


class Job(PublicRecord, Attributed, TenantRecord):
    """Long work, done in steps, that any worker can take up where another left it."""

    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    kind = models.CharField(max_length=64)
    title = models.TextField()
    arguments = models.JSONField(default=dict)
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
    ended_at = models.DateTimeField("ended", null=True)

    def __str__(self) -> str:
        return self.title
