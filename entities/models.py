from django.db import models
from django.utils import timezone

from entities.fields import WordSetField
from entities.openid.content import Content
from entities.saml.descriptors import MAX_ENTITY_ID_LENGTH
from participants.models import Participant
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.fields import ExtensionsField, LineListField, WebUrlField
from tenants.models import AppendOnlyRecord, PublicRecord, TenantRecord
from tenants.validation import MAX_NAME_LENGTH


class Entity(PublicRecord, TenantRecord):
    """A service that federations can vouch for. What they vouch for is in its revisions."""

    # Room for "Name (identifier)", which tells apart two entities of one name.
    name = models.CharField(max_length=MAX_NAME_LENGTH + MAX_URL_LENGTH + 3)
    participant = models.ForeignKey(
        Participant,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="entities",
        verbose_name="organisation",
    )
    # The OpenID identifier that it holds in the tenant: a member's word alone reserves none.
    # Null, unlike "", may repeat.
    identifier = models.CharField(max_length=MAX_URL_LENGTH, null=True, blank=True)  # noqa: DJ001
    # Likewise, its SAML entityID.
    saml_id = models.CharField(max_length=MAX_ENTITY_ID_LENGTH, null=True, editable=False)  # noqa: DJ001
    description = models.TextField(blank=True)
    url = WebUrlField("website")
    categories = LineListField(
        help_text="One to a line. Left empty, OTTO shows OP and RP for the types above."
    )
    extensions = ExtensionsField()
    # What it has settled on. A revision that is only proposed to a federation does not count.
    latest_revision_number = models.PositiveIntegerField(default=0, editable=False)
    version = models.PositiveIntegerField(default=1, editable=False)

    class Meta:
        verbose_name_plural = "entities"
        constraints = [
            models.UniqueConstraint(fields=["name", "tenant"], name="entity_name_unique"),
            models.UniqueConstraint(
                fields=["identifier", "tenant"], name="entity_identifier_unique"
            ),
            models.UniqueConstraint(
                fields=["saml_id", "tenant"],
                condition=models.Q(saml_id__isnull=False),
                name="entity_saml_id_unique",
            ),
        ]
        # Narrow enough to count a tenant's entities in, and to skip to a page.
        indexes = [models.Index(fields=["id", "tenant"], name="entity_by_age")]

    def __str__(self) -> str:
        return self.name

    @property
    def any_identifier(self) -> str:
        return self.identifier or self.saml_id or ""


class Revision(AppendOnlyRecord):
    """One state of what a federation can vouch for. Any part may be absent."""

    entity = models.ForeignKey(Entity, models.CASCADE, related_name="revisions", db_index=False)
    number = models.PositiveIntegerField()
    created_at = models.DateTimeField("created", default=timezone.now)
    identifier = models.CharField(max_length=MAX_URL_LENGTH, blank=True)
    jwks = models.JSONField(null=True)
    # Of those keys, to find every holder of one.
    fingerprints = WordSetField(default=tuple)
    entity_types = WordSetField(default=tuple)
    metadata = models.JSONField(default=dict)
    intermediate = models.BooleanField(default=False)
    # A member wrote it while no federation held the entity, so nobody was asked.
    is_unreviewed = models.BooleanField(default=False)
    # These three are derived from the descriptor.
    saml_id = models.CharField(max_length=MAX_ENTITY_ID_LENGTH, blank=True)
    scopes = WordSetField(default=tuple)
    certificate_digests = WordSetField(default=tuple)
    descriptor = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["entity", "number"], name="revision_number_unique")
        ]
        indexes = [
            models.Index(
                fields=["id"], condition=models.Q(intermediate=True), name="revision_intermediate"
            )
        ]

    def __str__(self) -> str:
        return f"Revision {self.number}"

    @property
    def any_identifier(self) -> str:
        return self.identifier or self.saml_id

    @property
    def is_publishable(self) -> bool:
        return bool(self.identifier and self.jwks)

    @property
    def content(self) -> Content:
        return Content(
            self.identifier,
            self.jwks,
            self.entity_types,
            self.metadata,
            self.intermediate,
            self.descriptor,
        )


class CachedConfiguration(TenantRecord):
    """The entity's own configuration as last read. It is evidence, and is never signed."""

    entity = models.OneToOneField(Entity, models.CASCADE, related_name="cached_configuration")
    jwt = models.TextField()
    read_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"Configuration of {self.entity}"


class DeadLink(TenantRecord):
    """An address of the entity's that did not answer when it was last tried."""

    entity = models.ForeignKey(Entity, models.CASCADE, related_name="dead_links")
    url = models.CharField(max_length=MAX_URL_LENGTH)
    failure = models.TextField()
    tried_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.url
