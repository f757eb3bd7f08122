from django.db import models

from tenants.models import PublicRecord, TenantRecord
from tenants.validation import MAX_NAME_LENGTH, name_check, web_url_check


class Participant(PublicRecord, TenantRecord):
    """An organisation. OTTO calls it a participant, and the pages use the plain word."""

    name = models.CharField(max_length=MAX_NAME_LENGTH, validators=[name_check])
    description = models.TextField(blank=True)
    url = models.CharField("website", max_length=1024, blank=True, validators=[web_url_check])

    class Meta:
        verbose_name = "organisation"
        constraints = [
            models.UniqueConstraint(fields=["name", "tenant"], name="participant_name_unique")
        ]

    def __str__(self) -> str:
        return self.name
