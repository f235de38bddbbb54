"""The robots, regions and places to mark when a mission has no plan, or a run has failed."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from dpmtl_cloud.diagnosis import Marks
from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.alternatives import expanded
from dpmtl_core.monitor import ConjunctVerdict, Trace, Verdict
from dpmtl_core.robustness import sampled_signal, signal
from dpmtl_core.scenario import Scenario

_INSTANT = 1e-6  # steps


def in_conflict(scenario: Scenario, explanation: str) -> Marks:
    """What is read by the conjuncts that the planner's explanation quotes."""
    bodies = expanded(scenario)
    quoted = (one for one in f.conjuncts(bodies.spec) if f"'{one.text}'" in explanation)
    return _read_by(n.normal_form(one, bodies.horizon) for one in quoted)


def first_failure(
    scenario: Scenario, trace: Trace, verdict: Verdict
) -> tuple[ConjunctVerdict, Marks] | None:
    """The conjunct that failed first, and where the robots that broke it were then."""
    failed = [pair for pair in enumerate(verdict.conjuncts) if pair[1].robustness < 0]
    if not failed:
        return None
    index, first = min(failed, key=lambda pair: pair[1].time)
    conjuncts = f.conjuncts(scenario.spec)
    if index < len(conjuncts):
        form = n.normal_form(conjuncts[index], scenario.horizon)
        marks = _read_by(_worst_piece(scenario, trace, form, first.time))
    else:  # the map or the walls, whose verdict begins with the robot's name
        marks = Marks((first.text.split()[0],))
    places = (trace[name].at(np.array([first.time]))[0] for name in marks.robots)
    return first, replace(marks, points=tuple((x, y) for x, y, *_ in places))


def _worst_piece(scenario: Scenario, trace: Trace, form: n.Form, time: float) -> Sequence[n.Form]:
    """Of a conjunct such as `G !collision`, which reads every robot, the part that failed."""
    step, step_times = time / scenario.step, scenario.step * np.arange(scenario.horizon + 1.0)
    then = {name: path.at(np.array([time])) for name, path in trace.items()}
    at_steps = {name: path.at(step_times) for name, path in trace.items()}

    def robustness(piece: n.Form, steps: range) -> float:
        if n.is_timeless(piece):
            applies = steps.start - _INSTANT <= step <= steps.stop - 1 + _INSTANT
            return float(sampled_signal(piece, range(1), then)[0]) if applies else math.inf
        values = signal(piece, steps, lambda leaf, some: sampled_signal(leaf, some, at_steps))
        due = np.minimum(np.array(steps) + n.look_ahead(piece), scenario.horizon)
        return float(values[due <= step + _INSTANT].min(initial=math.inf))

    return [piece for piece, _ in sorted(n.pieces(form), key=lambda one: robustness(*one))[:1]]


def _read_by(forms: Iterable[n.Form]) -> Marks:
    atoms = [literal.atom for form in forms for literal in n.literals(form)]
    robots = dict.fromkeys(name for atom in atoms for name in atom.agents)
    regions = dict.fromkeys(atom.region.name for atom in atoms if isinstance(atom, f.Inside))
    return Marks(tuple(robots), tuple(regions))
