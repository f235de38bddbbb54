"""The planner in a process of its own, so that a deadline holds whatever a solver does."""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from dpmtl_cloud.problem import PlanResult, Problem, Settings, Status
from dpmtl_core.errors import InputError

GRACE = 0.5
"""Seconds past the time limit at which a solve is ended by force."""

# Not multiprocessing's spawn, which would import the caller's main module again.
_WORKER = """\
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
from dpmtl_cloud.planner.worker import serve
serve(*map(int, sys.argv[1:]))
"""

_Answer = tuple[bool, PlanResult | InputError] | None
"""Whether it is the last, and what it says. None when the worker has ended."""


@dataclass
class _Solve:
    started: float
    time_limit: float
    incumbent: PlanResult | None = None


class SolverProcess:
    """A worker that solves one problem at a time. No method waits for a solve."""

    def __init__(self) -> None:
        self._solve: _Solve | None = None
        self._spawn()

    @property
    def pid(self) -> int:
        """The worker's process id. It changes when a worker is replaced."""
        return self._process.pid

    def submit(self, problem: Problem, settings: Settings) -> None:
        """Start a solve, in place of any that is under way."""
        if self._solve or self._process.poll() is not None:
            self.close()
            self._spawn()
        self._solve = _Solve(time.monotonic(), settings.time_limit)
        self._requests.put(pickle.dumps((problem, settings, self._solve.started)))

    def poll(self) -> PlanResult | None:
        """The result of the last `submit`, once; None until then. Bad input raises InputError."""
        if (solve := self._solve) is None:
            return None
        seconds = time.monotonic() - solve.started
        overdue = seconds > solve.time_limit + GRACE
        cause = f"no plan was found in {solve.time_limit:g} s" if overdue else ""
        while not self._answers.empty():
            if (answer := self._answers.get()) is None:
                cause = "the solver's process ended before it had found a plan"
                break
            last, result = answer
            if last:
                self._solve = None
            if isinstance(result, InputError):
                raise result
            if last:
                return replace(result, seconds=seconds)
            solve.incumbent = result
        if not cause:
            return None
        self.close()
        self._spawn()
        result = solve.incumbent or PlanResult(Status.TIMEOUT, seconds, explanation=cause)
        return replace(result, seconds=seconds)

    def close(self) -> None:
        """End the worker."""
        self._solve = None
        self._requests.put(b"")
        self._process.kill()
        self._process.wait()

    def _spawn(self) -> None:
        (their_requests, requests), (answers, their_answers) = Pipe(False), Pipe(False)
        with their_requests, their_answers:
            files = (their_requests.fileno(), their_answers.fileno())
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _WORKER, *map(str, (*files, os.getpid()))],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=files,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            )
        # Threads tend the pipes, which block when the worker is starting, busy or frozen.
        self._requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[_Answer] = queue.SimpleQueue()
        threading.Thread(target=_send, args=(self._requests, requests), daemon=True).start()
        threading.Thread(target=_receive, args=(answers, self._answers), daemon=True).start()


def plan_with_deadline(problem: Problem, settings: Settings) -> PlanResult:
    """`plan`, ended by force just after the time limit. Starting the worker counts as well."""
    with closing(SolverProcess()) as solver:
        solver.submit(problem, settings)
        while (result := solver.poll()) is None:
            time.sleep(0.005)
        return result


def _send(requests: "queue.SimpleQueue[bytes]", pipe: Connection) -> None:
    with pipe, suppress(OSError):
        while request := requests.get():
            pipe.send_bytes(request)


def _receive(pipe: Connection, answers: "queue.SimpleQueue[_Answer]") -> None:
    with pipe, suppress(EOFError, OSError):
        while True:
            answers.put(pipe.recv())
    answers.put(None)
