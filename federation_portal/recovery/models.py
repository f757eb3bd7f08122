from django.db import models

from tenants.models import new_uid


class Journal(models.Model):
    """The one row that says how far the journal has come. A backup thereby knows its place."""

    # Tells this deployment's files from another's, and outlasts a restore.
    deployment = models.CharField(max_length=24, default=new_uid)
    # Each restore begins a new series, since the old one may go on elsewhere.
    series = models.CharField(max_length=24, default=new_uid)
    number = models.PositiveBigIntegerField(default=0)
    # The last line of each earlier series that this database reflects.
    earlier = models.JSONField(default=dict)
    # Whether a worker has written the series. Its head then also counts the other hosts' lines.
    is_swept = models.BooleanField(default=False)
    # Why the last attempt to write failed.
    failure = models.TextField(blank=True)

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_journal")]

    def __str__(self) -> str:
        return f"{self.deployment}-{self.series}"


class PendingLine(models.Model):
    """Withdrawals that are committed with their change, and kept here until a file has them."""

    events = models.JSONField()
    # Given after the commit, so that a rollback leaves no gap and no withdrawal waits for another.
    number = models.PositiveBigIntegerField(null=True)

    def __str__(self) -> str:
        return f"Line {self.number} of the journal"
