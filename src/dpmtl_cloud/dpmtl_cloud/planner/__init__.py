"""The planner: least effort such that a formula holds throughout the tubes.

docs/planner.md follows a solve through the stages, each of which has a folder here.
"""

import importlib
from pathlib import Path

from dpmtl_cloud.planner.anytime import Solve
from dpmtl_cloud.planner.budget import Budget, OutOfTime
from dpmtl_cloud.planner.earliest import earliest
from dpmtl_cloud.planner.explain import lack_of_headroom
from dpmtl_cloud.planner.geometry.paths import Paths
from dpmtl_cloud.planner.incumbent import Listener
from dpmtl_cloud.planner.model.encoding import Model, encode
from dpmtl_cloud.planner.specification import Specification
from dpmtl_cloud.problem import PlanResult, Problem, Settings, Status
from dpmtl_core.errors import InputError

__all__ = ["plan", "warm_up", "whole_model", "write_model"]

_DEFAULTS = Settings()


def plan(
    problem: Problem, settings: Settings = _DEFAULTS, on_improvement: Listener | None = None
) -> PlanResult:
    """The best checked plan within the time limit. `on_improvement` hears of each on the way."""
    budget = Budget(settings.time_limit - min(0.02 * settings.time_limit, 0.1))
    _validate(problem, settings)
    if cause := lack_of_headroom(problem):
        return PlanResult(Status.INFEASIBLE, budget.elapsed, explanation=cause)
    try:
        if problem.least_time:
            return earliest(problem, settings, budget, on_improvement)
        solve = Solve(problem, settings, budget, on_improvement)
    except OutOfTime:
        cause = "the model could not be built within the time limit"
        return PlanResult(Status.TIMEOUT, budget.elapsed, lower_bound=0.0, explanation=cause)
    solve.run()
    return solve.result()


def warm_up() -> None:
    """Import Pyomo now, so that no solve has to wait for it."""
    importlib.import_module("dpmtl_cloud.planner.milp.stage")


def whole_model(problem: Problem) -> Model:
    """The model with every obstacle and every pair of robots at every step."""
    _validate(problem, _DEFAULTS)
    paths = Paths(problem)
    return encode(paths, Specification(problem, paths.are_robots).clauses())


def write_model(problem: Problem, path: str | Path) -> None:
    """Write the whole mixed-integer program to an .mps or .lp file."""
    from dpmtl_cloud.planner.milp import program, solvers

    path = Path(path)
    if path.suffix not in (".mps", ".lp"):
        raise InputError("a model is written as .mps or .lp", str(path))
    whole = program.Program(whole_model(problem))
    if lack_of_headroom(problem):
        whole.contradict()
    try:
        solvers.write(whole.pyomo, str(path))
    except OSError as error:
        raise InputError(f"cannot write the model: {error.strerror}", str(path)) from error


def _validate(problem: Problem, settings: Settings) -> None:
    if settings.solver != _DEFAULTS.solver:
        from dpmtl_cloud.planner.milp.solvers import require

        require(settings.solver)
    for name, body in problem.bodies.items():
        if problem.first_step and not body.previous:
            raise InputError(f"a re-plan needs the previous track of '{name}'")
        if (problem.between_steps or problem.end_at_rest) and len(body.state) != 4:
            raise InputError(
                f"between_steps and end_at_rest are for planar robots; '{name}' is none"
            )
    for name, states in (settings.hint or {}).items():
        known = problem.bodies.get(name)
        if known is None or states.shape != (problem.horizon + 1, len(known.state)):
            raise InputError(f"the hint for '{name}' is not an agent's states at every step")
