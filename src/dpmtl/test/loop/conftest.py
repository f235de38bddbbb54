"""Small missions, and a closed loop into which faults can be put."""

import heapq
import itertools
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from dpmtl.loop.closed_loop import CLOUD, MISSION, ClosedLoop
from dpmtl.studies.verify import PreparedSolver
from dpmtl_cloud.coordinator import Coordinator, Options
from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner import plan
from dpmtl_cloud.problem import PlanResult, Settings, Status
from dpmtl_core.scenario_file import parse_scenario
from dpmtl_hub.hub import Hub

COMMON = """
version: 1
step: 1.0
period: 5
warmup: 2
end_at_rest: true
workspace: {x: [-5, 5], y: [-5, 5]}
defaults:
  radius: 0.3
  max_accel: 0.4
  max_speed: 0.9
  start_sigma: 0.03
  process_noise: 0.004
  gain: {position: 1, velocity: 2}
  tracking_error: 0.1
  privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.02}
guarantee: {probability: 0.99}
"""
MISSIONS = {
    "crossing": """
regions:
  a: {center: [3, 0], size: [1, 1]}
  b: {center: [-1.5, 2.6], size: [1, 1]}
  c: {center: [-1.5, -2.6], size: [1, 1]}
agents:
  r1: {start: [-3, 0]}
  r2: {start: [1.5, -2.6], heading: 2}
  r3: {start: [1.5, 2.6], heading: -2}
spec: F[0,16] in(r1, a) & F[0,16] in(r2, b) & F[0,16] in(r3, c) & G !collision
""",
    "pillar": """
regions:
  east: {center: [3, 0], size: [1, 1]}
  west: {center: [-3, 0], size: [1, 1]}
  pillar: {x: [-0.5, 0.5], y: [-3, 0.3]}
agents:
  r1: {start: [-3, 0]}
  r2: {start: [3, 0], heading: 3}
spec: >
  F[0,17] in(r1, east) & F[0,17] in(r2, west)
  & G !(collision | touches(r1, pillar) | touches(r2, pillar))
""",
    "rush": """
regions:
  east: {center: [4, 0], size: [1, 1]}
  north: {center: [0, 4], size: [1, 1]}
agents:
  r1: {start: [-4, 0], max_speed: 2, max_accel: 0.3}
  r2: {start: [0, -4], heading: 1.5, max_speed: 2, max_accel: 0.5, tracking_error: 0.2}
spec: F[0,16] in(r1, east) & F[0,16] in(r2, north) & G !collision
""",
    "either": """
regions:
  mail: {center: [0, 2], size: [1, 1]}
  home1: {center: [2, -1], size: [1, 1]}
  home2: {center: [-2, -1], size: [1, 1]}
agents:
  r1: {start: [-2, -1]}
  r2: {start: [2, -1], heading: 1}
spec: >
  F[0,10] (in(r1, mail) | in(r2, mail)) & F[12,18] (in(r1, home1) & in(r2, home2))
  & G !collision
""",
    "secrets": """
regions:
  north: {center: [0, 3], size: [1.6, 1.6]}
  south: {center: [0, -3], size: [1.6, 1.6]}
  east: {center: [3.5, 0], size: [1.6, 1.6]}
agents:
  r1:
    start: [-3, 1]
    alternatives:
      up: {spec: "F[0,16] in(r1, north)"}
      down: {spec: "F[0,12] in(r1, south) & G r1.vx <= 0.8", heading: 2}
      far: {spec: "F[0,14] in(r1, east)", start: [-3, -2], heading: -1}
  r2:
    alternatives:
      high: {start: [3, 3], spec: "F[0,16] in(r2, south)"}
      low: {start: [3, -3], heading: 3}
spec: G !collision
""",
}
QUICK = Settings(60, quick=True)
PERSON = 0.2  # m of radius
RIM = np.array([[math.cos(one), math.sin(one)] for one in np.linspace(0, 2 * math.pi, 24)])


@cache
def prepared(name, changes=()):
    text = COMMON + MISSIONS[name]
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    scenario = parse_scenario(text.encode(), name)
    return scenario, plan(first_problem(scenario), QUICK)


class FlakySolver(PreparedSolver):
    """`trouble` maps a take-over step to what befalls its solves.

    That is hang, crash, infeasible, or cheap: the plan is said to cost nothing, and so is sent.
    """

    def __init__(self, first, trouble):
        super().__init__(first)
        self.trouble = trouble

    def solve(self, problem, settings):
        ahead = self.trouble.get(problem.first_step)
        trouble = ahead and ahead.pop()
        if trouble == "hang":
            return None
        if trouble == "cheap":
            result = super().solve(problem, settings)
            return replace(result, cost=0.0) if result.motions else result
        if trouble:
            return PlanResult(Status.TIMEOUT if trouble == "crash" else Status.INFEASIBLE, 0.0)
        return super().solve(problem, settings)


class DeadCloud:
    """Takes the place of a killed cloud: it hears nothing and says nothing."""

    def __init__(self, last):
        self.phase, self.detail = last.phase, last.detail

    def update(self):
        return []

    def pause(self, *_):
        return False

    resume = stop = pause


