"""Judging a recorded run against its mission."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError
from dpmtl_core.robustness import robustness_signal
from dpmtl_core.scenario import Scenario

SAMPLES_PER_STEP = 10
"""Invariants are judged at every row of a trace, and at least this often."""

_TIME_TOLERANCE = 1e-6  # steps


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
    """How one top-level conjunct fared."""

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
        """The robustness of the whole formula."""
        return min(conjunct.robustness for conjunct in self.conjuncts)

    @property
    def satisfied(self) -> bool:
        """Whether the mission holds: robustness of 0 or more, as in the paper."""
        return self.robustness >= 0


def judge(scenario: Scenario, trace: Trace) -> Verdict:
    """Judge `trace`; raise `InputError` if it lacks an agent or is too short to decide."""
    paths = _needed_paths(scenario, trace)
    step_times = scenario.step * np.arange(scenario.horizon + 1.0)
    # The formula may mention no agent; the clock then gives the signals their length.
    at_steps = {agent: path.at(step_times) for agent, path in paths.items()} or {"": step_times}
    verdicts = []
    for conjunct in f.conjuncts(scenario.spec):
        if isinstance(conjunct, f.Always):
            steps = f.window(conjunct, 0, scenario.horizon)
            if paths and scenario.guarantee.between_steps and f.is_invariant(conjunct):
                times = _fine_times(paths, step_times[steps.start : steps.stop], scenario.step)
                states = {agent: path.at(times) for agent, path in paths.items()}
                signal = robustness_signal(conjunct.operand, states)
            else:
                times = step_times[steps.start : steps.stop]
                signal = robustness_signal(conjunct.operand, at_steps)[steps.start : steps.stop]
            looks_ahead = f.horizon(conjunct.operand) * scenario.step
            value = signal.min()
            time = times[np.argmax(signal < 0) if value < 0 else np.argmin(signal)] + looks_ahead
        else:
            value = robustness_signal(conjunct, at_steps)[0]
            open_ended = any(isinstance(n, f.Temporal) and n.high is None for n in f.walk(conjunct))
            time = step_times[-1 if open_ended else f.horizon(conjunct)]
        verdicts.append(ConjunctVerdict(conjunct.text, float(value), float(time)))
    return Verdict(tuple(verdicts))


def _needed_paths(scenario: Scenario, trace: Trace) -> Trace:
    tolerance = _TIME_TOLERANCE * scenario.step
    agents = f.coordinates_read(scenario.spec)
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
