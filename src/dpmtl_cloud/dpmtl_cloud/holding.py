"""The cloud's part in holding: the operator's pause, the order to go on, and when to give up."""

import math
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from dpmtl_cloud.fleet import Fleet
from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.messages import HEARTBEAT, AgentState, AgentStatus, InputPlan
from dpmtl_core.mission_clock import LEAST_RAMP, TOO_LATE, Clock, Holds
from dpmtl_core.scenario import MarkovBound, Scenario

OPERATOR = "the operator paused the mission"

_MOST_EXTRA_NOTICE = 4.0  # s
_IN_STEP = 1e-3  # s
_SAMPLES = 100


class HoldKeeper:
    """Times are elapsed since the start. A restarted cloud learns the holds from the robots."""

    def __init__(self, scenario: Scenario, timeout: float) -> None:
        self._scenario, self._timeout = scenario, timeout
        self.notice = HEARTBEAT + max(0.5, scenario.step / 5)
        """Seconds from the latest heartbeat until an order has surely reached the robots."""
        self._extra_notice = 0.5
        self._stood = -math.inf, 0.0  # the mission time of the latest stand, and since when
        self._doubt: str | None = None
        self.holds = Holds()
        self.is_paused = False
        self.words = ""
        """What the fleet waits for; empty while it drives."""

    def hear(self, status: AgentStatus) -> None:
        """Take a robot's list of holds."""
        holds = self.holds.merged(status.clock_changes, status.hold_cause)
        if holds.is_open and len(holds.changes) > len(self.holds.changes):
            self.is_paused |= holds.cause == OPERATOR
            self._extra_notice += holds.cause.endswith(TOO_LATE)
        self.holds = holds

    def slow(self, fleet: Fleet, begin: float, cause: str) -> None:
        """Open a hold, unless one is open."""
        if not self.holds.is_open:
            self.holds = self.holds.opened(begin, _ramp(fleet), cause)

    def update(self, fleet: Fleet, now: float) -> str:
        """Pause, or go on if nothing prevents it. Gives a reason to stop the mission."""
        is_over = len(fleet.in_state(AgentState.FINISHED)) == len(self._scenario.agents)
        if self.is_paused and not is_over:
            self._pause(fleet, now)
        holds, self.words = self.holds, ""
        if not holds.is_open:
            return ""
        time = holds.clock.stops_at
        if time > self._stood[0] + 0.1:
            self._stood = time, now
        cause = "" if is_over else self._cause(fleet)
        self.words = f"holding at {time:.1f} s of mission time: {cause or holds.cause}"
        if now - self._stood[1] > self._timeout:
            return f"the fleet held for {self._timeout:g} s (hold_timeout): {cause or holds.cause}"
        times = {} if cause else self._standing(fleet)
        if not times:
            return ""
        ramp = _ramp(fleet)
        if pair := obstruction(self._scenario, fleet.plans, times, ramp):
            return f"{pair[0]} and {pair[1]} stopped out of step, and are in each other's way"
        notice = self.notice + min(self._extra_notice, _MOST_EXTRA_NOTICE)
        begin = now + notice + max(time - min(times.values()), 0.0)
        self.holds, self.words = holds.closed(max(begin, holds.clock.settles), ramp), ""
        return ""

    def doubt(self, fleet: Fleet) -> str:
        """Why the guarantee does not cover the holds so far; empty if it does."""
        holds, scenario = self.holds, self._scenario
        if not holds.changes or holds.changes[0].elapsed >= scenario.duration:
            return ""
        end = holds.clock.elapsed_at(scenario.duration)
        for name in fleet.in_state(AgentState.FINISHED):
            known = Holds().merged(fleet.statuses[name].clock_changes).clock
            if not abs(known.elapsed_at(scenario.duration) - end) <= _IN_STEP:
                return f"{name} finished without word of a hold"
        if self._doubt is None and len(fleet.plans) == len(scenario.agents):
            self._doubt = _uncovered(scenario, fleet.plans)
        return self._doubt or ""

    def _pause(self, fleet: Fleet, now: float) -> None:
        holds = self.holds
        if holds.is_open and holds.cause != OPERATOR:
            # A hold of its own, with no motion in between, so that a restarted cloud knows of it.
            last = holds.changes[-1]
            self.holds = holds.closed(now, last.ramp).opened(*last, OPERATOR)
        self.slow(fleet, now + self.notice, OPERATOR)

    def _cause(self, fleet: Fleet) -> str:
        if self.is_paused:
            return OPERATOR
        for name in self._scenario.agents:
            status = fleet.statuses.get(name)
            if status and status.state == AgentState.FINISHED:
                continue
            if not (status and fleet.is_fresh(name)):
                return f"{name} is silent"
            if status.holding:
                return f"{name}: {status.holding}"
        return ""

    def _standing(self, fleet: Fleet) -> dict[str, float]:
        """Each robot's mission time, once all stand and know of this hold; until then nothing."""
        times, rows = {}, self.holds.rows
        for name, status in fleet.statuses.items():
            if status.state == AgentState.FINISHED:
                times[name] = self._scenario.duration
            elif math.isfinite(status.standing_at) and np.array_equal(status.clock_changes, rows):
                times[name] = status.standing_at
        unplanned = (time > 0 and name not in fleet.plans for name, time in times.items())
        return times if len(times) == len(self._scenario.agents) and not any(unplanned) else {}