class FaultyLoop(ClosedLoop):
    """Set the attributes below before `run`, and put timed faults on the schedule with `at`."""

    def __init__(self, name, seed, plant="unicycle", secrets=None, changes=(), **options):
        scenario, self.first = prepared(name, changes)
        self.trouble = {}
        solver = FlakySolver(self.first, self.trouble)
        super().__init__(scenario, seed, Options(QUICK, QUICK, **options), plant, solver, secrets)
        self.random = np.random.default_rng([seed, 1])
        self.loss = self.repeats = self.latency = 0.0
        self.drop = lambda receiver, message: False
        self.tap = lambda receiver, message: None
        self.down = set()  # addresses that are cut off, dead or not yet started
        self.odometry = {}  # robot -> function of the true state, giving a state or None
        self.clock_offset = dict.fromkeys(self.robots, 0.0)
        self.held = set()
        self.has_lasers, self.person, self.person_gap = False, None, math.inf
        self.commands = {name: [] for name in self.robots}
        self._flying, self._schedule, self._order = [], [], itertools.count()

    @property
    def mission_time(self):
        """The seconds since the start, which run on through a hold."""
        start = self.record.start_time
        return -math.inf if start is None else self.now - start

    def at(self, mission_time, action):
        heapq.heappush(self._schedule, (mission_time, next(self._order), action))

    def cut(self, address, start, seconds):
        self.at(start, lambda: self.down.add(address))
        self.at(start + seconds, lambda: self.down.discard(address))

    def during(self, start, seconds, switch):
        self.at(start, lambda: switch(True))
        self.at(start + seconds, lambda: switch(False))

    def pause(self, start, seconds):
        self.at(start, lambda: self.cloud.pause())
        for again in (0, 9):  # a dead cloud takes no call
            self.at(start + seconds + again, lambda: self.cloud.resume())

    def block(self, name, start, seconds):
        self.during(start, seconds, lambda on: (self.held.add if on else self.held.discard)(name))

    def blind(self, name, start, seconds):
        self.at(start, lambda: self.odometry.update({name: lambda state: None}))
        self.at(start + seconds, lambda: self.odometry.pop(name))

    def obstruct(self, name, start, seconds, gap):
        """A person stands on the robot's path, `gap` metres clear of every robot at first."""

        def step_in():
            path = self.record.followed(name)
            time = self.record.holds.clock.read(self.mission_time).time
            way = path.positions(np.arange(time, self.scenario.duration, 0.05), 1.0)
            robots = np.array([plant.state[:2] for plant in self.plants.values()])
            clear = np.linalg.norm(way[:, None] - robots, axis=2).min(axis=1) > 0.3 + PERSON + gap
            self.person = way[clear.argmax()] if clear.any() else None

        self.has_lasers = True
        self.at(start, lambda: name in self.record.driven and step_in())
        self.at(start + seconds, lambda: setattr(self, "person", None))

    def scan(self, name):
        """The outlines of the other robots, the pillar and the person."""
        rims = [one.state[:2] + 0.3 * RIM for other, one in self.plants.items() if other != name]
        if pillar := self.scenario.regions.get("pillar"):
            rims += [*np.linspace(pillar.corners, np.roll(pillar.corners, 1, axis=0), 20)]
        if self.person is not None:
            rims.append(self.person + PERSON * RIM)
            gap = math.dist(self.person, self.plants[name].state[:2]) - 0.3 - PERSON
            self.person_gap = min(self.person_gap, gap)
        return np.vstack(rims)

    def kill(self, address, start, seconds):
        self.cut(address, start, seconds)
        if address == CLOUD:
            self.at(start, lambda: setattr(self, "cloud", DeadCloud(self.cloud)))
        self.at(start + seconds, lambda: self.restart(address))

    def restart(self, address):
        role, name = address
        if role == "hub":
            self.hubs[name] = Hub(self.scenario, MISSION, name)
        else:
            solver = FlakySolver(self.first, self.trouble)
            self.cloud = Coordinator(self.scenario, MISSION, solver, self.options)

    def push(self, name, offset):
        self.plants[name].state = self.plants[name].state + np.array([*offset, 0, 0])

    def transmit(self, sender, receiver, message):
        self.tap(receiver, message)
        if sender in self.down or self.drop(receiver, message):
            return
        for _ in range(1 + (self.random.random() < self.repeats)):
            if self.random.random() >= self.loss:
                due = self.now + self.latency * self.random.random() ** 3
                heapq.heappush(self._flying, (due, next(self._order), receiver, message))

    def deliver(self, receiver, message):
        if receiver not in self.down and not (
            receiver == CLOUD and isinstance(self.cloud, DeadCloud)
        ):
            super().deliver(receiver, message)

    def inject(self, name, message, **changes):
        super().deliver(("robot", name), replace(message, **changes))

    def sense(self, name):
        state = self.odometry.get(name, lambda state: state)(self.plants[name].state)
        now = self.now + self.clock_offset[name]
        if state is not None:
            self.robots[name].sense(now, state)
        if self.has_lasers and self.ticks % max(round(0.2 / self.tick_length), 1) == 0:
            self.robots[name].see(now, self.scan(name))
        self.robots[name].tick(now)

    def tick(self):
        while self._schedule and self._schedule[0][0] <= self.mission_time:
            heapq.heappop(self._schedule)[2]()
        while self._flying and self._flying[0][0] <= self.now:
            self.deliver(*heapq.heappop(self._flying)[2:])
        before = {name: self.plants[name].state for name in self.held}
        super().tick()
        for name, state in before.items():
            self.plants[name].state, self.plants[name].speed = state * [1, 1, 0, 0], 0.0
        for name, plant in self.plants.items():
            self.commands[name].append(getattr(plant, "command", None))

    def run(self):
        """Go on for a while after the end, so that every robot comes to rest."""
        super().run()
        self._schedule.clear()
        for _ in range(round(4 / self.tick_length)):
            self.tick()
        return self.record


@pytest.fixture
def faulty_loop():
    return FaultyLoop
