"""Who goes where, and when: a depth-first search over errands, guided by formula progression.

Robots do not see each other here, but for the places that they have booked.
Each leg takes `stretch` times as long as it must.
"""

import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import product
from operator import or_

import numpy as np

from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.routing.agenda import Agenda, Errand
from dpmtl_cloud.planner.routing.bookings import Bookings
from dpmtl_cloud.planner.routing.progression import Joined, Owed, Residue, next_event
from dpmtl_cloud.planner.routing.roadmap import way_from
from dpmtl_cloud.planner.routing.timing import Drive, last_moving_step
from dpmtl_cloud.problem import Problem
from dpmtl_core.arrays import Array, Ids

_URGENCIES = (0.1, 1.0, 0.3, 0.02, 5.0)
"""The weight of an errand's deadline against the time that it takes, in successive searches."""
_MOST_OPTIONS = 5


@dataclass(frozen=True, eq=False)
class _Move:
    positions: Array
    """At each half step."""
    truths: list[int]
    """At each step."""
    node: int


@dataclass(frozen=True, eq=False)
class _Leg:
    move: _Move
    begins: int
    ends: int
    """The step from which the robot is free again."""
    earlier: "_Leg | None"


@dataclass(frozen=True, eq=False)
class _State:
    step: int
    residue: Residue
    legs: Mapping[str, _Leg]


