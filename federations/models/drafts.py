from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.models import Entity
from participants.models import Participant
from tenants.access.models import Attributed
from tenants.models import PublicRecord, TenantRecord


class Draft(PublicRecord, Attributed, TenantRecord):
    """What a member has typed about an entity, and not yet sent. It may be invalid."""

    # For a change, whose the entity was at the time. A transfer leaves the draft behind.
    participant = models.ForeignKey(Participant, models.CASCADE, null=True, related_name="drafts")
    # Null for an entity that is yet to be registered.
    entity = models.ForeignKey(Entity, models.CASCADE, null=True, related_name="drafts")
    typed = models.JSONField(default=dict)
    # Digests of the entity as it stood when the draft was last saved.
    based_on = models.JSONField(default=dict)
    # The entity's own, if the draft was filled in from it.
    configuration = models.TextField(blank=True)
    saved_at = models.DateTimeField(default=timezone.now)
    version = models.PositiveIntegerField(default=1)

    class Meta:
        verbose_name = _("draft")
        verbose_name_plural = _("drafts")
        constraints = [
            models.CheckConstraint(
                condition=Q(participant__isnull=False) | Q(entity__isnull=False),
                name="draft_has_an_owner",
            )
        ]

    def __str__(self) -> str:
        name = self.typed.get("name") or self.typed.get("identifier")
        return str(name or gettext("Unnamed entity"))

    def get_absolute_url(self) -> str:
        if self.entity:
            return reverse("portal:entity_edit", args=[self.entity.uid])
        return reverse("portal:draft", args=[self.participant and self.participant.uid, self.uid])
