"""What a federation publishes as SAML. Times that a query compares are epoch seconds."""

from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.fields import WordSetField
from entities.saml.descriptors import MAX_ENTITY_ID_LENGTH
from entities.saml.publication import is_any_uri
from federations.models.federations import Federation
from federations.models.links import Registration
from federations.models.upstreams import UpstreamEntity
from tenants.doors.urls import MAX_URL_LENGTH
from tenants.fields import LineListField
from tenants.jobs.models import Job
from tenants.keys.models import KeyRing
from tenants.models import BaseUrl, PublicRecord, TenantRecord
from tenants.validation import iri_check, line_check, web_url_check

MAX_POLICY_URLS = 50

language_check = RegexValidator(
    r"\A[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*\Z", _("A language is a tag such as en or pt-BR.")
)


def policy_urls_check(urls: Any) -> None:
    if not isinstance(urls, dict) or len(urls) > MAX_POLICY_URLS:
        message = gettext("Give a URL for each of up to %(limit)s languages.")
        raise ValidationError(message % {"limit": MAX_POLICY_URLS})
    for language, url in urls.items():
        language_check(language)
        line_check(url if isinstance(url, str) else "")
        web_url_check(url)
        if not is_any_uri(url):
            raise ValidationError(gettext("Percent-encode the brackets and % signs of this URL."))


class SamlSettings(TenantRecord):
    """A federation has them from its first SAML entity on. A change raises its version."""

    federation = models.OneToOneField(Federation, models.CASCADE, related_name="saml")
    key_ring = models.OneToOneField(KeyRing, models.RESTRICT, related_name="+", editable=False)
    registration_authority = models.CharField(
        _("registration authority"),
        max_length=MAX_URL_LENGTH,
        validators=[line_check, iri_check],
        help_text=_("Every entity of ours names it. When you move in, keep the one you had."),
    )
    policy_urls = models.JSONField(
        _("registration policy"), default=dict, blank=True, validators=[policy_urls_check]
    )
    validity_days = models.PositiveSmallIntegerField(
        _("days that a signature lasts"),
        default=14,
        validators=[MinValueValidator(5), MaxValueValidator(28)],
        help_text=_("5 to 28. A copy of the feed stays usable this long after a suspension."),
    )
    cache_hours = models.PositiveSmallIntegerField(
        _("hours between a consumer's refreshes"),
        default=1,
        validators=[MinValueValidator(1), MaxValueValidator(6)],
        help_text=_("1 to 6. It is published as cacheDuration."),
    )
    shrink_limit_percent = models.PositiveSmallIntegerField(
        _("largest loss that needs no person"),
        default=10,
        validators=[MaxValueValidator(100)],
        help_text=_("In percent of a feed's entities. Deliberate removals do not count."),
    )
    # Rises when it may have changed which upstream entities are accepted.
    sifting_wanted = models.PositiveBigIntegerField(default=0, editable=False)
    sifting_done = models.PositiveBigIntegerField(default=0, editable=False)

    class Meta:
        verbose_name = verbose_name_plural = _("SAML settings")

    def __str__(self) -> str:
        return f"SAML settings of {self.federation}"


class SamlEntry(TenantRecord):
    """One entity as it is published: ours, or an accepted one from upstream."""

    federation = models.ForeignKey(
        Federation, models.CASCADE, related_name="saml_entries", db_index=False
    )
    registration = models.OneToOneField(
        Registration, models.CASCADE, null=True, related_name="saml_entry"
    )
    source = models.OneToOneField(UpstreamEntity, models.CASCADE, null=True, related_name="entry")
    entity_id = models.CharField(max_length=MAX_ENTITY_ID_LENGTH)
    sha1 = models.CharField(max_length=40)
    # Of what it was made from: `xml`, or its source's.
    digest = models.CharField(max_length=64)
    # Why it is in no feed, or not in the export.
    problem = models.TextField(blank=True)
    export_obstacles = LineListField()
    xml_ids = WordSetField(default=tuple)

    kid = models.CharField(max_length=255)
    etag = models.CharField(max_length=32)
    issued_at = models.BigIntegerField()
    expires_at = models.BigIntegerField()
    refresh_at = models.BigIntegerField()
    # The large columns come last, since SQLite reads a row from its start.
    # The signed answer to a metadata query, in gzip.
    body = models.BinaryField()
    xml = models.BinaryField()
    canonical = models.BinaryField()

    class Meta:
        verbose_name_plural = "SAML entries"
        constraints = [
            models.UniqueConstraint(fields=["sha1", "federation"], name="saml_entry_unique")
        ]
        indexes = [models.Index(fields=["federation", "refresh_at"], name="saml_entry_by_refresh")]

    def __str__(self) -> str:
        return self.entity_id