class Scheduler:
    """Timed routes by which a group meets its tasks."""

    def __init__(self, problem: Problem, agenda: Agenda, budget: Budget) -> None:
        self._problem, self._agenda, self._budget = problem, agenda, budget
        self._drives = {name: Drive.of(problem, name) for name in agenda.group}
        self._rest = {name: last_moving_step(problem, name) for name in agenda.group}
        self._moves: dict[object, _Move] = {}
        self._stretch, self._urgency, self._chance = 1.0, 0.0, random.Random(0)
        self._noise, self._easy = 0.0, True
        self._taken: dict[int, Ids] = {}
        self.bookings: Bookings | None = None
        """Those of other groups, which a robot waits its turn for."""
        self.legs = 0
        """The most legs that one robot drives in the last schedule that was found."""

    def search(self, stretch: float, attempt: int, patience: int) -> dict[str, Array] | None:
        """Each robot's positions at each half step. It gives up after so many dead ends."""
        agenda = self._agenda
        self._stretch, self._urgency = stretch, _URGENCIES[attempt % len(_URGENCIES)]
        self._chance, self._noise = random.Random(attempt), 0.5 * (attempt >= len(_URGENCIES))
        self._taken.clear()
        self._easy = stretch >= 1 and attempt % 2 == 0
        legs = {
            name: _Leg(self._standing(name, agenda.floors[name].starts[name]), 0, 0, None)
            for name in agenda.group
        }
        residue = agenda.progression.after(agenda.residue, 0, _truths(legs, 0))
        stack, seen, deepest, left = [iter([_State(0, residue, legs)])], set(), 0, patience
        while stack and left > 0:
            self._budget.check()
            self._budget.work += 0.5
            if (state := next(stack[-1], None)) is None:
                stack.pop()
                continue
            if state.residue is True:
                return self._positions(state)
            places = tuple(
                (leg.move.node, max(leg.ends, state.step)) for leg in state.legs.values()
            )
            if state.residue is False or (key := (state.residue, places)) in seen:
                left -= 1
                continue
            seen.add(key)
            if state.step > deepest + 50:  # a long mission may meet a dead end now and then
                deepest, left = state.step, patience
            stack.append(self._successors(state))
        return None

    def _successors(self, state: _State) -> Iterator[_State]:
        errands = self._open(state, state.residue, False)
        if errands is None:
            yield _State(state.step, False, state.legs)
            return
        for name, move, ends in self._options(state, errands):
            legs = {**state.legs, name: _Leg(move, state.step, ends, state.legs[name])}
            free = min(leg.ends for leg in legs.values())
            yield self._advanced(_State(state.step, state.residue, legs), free)
        busy = [leg.ends for leg in state.legs.values() if leg.ends > state.step]
        event = min([next_event(state.residue, state.step), *busy])
        for until in dict.fromkeys([event, (state.step + event + 1) // 2, state.step + 1]):
            yield self._advanced(state, until)

    def _open(self, state: _State, residue: Residue, optional: bool) -> list[Errand] | None:
        """The errands that no robot is on. None if one that must be done is out of reach."""
        if isinstance(residue, Joined):
            each = [
                self._open(state, part, optional or not residue.every) for part in residue.parts
            ]
            possible = [errands for errands in each if errands is not None]
            if len(possible) < (len(each) if residue.every else 1):
                return None
            covered = not residue.every and not all(possible)
            return [] if covered else [errand for errands in possible for errand in errands]
        assert isinstance(residue, Owed)
        agenda, truths = self._agenda, _truths(state.legs, state.step)
        every = getattr(agenda.progression.forms[residue.number], "every", False)
        if every and not (residue.low or optional):
            return []
        errands = list(agenda.errands(residue, state.step, truths))
        reachable = [
            one for one in errands if self._arrival(state, one, frozenset()) <= one.deadline
        ]
        if errands and not reachable:
            return [] if every and not residue.low else None
        taken = [
            one
            for one in reachable
            if state.legs[one.agent].ends > state.step
            and agenda.nodes(one.agent, one.target)[state.legs[one.agent].move.node]
        ]
        if taken:  # what remains is the other robots' part in the same way of doing it
            return [one for one in reachable if one.target == taken[0].target and one not in taken]
        return reachable

    def _arrival(self, state: _State, errand: Errand, rules: frozenset[int]) -> float:
        leg = state.legs[errand.agent]
        length = self._agenda.towards(errand.agent, errand.target, rules)[0][leg.move.node]
        if not length:
            return max(min(leg.begins + len(leg.move.truths) - 1, leg.ends), state.step)
        if length == math.inf:
            return math.inf
        steps = math.ceil(self._stretch * self._drives[errand.agent].duration(length) - 1e-9)
        arrival = max(leg.ends, state.step) + max(steps, 1)
        return arrival if arrival <= self._rest[errand.agent] else math.inf

    def _options(self, state: _State, errands: list[Errand]) -> list[tuple[str, _Move, int]]:
        """The most promising legs for the robots that are free, and the steps at which they end."""
        agenda, now = self._agenda, state.step
        variants = [agenda.rules(state.residue, passing) for passing in (True, False)]
        favours = [Errand(*one, now + 1, self._problem.horizon) for one in agenda.favours]
        scores: dict[tuple[str, int, frozenset[int], int, int], float] = {}
        for errand, rules in product([*sorted(set(errands)), *favours * bool(errands)], variants):
            name, target, release, deadline = errand
            if (
                state.legs[name].ends > now
                or (arrival := self._arrival(state, errand, rules)) > deadline
            ):
                continue
            if (is_favour := errand not in errands) and arrival == now:
                continue
            if (
                arrival > now
                and (arrival := self._turn(state, errand, rules, int(arrival))) > deadline
            ):
                continue
            ends = max(int(arrival), release)
            score = ends - now + self._urgency * (deadline - now) + 1e6 * is_favour
            score *= 1 + self._noise * self._chance.random() + (rules != variants[0])
            if arrival == now and ends == now + 1:
                ends = next_event(state.residue, now)  # a dwell goes on until something changes
            key = (name, target, rules, int(arrival) - now, ends)
            scores[key] = min(score, scores.get(key, math.inf))
        best = sorted(scores, key=scores.__getitem__)[:_MOST_OPTIONS]
        return [
            (name, self._move(name, state.legs[name].move.node, target, rules, steps), ends)
            for name, target, rules, steps, ends in best
        ]

    def _turn(self, state: _State, errand: Errand, rules: frozenset[int], arrival: int) -> float:
        """The first step from `arrival` on at which no other robot has booked the place."""
        if not self.bookings or errand.release == errand.deadline:
            return arrival
        agenda, name = self._agenda, errand.agent
        end = way_from(state.legs[name].move.node, agenda.towards(name, errand.target, rules)[1])[
            -1
        ]
        if end not in self._taken:
            place = agenda.floors[name].roadmap.nodes[end]
            self._taken[end] = np.flatnonzero(self.bookings.taken(name, place, agenda.group)[::2])
        earliest = max(arrival, errand.release)
        for step in self._taken[end].tolist():
            if earliest <= step <= earliest + agenda.longest_dwell:
                arrival = earliest = step + 1
        return arrival

    def _move(self, name: str, node: int, target: int, rules: frozenset[int], steps: int) -> _Move:
        if not steps:
            return self._standing(name, node)
        if (key := (name, node, target, rules, steps, self._easy)) not in self._moves:
            agenda = self._agenda
            way = agenda.way(name, node, target, rules, self._easy)
            positions = self._drives[name].along(agenda.floors[name].roadmap.nodes[way], steps)
            self._moves[key] = _Move(positions, agenda.truths(name, positions[::2]), way[-1])
            self._budget.work += 1
        return self._moves[key]

    def _standing(self, name: str, node: int) -> _Move:
        if (name, node) not in self._moves:
            place = self._agenda.floors[name].roadmap.nodes[[node]]
            self._moves[name, node] = _Move(place, self._agenda.truths(name, place), node)
        return self._moves[name, node]

    def _advanced(self, state: _State, until: int) -> _State:
        steps = range(state.step + 1, min(until, self._problem.horizon) + 1)
        truths = [_truths(state.legs, step) for step in steps]
        residue = self._agenda.progression.through(state.residue, steps.start, truths)
        return _State(max(state.step, steps.stop - 1), residue, state.legs)

    def _positions(self, state: _State) -> dict[str, Array]:
        size, self.legs = 2 * self._problem.horizon + 1, 0
        made: dict[str, Array] = {}
        for name, last in state.legs.items():
            made[name] = positions = np.empty((size, 2))
            leg: _Leg | None = last
            stop, driven = size, 0
            while leg:
                own = leg.move.positions
                at = np.arange(stop - 2 * leg.begins).clip(max=len(own) - 1)
                positions[2 * leg.begins : stop] = own[at]
                stop, driven, leg = 2 * leg.begins, driven + (len(own) > 1), leg.earlier
            self.legs = max(self.legs, driven)
        return made


def _truths(legs: Mapping[str, _Leg], step: int) -> int:
    each = (
        leg.move.truths[min(step - leg.begins, len(leg.move.truths) - 1)] for leg in legs.values()
    )
    return reduce(or_, each)
