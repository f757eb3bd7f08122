import threading
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

from django.db import connection


def at_once(*functions):
    """Run each function in its own thread and connection, in this scope. Returns their results."""
    barrier = threading.Barrier(len(functions))

    def run(function):
        try:
            barrier.wait()
            return function()
        finally:
            connection.close()

    with ThreadPoolExecutor(len(functions)) as pool:
        futures = [pool.submit(copy_context().run, run, function) for function in functions]
    return [future.result() for future in futures]
