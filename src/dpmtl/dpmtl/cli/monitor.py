"""`dpmtl monitor`: the verdict on a recorded run."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from dpmtl.cli.arguments import add_scenario
from dpmtl.cli.outcome import Outcome
from dpmtl.runs import wording
from dpmtl.runs.summary import verdict_figures
from dpmtl_core.monitor import Trace, judge
from dpmtl_core.scenario import Scenario
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.text import blamed_on
from dpmtl_core.trace_file import load_trace


def add_arguments(parser: ArgumentParser) -> None:
    """The command's arguments."""
    add_scenario(parser)
    parser.add_argument(
        "trace", metavar="TRACE.csv", type=Path, help="true states: t,agent,x,y,vx,vy"
    )


def run(arguments: Namespace) -> Outcome:
    """Judge the trace. One that is too short to decide is bad input."""
    scenario = load_scenario(arguments.scenario, check_starts=False)
    trace = load_trace(arguments.trace, scenario)
    with blamed_on(str(arguments.trace)):
        verdict = judge(scenario, trace)
    figures = verdict_figures(verdict) | {"warnings": _warnings(scenario, trace)}
    lines = [
        f"{scenario.name}: {'SATISFIED' if figures['satisfied'] else 'VIOLATED'}",
        *wording.verdict(figures),
        *(f"Warning: {warning}" for warning in figures["warnings"]),
    ]
    return Outcome(verdict.satisfied, "\n".join(map(wording.wrapped, lines)), figures)


def _warnings(scenario: Scenario, trace: Trace) -> list[str]:
    warnings = []
    for name, path in trace.items():
        gaps = np.diff(path.times.clip(0, scenario.duration))
        if name not in scenario.agents:
            warnings.append(f"the scenario has no agent '{name}', so its rows were not used.")
        elif gaps.max(initial=0) > 1.5 * scenario.step:
            before, after = path.times[gaps.argmax() :][:2]
            warnings.append(
                f"'{name}' has no rows between {before:g} s and {after:g} s, and is taken to "
                "have moved in a straight line."
            )
    return warnings
