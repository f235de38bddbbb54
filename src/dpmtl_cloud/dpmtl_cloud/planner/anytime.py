"""One solve: which stage gets how much of the time, and when."""

import importlib
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from dpmtl_cloud.planner.budget import Budget, OutOfTime
from dpmtl_cloud.planner.explain import explanation
from dpmtl_cloud.planner.geometry.paths import Inputs, Paths
from dpmtl_cloud.planner.incumbent import Incumbent, Listener
from dpmtl_cloud.planner.specification import Specification
from dpmtl_cloud.planner.stages import Stages
from dpmtl_cloud.problem import MilpRecord, PlanResult, Problem, Settings, Status
from dpmtl_core.arrays import Array
from dpmtl_core.normal_form import is_timeless

_HEAD_START = 250
"""Work for branch and bound on open floor, before routing joins in."""
_QUICK_WORK = 400
"""For each group, before a quick first plan is put together."""
_REPAIR_WORK = 60
"""For a quick re-plan whose previous choices no longer work."""
_REPEATABLE_WORK, _REPEATABLE_POLISH = 5_000, 500
_SECONDS_FOR_IMPORT, _SECONDS_FOR_SOLVER = 0.6, 0.3
"""With less time than these add up to, the solver would achieve nothing."""
_OVERTIME = 0.3
"""Seconds past the deadline for a solver's turn that is owed. It is within `process.GRACE`."""
_MILP = "dpmtl_cloud.planner.milp.stage"


