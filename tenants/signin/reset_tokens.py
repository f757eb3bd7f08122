from typing import Any

from django.contrib.auth.tokens import PasswordResetTokenGenerator

from tenants.models import Restore


class ResetTokenGenerator(PasswordResetTokenGenerator):
    """Its links are stored nowhere, so they are tied to the last restore to end with the next."""

    def _make_hash_value(self, user: Any, timestamp: int) -> str:
        restore = Restore.objects.last()
        since = restore.restored_at.isoformat() if restore else ""
        return super()._make_hash_value(user, timestamp) + since
