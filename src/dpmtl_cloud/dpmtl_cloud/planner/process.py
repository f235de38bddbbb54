"""The planner in a process of its own, so that a deadline holds whatever a solver does."""

import multiprocessing
import os
import queue
import signal
import threading
import time
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection, wait

from dpmtl_cloud.planner.anytime import plan
from dpmtl_cloud.problem import PlanResult, Problem, Settings, Status
from dpmtl_core.errors import InputError

GRACE = 0.5
"""Seconds past the time limit at which a solve is ended by force."""


@dataclass
class _Solve:
    number: int
    started: float
    time_limit: float
    incumbent: PlanResult | None = None


class SolverProcess:
    """A worker that solves one problem at a time. No method but `close` waits for it."""

    def __init__(self) -> None:
        self._solve: _Solve | None = None
        self._submitted = 0
        self._spawn()

    @property
    def pid(self) -> int | None:
        """The worker's process id. It changes when a worker is replaced."""
        return self._process.pid

    def submit(self, problem: Problem, settings: Settings) -> None:
        """Start a solve, in place of any that is under way."""
        if self._solve or not self._process.is_alive():
            self._respawn()
        self._submitted += 1
        self._solve = _Solve(self._submitted, time.monotonic(), settings.time_limit)
        self._outbox.put((problem, settings, self._solve.started))

    def poll(self) -> PlanResult | None:
        """The result of the last `submit`, once; None until then. Bad input raises InputError."""
        solve = self._solve
        if solve is None:
            return None
        try:
            while self._results.poll():
                final, answer = self._results.recv()
                if final:
                    self._solve = None
                    if isinstance(answer, InputError):
                        raise answer
                    return replace(answer, seconds=time.monotonic() - solve.started)
                solve.incumbent = answer
            if time.monotonic() < solve.started + solve.time_limit + GRACE:
                return None
            cause = f"no plan was found in {solve.time_limit:g} s"
        except (EOFError, OSError):
            cause = "the solver's process ended before it had found a plan"
        self._solve = None
        self._respawn()
        result = solve.incumbent or PlanResult(Status.TIMEOUT, 0.0, explanation=cause)
        return replace(result, seconds=time.monotonic() - solve.started)

    def close(self) -> None:
        """End the worker."""
        self._solve = None
        self._outbox.put(None)
        self._process.kill()
        self._process.join()
        self._results.close()

    def _respawn(self) -> None:
        self.close()
        self._spawn()

    def _spawn(self) -> None:
        context = multiprocessing.get_context("spawn")
        their_requests, requests = context.Pipe(duplex=False)
        self._results, their_results = context.Pipe(duplex=False)
        self._process = context.Process(
            target=_serve, args=(their_requests, their_results), name="solver", daemon=True
        )
        self._process.start()
        their_requests.close()
        their_results.close()
        # A large problem fills the pipe, and a worker that is still starting does not read it.
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        threading.Thread(target=_forward, args=(self._outbox, requests), daemon=True).start()


def plan_with_deadline(problem: Problem, settings: Settings) -> PlanResult:
    """`plan`, ended by force just after the time limit. Starting the worker counts as well."""
    solver = SolverProcess()
    try:
        solver.submit(problem, settings)
        while (result := solver.poll()) is None:
            time.sleep(0.005)
        return result
    finally:
        solver.close()


def _forward(outbox: "queue.SimpleQueue[object]", requests: Connection) -> None:
    with requests:
        try:
            for request in iter(outbox.get, None):
                requests.send(request)
        except OSError:
            return


def _serve(requests: Connection, results: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    while True:
        try:
            problem, settings, started = requests.recv()
        except EOFError:
            return
        settings = replace(settings, time_limit=settings.time_limit - (time.monotonic() - started))
        try:
            results.send((True, plan(problem, settings, lambda one: results.send((False, one)))))
        except InputError as error:
            results.send((True, error))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(0)
