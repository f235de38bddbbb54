"""Planning for states in any units.

The planner's tolerances are absolute, and suit metres. So a problem in other units is scaled until
its distances are about 1, and the plan is scaled back. The scaled problem is the same, whatever
units the states were given in.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import median_low

import numpy as np

from dpmtl_cloud.planner import plan
from dpmtl_cloud.problem import Body, Motion, PlanResult, Problem, Settings
from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.geometry import Region
from dpmtl_core.linear import SampledSystem
from dpmtl_core.tube import Tube

_State = tuple[str, int]
"""An agent, and an index into its state."""

_HINT = 1e-3  # the weight of a guess at a scale, beside 1 for a scale that the formula gives


def plan_at_unit_scale(
    problem: Problem, noise: Mapping[str, Array], settings: Settings
) -> PlanResult:
    """Solve a first plan that is judged at the steps. `noise` is the size of each state's error."""
    scales, push = _scales(problem, noise)
    bodies = {name: _body(body, scales[name], push) for name, body in problem.bodies.items()}
    result = plan(replace(problem, spec=_formula(problem.spec, scales), bodies=bodies), settings)
    return replace(
        result,
        cost=result.cost and push * result.cost,
        lower_bound=result.lower_bound and push * result.lower_bound,
        motions={
            name: Motion(push * motion.inputs, scales[name] * motion.states)
            for name, motion in result.motions.items()
        },
    )


def _scales(problem: Problem, noise: Mapping[str, Array]) -> tuple[dict[str, Array], float]:
    """A scale for each state, and one for all inputs, since the cost adds those up.

    A state that the formula reads takes the distance that the formula asks of it. The rest follow
    by least squares in the logarithms, so that the entries of Ā and B̄ come out near 1.
    """
    states = [(name, i) for name, body in problem.bodies.items() for i in range(len(body.state))]
    column = {state: index for index, state in enumerate(states)}
    unit, (distances, metric) = np.eye(len(states) + 1), _distances(problem)
    wishes: list[tuple[Array, float, float]] = []  # a combination of logarithms, its value, weight
    for (name, index), own in zip(states, unit, strict=False):
        body, asked = problem.bodies[name], distances[name, index]
        if (name, index) in metric:
            wishes.append((own, 1.0, 1.0))
        elif asked:
            wishes.append((own, max(median_low(asked), noise[name][index]), 1.0))
        else:
            wishes.append((own, max(abs(body.state[index]), noise[name][index]), _HINT))
        for other, entry in enumerate(body.system.transition[index]):
            wishes.append((own - unit[column[name, other]], abs(entry), _HINT))
        wishes += [(own - unit[-1], abs(entry), _HINT) for entry in body.system.input_matrix[index]]
    rows = np.array([weight * row for row, size, weight in wishes if size])
    targets = np.array([weight * np.log(size) for _, size, weight in wishes if size])
    found = np.exp(np.linalg.lstsq(rows.reshape(-1, len(unit)), targets, rcond=None)[0])
    found[[column[state] for state in metric]] = 1.0
    scales = {
        name: found[column[name, 0] : column[name, 0] + len(body.state)]
        for name, body in problem.bodies.items()
    }
    return scales, float(found[-1])


def _distances(problem: Problem) -> tuple[dict[_State, list[float]], set[_State]]:
    """How far each state alone would have to move to the edge of each atom that reads it.

    Also the states that a radius reads. They share its unit, and so are left as they are.
    """
    distances: dict[_State, list[float]] = defaultdict(list)
    metric: set[_State] = set()
    for atom in f.walk(problem.spec):
        if isinstance(atom, f.HalfSpace):
            now = sum(weight * problem.bodies[who].state[at] for who, at, weight in atom.terms)
            gap = abs(atom.bound - now)
            for who, at, weight in atom.terms if gap > 1e-9 * abs(now) else ():
                distances[who, at].append(gap / abs(weight))
        elif isinstance(atom, f.Inside) and not (atom.reach or atom.region.rounding):
            for at, extent in enumerate(np.ptp(atom.region.corners, axis=0)):
                distances[atom.agent, at].append(extent)
        elif isinstance(atom, f.Predicate):
            metric |= {(who, at) for who, read in f.coordinates_read(atom).items() for at in read}
    return distances, metric


def _formula(node: f.Formula, scales: Mapping[str, Array]) -> f.Formula:
    if isinstance(node, f.HalfSpace):
        weights = np.array([weight * scales[who][at] for who, at, weight in node.terms])
        length = float(np.linalg.norm(weights))
        pairs = zip(node.terms, (weights / length).tolist(), strict=True)
        terms = tuple((who, at, weight) for (who, at, _), weight in pairs)
        return replace(node, terms=terms, bound=node.bound / length)
    if isinstance(node, f.Inside) and not (node.reach or node.region.rounding):
        corners = (node.region.corners / scales[node.agent][:2]).tolist()
        return replace(node, region=Region(node.region.name, tuple((x, y) for x, y in corners)))
    parts = tuple(_formula(child, scales) for child in f.children(node))
    if isinstance(node, f.And | f.Or):
        return replace(node, operands=parts)
    if isinstance(node, f.Not | f.Always | f.Eventually):
        return replace(node, operand=parts[0])
    return replace(node, left=parts[0], right=parts[1]) if isinstance(node, f.Until) else node


def _body(body: Body, scales: Array, push: float) -> Body:
    system, inverse = body.system, 1 / scales[:, np.newaxis]
    return replace(
        body,
        system=SampledSystem(
            transition=inverse * system.transition * scales,
            input_matrix=inverse * system.input_matrix * push,
            output_matrix=system.output_matrix * scales,
            error_transition=inverse * system.error_transition * scales,
            process_covariance=inverse * system.process_covariance * inverse.T,
        ),
        state=body.state / scales,
        tube=_ScaledTube(body.tube, scales),
        input_low=body.input_low / push,
        input_high=body.input_high / push,
    )


@dataclass(frozen=True, eq=False)
class _ScaledTube:
    tube: Tube
    scales: Array

    def at_step(self, direction: Array, step: int) -> float:
        return self.tube.at_step(direction / self.scales, step)

    def over_step(self, direction: Array, step: int) -> float:
        return self.tube.over_step(direction / self.scales, step)
