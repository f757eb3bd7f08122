"""Many requests side by side, with a limit for each host."""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from urllib.parse import urlsplit
from weakref import WeakValueDictionary

import httpcore

from tenants.doors.errors import BadInput
from tenants.doors.outbound import Outbound, TimedOut

MAX_REQUESTS = 64
MAX_REQUESTS_PER_HOST = 4
# After so many in a row, a host's other URLs fail unasked, or a thousand would take an hour.
MAX_TIMEOUTS = 12

# Shared by all threads of the process, so that two imports do not double a host's load.
_slots: WeakValueDictionary[str, threading.Semaphore] = WeakValueDictionary()
_slots_lock = threading.Lock()


@dataclass
class _Host:
    urls: deque[str] = field(default_factory=deque)
    timeouts: int = 0


class Answers(dict[str, bytes | BadInput]):
    def __init__(self) -> None:
        super().__init__()
        # When each came, since what it says may lapse while a slow host holds up the rest.
        self.times: dict[str, float] = {}

    def fetch(self, url: str) -> bytes:
        """What `Outbound.fetch` gave, or raised, for this URL."""
        answer = self[url]
        if isinstance(answer, BadInput):
            raise answer
        return answer


def fetch_all(
    door: Outbound, urls: Iterable[str], *, accept: str, meanwhile: Callable[[], None] | None = None
) -> Answers:
    """`meanwhile` is called every second in this thread, and may raise to give the rest up."""
    hosts: defaultdict[str, _Host] = defaultdict(_Host)
    for url in urls:
        hosts[urlsplit(url).netloc.lower()].urls.append(url)
    # Loading the trusted roots for each request would cost more than the request.
    door = replace(door, ssl_context=door.ssl_context or httpcore.default_ssl_context())
    answers, given_up = Answers(), threading.Event()

    def work_off(name: str, host: _Host) -> None:
        with _slots_lock:
            slot = _slots.setdefault(name, threading.Semaphore(MAX_REQUESTS_PER_HOST))
        while not given_up.is_set() and (url := _next_of(host)):
            with slot:
                answers[url] = _answer(door, host, url, accept)
                answers.times[url] = time.time()

    with ThreadPoolExecutor(MAX_REQUESTS) as pool:
        # A slow host then holds only its own few threads. Every host gets one before any gets two.
        futures = [
            pool.submit(work_off, name, host)
            for turn in range(MAX_REQUESTS_PER_HOST)
            for name, host in hosts.items()
            if not turn or host.urls
        ]
        try:
            while wait(futures, timeout=1).not_done:
                if meanwhile:
                    meanwhile()
        finally:
            given_up.set()
    for future in futures:
        future.result()
    return answers


def _next_of(host: _Host) -> str | None:
    try:
        return host.urls.popleft()
    except IndexError:
        return None


def _answer(door: Outbound, host: _Host, url: str, accept: str) -> bytes | BadInput:
    if host.timeouts >= MAX_TIMEOUTS:
        message = f"{url} was not asked, as its host let {MAX_TIMEOUTS} requests in a row time out."
        return BadInput(message, code="unreachable")
    answer: bytes | BadInput
    try:
        answer = door.fetch(url, accept=accept)
    except BadInput as refusal:
        answer = refusal
    host.timeouts = host.timeouts + 1 if isinstance(answer, TimedOut) else 0
    return answer