class Solve:
    """The stages take turns by work done, so the clock decides only how far they get."""

    def __init__(
        self, problem: Problem, settings: Settings, budget: Budget, listener: Listener | None = None
    ) -> None:
        self._problem, self._settings, self._budget = problem, settings, budget
        paths = Paths(problem)
        spec = Specification(problem, paths.are_robots, budget.check)
        self.incumbent = Incumbent(spec, budget, listener)
        self._stages = stages = Stages(spec, paths, self.incumbent, budget)
        self._branching, self._routing = _Turns(stages.branching()), _Turns(stages.routing())
        self._improving, self._bounding = _Turns(stages.improving()), _Turns(stages.bounding())
        self._milp: MilpRecord | None = None
        self._begun, self._began_at = budget.work, budget.elapsed

    def run(self, known: Inputs | None = None) -> None:
        """Until the problem is decided, or the settings or the clock say stop."""
        stages, budget = self._stages, self._budget
        deadline = budget.seconds
        budget.seconds -= 0.02 * budget.left
        with suppress(OutOfTime):
            if known:
                self.incumbent.offer(known)
            for states in self._similar_paths():
                stages.resume(states)
            self._search()
        stages.flush()
        budget.seconds = deadline
        with suppress(OutOfTime):
            stages.shorten()
        if self._settings.always_milp and self._milp is None:  # the search has taken all the time
            budget.seconds = deadline + _OVERTIME
            with suppress(OutOfTime):
                self._call_solver(budget.left, brief=True)

    def find(self, work: float) -> None:
        """Look for any plan, for about this much work."""
        stop = self._budget.work + work
        with suppress(OutOfTime):
            for states in self._similar_paths():
                self._stages.resume(states)
            self._first_plan(lambda: self._budget.work < stop)

    def result(self) -> PlanResult:
        """What is known by now."""
        budget, bound = self._budget, self.incumbent.lower_bound
        if self.incumbent:
            return replace(self.incumbent.result(), milp=self._milp)
        if model := self._stages.refuted:
            cause = explanation(model, budget)
            return PlanResult(Status.INFEASIBLE, budget.elapsed, explanation=cause, milp=self._milp)
        cause = f"no plan was found in {self._settings.time_limit:.3g} s"
        if budget.left > 0.05 * budget.seconds:
            cause = "the search ended with no plan that passed its check"
        cause += ", nor a proof that none exists"
        return PlanResult(Status.TIMEOUT, budget.elapsed, None, bound, {}, cause, milp=self._milp)

    def _search(self) -> None:
        settings, budget, stages = self._settings, self._budget, self._stages
        replanning = self._problem.first_step > 0
        if settings.quick or settings.repeatable:
            # A re-plan has a plan to fall back on; a first plan must be found.
            stop = budget.work + (_REPAIR_WORK if settings.quick else _REPEATABLE_POLISH)
            if settings.quick and stages.is_open_floor and not (replanning or self.incumbent):
                stages.whole.prepare(_QUICK_WORK)
            self._first_plan(lambda: not replanning or budget.work < stop)
            if not settings.quick:
                if not replanning:
                    work = _REPEATABLE_WORK * (1.0 if stages.is_open_floor else 0.5)
                    stop = max(self._begun + work, budget.work + _REPEATABLE_POLISH)
                self._improve(lambda: budget.work < stop, 0.6 * _REPEATABLE_WORK)
            if settings.always_milp:
                self._call_solver(budget.left, brief=True)
            return
        # The search is usually the stronger of the two, unless a better solver is named.
        share = 0.1 if settings.solver != Settings.solver else 0.3 if replanning else 0.7
        solver_at = self._began_at + share * (budget.seconds - self._began_at)
        patient = not (stages.is_small or replanning)  # only routing can give those a first plan
        self._first_plan(
            lambda: budget.elapsed < solver_at or (patient and not self._routing.ended)
        )
        self._improve(lambda: budget.elapsed < solver_at, _REPEATABLE_WORK)
        needed = _SECONDS_FOR_SOLVER + _SECONDS_FOR_IMPORT * (_MILP not in sys.modules)
        worthwhile = not self.incumbent.is_decided and (budget.left > needed or share == 0.1)
        if worthwhile or settings.always_milp:
            self._call_solver((0.6 if replanning else 0.9) * budget.left, brief=not worthwhile)
        self._first_plan(lambda: True)
        self._improve(lambda: True, 0)

    def _first_plan(self, go_on: Callable[[], bool]) -> None:
        stages, routing = self._stages, self._routing
        later = routing if stages.is_open_floor else self._branching
        later.due = max(later.due, _HEAD_START * (1 if stages.spec.shapes.corners else 10))
        while go_on() and not self.incumbent and not self.incumbent.is_decided:
            shares = {routing: 1.0}
            if stages.is_small:
                shares[self._branching] = (
                    1.0 if stages.is_open_floor or stages.routing_failed else 0.2
                )
            elif stages.routing_failed or routing.ended:
                shares[self._bounding] = 1.0
                if stages.is_affordable and not self._problem.first_step:
                    shares[self._branching] = 0.5
            if not self._take_turn(shares):
                return

    def _improve(self, go_on: Callable[[], bool], proof_work: float) -> None:
        """Branch and bound has the first `proof_work` to itself, if the incumbent is its own."""
        stages, incumbent, budget = self._stages, self.incumbent, self._budget
        if incumbent and not self._improving.work:
            budget.seconds -= 1.5 * incumbent.check_seconds
        has_obstacles = bool(stages.spec.shapes.corners)
        # Branch and bound is the better at choosing the times of many visits.
        visits = [len(task.steps) for task in stages.spec.tasks if not is_timeless(task.form)]
        has_times = sum(visits) > len(stages.spec.names)
        if not (has_times or has_obstacles):  # robots only pass each other, and proofs are rare
            proof_work /= 5
        while go_on() and incumbent and not incumbent.is_decided:
            shares = {self._improving: 1.0, self._bounding: 0.05 if has_obstacles else 0.25}
            if stages.is_small:
                keeps_up = stages.whole.cost <= 1.1 * incumbent.cost or not has_obstacles
                shares = {self._branching: 0.3 if not keeps_up else 12.0 if has_times else 1.0}
                leads = stages.whole.cost <= incumbent.cost + 1e-9
                if not leads or self._branching.ended or self._branching.work > proof_work:
                    shares[self._improving] = 1.0
            if not self._take_turn(shares):
                return

    def _take_turn(self, shares: Mapping["_Turns", float]) -> bool:
        """For the stage that is furthest behind its share. False if all have ended."""
        waiting = [turns for turns in shares if not turns.ended]
        if not waiting:
            return False
        self._budget.check()
        turns, before = min(waiting, key=lambda one: one.due), self._budget.work
        # A stage that joins late does not make up for all the turns that it has missed.
        start = max(turns.due, max(one.due for one in waiting) - 4 * _HEAD_START)
        turns.ended = next(turns.generator, False) is False
        turns.work += self._budget.work - before
        turns.due = start + (self._budget.work - before + 0.1) / shares[turns]
        return True

    def _call_solver(self, seconds: float, brief: bool) -> None:
        self._stages.flush()
        stage = importlib.import_module(_MILP)
        self._milp = stage.solve_milp(
            self._stages, self._settings.solver, self._budget, seconds, brief
        )

    def _similar_paths(self) -> list[dict[str, Array]]:
        problem = self._problem
        previous = {
            name: one.previous.states for name, one in problem.bodies.items() if one.previous
        }
        return [
            {name: states[problem.first_step :] for name, states in paths.items()}
            for paths in (previous, self._settings.hint)
            if paths
        ]


class _Turns:
    """A stage, and the work that it has done."""

    def __init__(self, generator: Iterator[None]) -> None:
        self.generator, self.ended = generator, False
        self.work = self.due = 0.0
