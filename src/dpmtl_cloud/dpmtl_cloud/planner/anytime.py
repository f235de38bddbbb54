"""One solve, from the problem to its result."""

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from dpmtl_cloud.planner.budget import Budget, OutOfTime
from dpmtl_cloud.planner.check import checked
from dpmtl_cloud.planner.circuit import SLACK
from dpmtl_cloud.planner.encoding import Model, encode
from dpmtl_cloud.planner.explain import explanation, lack_of_headroom
from dpmtl_cloud.planner.kinematics import effort
from dpmtl_cloud.planner.team import Team
from dpmtl_cloud.planner.tree import GAP
from dpmtl_cloud.problem import PlanResult, Problem, Settings, Status
from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError

_DEFAULTS = Settings()

_QUICK_WORK = 400
"""For each group, before a quick first plan is put together."""
_REPAIR_WORK = 60
"""For a quick re-plan whose previous choices no longer work."""
_REPEATABLE_WORK = 5_000

_SECONDS_FOR_IMPORT, _SECONDS_FOR_HIGHS, _SECONDS_FOR_NODE = 1.5, 0.3, 2.5e-4
"""With less time than these add up to, HiGHS would achieve nothing, and the search goes on."""


def plan(
    problem: Problem,
    settings: Settings = _DEFAULTS,
    on_improvement: Callable[[PlanResult], None] | None = None,
) -> PlanResult:
    """The best checked plan within the time limit. `on_improvement` hears of each on the way."""
    budget = Budget(settings.time_limit - min(0.02 * settings.time_limit, 0.1))
    if settings.solver != _DEFAULTS.solver:
        from dpmtl_cloud.planner.milp import solver_named

        solver_named(settings.solver)
    if cause := lack_of_headroom(problem):
        return PlanResult(Status.INFEASIBLE, budget.elapsed, explanation=cause)
    try:
        model = encode(problem, budget.check)
        budget.check()
    except OutOfTime:
        cause = "the model could not be built within the time limit"
        return PlanResult(Status.TIMEOUT, budget.elapsed, lower_bound=0.0, explanation=cause)
    solve = _Solve(model, settings, budget, on_improvement)
    with suppress(OutOfTime):
        solve.run()
    return solve.result()


def write_model(problem: Problem, path: str | Path) -> None:
    """Write the whole mixed-integer program to an .mps or .lp file."""
    from dpmtl_cloud.planner.milp import Program

    path = Path(path)
    if path.suffix not in (".mps", ".lp"):
        raise InputError("a model is written as .mps or .lp", str(path))
    model = encode(problem)
    program = Program(model, model.circuit_of(lambda _: True), list(problem.bodies))
    if lack_of_headroom(problem) or any(part.impossible for part in model.parts):
        program.contradict()
    try:
        program.write(path)
    except OSError as error:
        raise InputError(f"cannot write the model: {error.strerror}", str(path)) from error


