"""What ties organisations and entities to a federation."""

from django.db import models

from entities.models import Entity, Revision
from entities.openid.content import Content
from entities.saml.descriptors import MAX_ENTITY_ID_LENGTH
from federations.models.federations import Federation
from participants.models import Participant
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.fields import LineListField, WebUrlField
from tenants.models import PublicRecord, TenantRecord, current_tenant

# Spelt out, because SQLite uses a partial index only for a query that has one of its terms.
_UNPUBLISHED = (
    models.Q(status="suspended") | models.Q(status="revoked") | models.Q(withdrawn_at__isnull=False)
)


class Membership(PublicRecord, TenantRecord):
    """An organisation's place in a federation: OTTO's `member` link."""

    class Status(models.TextChoices):
        APPLIED = "applied"
        ACTIVE = "active"
        SUSPENDED = "suspended"
        ENDED = "ended"

    IN_FORCE = (Status.ACTIVE, Status.SUSPENDED)

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="memberships")
    participant = models.ForeignKey(
        Participant, models.CASCADE, related_name="memberships", db_index=False
    )
    status = models.CharField(max_length=16, choices=Status)
    # The agreement that the organisation accepted, if that is on record.
    agreement_url = WebUrlField()
    agreed_on = models.DateField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["participant", "federation"], name="membership_unique")
        ]

    def __str__(self) -> str:
        return f"{self.participant} in {self.federation}"


class Registration(PublicRecord, TenantRecord):
    """An entity's place in a federation: OTTO's `federates` link.

    The row outlives a revocation, and the entity too, so that listings can show the removal
    and resume from it, and so that nobody sheds a suspension by starting afresh. A link that
    awaits review is a ChangeRequest, so a pending registration is never stored.
    """

    class Status(models.TextChoices):
        PENDING = "pending"
        ACTIVE = "active"
        SUSPENDED = "suspended"
        REVOKED = "revoked"

    ADMITTED = (Status.ACTIVE, Status.SUSPENDED)
    # An active entity has no statement while it lacks an identifier or keys.
    PUBLISHED = models.Q(status=Status.ACTIVE, withdrawn_at=None)
    IN_SAML = models.Q(status=Status.ACTIVE, saml_id__isnull=False)

    federation = models.ForeignKey(
        Federation, models.CASCADE, related_name="registrations", db_index=False
    )
    entity = models.ForeignKey(
        Entity, models.SET_NULL, null=True, related_name="registrations", db_index=False
    )
    revision = models.ForeignKey(Revision, models.SET_NULL, null=True, related_name="+")
    # The approved OpenID identifier. Null, unlike "", may repeat.
    identifier = models.CharField(max_length=MAX_URL_LENGTH, null=True)  # noqa: DJ001
    # The approved SAML entityID, which likewise keeps a suspension, and its registrationInstant.
    saml_id = models.CharField(max_length=MAX_ENTITY_ID_LENGTH, null=True)  # noqa: DJ001
    saml_registered_at = models.DateTimeField(null=True)
    is_exported = models.BooleanField(default=False)
    status = models.CharField(max_length=16, choices=Status)
    # Outlasts a revocation, because only reinstating lifts a suspension.
    under_suspension = models.BooleanField(default=False)
    # Revoked by taking the link away, and not as a decision against the entity.
    was_unlinked = models.BooleanField(default=False)
    reason = models.TextField(blank=True)
    # Null, and so in no listing, until it has both an identifier and keys.
    registered_at = models.DateTimeField(null=True)
    updated_at = models.DateTimeField()
    # Since when it has had no statement.
    withdrawn_at = models.DateTimeField(null=True)
    # Its own policy and constraints, which are merged with the federation's.
    rules = models.JSONField(null=True)
    # How the audit log names the entities that had this identifier before, for its events.
    former_entities = LineListField()
    version = models.PositiveIntegerField(default=1)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["identifier", "federation"], name="registration_identifier_unique"
            ),
            models.UniqueConstraint(
                fields=["entity", "federation"], name="registration_entity_unique"
            ),
            models.UniqueConstraint(
                fields=["saml_id", "federation"],
                condition=models.Q(saml_id__isnull=False),
                name="registration_saml_id_unique",
            ),
        ]
        indexes = [
            # Of two that seem alike, SQLite takes the one that was made later.
            models.Index(fields=["federation", "updated_at"], name="registration_by_update"),
            # With the time, so that a poll skips what has not changed without reading it.
            models.Index(fields=["federation", "id", "updated_at"], name="registration_listing"),
            models.Index(
                fields=["federation", "id"], condition=_UNPUBLISHED, name="registration_unpublished"
            ),
            models.Index(
                fields=["id"], condition=_UNPUBLISHED, name="registration_any_unpublished"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.any_identifier or self.entity} in {self.federation}"

    @property
    def any_identifier(self) -> str:
        return self.identifier or self.saml_id or ""

    @property
    def is_in_saml(self) -> bool:
        return self.status == self.Status.ACTIVE and self.saml_id is not None

    def entity_assign(self, entity: Entity | None) -> None:
        if self.entity_id and self.entity and self.entity != entity:
            self.former_entities = [*self.former_entities, self.entity.resource]
        self.entity = entity

    @property
    def is_admitted(self) -> bool:
        return self.status in self.ADMITTED

    @property
    def vouched_for(self) -> Content | None:
        return self.approved.content if self.is_admitted else None

    @property
    def is_published(self) -> bool:
        return self.status == self.Status.ACTIVE and self.withdrawn_at is None

    @property
    def approved(self) -> Revision:
        if self.revision is None:
            raise Revision.DoesNotExist(f"{self} has no approved revision.")
        return self.revision

    @property
    def url(self) -> str:
        """Where a script reads it."""
        return current_tenant().url(f"/api/v1/registrations/{self.uid}/")


class Sponsorship(TenantRecord):
    """An organisation that is legally responsible for a federation. It need not be a member."""

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="sponsorships")
    participant = models.ForeignKey(
        Participant, models.CASCADE, related_name="sponsorships", db_index=False
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["participant", "federation"], name="sponsorship_unique")
        ]

    def __str__(self) -> str:
        return f"{self.participant} sponsors {self.federation}"


class OwnService(TenantRecord):
    """An entity that a federation operates itself. It then has no organisation."""

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="own_services")
    entity = models.OneToOneField(Entity, models.CASCADE, related_name="own_service")

    def __str__(self) -> str:
        return f"{self.federation} operates {self.entity}"
