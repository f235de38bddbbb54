"""The objective `time`: bisection on the step from which every robot stands still."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from dpmtl_cloud.planner.anytime import Solve
from dpmtl_cloud.planner.budget import Budget, OutOfTime
from dpmtl_cloud.planner.incumbent import Listener
from dpmtl_cloud.planner.model.kinematics import resampled
from dpmtl_cloud.problem import PlanResult, Problem, Settings, Status
from dpmtl_core.arrays import Array

_LEAST_WORK = 1_500
"""For finding out whether a step is early enough."""
_SHARE = 0.7
"""Of the time. The rest is for the effort."""


def earliest(
    problem: Problem, settings: Settings, budget: Budget, listener: Listener | None
) -> PlanResult:
    """The cheapest plan among those that end earliest. A re-plan keeps the step that was found."""
    tracks = [body.previous for body in problem.bodies.values() if body.previous]
    if problem.first_step:
        if any(np.abs(track.states[-1, 2:]).max() > 1e-5 for track in tracks):
            return _finish(problem, settings, budget, listener)
        rest = max(_rest_step(track.inputs) for track in tracks)
        return _finish(_resting(problem, rest), settings, budget, listener)
    first = Solve(_resting(problem, problem.horizon), settings, budget, listener)
    first.find(np.inf)
    if not first.incumbent:  # the formula may forbid standing at the end
        return _finish(problem, settings, budget, listener) if budget.left > 0 else first.result()
    best, work = first.incumbent.result(), max(_LEAST_WORK, 2 * budget.work)
    found_at, deadline, budget.seconds = (
        best.first_plan_seconds,
        budget.seconds,
        _SHARE * budget.seconds,
    )
    too_early, proved = -1, True
    while (rest := max(_rest_step(m.inputs) for m in best.motions.values())) > too_early + 1:
        if budget.left <= 0:
            proved = False
            break
        step = (too_early + rest) // 2
        hint = {name: _hurried(m.states, rest, step) for name, m in best.motions.items()}
        try:
            trial = Solve(_resting(problem, step), replace(settings, hint=hint), budget, listener)
        except OutOfTime:
            continue
        trial.find(work)
        if trial.incumbent:
            best = trial.incumbent.result()
        else:
            too_early, proved = step, trial.incumbent.is_decided
    budget.seconds = deadline
    hint = {name: motion.states for name, motion in best.motions.items()}
    result = best
    with suppress(OutOfTime):
        last = replace(settings, hint=hint)
        result = _finish(_resting(problem, rest), last, budget, listener, best)
    status = result.status if proved else Status.FEASIBLE
    return replace(result, status=status, first_plan_seconds=found_at)


def _finish(
    problem: Problem,
    settings: Settings,
    budget: Budget,
    listener: Listener | None,
    known: PlanResult | None = None,
) -> PlanResult:
    solve = Solve(problem, settings, budget, listener)
    solve.run({name: one.inputs for name, one in known.motions.items()} if known else None)
    return solve.result()


def _resting(problem: Problem, step: int) -> Problem:
    """The problem in which every robot stands from `step` on."""
    bodies = {}
    for name, body in problem.bodies.items():
        low, high = np.array(body.input_low), np.array(body.input_high)
        low[step:], high[step:] = low[step:].clip(min=0), high[step:].clip(max=0)
        bodies[name] = replace(body, input_low=low, input_high=high)
    return replace(problem, bodies=bodies, end_at_rest=True)


def _rest_step(inputs: Array) -> int:
    return int(np.flatnonzero(inputs.any(axis=1)).max(initial=-1)) + 1


def _hurried(states: Array, rest: int, step: int) -> Array:
    """The same way, ending at `step` rather than at `rest`."""
    factor = rest / max(step, 1)
    hurried = resampled(states, (factor * np.arange(len(states))).clip(max=rest))
    return hurried * [1, 1, factor, factor]
