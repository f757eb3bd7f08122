from django.db import models
from django.db.models import Q
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.models import Entity, Revision
from federations.models.federations import Federation
from federations.models.links import Registration
from participants.models import Participant
from tenants.access.models import Attributed
from tenants.fields import WebUrlField
from tenants.models import PublicRecord, TenantRecord, current_tenant


def _names_only(*links: str) -> Q:
    every = ("participant", "entity", "registration", "revision")
    return Q(**{f"{link}__isnull": link not in links for link in every})


def _one_open(link: str) -> models.UniqueConstraint:
    return models.UniqueConstraint(
        fields=[link, "federation"],
        condition=Q(status="pending"),
        name=f"one_open_request_per_{link}",
    )


class ChangeRequest(PublicRecord, Attributed, TenantRecord):
    """Asks a federation for something that widens its trust.

    What it asks never changes. When the proposal or the approved revision moves on, a new
    request supersedes it, so an approval always binds what the reviewer saw.
    """

    class Kind(models.TextChoices):
        MEMBERSHIP = "membership", _("Membership")
        REVISION = "revision", _("Entity")
        REINSTATEMENT = "reinstatement", _("Reinstatement")
        FOUR_EYES_OFF = "four_eyes_off", _("Four eyes off")
        PROPOSAL = "proposal", _("Rules, marks and superiors")

    class Topic(models.TextChoices):
        RULES = "rules", _("Policy and constraints")
        MARK = "trust_mark", _("Trust mark")
        MARK_TYPE = "trust_mark_type", _("Trust mark type")
        SUPERIOR = "superior", _("Superior")
        CATEGORY = "category", _("Category")
        UPSTREAM = "upstream", _("Upstream feed")

    class Status(models.TextChoices):
        PENDING = "pending", _("Pending")
        APPROVED = "approved", _("Approved")
        # To be corrected and sent again.
        RETURNED = "returned", _("Returned")
        REJECTED = "rejected", _("Rejected")
        WITHDRAWN = "withdrawn", _("Withdrawn")
        SUPERSEDED = "superseded", _("Superseded")

    OPEN = Q(status=Status.PENDING)

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="change_requests")
    kind = models.CharField(_("kind"), max_length=16, choices=Kind, default=Kind.REVISION)
    participant = models.ForeignKey(
        Participant, models.CASCADE, null=True, related_name="change_requests"
    )
    entity = models.ForeignKey(Entity, models.CASCADE, null=True, related_name="change_requests")
    registration = models.ForeignKey(
        Registration, models.CASCADE, null=True, related_name="change_requests"
    )
    # The one to vouch for, or to publish again.
    revision = models.ForeignKey(Revision, models.CASCADE, null=True, related_name="+")
    # Of a proposal: what it is about, and its `label` with the `old` and the `new` values.
    topic = models.CharField(max_length=16, choices=Topic, blank=True)
    target = models.TextField(blank=True)
    proposal = models.JSONField(default=dict)
    # The entity whose people have applied for a trust mark.
    concerns = models.ForeignKey(Entity, models.CASCADE, null=True, related_name="+")
    # The agreement that an organisation accepted as it applied.
    agreement_url = WebUrlField()
    # From whoever asks.
    note = models.TextField(blank=True)
    # The subjects of the people behind it and behind those that it supersedes, for four eyes.
    author_ids = models.JSONField(default=list)

    status = models.CharField(max_length=16, choices=Status, default=Status.PENDING)
    # From whoever closed it.
    comment = models.TextField(blank=True)
    closed_at = models.DateTimeField("closed", null=True)
    successor = models.ForeignKey("self", models.SET_NULL, null=True, related_name="+")

    class Meta:
        verbose_name = _("request")
        verbose_name_plural = _("requests")
        constraints = [
            models.CheckConstraint(
                condition=(Q(kind="membership") & _names_only("participant"))
                | (Q(kind="revision") & _names_only("entity", "revision"))
                | (Q(kind="reinstatement") & _names_only("registration", "revision"))
                | (Q(kind__in=["four_eyes_off", "proposal"]) & _names_only()),
                name="request_fits_its_kind",
            ),
            _one_open("entity"),
            _one_open("participant"),
            _one_open("registration"),
        ]
        indexes = [
            models.Index(
                fields=["federation", "id"], condition=Q(status="pending"), name="request_queue"
            )
        ]

    def __str__(self) -> str:
        if self.kind == self.Kind.FOUR_EYES_OFF:
            return gettext("Four eyes off in %(federation)s") % {"federation": self.federation}
        if self.topic:
            return f"{self.get_topic_display()}: {self.proposal['label']}"
        names = {"applicant": self.applicant, "federation": self.federation}
        return gettext("%(applicant)s in %(federation)s") % names

    @property
    def applicant(self) -> Entity | Participant | Federation:
        """The record that it is about."""
        if self.kind == self.Kind.REINSTATEMENT:
            return self.proposed.entity
        return self.entity or self.participant or self.concerns or self.federation

    @property
    def kind_label(self) -> str:
        return self.get_topic_display() if self.topic else self.get_kind_display()

    @property
    def proposed(self) -> Revision:
        if self.revision is None:
            raise Revision.DoesNotExist(f"{self} is about no entity.")
        return self.revision

    @property
    def is_open(self) -> bool:
        return self.status == self.Status.PENDING

    @property
    def url(self) -> str:
        """Where a script polls it."""
        return current_tenant().url(f"/api/v1/change-requests/{self.uid}/")
