from django.db import models
from django.utils import timezone

from tenants.access.models import Attributed, Level
from tenants.models import AppendOnlyRecord


class AuditEntry(Attributed, AppendOnlyRecord):
    """One change. It names people by id alone, so that forgetting a person edits no entry."""

    at = models.DateTimeField("when", default=timezone.now)
    action = models.CharField(max_length=64)
    target = models.CharField(max_length=64)
    target_label = models.TextField(blank=True)
    # The record that the change happened in, such as the federation of a suspension.
    within = models.CharField(max_length=64, blank=True)
    within_label = models.TextField(blank=True)
    # The actor's. Null for the deployment's own word, to which no level applies.
    level = models.PositiveSmallIntegerField(choices=Level, null=True)
    reason = models.TextField(blank=True)
    details = models.JSONField(default=dict, blank=True)

    class Meta:
        verbose_name = "audit entry"
        verbose_name_plural = "audit log"
        indexes = [
            models.Index(fields=["target", "id"], name="audit_by_target"),
            models.Index(fields=["within", "id"], name="audit_by_within"),
            models.Index(fields=["route", "id"], name="audit_by_route"),
        ]

    def __str__(self) -> str:
        return self.action.replace(".", " ").replace("_", " ").capitalize()
