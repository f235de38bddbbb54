"""Robots, hubs and the cloud, joined by a perfect network and stepped by one clock."""

import math
from dataclasses import replace

import numpy as np

from dpmtl.loop.plants import PLANTS, Plant, PlantName, tick_length
from dpmtl.runs.record import RunRecord
from dpmtl_agent.base import PROFILES
from dpmtl_agent.ledger import Ledger
from dpmtl_agent.noise import Mechanism, PrivateMechanism, SeededMechanism
from dpmtl_agent.robot import Robot
from dpmtl_agent.watchdog import Tolerances
from dpmtl_cloud.coordinator import Coordinator, Options
from dpmtl_cloud.planner import plan
from dpmtl_cloud.problem import PlanResult, Problem, Settings, Solver
from dpmtl_core.alternatives import Secrets, drawn
from dpmtl_core.errors import InputError, unknown
from dpmtl_core.messages import (
    ActivePlan,
    AgentStatus,
    InputPlan,
    Message,
    MissionStatus,
    NoisyOutput,
    StateEstimate,
)
from dpmtl_core.scenario import Scenario
from dpmtl_hub.hub import Hub

MISSION = "simulation"
CLOUD = ("cloud", "")
_LONGEST_HOLD = 3600.0  # s

Address = tuple[str, str]
"""A role (robot, hub or cloud), and the agent that it serves."""


class InlineSolver:
    """Solves at once, so that no simulated time passes."""

    def __init__(self) -> None:
        self._result: PlanResult | None = None

    def submit(self, problem: Problem, settings: Settings) -> None:
        """See `Solver`."""
        self._result = self.solve(problem, settings)

    def solve(self, problem: Problem, settings: Settings) -> PlanResult:
        """The planner's answer."""
        return plan(problem, settings)

    def poll(self) -> PlanResult | None:
        """See `Solver`."""
        result, self._result = self._result, None
        return result


class ClosedLoop:
    """One mission. To try faults, override `transmit`, `sense` or `tick`.

    Secrets that are not given are drawn. A seed gives the same noise whichever they are.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int | None,
        options: Options,
        plant: PlantName = "linear",
        solver: Solver | None = None,
        secrets: Secrets | None = None,
    ) -> None:
        if plant not in PLANTS:
            raise InputError(unknown("plant", plant, PLANTS))
        secrets = drawn(scenario, secrets, seed)
        self.scenario, self.record = scenario, RunRecord(scenario, plant, secrets=secrets)
        self.record.is_repeatable = seed is not None
        self.tick_length = tick = tick_length(plant, scenario.step)
        self.options = replace(options, start_delay=max(options.start_delay, 5 * tick + 1))
        self.cloud = Coordinator(scenario, MISSION, solver or InlineSolver(), self.options)
        self.hubs = {name: Hub(scenario, MISSION, name) for name in scenario.agents}
        self.robots: dict[str, Robot] = {}
        self.plants: dict[str, Plant] = {}
        self.ticks = 0
        limits = Tolerances(clock_jump=max(Tolerances.clock_jump, 2 * tick))
        top_speed = PROFILES["baxter"].max_speed if plant == "unicycle" else math.inf
        generator = np.random.default_rng(seed)
        for name, agent in self.record.true_scenario.agents.items():
            motion, noise = generator.spawn(2)
            start = agent.start_state + np.pad(motion.normal(0, agent.start_sigma, 2), (0, 2))
            self.plants[name] = PLANTS[plant](agent, start, tick, motion)
            mechanism: Mechanism | None = None
            if agent.privacy:
                sigma = agent.privacy.sigma()
                mechanism = (
                    PrivateMechanism(sigma) if seed is None else SeededMechanism(sigma, noise)
                )
            self.robots[name] = Robot(
                scenario,
                MISSION,
                name,
                mechanism,
                Ledger(),
                limits,
                top_speed,
                secrets.get(name, ""),
            )

    @property
    def now(self) -> float:
        """The true time."""
        return self.ticks * self.tick_length

    def run(self) -> RunRecord:
        """Run until the mission is over. After a stop, go on to its end, for the judge."""
        scenario = self.scenario
        longest = 3 * (scenario.duration + (scenario.warmup + 10) * scenario.step) + 120
        while not self._is_over():
            self.tick()
            holds = len(self.record.holds.changes) * min(self.options.hold_timeout, _LONGEST_HOLD)
            if self.now > longest + holds:
                self.record.interruption = f"the mission did not end ({self.cloud.detail})"
                break
        return self.record

    def _is_over(self) -> bool:
        if not self.cloud.phase.is_over:
            return False
        end = self.record.end_time
        return end is None or self.now > end + self.tick_length / 2

    def tick(self) -> None:
        """Pass on what the robots prepared, let the cloud answer, and move everyone one tick."""
        for name, robot in self.robots.items():
            for message in robot.outgoing():
                self.publish(("robot", name), message)
        for message in self.cloud.update():
            self.publish(CLOUD, message)
        for name, robot in self.robots.items():
            plant = self.plants[name]
            self.record.add_truth(name, self.now, plant.state)
            self.sense(name)
            plant.advance(robot.demand)
        self.ticks += 1

    def sense(self, name: str) -> None:
        """Give a robot its odometry and its clock."""
        self.robots[name].sense(self.now, self.plants[name].state)
        self.robots[name].tick(self.now)

    def publish(self, sender: Address, message: Message) -> None:
        """Send a message to each node that subscribes to its topic."""
        self.record.observe(message)
        receivers: list[Address]
        if isinstance(message, MissionStatus):
            receivers = [("robot", name) for name in self.robots]
        elif isinstance(message, NoisyOutput):
            receivers = [("hub", message.agent)]
        elif isinstance(message, StateEstimate):
            receivers = [CLOUD]
        elif isinstance(message, ActivePlan | AgentStatus):
            receivers = [("hub", message.agent), CLOUD]
        else:
            receivers = [("robot", message.agent)]
        if isinstance(message, AgentStatus):
            receivers += [("robot", name) for name in self.robots if name != message.agent]
        for receiver in receivers:
            self.transmit(sender, receiver, message)

    def transmit(self, sender: Address, receiver: Address, message: Message) -> None:
        """The network: every message arrives once, at once."""
        self.deliver(receiver, message)

    def deliver(self, receiver: Address, message: Message) -> None:
        """Hand a message to its receiver."""
        role, name = receiver
        if role == "hub" and isinstance(message, NoisyOutput | ActivePlan | AgentStatus):
            for estimate in self.hubs[name].receive(message):
                self.publish(receiver, estimate)
        elif role == "robot" and isinstance(message, InputPlan | MissionStatus | AgentStatus):
            self.robots[name].receive(message)
        elif isinstance(message, AgentStatus | StateEstimate | ActivePlan):
            self.cloud.receive(message)
