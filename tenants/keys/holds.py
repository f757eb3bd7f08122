"""After a restore that may have brought back what was withdrawn, nothing is signed."""

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from tenants.keys.hsm import KeyUnavailable
from tenants.models import Restore

HOLD_MESSAGE = _(
    "Nothing is signed until a deployment operator confirms the restore from a backup, in the "
    "admin or with `restore --confirm`."
)


class SigningHeld(KeyUnavailable):
    def __init__(self) -> None:
        super().__init__(str(HOLD_MESSAGE))


def restores_held() -> QuerySet[Restore]:
    return Restore.objects.filter(is_held=True)


def signing_is_held() -> bool:
    return restores_held().exists()
