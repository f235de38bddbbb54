"""Monte Carlo of the closed loop, to hold the certified probability against."""

import os
import signal
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial
from multiprocessing import get_context

import numpy as np
from scipy.special import betaincinv

from dpmtl.loop.closed_loop import ClosedLoop, InlineSolver
from dpmtl.loop.plants import PlantName
from dpmtl_cloud.coordinator import Options
from dpmtl_cloud.diagnosis import plan_mission
from dpmtl_cloud.margins import certified_probability
from dpmtl_cloud.planner import plan
from dpmtl_cloud.problem import PlanResult, Problem, Settings, Status
from dpmtl_core.alternatives import Secrets, drawn
from dpmtl_core.scenario import Scenario

CONFIDENCE = 0.95
"""Of each one-sided bound."""
_SIGNIFICANCE = 0.001  # how often a true certified figure may be called refuted


class Ending(StrEnum):
    """How one run ended."""

    SATISFIED = "satisfied"
    VIOLATED = "violated"
    STOPPED = "stopped"
    NOT_STARTED = "not_started"


@dataclass(frozen=True)
class Verification:
    """The count of each ending, beside the certified probability."""

    endings: Counter[Ending]
    certified: float | None
    explanation: str = ""
    """Why nothing was run, if the scenario has no first plan."""

    @property
    def runs(self) -> int:
        """How many missions were run."""
        return self.endings.total()

    @property
    def satisfied(self) -> int:
        """How many ran to their end and held on the true states."""
        return self.endings[Ending.SATISFIED]

    @property
    def lower_confidence(self) -> float:
        """The exact (Clopper–Pearson) lower bound on the probability of that."""
        return lower_bound(self.satisfied, self.runs, CONFIDENCE)

    @property
    def started(self) -> int:
        """How many found a first plan. The certified probability is about these."""
        return self.runs - self.endings[Ending.NOT_STARTED]

    @property
    def holds_if_started(self) -> bool:
        """Whether the rate among those is not significantly below the certified one."""
        return self._agrees(self.started)

    @property
    def holds(self) -> bool:
        """The same, when a run that never started counts as a failure too."""
        return self.holds_if_started and self._agrees(self.runs)

    def _agrees(self, trials: int) -> bool:
        """With a fixed margin, which certifies no probability, every run must hold."""
        if self.certified is None or not trials:
            return self.satisfied == trials > 0
        least_failure_rate = lower_bound(trials - self.satisfied, trials, 1 - _SIGNIFICANCE)
        return least_failure_rate <= 1 - self.certified


def lower_bound(successes: int, trials: int, confidence: float) -> float:
    """The p at which `successes` or more have probability 1 − `confidence`."""
    return (
        float(betaincinv(successes, trials - successes + 1, 1 - confidence)) if successes else 0.0
    )


class PreparedSolver(InlineSolver):
    """Starts each run's first plan from that of the scenario's own starts."""

    def __init__(self, prepared: PlanResult) -> None:
        super().__init__()
        self._prepared = prepared

    def solve(self, problem: Problem, settings: Settings) -> PlanResult:
        """See `InlineSolver`."""
        if problem.first_step > 0:
            return plan(problem, settings)
        hint = {name: motion.states for name, motion in self._prepared.motions.items()}
        if all(np.array_equal(body.state, hint[name][0]) for name, body in problem.bodies.items()):
            return self._prepared
        result = plan(problem, replace(settings, hint=hint))
        return plan(problem, settings) if result.status == Status.TIMEOUT else result


def run_once(
    scenario: Scenario,
    prepared: PlanResult,
    plant: PlantName,
    time_limit: float,
    seed: int,
    secrets: Secrets | None = None,
) -> Ending:
    """One mission with re-planning, judged on its true states and its true alternatives.

    For speed it takes the planner's quick path: the first checked plan, with no MILP stage.
    """
    settings = Settings(time_limit, quick=True)
    solver = PreparedSolver(prepared)
    record = ClosedLoop(scenario, seed, Options(settings, settings), plant, solver, secrets).run()
    if record.start_time is None:
        return Ending.NOT_STARTED
    if not record.completed:
        return Ending.STOPPED
    verdict = record.verdict()
    return Ending.SATISFIED if verdict and verdict.satisfied else Ending.VIOLATED


def verify(
    scenario: Scenario,
    runs: int,
    seed: int | None = None,
    *,
    plant: PlantName = "linear",
    time_limit: float = 5.0,
    jobs: int | None = None,
    progress: Callable[[Iterable[Ending]], Iterable[Ending]] = iter,
    secrets: Secrets | None = None,
) -> Verification:
    """Run `runs` seeded missions in `jobs` processes (by default, one for each core).

    Each draws the secrets that are not given.
    """
    drawn(scenario, secrets)  # refuses bad ones before anything is planned
    certified = certified_probability(scenario)
    prepared = plan_mission(scenario, Settings(time_limit, repeatable=True))
    if not prepared.motions:
        why = f"{prepared.status}: {prepared.explanation}"
        return Verification(Counter(), certified, why)
    seeds = np.random.default_rng(seed).integers(2**62, size=runs).tolist()
    work = partial(run_once, scenario, prepared, plant, time_limit, secrets=secrets)
    endings = _in_parallel(work, seeds, jobs or os.cpu_count() or 1)
    return Verification(Counter(progress(endings)), certified)


def _in_parallel(work: Callable[[int], Ending], seeds: list[int], jobs: int) -> Iterator[Ending]:
    chunk = 10
    jobs = min(jobs, len(seeds) // chunk)
    if jobs <= 1:
        yield from map(work, seeds)
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers: its threads only spin
    # Spawned, because a forked HiGHS would wait for threads that it no longer has.
    pool = ProcessPoolExecutor(
        jobs, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
    )
    try:
        yield from pool.map(work, seeds, chunksize=chunk)
    finally:
        pool.shutdown(cancel_futures=True)
