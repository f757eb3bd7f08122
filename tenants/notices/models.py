from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from tenants.access.models import Attributed, Subject
from tenants.models import PublicRecord, TenantRecord


class Notice(PublicRecord, Attributed, TenantRecord):
    """One text for one audience. It stays, to show who was told and when."""

    class State(models.TextChoices):
        PENDING = "pending", _("Being sent")
        SENT = "sent", _("Sent")
        FAILED = "failed", _("Failed")
        UNHEARD = "unheard", _("Nobody to tell")

    # The topics of mail that someone chose to send, and may see the fate of.
    SENT_ON_PURPOSE = ("chase", "incident")

    topic = models.CharField(_("topic"), max_length=32)
    # The record whose people it is for, as permissions name it.
    about = models.CharField(max_length=64)
    about_label = models.TextField(_("for"))
    title = models.TextField(_("subject"))
    text = models.TextField(_("text"))
    # The arguments of `notice_compose` that say whom it is for. Null once it has deliveries.
    audience = models.JSONField(null=True)
    # When a worker may next take it: the end of a lease or of a pause. Null once it has ended.
    due_at = models.DateTimeField(null=True, default=timezone.now, db_index=True)
    attempts = models.PositiveIntegerField(default=0)

    class Meta:
        verbose_name = _("mail")
        verbose_name_plural = _("mail")
        indexes = [models.Index(fields=["about", "id"], name="notice_by_record")]

    def __str__(self) -> str:
        return self.title

    @property
    def state(self) -> State:
        if self.due_at:
            return self.State.PENDING
        sent = [delivery.sent_at for delivery in self.deliveries.all()]
        if not sent:
            return self.State.UNHEARD
        return self.State.SENT if all(sent) else self.State.FAILED


class Delivery(TenantRecord):
    """A notice's way to one person, or to the address of a contact."""

    notice = models.ForeignKey(Notice, models.CASCADE, related_name="deliveries")
    subject = models.ForeignKey(Subject, models.CASCADE, null=True, related_name="+")
    contact_address = models.CharField(max_length=254, blank=True)
    sent_at = models.DateTimeField(null=True)
    failure = models.TextField(blank=True)

    class Meta:
        verbose_name_plural = "deliveries"

    def __str__(self) -> str:
        return self.address

    @property
    def address(self) -> str:
        return (self.subject and self.subject.email) or self.contact_address
