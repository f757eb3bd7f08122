from datetime import datetime, timedelta

from django.db import models

from tenants.access.models import Level, Subject
from tenants.models import PublicRecord, TenantRecord

# Long enough to have a first factor vetted.
KEPT_FOR = timedelta(days=14)


class PausedForm(PublicRecord, TenantRecord):
    """What someone sent, while it waits for their second factor."""

    subject = models.ForeignKey(Subject, models.CASCADE, related_name="+")
    level = models.PositiveSmallIntegerField(choices=Level)
    # Its address, fields and file names, encrypted: any field may hold a secret.
    sealed = models.BinaryField()
    file_count = models.PositiveSmallIntegerField(default=0)

    def __str__(self) -> str:
        return f"Paused form {self.uid}"

    @property
    def expires_at(self) -> datetime:
        return self.created_at + KEPT_FOR

    @property
    def upload_names(self) -> list[str]:
        return [f"paused-{self.uid}-{number}" for number in range(self.file_count)]
