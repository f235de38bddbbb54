"""A first plan may take more than one solve, since robots that stand can wait."""

from collections.abc import Generator
from dataclasses import replace

from dpmtl_cloud.problem import PlanResult, Problem, Settings, Solver, Status

_PATIENCE = 6  # times the time limit
_LARGE_FLEET, _PATIENT_FOR = 20, 50  # paths; beyond the second, the patience grows with them

_Solves = Generator[Settings, PlanResult, PlanResult]
"""Yields the settings of each solve, is sent its result, and returns the answer."""


class PatientSolver:
    """A `Solver` that gives a first problem further solves. Re-plans get one."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._under_way: tuple[Problem, _Solves] | None = None

    def submit(self, problem: Problem, settings: Settings) -> None:
        """See `Solver`."""
        solves = _solves(problem, settings)
        self._under_way = problem, solves
        self._solver.submit(problem, next(solves))

    def poll(self) -> PlanResult | None:
        """See `Solver`."""
        if self._under_way is None or (result := self._solver.poll()) is None:
            return None
        problem, solves = self._under_way
        try:
            settings = solves.send(result)
        except StopIteration as end:
            self._under_way = None
            answer: PlanResult = end.value
            return answer
        self._solver.submit(problem, settings)
        return None


def _solves(problem: Problem, settings: Settings) -> _Solves:
    """A first solve that finds nothing, or crashes, gets a longer one that takes any plan.

    A large fleet's would often be cut short, so it begins with that, and then improves the plan.
    """
    if problem.first_step:
        return (yield settings)
    paths = len(problem.bodies)
    seconds = _PATIENCE * max(1.0, paths / _PATIENT_FOR) * settings.time_limit
    patient = replace(settings, time_limit=seconds, quick=True)
    is_large = paths > _LARGE_FLEET and not settings.quick
    result = yield patient if is_large else settings
    if result.status == Status.TIMEOUT:
        result = yield patient
    if is_large and result.cost is not None:
        return (yield from _improved(problem, settings, result))
    return result


def _improved(problem: Problem, settings: Settings, rough: PlanResult) -> _Solves:
    # A repeatable solve does a fixed amount of work, however fast the machine is.
    left = settings.time_limit - rough.seconds * (not settings.repeatable)
    if left < settings.time_limit / 2:
        return rough
    hint = {name: motion.states for name, motion in rough.motions.items()}
    result = yield replace(settings, time_limit=left, hint=hint)
    is_better = result.cost is not None and result.cost <= (rough.cost or 0.0) + 1e-6
    best = result if is_better or (problem.least_time and result.motions) else rough
    return replace(best, seconds=rough.seconds + result.seconds)
