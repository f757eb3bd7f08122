"""What the resolver knows about the entities below a federation."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from entities.fields import WordSetField
from federations.models.federations import Federation
from federations.models.links import Registration
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.fields import LineListField
from tenants.models import PublicRecord, TenantRecord


class TrustChain(PublicRecord, TenantRecord):
    """The way up from a member, or from an entity below one: what was fetched, and the verdict.

    Times that are numbers are epoch seconds.
    """

    class State(models.TextChoices):
        PENDING = "pending", _("Not checked yet")
        VALID = "valid", _("Valid")
        # It resolves from a cached copy, but the last fetch failed.
        AT_RISK = "at_risk", _("At risk")
        BROKEN = "broken", _("Broken")

    # Values of `due_at`. A member goes before the thousands that an intermediate may list.
    AT_ONCE, AFTER_MEMBERS = 0, 1
    RESOLVING = (State.VALID, State.AT_RISK)
    # The rows of a suspended member are kept, so that reinstating it needs no new crawl.
    LIVE = Q(registration__status=Registration.Status.ACTIVE, registration__withdrawn_at=None)

    federation = models.ForeignKey(
        Federation, models.CASCADE, related_name="chains", db_index=False
    )
    # Of the member itself, or of the intermediate that it lies below.
    registration = models.ForeignKey(
        Registration, models.CASCADE, related_name="chains", db_index=False
    )
    superior = models.ForeignKey("self", models.CASCADE, null=True, related_name="subordinates")
    # How many intermediates lie between it and the federation.
    depth = models.PositiveSmallIntegerField(default=0)
    subject = models.CharField(_("entity"), max_length=MAX_URL_LENGTH)

    # Its own configuration and its superior's statement about it, as last fetched.
    configuration = models.TextField(blank=True)
    statement = models.TextField(blank=True)
    # By the digest of each outside mark in that configuration, whether its issuer stands by it.
    mark_verdicts = models.JSONField(default=dict)
    fetched_at = models.BigIntegerField(default=0)
    fetch_error = models.TextField(blank=True)
    listing_error = models.TextField(blank=True)
    failures = models.PositiveIntegerField(default=0)
    # The approved keys that its configurations have had, to tell dropped ones from future ones.
    keys_seen = WordSetField(default=tuple)
    # The fingerprints that a request was last filed for, so that a rejected one is not repeated.
    keys_asked = WordSetField(default=tuple)

    state = models.CharField(_("state"), max_length=16, choices=State, default=State.PENDING)
    cause = models.TextField(_("cause"), blank=True)
    checked_at = models.DateTimeField(_("checked"), null=True)
    # For the entity collection, while the chain is valid.
    expires_at = models.BigIntegerField(default=0)
    entity_types = WordSetField(default=tuple)
    display = models.JSONField(default=dict)
    names = models.TextField(blank=True)
    marks = models.JSONField(default=list)
    mark_types = LineListField()
    # These columns rest on records whose changes do not reach this one.
    is_shared = models.BooleanField(default=False)

    fetch_at = models.BigIntegerField(default=0)
    # When to judge it again, and the version that it was last judged under. Null while suspended.
    due_at = models.BigIntegerField(null=True, default=0)
    federation_version = models.PositiveIntegerField(null=True)
    registration_version = models.PositiveIntegerField(default=0)
    version = models.PositiveIntegerField(default=1)

    class Meta:
        verbose_name = _("trust chain")
        verbose_name_plural = _("trust chains")
        constraints = [
            models.UniqueConstraint(fields=["registration", "subject"], name="chain_unique")
        ]
        indexes = [
            models.Index(fields=["subject", "federation"], name="chain_by_subject"),
            models.Index(fields=["federation", "due_at"], name="chain_by_due"),
            models.Index(fields=["federation", "federation_version"], name="chain_by_version"),
            models.Index(fields=["federation", "state", "id"], name="chain_by_state"),
        ]

    def __str__(self) -> str:
        return self.subject


class ResolveAnswer(TenantRecord):
    """An unfiltered answer of the resolve endpoint. It is served only while both versions hold."""

    chain = models.ForeignKey(TrustChain, models.CASCADE, related_name="answers")
    federation = models.ForeignKey(Federation, models.CASCADE, related_name="answers")
    federation_version = models.PositiveIntegerField()
    registration = models.ForeignKey(Registration, models.CASCADE, related_name="+")
    registration_version = models.PositiveIntegerField()
    subject = models.CharField(max_length=MAX_URL_LENGTH)
    anchor = models.CharField(max_length=MAX_URL_LENGTH)
    expires_at = models.BigIntegerField()
    body = models.BinaryField()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["subject", "federation", "anchor"], name="answer_unique"
            )
        ]

    def __str__(self) -> str:
        return f"{self.subject} under {self.anchor}"


class SpentAssertion(TenantRecord):
    """A client assertion that has been used, until it would have expired anyway."""

    digest = models.CharField(max_length=64, unique=True)
    expires_at = models.BigIntegerField(db_index=True)

    def __str__(self) -> str:
        return self.digest
