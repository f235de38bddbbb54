"""Judging a recorded run against its mission."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.arrays import Array
from dpmtl_core.continuous import judged_form
from dpmtl_core.errors import InputError
from dpmtl_core.robustness import sampled_signal, signal
from dpmtl_core.scenario import Scenario
from dpmtl_core.segments import turning_times

SAMPLES_PER_STEP = 10
"""An invariant's robustness is sampled at least this often. Its truth is judged exactly."""

_TIME_TOLERANCE = 1e-6  # steps
_ROUNDING = 1e-12
_GRAZING = 1e-9  # metres, to which a map's corners are rounded


@dataclass(frozen=True, eq=False)
class Path:
    """One agent's true motion: increasing times (s, 0 at step 0) and rows of x, y, vx, vy."""

    times: Array
    states: Array

    def at(self, times: Array) -> Array:
        """The states at `times`, by linear interpolation."""
        return np.column_stack([np.interp(times, self.times, column) for column in self.states.T])


Trace = Mapping[str, Path]


@dataclass(frozen=True)
class ConjunctVerdict:
    """How one top-level conjunct fared, or one robot against the map or the walls."""

    text: str
    robustness: float
    time: float
    """Seconds. If it holds: its tightest moment. If not: when it first failed or fell due."""


@dataclass(frozen=True)
class Verdict:
    """How a run fared, conjunct by conjunct."""

    conjuncts: tuple[ConjunctVerdict, ...]

    @property
    def robustness(self) -> float:
        """The robustness of the whole mission."""
        return min(conjunct.robustness for conjunct in self.conjuncts)

    @property
    def satisfied(self) -> bool:
        """Whether the mission holds: robustness of 0 or more, as in the paper."""
        return self.robustness >= 0


def judge(scenario: Scenario, trace: Trace) -> Verdict:
    """Judge `trace`; raise `InputError` if it lacks an agent or is too short to decide."""
    if scenario.has_alternatives:
        raise ValueError("a run is judged on its true alternatives; see alternatives.chosen")
    run = _Run(scenario, _needed_paths(scenario, trace))
    return Verdict((*map(run.verdict, f.conjuncts(scenario.spec)), *run.structure_verdicts()))


