"""The one place that knows which of a robot's alternatives is true.

The robot follows the true one, and reports as its *twin* would: a robot on the first alternative,
with the same error. Whatever is decided here and can be seen in public depends on that error alone,
which evolves alike under every alternative. docs/privacy.md has the proof.
"""

import math
from itertools import combinations

import numpy as np

from dpmtl_core.alternatives import secret_index
from dpmtl_core.arrays import Array
from dpmtl_core.messages import InputPlan
from dpmtl_core.scenario import Agent

START_SIGMAS = 6  # a robot at its own start is farther from it once in 65 million
_KEPT_BITS = 16  # of a report, below the size of its noise


class Secret:
    """Raises `InputError` unless `name` is one of the robot's alternatives.

    A robot that has none gives no name, and is its own twin.
    """

    def __init__(self, agent: Agent, name: str) -> None:
        self._index, self._is_kept = secret_index(agent, name), bool(agent.alternatives)
        self.agent = agent.taking(agent.alternatives[self._index]) if self._is_kept else agent
        """The robot with its true start and heading."""
        self.task = agent.alternatives[self._index].spec if self._is_kept else None
        """The true alternative's own formula."""
        self._first_start = agent.start_state
        gaps = (math.dist(a.start, b.start) for a, b in combinations(agent.alternatives, 2))
        self._start_reach = max(
            min(filter(None, gaps), default=math.inf) / 2,
            START_SIGMAS * agent.start_sigma + agent.tracking_error,
        )
        self._known: tuple[InputPlan, InputPlan, Array] | None = None

    def course(self, plan: InputPlan) -> tuple[InputPlan, Array]:
        """The path to follow, and for each step the least and the greatest u* of all paths."""
        if self._known is None or self._known[0] is not plan:
            paths = plan.alternatives
            inputs = np.stack([one.inputs for one in paths], axis=1)
            extremes = np.stack([inputs.min(axis=1), inputs.max(axis=1)], axis=1)
            self._known = plan, paths[self._index], extremes
        return self._known[1:]

    def standing_twin(self, state: Array) -> Array:
        """The twin's state before the start."""
        return state - self.agent.start_state + self._first_start if self._is_kept else state

    def is_misplaced(self, state: Array) -> bool:
        """Whether it stands so far from the true start that it may be on another one.

        Its twin would then be off by the distance between the two, which names them both.
        """
        return math.dist(state[:2], self.agent.start) > self._start_reach

    def published(self, output: Array, sigma: float) -> Array:
        """A noisy report without its last digits, where the true path leaves its rounding."""
        if not self._is_kept:
            return output
        grid = math.ldexp(1.0, math.frexp(sigma)[1] - _KEPT_BITS)
        return np.asarray(np.round(output / grid) * grid + 0.0)
