import fcntl
import threading
from pathlib import Path

from benchmarks.portal import eventually
from federation_portal.environment import database_read
from federation_portal.sqlite.base import DatabaseWrapper
from tests.support.threads import at_once


def test_a_writer_that_begins_again_at_once_lets_a_waiting_one_go_first(
    tmp_path, settings, django_db_blocker
):
    file = tmp_path / "fair.sqlite3"
    options = {**settings.DATABASES["default"], **database_read("", file)}
    order, importing = [], threading.Event()

    def write(database, name, while_open=lambda: None):
        database.set_autocommit(False, force_begin_transaction_with_broken_autocommit=True)
        order.append(name)
        while_open()
        database.commit()

    def someone_waits():
        importing.set()
        with Path(f"{file}-turnstile").open() as turnstile:
            try:
                fcntl.flock(turnstile, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return False

    def run_import():
        database = DatabaseWrapper(options)
        write(database, "batch", lambda: eventually(someone_waits, seconds=10))
        write(database, "batch")

    def run_suspension():
        importing.wait()
        write(DatabaseWrapper(options), "suspension")

    with django_db_blocker.unblock():
        at_once(run_import, run_suspension)
    assert order == ["batch", "suspension", "batch"]
