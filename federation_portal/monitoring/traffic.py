"""Counts answers by status class, for all web processes of this host together."""

import socket
import threading
import time
from collections import Counter

from tenants.limits.counters import host_counters

CLASSES = (2, 3, 4, 5)
FLUSH_SECONDS = 1
_FOR_EVER = 10**10

_lock = threading.Lock()
_unflushed: Counter[int] = Counter()
_flushed_at = 0.0


def answer_count(status: int) -> None:
    with _lock:
        _unflushed[status // 100] += 1
    if time.monotonic() - _flushed_at > FLUSH_SECONDS:
        answers_flush()


def answers_flush() -> None:
    global _flushed_at
    with _lock:
        counts, _flushed_at = dict(_unflushed), time.monotonic()
        _unflushed.clear()
    for status_class, count in counts.items():
        _total_after(status_class, count)


def answer_totals() -> dict[str, int]:
    answers_flush()
    totals = {f"{each}xx": _total_after(each, 0) for each in CLASSES}
    return {name: total for name, total in totals.items() if total is not None}


def _total_after(status_class: int, amount: int) -> int | None:
    # Containers may share the folder, and each is scraped by itself.
    key = f"answers:{socket.gethostname()}:{status_class}"
    count = host_counters().add(key, amount, window_seconds=_FOR_EVER)
    return count.total if count else None
