"""The margins that a mission would have with other values for some of its keys."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from dpmtl_cloud.margins import Allowance, allowances, first_covariances
from dpmtl_cloud.problem import Problem, Share
from dpmtl_core import formula as f
from dpmtl_core.scenario import FixedMargin, MarkovBound, Scenario
from dpmtl_core.tracking_error import reads_velocity


@dataclass(frozen=True, eq=False)
class Trial:
    """A scenario of which only the margins and limits of `robots` are read."""

    scenario: Scenario
    problem: Problem
    robots: Collection[str]

    @classmethod
    def of(cls, scenario: Scenario, problem: Problem, robots: Collection[str]) -> "Trial":
        """The mission as it is. A small formula with the same margins stands for its own."""
        speeds = (f.Slow(name, 0.0) for name in scenario.agents if reads_velocity(scenario, name))
        spec = f.Always(f.And(tuple(speeds)), 0, scenario.horizon)
        owners = {scenario.agents[name].robot for name in robots}  # alternatives share their keys
        bodies = [name for name, agent in scenario.agents.items() if agent.robot in owners]
        return cls(replace(scenario, spec=spec), problem, bodies)

    def changed(self, key: str, values: Mapping[str, float]) -> "Trial":
        """With a key's new value for each robot. `margin` and `warmup` are the same for all."""
        scenario, shared = self.scenario, max(values.values())
        if key == "warmup":
            scenario = replace(scenario, warmup=int(shared))
        elif key == "margin":
            margin = FixedMargin(shared, scenario.guarantee.between_steps)
            scenario = replace(scenario, guarantee=margin)
        else:
            agents = {
                name: replace(scenario.agents[name], **{key: value})  # type: ignore[arg-type]
                for name, value in values.items()
            }
            scenario = replace(scenario, agents={**scenario.agents, **agents})
        return replace(self, scenario=scenario)

    @cached_property
    def allowances(self) -> dict[str, Allowance]:
        """Those of the first plan."""
        scenario = read = self.scenario
        if not isinstance(scenario.guarantee, MarkovBound):
            read = replace(scenario, agents={name: scenario.agents[name] for name in self.robots})
        return allowances(scenario, first_covariances(read))

    @cached_property
    def tubes(self) -> Problem:
        """The problem with their tubes, for its `margin`."""
        bodies = {
            name: replace(
                self.problem.bodies[name],
                tube=self.allowances[name].tube,
                tracking_error=self.scenario.agents[name].tracking_error,
            )
            for name in self.robots
        }
        return replace(self.problem, bodies=bodies)


Measure = Callable[[Trial], float]
"""What a trial requires, but for a share that no key changes."""


@dataclass(frozen=True)
class Room:
    """The `Measure` of some robots' radii, and of a margin in one of the slots of `Paths`."""

    radii: tuple[str, ...]
    shares: tuple[Share, ...]
    slot: int

    def __call__(self, trial: Trial) -> float:
        """See `Measure`."""
        radii = sum(trial.scenario.agents[name].radius for name in self.radii)
        return radii + trial.tubes.margin(self.shares, self.slot // 2, self.slot % 2 == 1)
