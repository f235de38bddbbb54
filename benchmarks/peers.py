"""Gurobi and stlpy, if they can be imported. Neither is a dependency."""

import io
import time
from contextlib import redirect_stdout
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from benchmarks import textbook
from benchmarks.unrolled import Gate, Row, unrolled
from dpmtl_cloud.problem import PlanResult, Problem, Status

_LICENCE = 2000
"""The licence in Gurobi's PyPI package covers this many variables and constraints."""


def gurobi(problem: Problem, seconds: float) -> PlanResult:
    """The textbook model on Gurobi."""
    if not find_spec("gurobipy"):
        return _not_run("not installed")
    import gurobipy

    try:
        with redirect_stdout(io.StringIO()):
            return textbook.solve(problem, seconds, "gurobi_direct")
    except gurobipy.GurobiError as error:
        return _refused(error)


def stlpy(problem: Problem, seconds: float) -> PlanResult:
    """stlpy's Gurobi solver, with our cost and margins, at the steps only."""
    if not (find_spec("gurobipy") and find_spec("stlpy")):
        return _not_run("not installed")
    if problem.end_at_rest or any(one.speed_limit is not None for one in problem.bodies.values()):
        return _not_run("no speed limits")
    import gurobipy

    start = time.monotonic()
    try:
        with redirect_stdout(io.StringIO()):
            solver = _stlpy_solver(problem)
            solver.model.setParam("TimeLimit", max(0.01, start + seconds - time.monotonic()))
            solver.Solve()
    except gurobipy.GurobiError as error:
        return _refused(error)
    model, elapsed = solver.model, time.monotonic() - start
    if not model.SolCount:
        return PlanResult(Status.TIMEOUT, elapsed)
    status = Status.OPTIMAL if model.Status == gurobipy.GRB.OPTIMAL else Status.FEASIBLE
    return PlanResult(status, elapsed, model.ObjVal, model.ObjBound)


def _stlpy_solver(problem: Problem) -> Any:
    import gurobipy
    from stlpy.solvers import GurobiMICPSolver
    from stlpy.STL import LinearPredicate, STLTree
    from stlpy.systems import LinearSystem

    bodies = problem.bodies

    def tree(node: Row | Gate) -> Any:
        if isinstance(node, Row):
            weights = [node.directions.get(name, 0 * body.state) for name, body in bodies.items()]
            return LinearPredicate(np.concatenate(weights), node.bound)
        steps = [child.step if isinstance(child, Row) else 0 for child in node.children]
        return STLTree(list(map(tree, node.children)), "and" if node.every else "or", steps)

    # stlpy takes long to build a large model, so ask the licence first.
    formula, probe = unrolled(problem), gurobipy.Model()
    probe.setParam("OutputFlag", 0)
    probe.addVars(min(_size(formula), _LICENCE + 1))
    probe.optimize()
    transition = block_diag(*(body.system.transition for body in bodies.values()))
    control = block_diag(*(body.system.input_matrix for body in bodies.values()))
    solver = GurobiMICPSolver(
        tree(Gate(True, [formula])),
        LinearSystem(transition, control, np.eye(len(transition)), 0 * control),
        np.concatenate([body.state for body in bodies.values()]),
        problem.horizon,
        M=textbook.big_m(problem),
        robustness_cost=False,
        verbose=False,
    )
    limit = np.concatenate([body.input_high.min(axis=0) for body in bodies.values()])
    solver.AddControlBounds(-limit, limit)
    if problem.workspace:
        low, high = problem.workspace.corners.min(axis=0), problem.workspace.corners.max(axis=0)
        for first in range(0, len(transition), 4):
            solver.model.addConstr(solver.x[first : first + 2] >= low[:, None])
            solver.model.addConstr(solver.x[first : first + 2] <= high[:, None])
    size = solver.model.addMVar(solver.u.shape)
    solver.model.addConstr(size >= solver.u)
    solver.model.addConstr(size >= -solver.u)
    solver.cost = size.sum()
    return solver


def _size(node: Row | Gate) -> int:
    """The variables that stlpy makes for a formula."""
    return 2 if isinstance(node, Row) else 1 + sum(map(_size, node.children))


def _refused(error: Exception) -> PlanResult:
    return _not_run("over licence" if "size-limited" in str(error) else str(error))


def _not_run(cause: str) -> PlanResult:
    return PlanResult(Status.TIMEOUT, 0.0, explanation=cause)
