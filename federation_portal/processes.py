"""The long-running processes. The supervisor starts one as `python -m` this module `ROLE`."""

import os
import signal
import sys
import threading
from collections.abc import Callable

from granian import Granian
from granian.constants import HTTPModes, Interfaces
from granian.log import LogLevels

from federation_portal.collector import collector_calm
from tenants.jobs import BULK_QUEUE, PROMPT_QUEUE

LOOPBACK = "127.0.0.1"

# Two processes, so that one slow page cannot stall the fetches.
WEB_PROCESSES = 2
WEB_THREADS = 4
# Two of them may be waiting for members' hosts.
WORKER_THREADS = 5


def web(port: str | int, address: str = LOOPBACK, processes: int = WEB_PROCESSES) -> None:
    Granian(
        "federation_portal.wsgi:application",
        address=address,
        port=int(port),
        interface=Interfaces.WSGI,
        http=HTTPModes.http1,
        websockets=False,
        workers=processes,
        blocking_threads=WEB_THREADS,
        respawn_failed_workers=True,
        workers_kill_timeout=3,
        log_level=LogLevels.error,
    ).serve()


def worker() -> None:
    """For what must not wait: refreshing and withdrawals."""
    _worker(PROMPT_QUEUE, threads=WORKER_THREADS)


def bulk() -> None:
    """For imports. A second thread would only take the interpreter from one that holds a lock."""
    _worker(BULK_QUEUE, threads=1)


def _worker(queue: str, *, threads: int) -> None:
    # A database call gives the interpreter away for each row, and should get it back soon.
    sys.setswitchinterval(0.0005)
    _celery(
        "worker",
        f"--queues={queue}",
        f"--hostname={queue}-{os.getpid()}@%h",
        "--pool=threads",
        f"--concurrency={threads}",
        "--without-gossip",
        "--without-mingle",
        "--without-heartbeat",
    )


def scheduler() -> None:
    # It notices a request to stop only between two sleeps.
    _celery("beat", "--scheduler=federation_portal.scheduler:Scheduler", "--max-interval=1")


def exporter(folder: str) -> None:
    from federation_portal.cli import main

    sys.argv[1:] = ["export", folder, "--watch"]
    main()


def _celery(*arguments: str) -> None:
    from celery.bin.celery import celery

    # Django's checks would load every page's code into a process that serves none.
    os.environ["CELERY_SKIP_CHECKS"] = "1"
    collector_calm()
    celery(["--app=federation_portal.celery", "--quiet", *arguments, "--loglevel=WARNING"])


def _stop_with_supervisor() -> None:
    """Our standard input is a pipe that closes when the supervisor dies, even by SIGKILL."""
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


WORKERS_BY_QUEUE = {PROMPT_QUEUE: worker, BULK_QUEUE: bulk}
_ROLES: tuple[Callable[..., None], ...] = (web, worker, bulk, scheduler, exporter)

if __name__ == "__main__":
    threading.Thread(target=_stop_with_supervisor, daemon=True).start()
    role, *role_arguments = sys.argv[1:]
    {each.__name__: each for each in _ROLES}[role](*role_arguments)
