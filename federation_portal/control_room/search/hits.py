from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from django.db.models import TextChoices
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from tenants.models import PublicRecord

MAX_HITS = 25


class Match(TextChoices):
    """What of a record matched."""

    IDENTIFIER = "identifier", _("Identifier")
    NAME = "name", _("Name")
    HOST = "host", _("Host")
    KEY = "key", _("Key")
    SCOPE = "scope", _("Scope")
    DOMAIN = "domain", _("Domain")
    LEGAL_NAME = "legal_name", _("Legal name")
    CONTACT = "contact", _("Contact")


@dataclass(frozen=True)
class Hit:
    record: PublicRecord
    match: Match
    # The value that matched. For a key, that is its fingerprint.
    value: str

    @property
    def admin_url(self) -> str:
        meta = self.record._meta
        return reverse(f"admin:{meta.app_label}_{meta.model_name}_change", args=[self.record.pk])


@dataclass(frozen=True)
class Hits:
    """The first records of one kind, each with its best match."""

    shown: Sequence[Hit]
    has_more: bool

    @classmethod
    def first_of(cls, hits: Iterable[Hit]) -> Self:
        """Reads no further than it must, so a later query may never run."""
        best: dict[PublicRecord, Hit] = {}
        for hit in hits:
            if len(best) == MAX_HITS and hit.record not in best:
                return cls([*best.values()], has_more=True)
            best.setdefault(hit.record, hit)
        return cls([*best.values()], has_more=False)
