"""What runs in the solver's process."""

import ctypes
import gc
import os
import queue
import threading
import time
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection

from dpmtl_cloud.planner import plan, warm_up
from dpmtl_cloud.problem import Problem, Settings
from dpmtl_core.errors import InputError

Request = tuple[Problem, Settings, float]
"""With the `time.monotonic()` from which the time limit counts."""


def serve(requests_file: int, answers_file: int, parent: int) -> None:
    """Answer each request with (False, a better plan) any number of times, then (True, result)."""
    requests, answers = Connection(requests_file), Connection(answers_file)
    inbox: queue.SimpleQueue[Request] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox, parent), daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            try:
                problem, settings, started = inbox.get(timeout=0.1)
            except queue.Empty:
                # Pyomo is slow to import, so that is done only when nobody is waiting.
                warm_up()
                problem, settings, started = inbox.get()
            left = replace(settings, time_limit=settings.time_limit - (time.monotonic() - started))
            try:
                answers.send((True, plan(problem, left, lambda one: answers.send((False, one)))))
            except InputError as error:
                answers.send((True, error))
            _release_memory()


def _release_memory() -> None:
    """A search tree is full of cycles, and glibc keeps freed pages unless it is asked."""
    gc.collect()
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


def _listen(requests: Connection, inbox: "queue.SimpleQueue[Request]", parent: int) -> None:
    """Pass requests on. When the parent is gone, end the process, whatever it is doing."""
    try:
        with suppress(EOFError, OSError):
            while os.getppid() == parent:
                if requests.poll(0.5):
                    inbox.put(requests.recv())
    finally:
        os._exit(0)
