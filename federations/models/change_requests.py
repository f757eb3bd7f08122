from django.db import models
from django.db.models import Q

from entities.models import Entity, Revision
from federations.models.federations import Federation
from participants.models import Participant
from tenants.access.models import Attributed
from tenants.models import PublicRecord, TenantRecord, current_tenant


class ChangeRequest(PublicRecord, Attributed, TenantRecord):
    """Asks a federation to admit an organisation, or to vouch for one revision of an entity.

    What it asks never changes. When the proposal or the approved revision moves on, a new
    request supersedes it, so an approval always binds what the reviewer saw.
    """

    class Status(models.TextChoices):
        PENDING = "pending"
        APPROVED = "approved"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"
        SUPERSEDED = "superseded"

    OPEN = Q(status=Status.PENDING)

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="change_requests")
    participant = models.ForeignKey(
        Participant, models.CASCADE, null=True, related_name="change_requests"
    )
    entity = models.ForeignKey(Entity, models.CASCADE, null=True, related_name="change_requests")
    revision = models.ForeignKey(Revision, models.CASCADE, null=True, related_name="+")
    status = models.CharField(max_length=16, choices=Status, default=Status.PENDING)
    comment = models.TextField(blank=True)
    closed_at = models.DateTimeField("closed", null=True)
    successor = models.ForeignKey("self", models.SET_NULL, null=True, related_name="+")

    class Meta:
        verbose_name = "request"
        constraints = [
            models.CheckConstraint(
                condition=Q(participant__isnull=False, entity=None, revision=None)
                | Q(participant=None, entity__isnull=False, revision__isnull=False),
                name="request_has_one_applicant",
            ),
            models.UniqueConstraint(
                fields=["entity", "federation"],
                condition=Q(status="pending"),
                name="one_open_request_per_entity",
            ),
            models.UniqueConstraint(
                fields=["participant", "federation"],
                condition=Q(status="pending"),
                name="one_open_request_per_participant",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.applicant} in {self.federation}"

    @property
    def applicant(self) -> Entity | Participant:
        applicant = self.entity or self.participant
        if applicant is None:
            raise Entity.DoesNotExist("The request names neither entity nor organisation.")
        return applicant

    @property
    def proposed(self) -> Revision:
        if self.revision is None:
            raise Revision.DoesNotExist(f"{self} is about a membership.")
        return self.revision

    @property
    def is_open(self) -> bool:
        return self.status == self.Status.PENDING

    @property
    def url(self) -> str:
        """Where a script polls it."""
        return current_tenant().url(f"/api/v1/change-requests/{self.uid}/")
