"""The paper's MILP, written the textbook way: one joint model, one big M, a binary for each row."""

import math
import time
from functools import cache
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.unrolled import Gate, Row, unrolled
from dpmtl_cloud.problem import PlanResult, Problem, Status

_SPEED_SIDES = 16


def solve(problem: Problem, seconds: float, solver: str = "appsi_highs") -> PlanResult:
    """A first plan's cost and bound, with invariants held at the steps only."""
    start = time.monotonic()
    try:
        model = _model(problem, start + seconds)
    except TimeoutError:
        return PlanResult(Status.TIMEOUT, time.monotonic() - start, explanation="not built in time")
    except NotImplementedError:
        return PlanResult(Status.TIMEOUT, 0.0, explanation="has no such atom")
    left = max(0.01, start + seconds - time.monotonic())
    options = {"TimeLimit": left} if "gurobi" in solver else {"time_limit": left}
    answer = pyo.SolverFactory(solver).solve(model, load_solutions=False, options=options)
    ending, elapsed = answer.solver.termination_condition, time.monotonic() - start
    if "infeasible" in str(ending):
        return PlanResult(Status.INFEASIBLE, elapsed)
    cost, bound = answer.problem.upper_bound, answer.problem.lower_bound
    bound = max(bound or 0.0, 0.0)
    if cost is None or not math.isfinite(cost):
        return PlanResult(Status.TIMEOUT, elapsed, None, bound)
    optimal = ending == pyo.TerminationCondition.optimal
    return PlanResult(Status.OPTIMAL if optimal else Status.FEASIBLE, elapsed, cost, bound)


def big_m(problem: Problem) -> float:
    """More than any row of a mission in this workspace can fail by."""
    return 4 * float(np.ptp(problem.workspace.corners)) if problem.workspace else 1e3


def _model(problem: Problem, deadline: float) -> Any:
    model = pyo.ConcreteModel()
    model.real, model.size = pyo.VarList(), pyo.VarList(within=pyo.NonNegativeReals)
    model.binary, model.share = pyo.VarList(within=pyo.Binary), pyo.VarList(bounds=(0, 1))
    model.rules = pyo.ConstraintList()
    states = {}
    for name in problem.bodies:
        if time.monotonic() > deadline:
            raise TimeoutError
        states[name] = _motion(model, problem, name)
    big = big_m(problem)

    @cache
    def indicator(node: Row | Gate) -> Any:
        if time.monotonic() > deadline:
            raise TimeoutError
        if isinstance(node, Row):
            holds = model.binary.add()
            value = sum(_dot(way, states[name][node.step]) for name, way in node.directions.items())
            model.rules.add(value >= node.bound - big * (1 - holds))
            return holds
        holds, children = model.share.add(), [indicator(child) for child in node.children]
        for most in children if node.every else [sum(children)]:
            model.rules.add(holds <= most)
        return holds

    model.rules.add(indicator(unrolled(problem, deadline)) >= 1)
    model.effort = pyo.Objective(expr=sum(model.size.values()) + model.size.add())
    return model


def _motion(model: Any, problem: Problem, name: str) -> list[list[Any]]:
    """One agent's states, under its dynamics and limits."""
    body = problem.bodies[name]
    states = [[model.real.add() for _ in body.state] for _ in range(problem.horizon + 1)]
    for variable, value in zip(states[0], body.state.tolist(), strict=True):
        model.rules.add(variable == value)
    dynamics = np.hstack([body.system.transition, body.system.input_matrix])
    for step, state in enumerate(states[1:]):
        inputs = [model.real.add() for _ in body.input_low[step]]
        for one, low, high in zip(inputs, body.input_low[step], body.input_high[step], strict=True):
            one.bounds, size = (float(low), float(high)), model.size.add()
            model.rules.add(size >= one)
            model.rules.add(size >= -one)
        for variable, weights in zip(state, dynamics, strict=True):
            model.rules.add(variable == _dot(weights, states[step] + inputs))
        if region := problem.workspace:
            for normal, offset in zip(region.normals, region.offsets.tolist(), strict=True):
                model.rules.add(_dot(normal, state[:2]) <= offset)
        if body.speed_limit is not None:
            most = float(body.speed_limit[step : step + 2].min()) * math.cos(math.pi / _SPEED_SIDES)
            for angle in (2 * np.arange(_SPEED_SIDES) + 1) * math.pi / _SPEED_SIDES:
                model.rules.add(_dot(np.array([np.cos(angle), np.sin(angle)]), state[2:]) <= most)
    for speed in states[-1][2:] if problem.end_at_rest else ():
        model.rules.add(speed == 0)
    return states


def _dot(weights: Any, variables: list[Any]) -> Any:
    return sum(w * variable for w, variable in zip(weights.tolist(), variables, strict=True) if w)