def _ramp(fleet: Fleet) -> float:
    return max([LEAST_RAMP, *(one.ramp for one in fleet.statuses.values() if one.ramp < math.inf)])


def obstruction(
    scenario: Scenario, plans: Mapping[str, InputPlan], times: Mapping[str, float], ramp: float
) -> tuple[str, str] | None:
    """Two robots that would come too near while they get back in step from these mission times.

    Each sets off as much later as it is ahead. A pair may come as near as half of their margins,
    or as they are now, or as their plans take them anyway. All alternatives count.
    """
    first, last = min(times.values()), max(times.values())
    if last - first <= _IN_STEP:
        return None
    moments = np.linspace(first, last + ramp, _SAMPLES).tolist()
    ways, planned, reach = {}, {}, {}
    for name, plan in plans.items():
        clock = Clock.stopped_at(times[name]).resumed(times[name], ramp)
        own = np.array([clock.read(moment).time for moment in moments])
        paths, step = plan.alternatives, scenario.step
        ways[name] = np.array([one.positions(own, step) for one in paths])
        planned[name] = np.array([one.positions(np.array(moments), step) for one in paths])
        margin = plan.position_margin_between[plan.locate(times[name], step)[0]]
        reach[name] = scenario.agents[name].radius + margin / 2
    for one, other in combinations(plans, 2):
        if abs(times[one] - times[other]) > _IN_STEP:
            apart, meant = (
                np.linalg.norm(places[one][:, np.newaxis] - places[other], axis=-1)
                for places in (ways, planned)
            )
            allowed = np.minimum(apart[..., 0], meant.min(axis=-1)) - 1e-3
            if (apart.min(axis=-1) < np.minimum(allowed, reach[one] + reach[other])).any():
                return one, other
    return None


def _uncovered(scenario: Scenario, plans: Mapping[str, InputPlan]) -> str:
    if isinstance(scenario.guarantee, MarkovBound) and len(scenario.agents) > 1:
        return "the paper's bound does not allow for a hold"
    margins = {name: plan.velocity_margin_between.max(initial=0) for name, plan in plans.items()}
    for formula in scenario.formulas:
        for literal in n.literals(n.normal_form(formula, scenario.horizon)):
            if not _survives_slowing(literal, margins):
                return "the formula asks for a velocity that a hold can take away"
    return ""


def _survives_slowing(literal: n.Literal, margins: Mapping[str, float]) -> bool:
    """Whether it is convex and true at rest, and so stays true when velocities are scaled down."""
    atom = literal.atom
    if isinstance(atom, f.Slow):
        return literal.holds and atom.limit >= margins[atom.agent]
    if not isinstance(atom, f.HalfSpace) or all(index < 2 for _, index, _ in atom.terms):
        return True
    at_rest = -atom.bound if literal.holds else atom.bound
    error = sum(abs(weight) * margins[agent] for agent, _, weight in atom.terms)
    return all(index >= 2 for _, index, _ in atom.terms) and at_rest >= error
