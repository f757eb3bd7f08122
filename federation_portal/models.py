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
