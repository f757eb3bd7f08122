from concurrent.futures import ThreadPoolExecutor, wait

from kombu import Connection
from kombu.transport import filesystem

from federation_portal.folder_queue import Transport


def test_a_worker_that_starts_beside_another_never_finds_the_bindings_empty(tmp_path, monkeypatch):
    options = dict.fromkeys(("data_folder_in", "data_folder_out", "control_folder"), str(tmp_path))
    first, second = (
        Connection(transport=Transport, transport_options=options).channel() for _ in range(2)
    )
    lock, latecomers = filesystem.lock, []

    def overtaken(*arguments):
        monkeypatch.setattr(filesystem, "lock", lock)
        latecomers.append(pool.submit(second._queue_bind, "jobs", "bulk", "", "bulk"))
        wait(latecomers, timeout=0.2)
        lock(*arguments)

    monkeypatch.setattr(filesystem, "lock", overtaken)
    with ThreadPoolExecutor() as pool:
        first._queue_bind("jobs", "celery", "", "celery")
        latecomers[0].result()
    assert {each.queue for each in first.get_table("jobs")} == {"bulk", "celery"}
