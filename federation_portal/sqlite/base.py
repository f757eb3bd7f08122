import fcntl
from pathlib import Path
from typing import Any

from django.db.backends.sqlite3 import base


class DatabaseWrapper(base.DatabaseWrapper):
    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        Path(self.settings_dict["NAME"]).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        return super().get_new_connection(conn_params)

    def _start_transaction_under_autocommit(self) -> None:
        # SQLite's waiters poll, so an import that begins again at once can starve a suspension.
        # A waiter holds this turnstile until it has begun, and the import queues behind it.
        with Path(f"{self.settings_dict['NAME']}-turnstile").open("a") as turnstile:
            fcntl.flock(turnstile, fcntl.LOCK_EX)
            super()._start_transaction_under_autocommit()  # type: ignore[misc]
