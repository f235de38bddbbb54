"""The last check of a plan. It takes the inputs alone, and no model's or solver's word.

The states are simulated again, and held against the limits, the whole formula, every obstacle and
every other robot, with the margins and between the steps.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from dpmtl_cloud.planner.checking.slack import ROUNDING, Slacks
from dpmtl_cloud.planner.geometry.encounters import obstacles_near, robots_near
from dpmtl_cloud.planner.geometry.paths import NEW, Inputs, Paths
from dpmtl_cloud.planner.specification import Clause, Specification
from dpmtl_cloud.problem import Motion
from dpmtl_core.robustness import signal

_AT_REST = 2e-6  # m/s


def checked(spec: Specification, inputs: Inputs) -> dict[str, Motion] | None:
    """The motions under `inputs`, if they are a plan."""
    paths = Paths(spec.problem)
    for name in spec.names:
        paths.drive(name, inputs[name] + 0.0)
    if not all(slack >= -ROUNDING for slack in _slacks(spec, paths)):
        return None
    return {name: Motion(paths.inputs[name], paths.states[name]) for name in spec.names}


def meets_tasks(paths: Paths, tasks: Iterable[Clause]) -> bool:
    """Whether the tasks hold for every state in the paths' tubes."""
    leaves = Slacks(paths, mixed=False), Slacks(paths, mixed=True)
    return all(
        signal(task.form, task.steps, leaves[len(task.agents) > 1]).min() >= -ROUNDING
        for task in tasks
    )


def _slacks(spec: Specification, paths: Paths) -> Iterator[float]:
    for name in spec.names:
        yield from _limits(paths, name)
    yield 0.0 if meets_tasks(paths, spec.tasks) else -np.inf
    slots = range(2 * spec.problem.horizon + 1)
    for name in spec.names:
        for find in (obstacles_near, robots_near):
            yield from (near.slack.min(initial=0.0) for near in find(spec, paths, name, slots, 0.0))


def _limits(paths: Paths, name: str) -> Iterator[float]:
    problem, inputs, states = paths.problem, paths.inputs[name], paths.states[name]
    body, steps = problem.bodies[name], slice(problem.first_step, problem.horizon)
    within = (body.input_low[steps] <= inputs) & (inputs <= body.input_high[steps])
    yield 0.0 if within.all() and np.isfinite(states).all() else -np.inf
    if body.speed_limit is not None:
        speeds = np.hypot(states[:, 2], states[:, 3])
        yield (body.speed_limit[steps] - np.maximum(speeds[:-1], speeds[1:])).min(initial=0.0)
    if problem.end_at_rest and len(inputs):
        yield _AT_REST - np.abs(states[-1, 2:]).max()
    if problem.workspace:
        # The first state, and the control point after it, are given.
        later = paths.triangles[NEW, paths.number[name], 2 * problem.first_step + 2 :, 1, :2]
        points = later if problem.between_steps else later[::2]
        yield (problem.workspace.offsets - points @ problem.workspace.normals.T).min(initial=0.0)
