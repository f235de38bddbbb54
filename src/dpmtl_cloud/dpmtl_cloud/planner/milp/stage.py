"""The solver's turn in a solve: the whole of a small problem, or a neighbourhood of a large one."""

import math
from contextlib import suppress
from dataclasses import replace

from dpmtl_cloud.planner.branching.groups import GroupSearch
from dpmtl_cloud.planner.budget import Budget, OutOfTime
from dpmtl_cloud.planner.geometry.paths import Inputs
from dpmtl_cloud.planner.milp import solvers
from dpmtl_cloud.planner.milp.neighbourhood import neighbourhood
from dpmtl_cloud.planner.milp.program import Program
from dpmtl_cloud.planner.model.encoding import Model, encode
from dpmtl_cloud.planner.refinement.witness import witness
from dpmtl_cloud.planner.stages import Stages
from dpmtl_cloud.problem import MilpRecord

_NODES_A_SECOND = 3_000
"""A whole model is built only if it has fewer nodes than this for each second that it gets."""
_BRIEF_NODES, _BRIEF_BRANCHES = 600, 10
_NEIGHBOURHOOD_SECONDS = 1.0


def solve_milp(
    stages: Stages, solver: str, budget: Budget, seconds: float, brief: bool
) -> MilpRecord | None:
    """A `brief` turn takes a small model and few branches, so it is the same on every run."""
    begun, incumbent, paths = budget.elapsed, stages.incumbent, stages.paths
    for name, inputs in incumbent.inputs.items():
        paths.drive(name, inputs)
    most = _BRIEF_NODES if brief else _NODES_A_SECOND * seconds
    model = _model(stages, most if solver in solvers.HIGHS else math.inf, budget)
    if model is None:
        return None
    is_whole = model.scope.radius == math.inf
    if not (is_whole or brief):
        seconds = min(seconds, _NEIGHBOURHOOD_SECONDS)
    program = Program(model, budget.check)
    if incumbent:
        program.start_from(paths)
    turn = Budget(min(seconds - (budget.elapsed - begun), budget.left))
    nodes = _BRIEF_BRANCHES if brief else None
    answer = solvers.solve(program.pyomo, solver, bool(incumbent), turn, nodes)
    record = MilpRecord(program.binaries, str(answer.status), budget.elapsed - begun, False)
    if is_whole:
        stages.bound(answer.lower_bound, model)
    cost = incumbent.cost
    if answer.solved and program.cost < program.start_cost * (1 - 1e-5):
        budget.seconds += 0.05  # its answer is worth a little lateness
        with suppress(OutOfTime):
            _adopt(stages, model, program.inputs, budget)
    return replace(record, improved=incumbent.cost < cost)


def _model(stages: Stages, most_nodes: float, budget: Budget) -> Model | None:
    spec, paths = stages.spec, stages.paths
    has_paths = bool(stages.incumbent) or spec.problem.first_step > 0
    if stages.is_small or (stages.is_affordable and spec.size() <= most_nodes):
        model = stages.whole.model
        if len(model.circuit.kinds) <= most_nodes or not stages.can_route:
            fits = not stages.incumbent or stages.whole.cost <= stages.incumbent.cost + 1e-9
            return model if fits else encode(paths, spec.clauses(), check_time=budget.check)
    return neighbourhood(spec, paths, stages.steps, budget.check) if has_paths else None


def _adopt(stages: Stages, model: Model, inputs: Inputs, budget: Budget) -> None:
    """A solver's inputs hold only within its tolerances, so they are solved for again."""
    spec, paths = stages.spec, stages.paths
    if model.scope.radius == math.inf:
        search = stages.whole if model is stages.whole.model else GroupSearch(model, budget)
        search.follow(model.fleet.points(inputs), work=0)
        stages.incumbent.offer(search.best)
        return
    ((name, own),) = inputs.items()
    whole, first = paths.inputs[name].copy(), model.scope.steps.start - spec.problem.first_step
    whole[first : first + len(own)] = own
    paths.drive(name, whole)
    if stages.smoother.mend([name], witness(paths, spec.tasks_of([name], stages.steps)), 2):
        stages.incumbent.offer(paths.inputs)
