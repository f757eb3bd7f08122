"""The processes that `serve` runs: `python -m federation_portal.processes ROLE`."""

import os
import signal
import sys
import threading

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


def web(port: str) -> None:
    Granian(
        "federation_portal.wsgi:application",
        address=LOOPBACK,
        port=int(port),
        interface=Interfaces.WSGI,
        http=HTTPModes.http1,
        websockets=False,
        workers=WEB_PROCESSES,
        blocking_threads=WEB_THREADS,
        respawn_failed_workers=True,
        workers_kill_timeout=3,
        log_level=LogLevels.error,
    ).serve()


def worker() -> None:
    """For what must not wait: refreshing, withdrawals and mail."""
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
    # The sweeps need no memory of their last run, so there is no schedule file to damage.
    # It notices a request to stop only between two sleeps.
    _celery("beat", "--scheduler=celery.beat:Scheduler", "--max-interval=1")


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


if __name__ == "__main__":
    threading.Thread(target=_stop_with_supervisor, daemon=True).start()
    role, *role_arguments = sys.argv[1:]
    {"web": web, "worker": worker, "bulk": bulk, "scheduler": scheduler}[role](*role_arguments)  # type: ignore[operator]
