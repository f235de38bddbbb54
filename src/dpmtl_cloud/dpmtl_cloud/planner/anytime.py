"""One solve, from the problem to its result."""

import math
from collections.abc import Callable

from dpmtl_cloud.planner.budget import Budget, OutOfTime
from dpmtl_cloud.planner.check import checked
from dpmtl_cloud.planner.circuit import Kind
from dpmtl_cloud.planner.encoding import encode
from dpmtl_cloud.planner.kinematics import effort
from dpmtl_cloud.planner.relaxation import Relaxation
from dpmtl_cloud.planner.tree import Guide, Tree
from dpmtl_cloud.problem import PlanResult, Problem, Settings, Status

_DEFAULTS = Settings()


def plan(
    problem: Problem,
    settings: Settings = _DEFAULTS,
    on_improvement: Callable[[PlanResult], None] | None = None,
) -> PlanResult:
    """The best checked plan within the time limit. `on_improvement` hears of each on the way."""
    budget = Budget(settings.time_limit)
    result = None
    try:
        model = encode(problem, budget.check)
        if any(part.impossible for part in model.parts):
            return PlanResult(Status.INFEASIBLE, budget.elapsed, explanation="out of reach")
        circuit = model.circuit_of(lambda part: True)
        relaxation = Relaxation(model.fleet, circuit, list(problem.bodies), {}, budget)
        hint = settings.hint or {
            n: b.previous.states for n, b in problem.bodies.items() if b.previous
        }
        if hint:
            points = model.fleet.along({n: s[problem.first_step :] for n, s in hint.items()})
            guides = [Guide(circuit.values(points), circuit.kinds > Kind.ALL)]
        else:
            guides = []
            alone = {}
            for name in problem.bodies:
                own = model.circuit_of(lambda part, name=name: part.agents == {name})
                tree = Tree(solo := Relaxation(model.fleet, own, [name], {}, budget))
                tree.advance(300)
                if tree.best is not None:
                    alone |= solo.split(tree.best)
            values = circuit.values(model.fleet.points(alone))
            guides = [Guide(values, circuit.kinds == Kind.WHEN)]
        for guide in [*guides, None]:
            tree = Tree(relaxation, guide)
            tree.advance(300 if guide or problem.first_step else math.inf, first=True)
            if tree.best is not None and (motions := checked(model, relaxation.split(tree.best))):
                cost = effort(relaxation.split(tree.best))
                result = PlanResult(Status.FEASIBLE, budget.elapsed, cost, 0.0, motions)
                if on_improvement:
                    on_improvement(result)
                return result
    except OutOfTime:
        pass
    return PlanResult(Status.TIMEOUT, budget.elapsed, explanation="no plan was found in time")
