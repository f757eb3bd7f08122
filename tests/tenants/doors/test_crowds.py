import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

import pytest

from tenants.doors import crowds
from tenants.doors.addresses import AddressPolicy
from tenants.doors.crowds import MAX_REQUESTS_PER_HOST, fetch_all
from tenants.doors.errors import BadInput
from tenants.doors.outbound import Outbound, TimedOut
from tests.support.servers import LeafServer

DOOR = Outbound(AddressPolicy(allow_public=False, allow_loopback=True, resolver=pytest.fail))


def test_hosts_are_asked_side_by_side():
    all_asked = threading.Barrier(6)
    with ExitStack() as stack:
        hosts = [stack.enter_context(LeafServer()) for _ in range(6)]
        for host in hosts:
            host.answers["/"] = lambda handler: (all_asked.wait(9), (200, {}, b"ok"))[1]
        answers = fetch_all(DOOR, [f"{host.url}/" for host in hosts], accept="*/*")
    assert list(answers.values()) == [b"ok"] * 6


def test_one_host_gets_its_limit_and_no_more_also_from_two_callers(leaf):
    at_limit, lock, busy = threading.Barrier(MAX_REQUESTS_PER_HOST), threading.Lock(), [0]

    def answer(handler):
        with lock:
            busy.append(busy[-1] + 1)
        at_limit.wait(9)
        with lock:
            busy.append(busy[-1] - 1)
        return 200, {}, b"ok"

    leaf.answers["/"] = answer
    urls = [f"{leaf.url}/?{n}" for n in range(MAX_REQUESTS_PER_HOST * 5)]
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: fetch_all(DOOR, urls, accept="*/*"), range(2)))
    assert [list(each.values()) for each in results] == [[b"ok"] * len(urls)] * 2
    assert max(busy) == MAX_REQUESTS_PER_HOST


def test_a_silent_host_fails_alone_and_is_then_left_in_peace(leaf, monkeypatch):
    monkeypatch.setattr(crowds, "MAX_TIMEOUTS", 2)
    over = threading.Event()
    with LeafServer() as silent:
        silent.answers["/"] = lambda handler: over.wait(9) and None
        leaf.answers["/"] = (200, {}, b"ok")
        urls = [*(f"{silent.url}/?{n}" for n in range(50)), f"{leaf.url}/"]
        answers = fetch_all(replace(DOOR, deadline_seconds=1), urls, accept="*/*")
        over.set()
    assert answers.fetch(urls[-1]) == b"ok"
    assert isinstance(answers[urls[0]], TimedOut)
    with pytest.raises(BadInput, match="was not asked"):
        answers.fetch(urls[-2])
    assert len(silent.requests) < 10


def test_the_address_check_holds_for_each():
    policy = AddressPolicy(resolver=lambda host: ["10.0.0.1"])
    answers = fetch_all(
        Outbound(policy, network=pytest.fail), ["https://member.fake/"], accept="*/*"
    )
    assert answers["https://member.fake/"].code == "barred_address"
