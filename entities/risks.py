"""One changed field, and how much it matters."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.db.models import IntegerChoices
from django.utils.translation import gettext_lazy as _


class Risk(IntegerChoices):
    HIGH = 0, _("Affects trust")
    MEDIUM = 1, _("Affects names or behaviour")
    LOW = 2, _("Harmless")


@dataclass(frozen=True)
class Difference:
    risk: Risk
    # A part of the content, metadata.<entity type>.<parameter> or descriptor.<role>.<element>.
    field: str
    label: str
    old: Sequence[str]
    new: Sequence[str]

    @property
    def old_lines(self) -> list[tuple[str, bool]]:
        """Each with whether it goes."""
        return [(line, line not in self.new) for line in self.old]

    @property
    def new_lines(self) -> list[tuple[str, bool]]:
        """Each with whether it is added."""
        return [(line, line not in self.old) for line in self.new]
