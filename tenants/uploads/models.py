from django.db import models

from tenants.models import TenantRecord


class Chunk(TenantRecord):
    """A piece of a file in `DatabaseStorage`."""

    name = models.CharField(max_length=255)
    number = models.PositiveIntegerField()
    data = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["name", "number"], name="chunk_unique")]

    def __str__(self) -> str:
        return f"{self.name}, piece {self.number}"
