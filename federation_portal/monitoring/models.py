from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from tenants.models import PublicRecord, TenantRecord
from tenants.validation import MAX_NAME_LENGTH, name_check


class Recipient(PublicRecord, TenantRecord):
    """A mail address or a webhook that hears of all the tenant's alerts."""

    name = models.CharField(
        _("name"),
        max_length=MAX_NAME_LENGTH,
        validators=[name_check],
        help_text=_("Such as “On call”. It stays in the audit log."),
    )
    email = models.CharField(_("mail address"), max_length=254, blank=True)
    # A webhook's URL is its credential, so only its origin is ever shown.
    sealed_webhook_url = models.BinaryField(default=b"")
    webhook_origin = models.CharField(max_length=300, blank=True, editable=False)

    # The open alerts as it last heard of them, by key. A message says how they differ now.
    told = models.JSONField(default=dict, editable=False)
    # It gets no message before this: the end of a lease or of a pause.
    quiet_until = models.DateTimeField(default=timezone.now, editable=False)
    sent_at = models.DateTimeField(_("last message"), null=True, editable=False)
    # Since then.
    failures = models.PositiveIntegerField(default=0, editable=False)
    failure = models.TextField(blank=True, editable=False)

    class Meta:
        verbose_name = _("alert recipient")
        verbose_name_plural = _("alert recipients")
        constraints = [
            models.UniqueConstraint(fields=["name", "tenant"], name="recipient_name_unique")
        ]

    def __str__(self) -> str:
        return self.name


class Alert(TenantRecord):
    """Something that is wrong. The row goes once it has been right for a while."""

    class Severity(models.TextChoices):
        WARNING = "warning", _("Warning")
        CRITICAL = "critical", _("Critical")

    # The same from the first warning until it is over.
    key = models.CharField(max_length=100)
    code = models.CharField(max_length=64)
    severity = models.CharField(max_length=16, choices=Severity)
    message = models.TextField()
    path = models.TextField()
    # The addresses that another mail tells of it.
    mailed_to = models.JSONField(default=list)
    raised_at = models.DateTimeField(default=timezone.now)
    cleared_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["key", "tenant"], name="alert_unique")]

    def __str__(self) -> str:
        return self.message
