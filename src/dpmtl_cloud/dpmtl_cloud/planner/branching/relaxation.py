"""The linear program that is left when choices are made: least effort under some of the rows."""

from collections.abc import Sequence

import highspy
import numpy as np

from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.geometry.paths import Inputs
from dpmtl_cloud.planner.highs import SIMPLEX, new_highs, run
from dpmtl_cloud.planner.model.circuit import SLACK, Circuit
from dpmtl_cloud.planner.model.kinematics import Fleet, tie_break
from dpmtl_core.arrays import Array, Ids


class Unsolved(Exception):
    """The solver neither solved a program nor proved it infeasible."""


class Relaxation:
    """Some agents' inputs, as one vector, with the states eliminated. The rest follow `fixed`.

    Few rows ever bind, so a program holds only those that it is given.
    """

    def __init__(
        self, fleet: Fleet, circuit: Circuit, agents: Sequence[str], fixed: Inputs, budget: Budget
    ) -> None:
        self.fleet, self.circuit, self.agents, self.budget = fleet, circuit, agents, budget
        self._movers = [fleet.movers[name] for name in agents]
        self._coasting = fleet.points({name: fixed[name] for name in fixed if name not in agents})
        self._needs = circuit.bounds + SLACK - circuit.matrix @ self._coasting
        ends = np.cumsum([mover.input_low.size for mover in self._movers]).tolist()
        self._columns = [slice(*pair) for pair in zip([0, *ends], ends, strict=False)]
        self._owners = np.full(len(self._coasting), -1)
        for index, mover in enumerate(self._movers):
            self._owners[mover.place] = index
        self._low = np.concatenate([mover.input_low.ravel() for mover in self._movers])
        self._high = np.concatenate([mover.input_high.ravel() for mover in self._movers])
        self.idle = np.clip(0.0, self._low, self._high)
        self._condensed: dict[int, tuple[Ids, Array]] = {}
        self._loaded: tuple[int, ...] = ()
        self._highs = new_highs(SIMPLEX)
        # u = u⁺ − u⁻, side by side.
        lower = np.column_stack([self._low, -self._high]).clip(0).ravel()
        upper = np.column_stack([self._high, -self._low]).clip(0).ravel()
        self._highs.addCols(len(lower), np.ones(len(lower)), lower, upper, 0, [], [], [])

    def prefer_shorter_than(self, points: Array) -> None:
        """From now on, break ties in effort towards paths that are shorter than these robots'."""
        paths = (points[mover.place].reshape(-1, 4)[:: self.fleet.stride] for mover in self._movers)
        tilt = np.concatenate([tie_break(path[:, 2:]).ravel() for path in paths])
        costs = np.column_stack([1 + tilt, 1 - tilt]).ravel()
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def split(self, vector: Array) -> dict[str, Array]:
        """A vector of inputs, by agent."""
        return {
            name: vector[columns].reshape(mover.input_low.shape)
            for name, mover, columns in zip(self.agents, self._movers, self._columns, strict=True)
        }

    def joined(self, inputs: Inputs) -> Array:
        """The inverse of `split`."""
        return np.concatenate([inputs[name].ravel() for name in self.agents])

    def points(self, vector: Array) -> Array:
        """The fleet's points under a vector of inputs."""
        points = self._coasting.copy()
        for mover, columns in zip(self._movers, self._columns, strict=True):
            points[mover.place] = mover.points(vector[columns].reshape(mover.input_low.shape))
        return points

    def values(self, vector: Array) -> Array:
        """The circuit's values under a vector of inputs."""
        return self.circuit.values(self.points(vector))

    def solve(self, rows: tuple[int, ...]) -> Array | None:
        """The cheapest inputs under `rows`, or None if there are none."""
        self.budget.check()
        self._load(rows)
        self.budget.work += 1 + self._highs.getNumNz() / 5_000 + len(self.circuit.kinds) / 10_000
        status = run(self._highs, self.budget)
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        if status != highspy.HighsModelStatus.kOptimal:
            self.budget.check()
            self._highs.clearSolver()
            raise Unsolved
        halves = np.array(self._highs.getSolution().col_value)
        inputs: Array = np.minimum(np.maximum(halves[::2] - halves[1::2], self._low), self._high)
        return inputs

    def _load(self, rows: tuple[int, ...]) -> None:
        wanted = set(rows)
        stale = [index for index, row in enumerate(self._loaded) if row not in wanted]
        if stale:
            self._highs.deleteRows(len(stale), np.array(stale, dtype=np.int32))
            self._loaded = tuple(row for row in self._loaded if row in wanted)
        if new := sorted(wanted.difference(self._loaded)):
            columns, weights = zip(*map(self._row, new), strict=True)
            starts = np.cumsum([0, *map(len, columns)], dtype=np.int32)
            status = self._highs.addRows(
                len(new),
                self._needs[new],
                np.full(len(new), np.inf),
                starts[-1],
                starts[:-1],
                np.concatenate(columns),
                np.concatenate(weights),
            )
            if status == highspy.HighsStatus.kError:
                raise Unsolved
            self._loaded += tuple(new)

    def _row(self, row: int) -> tuple[Ids, Array]:
        if row not in self._condensed:
            matrix, dense = self.circuit.matrix, np.zeros(len(self.idle))
            for entry in range(matrix.indptr[row], matrix.indptr[row + 1]):
                point = matrix.indices[entry]
                if (owner := self._owners[point]) >= 0:
                    mover = self._movers[owner]
                    response = mover.response[:, :, point - mover.place.start]
                    dense[self._columns[owner]] += matrix.data[entry] * response.ravel()
            signed = np.column_stack([dense, -dense]).ravel()
            used = signed.nonzero()[0].astype(np.int32)
            self._condensed[row] = used, signed[used]
        return self._condensed[row]
