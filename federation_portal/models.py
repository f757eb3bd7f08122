from django.db import models

from entities.models import Entity
from federations.models import Federation
from participants.models import Participant
from tenants.access.models import Subject
from tenants.models import TenantRecord


class Demo(TenantRecord):
    """What the demo added to a tenant. The row stays after a removal, so that one lasts."""

    federation = models.OneToOneField(Federation, models.SET_NULL, null=True, related_name="+")
    test_federation = models.OneToOneField(Federation, models.SET_NULL, null=True, related_name="+")
    entities = models.ManyToManyField(Entity, related_name="+")
    participants = models.ManyToManyField(Participant, related_name="+")
    subjects = models.ManyToManyField(Subject, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["tenant"], name="one_demo_per_tenant")]

    def __str__(self) -> str:
        return "Demo"


class Census(TenantRecord):
    """The last count of records that are too many to count for each page. It is only a cache."""

    # Null for the count of the tenant's organisations.
    federation = models.OneToOneField(Federation, models.CASCADE, null=True, related_name="+")
    figures = models.JSONField()
    counted_at = models.DateTimeField()
    due_at = models.DateTimeField()

    class Meta:
        verbose_name_plural = "censuses"
        constraints = [
            models.UniqueConstraint(
                fields=["tenant"], condition=models.Q(federation=None), name="one_tenant_census"
            )
        ]

    def __str__(self) -> str:
        return f"Census of {self.federation or self.tenant}"