class _Solve:
    def __init__(
        self,
        model: Model,
        settings: Settings,
        budget: Budget,
        on_improvement: Callable[[PlanResult], None] | None,
    ) -> None:
        self._model, self._settings, self._budget = model, settings, budget
        self._on_improvement = on_improvement
        self._team = Team(model, budget)
        self._best: PlanResult | None = None
        self._seen = math.inf

    def run(self) -> None:
        """Search, let the solver have its turn, and search on if it leaves time."""
        team, settings, budget = self._team, self._settings, self._budget
        for states in self._similar_paths():
            team.follow(states)
            self._publish()
        if settings.quick:
            stop = math.inf
            if self._model.problem.first_step:
                stop = budget.work + _REPAIR_WORK
            elif not self._best:
                team.prepare(_QUICK_WORK)
                self._publish()
            self._search(lambda: not self._best and budget.work < stop)
            return
        if settings.repeatable:
            # A re-plan has a plan to fall back on; a first plan must be found.
            needed = not self._model.problem.first_step
            self._search(lambda: budget.work < _REPEATABLE_WORK or (needed and not self._best))
            return
        # The search is usually the stronger of the two, unless a better solver is named.
        share = 0.7 if settings.solver == _DEFAULTS.solver else 0.1
        self._search(
            lambda: budget.elapsed < budget.seconds * (share if self._best else min(share, 0.5))
        )
        if not self._is_decided():
            self._call_solver()
            self._search(lambda: True)

    def result(self) -> PlanResult:
        """What is known by now."""
        self._publish()
        bound = self._team.lower_bound
        if self._best:
            return self._judged(self._best)
        if bound == math.inf:
            cause = explanation(self._model, self._budget)
            return PlanResult(Status.INFEASIBLE, self._budget.elapsed, explanation=cause)
        cause = (
            f"no plan was found in {self._settings.time_limit:.3g} s, nor a proof that none exists"
        )
        if self._budget.left > 0:
            cause = (
                "the search ended with no plan that passed its check, nor a proof that none exists"
            )
        return PlanResult(Status.TIMEOUT, self._budget.elapsed, None, bound, explanation=cause)

    def _similar_paths(self) -> list[dict[str, Array]]:
        problem, hint = self._model.problem, self._settings.hint or {}
        previous = {
            name: one.previous.states for name, one in problem.bodies.items() if one.previous
        }
        for name, states in hint.items():
            body = problem.bodies.get(name)
            if body is None or states.shape != (problem.horizon + 1, len(body.state)):
                raise InputError(f"the hint for '{name}' is not an agent's states at every step")
        return [
            {name: states[problem.first_step :] for name, states in paths.items()}
            for paths in (previous, hint)
            if paths
        ]

    def _search(self, go_on: Callable[[], bool]) -> None:
        while go_on():
            self._budget.check()
            unfinished = self._team.advance()
            self._publish()
            if not unfinished:
                return

    def _is_decided(self) -> bool:
        if self._best:
            return self._judged(self._best).status == Status.OPTIMAL
        return self._team.lower_bound == math.inf

    def _call_solver(self) -> None:
        budget, name = self._budget, self._settings.solver
        searches = self._team.open_searches
        size = sum(len(search.relaxation.circuit.kinds) for search in searches)
        needed = _SECONDS_FOR_HIGHS + _SECONDS_FOR_NODE * size
        needed += 0 if "pyomo.environ" in sys.modules else _SECONDS_FOR_IMPORT
        if name == _DEFAULTS.solver and budget.left < needed:
            return
        from dpmtl_cloud.planner.milp import Program

        for index, search in enumerate(searches):
            relaxation = search.relaxation
            program = Program(self._model, relaxation.circuit, relaxation.agents)
            budget.check()
            # Solvers overrun, and what they find has yet to be polished and checked.
            seconds = 0.9 * budget.left / (len(searches) - index)
            answer = program.solve(name, search.inputs, seconds)
            search.known_bound = max(search.known_bound, answer.lower_bound)
            if answer.inputs:
                search.follow(self._model.fleet.points(answer.inputs))
            self._team.gather()
            self._publish()

    def _publish(self) -> None:
        """Check the team's best plan if it is new, and pass it on."""
        if self._team.cost >= self._seen:
            return
        self._seen, inputs = self._team.cost, self._team.best
        if motions := checked(self._model, inputs):
            self._best = PlanResult(Status.FEASIBLE, 0.0, effort(inputs), None, motions)
            if self._on_improvement:
                self._on_improvement(self._judged(self._best))

    def _judged(self, result: PlanResult) -> PlanResult:
        cost = result.cost or 0.0
        bound = min(cost, self._team.lower_bound)
        closed = cost - bound <= 2 * GAP * cost + 20 * SLACK * len(result.motions)
        status = Status.OPTIMAL if closed else Status.FEASIBLE
        return replace(result, status=status, seconds=self._budget.elapsed, lower_bound=bound)