class _Run:
    """The robustness of forms on the true paths."""

    def __init__(self, scenario: Scenario, paths: Trace) -> None:
        self._scenario, self._paths = scenario, paths
        self._step_times = scenario.step * np.arange(scenario.horizon + 1.0)
        self._at_steps = {agent: path.at(self._step_times) for agent, path in paths.items()}
        self._boxes: dict[str, Array] = {}

    def verdict(self, conjunct: f.Formula) -> ConjunctVerdict:
        """The conjunct's least piece, and the time of its first failure or tightest moment."""
        scenario, least, times = self._scenario, math.inf, [math.inf, 0.0]
        form = judged_form(conjunct, scenario.horizon, scenario.guarantee.between_steps)
        bounded = [(self._bound(*piece), *piece) for piece in n.pieces(form)]
        for bound, piece, steps in sorted(bounded, key=lambda one: one[0]):
            if bound >= max(least, 0):
                break
            if isinstance(piece, n.Throughout):
                at, values = self._finely(piece.operand, steps)
            else:
                due = np.minimum(np.array(steps) + n.look_ahead(piece), scenario.horizon)
                at, values = self._step_times[due], signal(piece, steps, self._leaves)
            if values.min() < 0:
                times[0] = min(times[0], at[np.argmax(values < 0)])
            if values.min() < least:
                least, times[1] = values.min(), at[values.argmin()]
        return ConjunctVerdict(conjunct.text, float(least), float(times[bool(least >= 0)]))

    def structure_verdicts(self) -> Iterator[ConjunctVerdict]:
        """Each robot against the map and the walls, in continuous time whatever the guarantee."""
        scenario = self._scenario
        for name, agent in scenario.agents.items() if scenario.map or scenario.walls else ():
            times, places = self._places(name)
            if not np.isfinite(places).all():
                raise InputError(f"the trace gives '{name}' a position that is not a finite number")
            if scenario.map:
                # Robots import this module, and need not have shapely.
                from dpmtl_core.clearance import clearances

                found = clearances(scenario.map.grid, times, places, agent.radius)
                yield _clearance_verdict(f"{name} keeps to the map's free space", *found)
            if scenario.walls:
                # The workspace is convex, so a segment is nearest to its edge at one of its ends.
                values = scenario.workspace.signed_distance(places) - agent.radius
                yield _clearance_verdict(f"{name} keeps within the walls", times, values)

    def _leaves(self, leaf: n.Literal | n.Throughout, steps: range) -> Array:
        if isinstance(leaf, n.Literal):
            return sampled_signal(leaf, steps, self._at_steps)
        times, values = self._finely(leaf.operand, steps)
        ends = times.searchsorted(self._step_times[steps.start : steps.stop + 1])
        return np.minimum(np.minimum.reduceat(values, ends[:-1]), values[ends[1:]])

    def _finely(self, form: n.Form, steps: range) -> tuple[Array, Array]:
        """Times in the intervals after `steps`, and the form's values. No failure is missed."""
        paths = {agent: self._paths[agent] for agent in n.agents_of(form)}
        step_times = self._step_times[steps.start : steps.stop + 1]
        times = _fine_times(paths, step_times, self._scenario.step)
        states = {agent: path.at(times) for agent, path in paths.items()}
        turns = [turning_times(literal.atom, times, states) for literal in n.literals(form)]
        if len(found := np.unique(np.concatenate(turns))):
            # Between two neighbours no atom changes its truth, so the middle speaks for all.
            times = np.union1d(times, found.clip(times[0], times[-1]))
            times = np.union1d(times, (times[:-1] + times[1:]) / 2)
            states = {agent: path.at(times) for agent, path in paths.items()}
        values = sampled_signal(form, range(len(times)), states)
        return times, np.where(np.abs(values) < _ROUNDING, 0.0, values)

    def _bound(self, piece: n.Form, steps: range) -> float:
        """A quick lower bound from bounding boxes, so that far obstacles are not looked at."""
        literal = piece.operand if isinstance(piece, n.Throughout) else None
        if not isinstance(literal, n.Literal) or literal.holds:
            return -math.inf
        if not isinstance(literal.atom, f.Inside | f.Collide):
            return -math.inf
        near = f.nearness(literal.atom)
        first, *others = (self._box(agent)[:, steps.start : steps.stop] for agent in near.signs)
        low, high = others[0] if others else (near.corners.min(axis=0), near.corners.max(axis=0))
        gaps = np.maximum(np.maximum(low - first[1], first[0] - high), 0)
        apart = float(np.hypot(gaps[:, 0], gaps[:, 1]).min())
        return apart - near.reach if apart else -math.inf

    def _box(self, agent: str) -> Array:
        """The least and the greatest position in each interval."""
        if agent not in self._boxes:
            times, places = self._places(agent)
            ends = times.searchsorted(self._step_times)
            self._boxes[agent] = np.array(
                [
                    extreme(extreme.reduceat(places, ends[:-1]), places[ends[1:]])
                    for extreme in (np.minimum, np.maximum)
                ]
            )
        return self._boxes[agent]

    def _places(self, agent: str) -> tuple[Array, Array]:
        """Fine times over the whole mission, and the agent's positions then."""
        path = self._paths[agent]
        times = _fine_times({agent: path}, self._step_times, self._scenario.step)
        return times, path.at(times)[:, :2]


def _clearance_verdict(text: str, times: Array, values: Array) -> ConjunctVerdict:
    values = np.where(np.abs(values) < _GRAZING, 0.0, values)
    moment = values.argmin() if values.min() >= 0 else np.argmax(values < 0)
    return ConjunctVerdict(text, float(values.min()), float(times[moment]))


def _needed_paths(scenario: Scenario, trace: Trace) -> Trace:
    tolerance = _TIME_TOLERANCE * scenario.step
    agents = scenario.coordinates_read
    for agent in agents:
        if agent not in trace or not len(trace[agent].times):
            raise InputError(f"the trace has no rows for agent '{agent}'")
        times = trace[agent].times
        if times[0] > tolerance or times[-1] < scenario.duration - tolerance:
            raise InputError(
                f"the trace is too short to decide: it covers '{agent}' from {times[0]:g} s to "
                f"{times[-1]:g} s, and the mission lasts from 0 s to {scenario.duration:g} s"
            )
    return {agent: trace[agent] for agent in agents}


def _fine_times(paths: Trace, step_times: Array, step: float) -> Array:
    """The steps and all recorded times between them, with long gaps divided."""
    times = np.unique(np.concatenate([step_times, *(path.times for path in paths.values())]))
    times = times[(times >= step_times[0]) & (times <= step_times[-1])]
    pieces = np.maximum(1, np.ceil(np.diff(times) * SAMPLES_PER_STEP / step - 1e-3))
    position = np.concatenate([[0], np.cumsum(pieces)])
    return np.asarray(np.interp(np.arange(position[-1] + 1), position, times))
