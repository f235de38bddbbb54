"""Why a problem has no plan, in plain words."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Literal

import numpy as np

from dpmtl_cloud.planner.branching.groups import GroupSearch
from dpmtl_cloud.planner.budget import Budget, OutOfTime
from dpmtl_cloud.planner.model.encoding import Model
from dpmtl_cloud.planner.model.faces import inradius
from dpmtl_cloud.planner.specification import MAP
from dpmtl_cloud.problem import Problem, Share
from dpmtl_core import formula as f
from dpmtl_core import normal_form as n

_PATIENCE = 3_000
"""Work for deciding whether some of the conjuncts can hold."""


def shortages(problem: Problem) -> Iterator[tuple[str, Literal["input", "speed"], float]]:
    """Each agent whose feedback takes more than its limit on input or speed, and how much more."""
    steps = slice(problem.first_step, problem.horizon)
    for name, body in problem.bodies.items():
        overlap = (body.input_low[steps] - body.input_high[steps]).max(initial=0) / 2
        if overlap > 0:
            yield name, "input", float(overlap)
        if body.speed_limit is not None and (least := body.speed_limit[steps].min(initial=0)) < 0:
            yield name, "speed", -float(least)


def lack_of_headroom(problem: Problem) -> str:
    """Why some agent has no admissible input or speed, whatever the formula; else nothing."""
    for name, lacking, excess in shortages(problem):
        cause = (
            f"the headroom for its feedback exceeds its input bound by {excess:.3g}"
            if lacking == "input"
            else f"the margin on its velocity exceeds its speed limit by {excess:.3g} m/s"
        )
        return f"{name} has no {lacking} left to plan with: {cause}"
    for name, body in problem.bodies.items():
        if body.speed_limit is not None and problem.first_step < problem.horizon:
            excess = math.hypot(*body.state[2:4]) - body.speed_limit[problem.first_step]
            if excess > 0:
                return f"{name} starts {excess:.3g} m/s above its speed limit less the margin"
    return ""


def explanation(model: Model, budget: Budget) -> str:
    """For a model that is proved infeasible: the conjuncts in conflict, and regions too small."""
    conjuncts = f.conjuncts(model.problem.spec)
    conflict = _conflict(model, budget)
    if not conflict:
        stop = " and come to rest" if model.problem.end_at_rest else ""
        return f"whatever the formula, some agent cannot keep to the workspace and its limits{stop}"
    texts = [
        "keep clear of the walls"
        if index == MAP
        else conjuncts[index].text or f"conjunct {index + 1}"
        for index in conflict
    ]
    listed = ", ".join(f"'{text}'" for text in texts)
    what = f"{listed} cannot hold" if len(texts) == 1 else f"these cannot hold together: {listed}"
    too_small = dict.fromkeys(
        cause
        for index in conflict
        if index != MAP
        for form in [n.normal_form(conjuncts[index], model.problem.horizon)]
        for cause in _too_small(model.problem, form, range(1))
    )
    if too_small:
        return f"{what}: {'; '.join(too_small)}"
    return f"{what}, given the margins, the workspace and the limits on motion"


def _conflict(model: Model, budget: Budget) -> list[int]:
    """Few conjuncts that are proved to conflict: one or two if so few do, else none to spare."""
    conflict = sorted({part.conjunct for part in model.parts if part.conjunct is not None})
    for part in model.parts:
        if part.impossible:
            return [] if part.conjunct is None else [part.conjunct]
    with suppress(OutOfTime):
        # Whole blocks go first, since most of a large mission is innocent.
        everything, block = list(conflict), max(1, len(conflict) // 2)
        while block:
            for start in reversed(range(0, len(conflict), block)):
                rest = conflict[:start] + conflict[start + block :]
                if _refuted(model, rest, budget):
                    conflict = rest
            block //= 2
        for size in range(1, min(len(conflict), 3 if len(everything) <= 12 else 2)):
            for some in combinations(everything, size):
                if _refuted(model, some, budget):
                    return list(some)
    return conflict


def _refuted(model: Model, conjuncts: Collection[int], budget: Budget) -> bool:
    parts = [part for part in model.parts if part.conjunct is None or part.conjunct in conjuncts]
    budget.check()
    search, stop = GroupSearch(replace(model, parts=tuple(parts)), budget), budget.work + _PATIENCE
    while search.cost == math.inf and budget.work < stop and search.advance():
        pass
    return search.lower_bound == math.inf


def _too_small(problem: Problem, form: n.Form, steps: range) -> Iterator[str]:
    """Each region that `form` asks an agent into at a step where the margin leaves no room."""
    if isinstance(form, n.Window | n.Until):
        covered = n.covered(form, steps)
        steps = range(steps.start, covered.stop) if isinstance(form, n.Until) else covered
    for child in n.children(form):
        yield from _too_small(problem, child, steps)
    if not (isinstance(form, n.Literal) and form.holds and isinstance(node := form.atom, f.Inside)):
        return
    spare = np.zeros(len(problem.bodies[node.agent].state) - 2)
    shares = [Share(node.agent, np.append(-normal, spare)) for normal in node.region.normals]
    room = inradius(node.region) + node.reach
    margins = {
        step: margin
        for step in range(max(steps.start, problem.first_step), steps.stop)
        if (margin := min(problem.margin([share], step) for share in shares)) > room
    }
    if margins:
        worst = max(margins.values())
        when = "" if len(margins) == len(steps) else f" at {len(margins)} of {len(steps)} steps"
        yield (
            f"the region '{node.region.name}' is too small for {node.agent}'s margin{when}, by "
            f"{worst - room:.3g} (it has room for {room:.3g}, and the margin reaches {worst:.3g})"
        )
