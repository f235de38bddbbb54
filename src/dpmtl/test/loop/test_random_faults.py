"""Seeded missions under random mixes of faults. DPMTL_FAULT_RUNS sets how many."""

import itertools
import math
import os
from collections import Counter

import numpy as np
import pytest

from dpmtl.loop.closed_loop import CLOUD
from dpmtl_agent.base import PROFILES
from dpmtl_core import formula as f
from dpmtl_core.messages import AgentState, InputPlan
from dpmtl_core.normal_form import forbidden

RUNS = int(os.environ.get("DPMTL_FAULT_RUNS", "48"))
MISSIONS = ("crossing", "pillar", "either", "rush")
ROBOT_FAULTS = ("stops", "jumps", "nan", "held", "pushed", "clock", "told")
PASSING_FAULTS = ("gap", "blocked", "cut off", "person", "asked", "paused")
REACTION = 1.0
"""Seconds after a robot notices its fault within which one that can be reached must brake."""


def add_network_faults(loop, random):
    names, end = list(loop.robots), loop.scenario.duration
    if random.random() < 0.5:
        loop.loss, loop.repeats = random.uniform(0, 0.3, 2)
    if random.random() < 0.4:
        loop.latency = random.uniform(0, 1.5)
    if random.random() < 0.3:
        role = random.choice(["robot", "hub"])
        loop.cut((role, random.choice(names)), random.uniform(0, end), random.uniform(1, 5))
    if random.random() < 0.3:
        loop.kill(("hub", random.choice(names)), random.uniform(-2, end), random.uniform(0, 8))
    if random.random() < 0.3:
        loop.kill(CLOUD, random.uniform(-2, end), random.uniform(0, 8))
    for step in loop.scenario.take_overs[1:]:
        if random.random() < 0.15:
            loop.trouble[step] = [random.choice(["hang", "crash", "infeasible"])]
    if random.random() < 0.3:
        deaf = ("robot", random.choice(names))
        loop.drop = lambda to, one: to == deaf and type(one) is InputPlan and one.take_over > 0


def add_bad_plans(loop, random):
    """Each genuine plan is preceded by a spoiled copy, and comes again much later."""

    def tap(_, plan):
        if type(plan) is InputPlan:
            spoiled = random.choice(
                [
                    {"inputs": plan.inputs * math.nan},
                    {"inputs": plan.inputs * 9, "states": plan.states * 9},
                    {"states": plan.states[:-1]},
                    {"mission": "other"},
                    {"scenario": "other"},
                ]
            )
            loop.inject(plan.agent, plan, fleet="spoiled", **spoiled)
            loop.at(plan.take_over + random.uniform(0, 8), lambda: loop.inject(plan.agent, plan))

    loop.tap = tap


def add_robot_fault(loop, random):
    name, kind = random.choice(list(loop.robots)), random.choice(ROBOT_FAULTS)
    angle = random.uniform(0, 2 * math.pi)
    shift = random.uniform(0.3, 0.8) * np.array([math.cos(angle), math.sin(angle), 0, 0])
    action = {
        "stops": lambda: loop.odometry.update({name: lambda state: None}),
        "jumps": lambda: loop.odometry.update({name: lambda state: state + shift}),
        "nan": lambda: loop.odometry.update({name: lambda state: state * math.nan}),
        "held": lambda: loop.held.add(name),
        "pushed": lambda: loop.push(name, shift[:2]),
        "clock": lambda: loop.clock_offset.update({name: random.choice([-30, -0.3, 2, 1000])}),
        "told": lambda: loop.robots[name].halt("it was told to stop"),
    }[kind]
    loop.at(random.uniform(-1, loop.scenario.duration - 1), action)
    return name, kind


def add_passing_fault(loop, random):
    name, kind = random.choice(list(loop.robots)), random.choice(PASSING_FAULTS)
    when = random.uniform(0, loop.scenario.duration - 1), random.uniform(0.5, 6)
    {
        "gap": lambda: loop.blind(name, *when),
        "blocked": lambda: loop.block(name, *when),
        "cut off": lambda: loop.cut(("robot", name), *when),
        "person": lambda: loop.obstruct(name, *when, gap=random.uniform(0.8, 1.5)),
        "asked": lambda: loop.during(*when, loop.robots[name].request_hold),
        "paused": lambda: loop.pause(*when),
    }[kind]()
    return name if kind in ("gap", "blocked") else None, kind


def assert_commands_within_limits(loop):
    for name, commands in loop.commands.items():
        agent = loop.scenario.agents[name]
        speeds = np.array([command.speed for command in commands])
        assert np.abs(speeds).max() <= agent.max_speed
        assert np.abs(np.diff(speeds)).max() <= 2**0.5 * agent.max_accel * loop.tick_length + 1e-9
        assert max(abs(one.turn_rate) for one in commands) <= PROFILES["baxter"].max_turn_rate
        assert (commands[-1].speed, commands[-1].turn_rate) == (0, 0)


