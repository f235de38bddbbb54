"""The model as a Pyomo mixed-integer program: the complete definition of what is solved."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import LinearExpression

from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.circuit import SLACK, Circuit, Kind
from dpmtl_cloud.planner.encoding import Model
from dpmtl_cloud.planner.kinematics import Inputs
from dpmtl_cloud.planner.tree import GAP
from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError

_log = logging.getLogger(__name__)
_Ending = pyo.TerminationCondition
_INFEASIBLE = (_Ending.infeasible, _Ending.infeasibleOrUnbounded)
_BOUNDED = (_Ending.optimal, _Ending.maxTimeLimit)


@dataclass(frozen=True, eq=False)
class Answer:
    """What a solver says. Its inputs meet the circuit only within its tolerances."""

    lower_bound: float = 0.0
    """Infinite if the program is infeasible."""
    inputs: Inputs | None = None


class Program:
    """Minimise Σ|u| of `agents` so that `circuit` holds.

    A node that need not hold has an indicator. That is binary only for what a choice picks, and a
    row's big M is the most by which it can fail on the reachable set.
    """

    def __init__(self, model: Model, circuit: Circuit, agents: Sequence[str]) -> None:
        self._model, self._circuit, self._agents = model, circuit, agents
        self._pyomo = program = pyo.ConcreteModel("dpmtl")
        movers = {name: model.fleet.movers[name] for name in agents}
        inputs = [(n, *at) for n, one in movers.items() for at in np.ndindex(one.input_low.shape)]
        points = [i for one in movers.values() for i in range(one.place.start, one.place.stop)]
        program.push = pyo.Var(inputs, within=pyo.NonNegativeReals)
        program.pull = pyo.Var(inputs, within=pyo.NonNegativeReals)
        program.point = pyo.Var(points)
        program.holds = pyo.Var(pyo.NonNegativeIntegers, dense=False, bounds=(0, 1))
        program.dynamics, program.rows, program.logic = (pyo.ConstraintList() for _ in range(3))
        halves = [*program.push.values(), *program.pull.values()]
        program.effort = pyo.Objective(expr=LinearExpression(halves))
        for name in agents:
            self._add_dynamics(name)
        self._add_rows(self._add_logic())

    def solve(self, name: str, start: Inputs, seconds: float) -> Answer:
        """Run the named solver, from the plan `start` if there is one."""
        budget, solver = Budget(seconds), solver_named(name)
        try:
            with _quietly():
                return self._solve(name, solver, start, budget)
        except Exception as error:  # Each solver has errors of its own, a licence's among them.
            _log.warning("the solver '%s' failed, so the search goes on alone: %s", name, error)
            return Answer()

    def _solve(self, name: str, solver: Any, start: Inputs, budget: Budget) -> Answer:
        options: dict[str, object] = {}
        arguments: dict[str, object] = {"load_solutions": False}
        if start and getattr(solver, "warm_start_capable", lambda: False)():
            self._start_from(start)
            arguments["warmstart"] = True
        if name == "highs":
            options |= {"mip_rel_gap": GAP, "mip_feasibility_tolerance": 1e-8, "output_flag": False}
            solver.set_instance(self._pyomo)
        if "gurobi" in name:
            options["TimeLimit"] = budget.left

        def run(**more: object) -> Any:
            limit = max(budget.left, 0.01)
            return solver.solve(self._pyomo, timelimit=limit, options=options | more, **arguments)

        results = run()
        if name == "highs" and results.solver.termination_condition in _INFEASIBLE:
            # Presolve has been known to call a feasible big-M model infeasible.
            results = run(presolve="off")
        ending, bound = results.solver.termination_condition, results.problem.lower_bound
        if ending in _INFEASIBLE:
            return Answer(0.0 if start else math.inf)
        if ending not in _BOUNDED:
            return Answer()
        bound = float(bound) if bound is not None and math.isfinite(bound) else 0.0
        if not len(results.solution):
            return Answer(bound)
        results.solver.status = pyo.SolverStatus.ok
        self._pyomo.solutions.load_from(results)
        return Answer(bound, {agent: self._inputs(agent) for agent in self._agents})

    def contradict(self) -> None:
        """Make the program infeasible, for a cause that is not in the circuit."""
        self._pyomo.zero = pyo.Var(bounds=(0, 0))
        self._pyomo.logic.add(self._pyomo.zero >= 1)

    def write(self, path: Path) -> None:
        """Write the program in the format that the file's suffix names."""
        with _quietly():
            self._pyomo.write(str(path), io_options={"symbolic_solver_labels": True})

    def _add_dynamics(self, name: str) -> None:
        program, mover, stride = (
            self._pyomo,
            self._model.fleet.movers[name],
            self._model.fleet.stride,
        )
        first, size = mover.place.start, mover.size
        for index, value in enumerate(mover.coasting[:size].tolist()):
            program.dynamics.add(program.point[first + index] == value)
        for step, (lows, highs) in enumerate(zip(mover.input_low, mover.input_high, strict=True)):
            pushes, pulls = (
                [half[name, step, i] for i in range(len(lows))]
                for half in (program.push, program.pull)
            )
            for push, pull, low, high in zip(
                pushes, pulls, lows.tolist(), highs.tolist(), strict=True
            ):
                push.bounds, pull.bounds = (
                    (max(low, 0), max(high, 0)),
                    (max(-high, 0), max(-low, 0)),
                )
            at = first + step * stride * size
            causes = [*(program.point[at + index] for index in range(size)), *pushes, *pulls]
            grid = mover.grid
            weights = np.concatenate([grid.from_state, grid.from_input, -grid.from_input], axis=2)
            for index, row in enumerate(weights[1:].reshape(stride * size, -1).tolist()):
                program.dynamics.add(_sum(row, causes) == program.point[at + size + index])

    def _add_logic(self) -> dict[int, Any]:
        """Each node's indicator, or 1 where it must hold."""
        program, circuit = self._pyomo, self._circuit
        indicators: dict[int, Any] = dict.fromkeys(circuit.forced.tolist(), 1)
        forced, kinds = set(indicators), circuit.kinds.tolist()
        parents = np.bincount(circuit.edges, minlength=len(kinds))
        for gate in reversed(range(len(circuit.bounds), len(kinds))):
            children, own = circuit.children(gate).tolist(), indicators[gate]
            for child in children:
                if child not in indicators:
                    inherits = kinds[gate] == Kind.ALL and parents[child] == 1
                    indicators[child] = own if inherits else program.holds[child]
                if child in forced or indicators[child] is own:
                    continue
                if kinds[gate] == Kind.ALL:
                    program.logic.add(indicators[child] >= own)
                elif kinds[child] <= Kind.ALL:
                    indicators[child].domain = pyo.Binary
            if kinds[gate] != Kind.ALL and forced.isdisjoint(children):
                program.logic.add(LinearExpression([indicators[one] for one in children]) >= own)
        return indicators

    def _add_rows(self, indicators: dict[int, Any]) -> None:
        program, model, matrix = self._pyomo, self._model, self._circuit.matrix
        needs = self._circuit.bounds + SLACK
        least = matrix.maximum(0) @ model.low + matrix.minimum(0) @ model.high
        starts, columns, weights = (
            one.tolist() for one in (matrix.indptr, matrix.indices, matrix.data)
        )
        for row, (need, big) in enumerate(
            zip(needs.tolist(), (needs - least).tolist(), strict=True)
        ):
            entries = slice(starts[row], starts[row + 1])
            points = [program.point[column] for column in columns[entries]]
            if isinstance(indicators[row], int):
                program.rows.add(_sum(weights[entries], points) >= need)
            else:
                program.rows.add(
                    _sum([*weights[entries], -big], [*points, indicators[row]]) >= need - big
                )

    def _start_from(self, inputs: Inputs) -> None:
        program, points = self._pyomo, self._model.fleet.points(inputs)
        values = self._circuit.values(points)
        for (name, *at), push in program.push.items():
            value = float(inputs[name][tuple(at)])
            push.value, program.pull[name, *at].value = max(value, 0.0), max(-value, 0.0)
        for index, point in program.point.items():
            point.value = float(points[index])
        for node, indicator in program.holds.items():
            indicator.value = int(values[node] >= SLACK / 2)

    def _inputs(self, name: str) -> Array:
        inputs = np.zeros(self._model.fleet.movers[name].input_low.shape)
        for at in np.ndindex(inputs.shape):
            inputs[at] = (self._pyomo.push[name, *at].value or 0) - (
                self._pyomo.pull[name, *at].value or 0
            )
        return inputs


def solver_named(name: str) -> Any:
    """The Pyomo solver, or an `InputError`."""
    with _quietly():
        # Of Pyomo's interfaces to HiGHS, this one takes a complete start.
        known = "appsi_highs" if name == "highs" else name
        solver = pyo.SolverFactory(known) if known in pyo.SolverFactory else None
        if solver is None or not solver.available(exception_flag=False):
            state = "unknown to Pyomo" if solver is None else "not installed"
            raise InputError(
                f"the solver '{name}' is {state}; the default, 'highs', needs nothing more"
            )
    return solver


def _quietly() -> Any:
    """Pyomo logs to standard output."""
    return LoggingIntercept(module="pyomo", level=logging.CRITICAL)


def _sum(weights: Iterable[float], variables: Iterable[Any]) -> Any:
    terms = zip(weights, variables, strict=True)
    return LinearExpression([weight * variable for weight, variable in terms if weight])