class Feed(PublicRecord, TenantRecord):
    """One of a federation's three aggregates."""

    class Kind(models.TextChoices):
        LOCAL = "metadata", _("Our entities")
        COMBINED = "interfederation", _("Ours and upstream")
        EXPORT = "export", _("Export")

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="feeds", db_index=False)
    kind = models.CharField(_("feed"), max_length=16, choices=Kind, editable=False)
    name = models.CharField(
        _("name"),
        max_length=MAX_URL_LENGTH,
        validators=[line_check],
        help_text=_("The aggregate's Name. Consumers' filters may rely on the old system's."),
    )
    # Rises with every change to what it is built from. Null `due_at` means that it is not in use.
    version = models.PositiveBigIntegerField(default=1, editable=False)
    due_at = models.BigIntegerField(null=True, editable=False)
    # Of the last build: the cause by entityID, and why it failed, if it did.
    left_out = models.JSONField(default=dict, editable=False)
    failure = models.TextField(blank=True, editable=False)
    # The entityIDs whose loss waits for a person, and those whose loss a person has decided.
    held_for = models.JSONField(default=list, editable=False)
    released = models.JSONField(default=list, editable=False)

    class Meta:
        verbose_name = _("SAML feed")
        verbose_name_plural = _("SAML feeds")
        constraints = [models.UniqueConstraint(fields=["federation", "kind"], name="feed_unique")]

    def __str__(self) -> str:
        return f"{self.federation}: {self.get_kind_display()}"

    @property
    def url(self) -> str:
        return self.federation.endpoint(f"/saml/{self.kind}.xml")


class FeedEdition(TenantRecord):
    """The signed aggregate that is served. With no entities it has no body."""

    feed = models.OneToOneField(Feed, models.CASCADE, related_name="edition")
    feed_version = models.PositiveBigIntegerField()
    count = models.PositiveIntegerField()
    # Of the last edition that had another.
    former_count = models.PositiveIntegerField(null=True)
    kid = models.CharField(max_length=255)
    etag = models.CharField(max_length=32)
    issued_at = models.BigIntegerField()
    expires_at = models.BigIntegerField()
    size = models.PositiveBigIntegerField()
    entity_ids = models.JSONField()
    # In gzip.
    body = models.BinaryField()

    def __str__(self) -> str:
        return f"Edition of {self.feed}"


class FeedAlias(TenantRecord):
    """An address of the old system's, at which a feed, or else MDQ, is served too."""

    federation = models.ForeignKey(Federation, models.CASCADE, related_name="saml_aliases")
    feed = models.ForeignKey(Feed, models.CASCADE, null=True, related_name="aliases")
    base_url = models.OneToOneField(BaseUrl, models.PROTECT, related_name="+")
    url = models.CharField(max_length=MAX_URL_LENGTH)

    class Meta:
        verbose_name_plural = "feed aliases"

    def __str__(self) -> str:
        return self.url


class FeedComparison(PublicRecord, TenantRecord):
    """A feed of ours beside the old system's. Each feed keeps its last one."""

    feed = models.OneToOneField(Feed, models.CASCADE, related_name="comparison")
    source = models.CharField(max_length=MAX_URL_LENGTH)
    job = models.OneToOneField(Job, models.RESTRICT, related_name="+")
    problem = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"Comparison with {self.source}"

    @property
    def upload_name(self) -> str:
        return f"comparison-{self.uid}"


class ComparedEntity(TenantRecord):
    class Result(models.TextChoices):
        MISSING = "missing", _("Only in the old feed")
        DIFFERENT = "different", _("Different")
        ADDED = "added", _("Only in ours")
        SAME = "same", _("The same")

    comparison = models.ForeignKey(FeedComparison, models.CASCADE, related_name="rows")
    entity_id = models.TextField()
    result = models.CharField(max_length=16, choices=Result)
    # Each with its `label`, and its `old` and `new` lines.
    differences = models.JSONField(default=list)

    class Meta:
        verbose_name_plural = "compared entities"

    def __str__(self) -> str:
        return self.entity_id