def contacts(loop):
    """Each robot, what it touched, and the first tick at which it did."""
    paths = {name: np.array(rows)[:, 1:] for name, rows in loop.record.truth.items()}
    gaps = {
        (a, b): np.linalg.norm((paths[a] - paths[b])[:, :2], axis=1) - 0.6
        for a, b in itertools.combinations(paths, 2)
    }
    for atom, _ in forbidden(loop.scenario.spec, loop.scenario.horizon):
        if isinstance(atom, f.Inside):
            inside = atom.region.signed_distance(paths[atom.agent][:, :2])
            gaps[atom.agent, atom.region] = -inside - atom.reach
    return [(*pair, int(np.argmax(gap < 0))) for pair, gap in gaps.items() if gap.min() < 0]


def is_forced(loop, faulty, name, other, tick, halted_at, unreachable):
    """Whether nothing that the sound robots could be told would surely have avoided the contact.

    That is so if the faulty robot hit an obstacle, if a robot or the cloud could not be reached, or
    if the sound robot would have hit the faulty one even by braking as soon as it could know.
    """
    if faulty is None:
        return False
    sound = {name, other} & loop.robots.keys() - {faulty}
    if not sound or unreachable & {CLOUD, *(("robot", one) for one in (*sound, faulty))}:
        return True
    if faulty not in (name, other):
        return False
    (victim,) = sound
    knows = halted_at + round((REACTION + 2 * loop.latency) / loop.tick_length)
    if tick <= knows:
        return True
    if loop.robots[faulty].state != AgentState.HALTED and tick > knows + 6 / loop.tick_length:
        return False  # the fleet had stopped, and it was going on that did the harm
    _, x, y, vx, vy = loop.record.truth[victim][knows]
    stopping = math.hypot(vx, vy) / (2 * loop.scenario.agents[victim].max_accel)
    braking_path = np.linspace([x, y], [x + vx * stopping, y + vy * stopping], 20)
    rest = np.array(loop.record.truth[faulty][tick][1:3])
    return np.linalg.norm(braking_path - rest, axis=1).min() < 0.6


def has_a_fault(robot):
    return robot.state == AgentState.HALTED or robot._holding.is_adrift


def trial(make_loop, seed):
    random = np.random.default_rng([seed, 2])
    loop = make_loop(MISSIONS[seed % len(MISSIONS)], seed)
    add_network_faults(loop, random)
    if random.random() < 0.4:
        add_bad_plans(loop, random)
    faulty, kind, draw = None, "none", random.random()
    if draw < 0.25:
        faulty, kind = add_robot_fault(loop, random)
    elif draw < 0.3:
        kind = "operator"
        loop.at(
            random.uniform(0, loop.scenario.duration),
            lambda: loop.cloud.stop("the operator stopped it"),
        )
    elif draw < 0.9:
        faulty, kind = add_passing_fault(loop, random)
    halted_at, unreachable, tick = [], set(), loop.tick

    def watched_tick():
        tick()
        if not halted_at and any(map(has_a_fault, loop.robots.values())):
            halted_at.append(loop.ticks)
        if halted_at and loop.ticks - halted_at[0] < REACTION / loop.tick_length:
            unreachable.update(loop.down)

    loop.tick = watched_tick
    record = loop.run()

    assert not record.interruption
    assert_commands_within_limits(loop)
    if record.status.guarantee_holds:
        assert record.completed
        assert record.verdict().satisfied
        assert not halted_at
    elif kind == "none" and not record.completed:
        # Lost messages may call a start off, or put robots out of step in each other's way.
        assert "start" in record.status.detail or "out of step" in record.status.detail
    assert loop.person_gap > 0
    found = contacts(loop)
    for contact in found:
        assert halted_at, contact
        assert is_forced(loop, faulty, *contact, halted_at[0], unreachable), (kind, contact)
    return kind, ending(record), bool(found)


def ending(record):
    if not record.completed:
        return "stopped"
    if record.status.guarantee_holds:
        return "certified"
    return "satisfied" if record.verdict().satisfied else "violated"


@pytest.mark.slow
def test_random_faults_cause_no_needless_collision_wild_command_or_false_success(faulty_loop):
    passing, lasting, forced, failures = Counter(), Counter(), 0, {}
    for seed in range(RUNS):
        try:
            kind, end, has_contact = trial(faulty_loop, seed)
        except AssertionError as error:
            failures[seed] = str(error)[:300]
            continue
        (passing if kind in ("none", *PASSING_FAULTS) else lasting)[end] += 1
        forced += has_contact
    print(
        f"faults that pass: {dict(passing)}; that last: {dict(lasting)}; forced contacts: {forced}"
    )
    assert not failures
    assert passing["stopped"] <= max(0.05 * passing.total(), 2)
    assert min(passing["certified"], lasting["stopped"]) >= RUNS / 8
