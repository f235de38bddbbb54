"""The model as a Pyomo mixed-integer program: the complete definition of what is solved."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from dpmtl_cloud.planner.checking.slack import ROUNDING
from dpmtl_cloud.planner.geometry.paths import Inputs, Paths, effort
from dpmtl_cloud.planner.model.circuit import SLACK, Kind
from dpmtl_cloud.planner.model.encoding import Model


class Program:
    """Minimise Σ|u| so that the model's circuit holds.

    A node that need not hold has an indicator. That is binary only for what a choice picks, and a
    row's big M is the most by which it can fail on the reachable set.
    """

    def __init__(self, model: Model, check_time: Callable[[], None] = lambda: None) -> None:
        self._model, self._circuit = model, model.circuit_of(lambda _: True)
        self._check_time, self.start_cost = check_time, np.inf
        self.pyomo = program = pyo.ConcreteModel("dpmtl")
        movers = model.fleet.movers
        inputs = [(n, *at) for n, one in movers.items() for at in np.ndindex(one.input_low.shape)]
        points = [i for one in movers.values() for i in range(one.place.start, one.place.stop)]
        program.push = pyo.Var(inputs, within=pyo.NonNegativeReals)
        program.pull = pyo.Var(inputs, within=pyo.NonNegativeReals)
        program.point = pyo.Var(points)
        program.holds = pyo.Var(pyo.NonNegativeIntegers, dense=False, bounds=(0, 1))
        program.dynamics, program.rows, program.logic = (pyo.ConstraintList() for _ in range(3))
        halves = [*program.push.values(), *program.pull.values()]
        program.effort = pyo.Objective(expr=LinearExpression(halves))
        for name in movers:
            self._add_dynamics(name)
        self._add_rows(self._add_logic())
        if model.scope.radius < np.inf:
            for index, point in program.point.items():
                point.bounds = (
                    float(model.low[index]) - ROUNDING,
                    float(model.high[index]) + ROUNDING,
                )
        if model.is_impossible:
            self.contradict()

    @property
    def binaries(self) -> int:
        """How many binary variables it has."""
        return sum(one.is_binary() for one in self.pyomo.holds.values())

    @property
    def inputs(self) -> Inputs:
        """Those that the variables hold."""
        movers, program = self._model.fleet.movers, self.pyomo
        inputs = {name: np.zeros(mover.input_low.shape) for name, mover in movers.items()}
        for (name, *at), push in program.push.items():
            inputs[name][tuple(at)] = (push.value or 0) - (program.pull[name, *at].value or 0)
        return inputs

    @property
    def cost(self) -> float:
        """Of those inputs."""
        return effort(self.inputs)

    def start_from(self, paths: Paths) -> None:
        """Give the variables the values of these paths."""
        program, fleet = self.pyomo, self._model.fleet
        points, first = fleet.on(paths), fleet.first_step - paths.problem.first_step
        values = self._circuit.values(points)
        for (name, step, axis), push in program.push.items():
            value = float(paths.inputs[name][first + step, axis])
            push.set_value(max(value, 0.0), skip_validation=True)
            program.pull[name, step, axis].set_value(max(-value, 0.0), skip_validation=True)
        for index, point in program.point.items():
            point.set_value(float(points[index]), skip_validation=True)
        for node, indicator in program.holds.items():
            indicator.value = int(values[node] >= ROUNDING)
        self.start_cost = self.cost

    def contradict(self) -> None:
        """Make the program infeasible, for a cause that is not in the circuit."""
        if not hasattr(self.pyomo, "zero"):
            self.pyomo.zero = pyo.Var(bounds=(0, 0))
            self.pyomo.logic.add(self.pyomo.zero >= 1)

    def _add_dynamics(self, name: str) -> None:
        program, mover, stride = (
            self.pyomo,
            self._model.fleet.movers[name],
            self._model.fleet.stride,
        )
        first, size = mover.place.start, mover.size
        for index, value in enumerate(mover.coasting[:size].tolist()):
            program.dynamics.add(program.point[first + index] == value)
        for step, (lows, highs) in enumerate(zip(mover.input_low, mover.input_high, strict=True)):
            self._check_time()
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
        program, circuit = self.pyomo, self._circuit
        indicators: dict[int, Any] = dict.fromkeys(circuit.forced.tolist(), 1)
        forced, kinds = set(indicators), circuit.kinds.tolist()
        parents = np.bincount(circuit.edges, minlength=len(kinds))
        for gate in reversed(range(len(circuit.bounds), len(kinds))):
            self._check_time()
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
        program, model, matrix = self.pyomo, self._model, self._circuit.matrix
        needs = self._circuit.bounds + SLACK
        least = matrix.maximum(0) @ model.low + matrix.minimum(0) @ model.high
        starts, columns, weights = (
            one.tolist() for one in (matrix.indptr, matrix.indices, matrix.data)
        )
        for row, (need, big) in enumerate(
            zip(needs.tolist(), (needs - least).tolist(), strict=True)
        ):
            self._check_time()
            entries = slice(starts[row], starts[row + 1])
            points = [program.point[column] for column in columns[entries]]
            if isinstance(indicators[row], int):
                program.rows.add(_sum(weights[entries], points) >= need)
            else:
                program.rows.add(
                    _sum([*weights[entries], -big], [*points, indicators[row]]) >= need - big
                )


def _sum(weights: Iterable[float], variables: Iterable[Any]) -> Any:
    terms = zip(weights, variables, strict=True)
    return LinearExpression([MonomialTermExpression(term) for term in terms if term[0]])
