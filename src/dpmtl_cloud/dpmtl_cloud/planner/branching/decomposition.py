"""Smaller problems within a model: those of some agents, and those of some tasks."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from dpmtl_cloud.planner.branching.beam_search import BeamSearch
from dpmtl_cloud.planner.branching.relaxation import Relaxation
from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.geometry.paths import Inputs
from dpmtl_cloud.planner.model.encoding import Model, Part

FEW = 4
"""Up to this many agents are searched together with ease."""

_MOST_PAIRED = 64


def groups_of(model: Model) -> list[list[str]]:
    """The agents, with those together that a temporal subformula reads at once."""
    groups = [[name] for name in model.fleet.movers]
    for part in model.parts:
        if len(part.agents) > 1 and not part.timeless:
            tied = [name for group in groups if _reads(part, group) for name in group]
            groups = [tied, *(group for group in groups if not _reads(part, group))]
    return groups


def relaxation_of(model: Model, agents: Sequence[str], fixed: Inputs, budget: Budget) -> Relaxation:
    """For the parts that read one of `agents`, and otherwise only agents that are `fixed`."""
    known = {*agents, *fixed}
    circuit = model.circuit_of(lambda part: part.agents <= known and _reads(part, agents))
    return Relaxation(model.fleet, circuit, agents, fixed, budget)


def refutations(model: Model, budget: Budget) -> Iterator[bool]:
    """Try one or two tasks at a time, with nothing else to do. True when those are impossible.

    The whole search would have to rule them out again for each way of doing the other tasks.
    """
    tasks = [part for part in model.parts if not part.timeless]
    suspects: list[tuple[Part, ...]] = [()] if len(model.fleet.movers) <= FEW else []
    suspects += [*combinations(tasks, 1), *combinations(tasks[:_MOST_PAIRED], 2)]
    suspects, work = [some for some in suspects if len(some) < len(tasks)], 120.0
    while suspects:
        undecided = []
        for some in suspects:
            agents = {name for part in some for name in part.agents} or model.fleet.movers
            parts = tuple(part for part in model.parts if part.timeless or part in some)
            tree = BeamSearch(
                relaxation_of(replace(model, parts=parts), sorted(agents), {}, budget)
            )
            tree.advance(work, first=True)
            if not tree.best:
                undecided.append(some)
            yield tree.lower_bound == math.inf
        suspects, work = undecided, 2 * work


def _reads(part: Part, agents: Collection[str]) -> bool:
    return not part.agents.isdisjoint(agents)
