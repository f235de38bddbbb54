"""Changes to a plan that keep each robot on its route, and slide it within its corridor."""

from collections.abc import Sequence

import numpy as np

from dpmtl_cloud.planner.geometry.encounters import robots_near
from dpmtl_cloud.planner.geometry.paths import Inputs
from dpmtl_cloud.planner.refinement.smoothing import Smoother
from dpmtl_cloud.planner.refinement.witness import Duty, witness

SETTLED = 2e-3
"""A robot whose corridor gains less than this share is left alone."""
JOINT_STEPS = 400
"""Robots times steps in one linear program."""


class Tightening:
    """Each change moves the smoother's paths, and says whether they keep clear afterwards."""

    def __init__(self, smoother: Smoother, best: Inputs) -> None:
        self._smoother, self._spec, self._paths = smoother, smoother.spec, smoother.paths
        self.best = dict(best)
        """The cheapest inputs so far."""

    def cost(self, name: str) -> float:
        """Of the robot's best inputs."""
        return float(np.abs(self.best[name]).sum())

    def duties(self, agents: Sequence[str]) -> list[Duty]:
        """Those by which the present paths meet these robots' tasks."""
        return witness(self._paths, self._spec.tasks_of(agents, self._smoother.steps))

    def alone(self, name: str) -> bool:
        """One robot, while the others keep their paths."""
        self._smoother.tighten([name], self.duties([name]))
        return True

    def together(self, name: str) -> bool:
        """With the robots that press on it, and those that press on them."""
        smoother, cluster = self._smoother, [name]
        most = max(2, JOINT_STEPS // max(len(smoother.steps), 1))
        for member in cluster:
            slots = range(2 * self._spec.problem.horizon + 1)
            for near in robots_near(self._spec, self._paths, member, slots, 0.0):
                pressing = {self._spec.names[i] for i in near.others[near.slack < 1e-3].tolist()}
                cluster += sorted(pressing - set(cluster))[: most - len(cluster)]
            if len(cluster) >= most:
                break
        smoother.tighten(cluster, self.duties(cluster))
        return True

    def polish(self, agents: Sequence[str], duties: Sequence[Duty] | None = None) -> bool:
        """Tighten for as long as that could still beat the best plan."""
        smoother, record = self._smoother, sum(map(self.cost, agents))
        duties = self.duties(agents) if duties is None else duties
        for _ in range(6):
            if (before := smoother.cost(agents)) > 2 * record:
                break
            for name in agents:
                smoother.tighten([name], duties)
            gain = before - smoother.cost(agents)
            if gain < SETTLED * before or before - 4 * gain > record:
                break
        return True
