"""Checking a plan, on nobody's word: from its inputs alone."""

import numpy as np

from dpmtl_cloud.planner.circuit import ROUNDING
from dpmtl_cloud.planner.encoding import Model
from dpmtl_cloud.planner.kinematics import Inputs
from dpmtl_cloud.problem import Motion
from dpmtl_core.robustness import robustness


def checked(model: Model, inputs: Inputs) -> dict[str, Motion] | None:
    """The motions under `inputs` if they meet the bounds, the tightened spec and the monitor."""
    problem = model.problem
    motions, points, judged = {}, [], {}
    for name, body in problem.bodies.items():
        mover, system, own = model.fleet.movers[name], body.system, inputs[name]
        if not ((mover.input_low <= own) & (own <= mover.input_high)).all():
            return None
        path = [body.state]
        for push in own @ system.input_matrix.T:
            path.append(system.transition @ path[-1] + push)
        judged[name] = states = np.array(path, dtype=float)
        motions[name] = Motion(own + 0.0, states)
        points.append(mover.grid.points(states, own).ravel())
        if problem.first_step and body.previous:
            past = [body.previous.arrival(system, k) for k in range(problem.first_step + 1)]
            judged[name] = np.vstack([*past, states[1:]])
    values = model.circuit.values(np.concatenate(points))[model.circuit.roots]
    if any(part.impossible for part in model.parts) or not (values >= -ROUNDING).all():
        return None
    return motions if robustness(problem.spec, judged) >= -2 * ROUNDING else None
