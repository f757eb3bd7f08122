"""What an incident is about: one entity, a whole organisation, or every holder of a key."""

import re
from dataclasses import dataclass
from typing import Self

from django.core.exceptions import ValidationError
from django.db.models import F, Q, QuerySet, TextChoices
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from entities.fields import has_any_word
from entities.models import Entity, Revision
from federations.models import Registration
from participants.models import Participant

_FINGERPRINT = re.compile(r"[A-Za-z0-9_-]{43}")


def fingerprint_check(text: str) -> None:
    if not _FINGERPRINT.fullmatch(text):
        raise ValidationError(
            gettext(
                "A fingerprint is the key's SHA-256 thumbprint: 43 letters, digits, hyphens and "
                "underscores. Search for the key's kid or its holder to find it."
            )
        )


@dataclass(frozen=True)
class Scope:
    class Kind(TextChoices):
        ENTITY = "entity", _("Entity")
        ORGANISATION = "organisation", _("Organisation")
        KEY = "key", _("Key")

    kind: Kind
    # A record's public id, or a key's fingerprint.
    id: str
    label: str

    @classmethod
    def of(cls, record: Entity | Participant) -> Self:
        kind = cls.Kind.ENTITY if isinstance(record, Entity) else cls.Kind.ORGANISATION
        return cls(kind, record.uid, record.name)

    @classmethod
    def of_key(cls, fingerprint: str) -> Self:
        fingerprint_check(fingerprint)
        return cls(cls.Kind.KEY, fingerprint, fingerprint)

    @property
    def is_key(self) -> bool:
        return self.kind is self.Kind.KEY

    @property
    def registrations(self) -> QuerySet[Registration]:
        """Of any status, and in every federation of the tenant."""
        return Registration.objects.filter(self.through("revision__" if self.is_key else ""))

    @property
    def former_holders(self) -> QuerySet[Registration]:
        """Those that have moved on from the key. Their older statements still vouch for it."""
        if not self.is_key:
            return Registration.objects.none()
        holding = Revision.objects.filter(self.through(""))
        return Registration.objects.filter(
            ~self.through("revision__"),
            entity__revisions__in=holding,
            entity__revisions__number__lt=F("revision__number"),
        )

    def through(self, path: str) -> Q:
        """Matches by the revision at `path`, such as "revision__"."""
        match self.kind:
            case self.Kind.ENTITY:
                return Q(**{f"{path}entity__uid": self.id})
            case self.Kind.ORGANISATION:
                return Q(**{f"{path}entity__participant__uid": self.id})
        return has_any_word(f"{path}fingerprints", [self.id])
