"""The part of a large problem that the solver gets: one robot, for a few steps, near its path."""

import random
from collections.abc import Callable, Iterator

import numpy as np

from dpmtl_cloud.planner.geometry.encounters import obstacles_near, robots_near
from dpmtl_cloud.planner.geometry.paths import Paths
from dpmtl_cloud.planner.model.circuit import Kind
from dpmtl_cloud.planner.model.encoding import Model, Scope, encode
from dpmtl_cloud.planner.refinement.corridor import trust_radius
from dpmtl_cloud.planner.specification import Clause, Specification

_STEPS, _TRIES, _MOST_NEAR = 10, 8, 12


def neighbourhood(
    spec: Specification, paths: Paths, steps: range, check_time: Callable[[], None]
) -> Model:
    """A model round a large input within `steps`, and with choices in it if any has."""
    chance = random.Random(steps.start)
    inputs = np.array([np.abs(paths.inputs[name][: len(steps)]).sum(axis=1) for name in spec.names])
    places = [(name, step) for name in spec.names for step in steps]
    radius, fallback = trust_radius(spec), None
    for attempt in range(_TRIES):
        ((name, step),) = chance.choices(places, inputs.ravel() + 1e-9 + attempt * inputs.mean())
        length = _STEPS + 2 * attempt
        first = max(min(step - length // 2, steps.stop - length), steps.start)
        scope = Scope([name], range(first, min(first + length, steps.stop)), radius * 1.5**attempt)
        scope, clauses = _with_what_is_near(spec, paths, scope)
        model = encode(paths, clauses, scope, check_time)
        fallback = fallback or model
        if not model.is_impossible and (model.circuit_of(lambda _: True).kinds > Kind.ALL).any():
            return model
    assert fallback
    return fallback


def _with_what_is_near(
    spec: Specification, paths: Paths, scope: Scope
) -> tuple[Scope, list[Clause]]:
    """The scope, narrowed until few things are within it, and its clauses."""
    for _ in range(6):
        if len(near := list(_near(spec, paths, scope))) <= _MOST_NEAR:
            break
        scope = Scope(scope.agents, scope.steps, scope.radius / 2)
    return scope, [*spec.tasks_of(scope.agents, scope.steps), *near]


def _near(spec: Specification, paths: Paths, scope: Scope) -> Iterator[Clause]:
    (name,), slots = scope.agents, range(2 * scope.steps.start, 2 * scope.steps.stop + 1)
    for clause_of, find in ((spec.avoidance, obstacles_near), (spec.distance, robots_near)):
        found = {
            (near.table, other): None
            for near in find(spec, paths, name, slots, scope.radius)
            for other in np.unique(near.others[near.slack <= 1.5 * scope.radius]).tolist()
        }
        yield from (clause_of(name, table, other) for table, other in found)
