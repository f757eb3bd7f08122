"""Other federations' signed SAML feeds, and the last good copy of each."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.fields import WordSetField
from entities.saml.descriptors import MAX_ENTITY_ID_LENGTH, is_entity_id
from federations.models.federations import Federation
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.models import PublicRecord, TenantRecord
from tenants.validation import MAX_NAME_LENGTH, line_check, name_check

MAX_LISTED_IDS = 10_000


def entity_ids_check(entity_ids: Any) -> None:
    is_list = isinstance(entity_ids, list) and len(entity_ids) <= MAX_LISTED_IDS
    if not (is_list and all(isinstance(each, str) and is_entity_id(each) for each in entity_ids)):
        message = gettext("Give up to %(limit)s entityIDs, one to a line.")
        raise ValidationError(message % {"limit": f"{MAX_LISTED_IDS:,}"})


class Upstream(PublicRecord, TenantRecord):
    """Where two of them have one entity, the one that was added first wins."""

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="upstreams")
    name = models.CharField(_("name"), max_length=MAX_NAME_LENGTH, validators=[name_check])
    url = models.CharField(_("feed URL"), max_length=MAX_URL_LENGTH, validators=[line_check])
    certificates = models.TextField(
        _("pinned certificates"), help_text=_("In PEM. Give two while it rolls its key over.")
    )
    blocked = models.JSONField(
        _("block list"), default=list, blank=True, validators=[entity_ids_check]
    )
    may_share_scopes = models.JSONField(
        _("may claim our members' scopes"), default=list, blank=True, validators=[entity_ids_check]
    )

    # Epoch seconds. A worker's claim also moves it.
    due_at = models.BigIntegerField(default=0, editable=False)
    # Rises with each change of settings and each claim, so that only the last reader writes.
    version = models.PositiveBigIntegerField(default=1, editable=False)
    attempted_at = models.DateTimeField(_("last attempt"), null=True, editable=False)
    succeeded_at = models.DateTimeField(_("last success"), null=True, editable=False)
    failure = models.TextField(blank=True, editable=False)
    failure_code = models.CharField(max_length=32, blank=True, editable=False)
    # How many entities the copy that waits for a person has, and the size that one has accepted.
    held_count = models.PositiveIntegerField(null=True, editable=False)
    accepted_count = models.PositiveIntegerField(null=True, editable=False)

    # Of the last good copy.
    validators = models.JSONField(default=dict, editable=False)
    copy_created_at = models.DateTimeField(null=True, editable=False)
    valid_until = models.DateTimeField(_("valid until"), null=True, editable=False)
    signed_with = models.CharField(max_length=95, blank=True, editable=False)
    changed_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        verbose_name = _("upstream feed")
        verbose_name_plural = _("upstream feeds")
        constraints = [
            models.UniqueConstraint(fields=["name", "federation"], name="upstream_name_unique")
        ]

    def __str__(self) -> str:
        return self.name


class UpstreamEntity(TenantRecord):
    """Read-only, and replaced whole."""

    class Change(models.TextChoices):
        ADDED = "added", _("Added")
        CHANGED = "changed", _("Changed")
        REMOVED = "removed", _("Removed")

    upstream = models.ForeignKey(Upstream, models.CASCADE, related_name="entities", db_index=False)
    entity_id = models.CharField(max_length=MAX_ENTITY_ID_LENGTH)
    digest = models.CharField(max_length=64)
    # What the last copy that changed anything did to it. A removed one stays until the next.
    change = models.CharField(max_length=16, choices=Change, blank=True)
    # What is wrong with it as it is, and why it is not published: for that or another cause.
    problem = models.TextField(blank=True)
    refusal = models.TextField(blank=True)
    authority = models.TextField(blank=True)
    # Each scope's domain, with a dot in front of a pattern's. A lone dot may match anything.
    scopes = WordSetField(default=tuple)
    fingerprints = WordSetField(default=tuple)
    # Its own, where that is not the feed's.
    valid_until = models.DateTimeField(null=True)
    xml = models.BinaryField()

    class Meta:
        verbose_name_plural = "upstream entities"
        constraints = [
            models.UniqueConstraint(fields=["upstream", "entity_id"], name="upstream_entity_unique")
        ]

    def __str__(self) -> str:
        return self.entity_id
