"""`dpmtl tradeoff`: what stronger privacy costs, and the strongest that still has a plan."""

import math
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from dpmtl.cli.arguments import add_out, add_scenario, add_time_limit
from dpmtl.cli.outcome import Outcome
from dpmtl.runs import typography, wording
from dpmtl.studies.charts import prepare_chart, save_chart, tradeoff_chart
from dpmtl.studies.tradeoff import Edge, Tradeoff, tradeoff
from dpmtl_core.scenario_file import load_scenario


def add_arguments(parser: ArgumentParser) -> None:
    """The command's arguments."""
    add_scenario(parser)
    add_time_limit(parser, 2.0, "each plan")
    add_out(parser, "runs/tradeoff", "where tradeoff.png goes")


def run(arguments: Namespace) -> Outcome:
    """Succeeds if some level of privacy has a plan."""
    scenario, plot = load_scenario(arguments.scenario), arguments.out / "tradeoff.png"
    prepare_chart(plot)
    print("Planning at several levels of privacy; this can take a minute.", file=sys.stderr)
    study = tradeoff(scenario, arguments.time_limit)
    save_chart(tradeoff_chart(study), plot)
    figures = {
        "max_adjacency": study.max_adjacency.value,
        "max_adjacency_proved": study.max_adjacency.proved,
        "min_epsilon": study.min_epsilon.value,
        "needs_reports": study.needs_reports,
        "rows": [asdict(row) for row in study.rows],
        "plot": str(plot),
    }
    text = f"{_text(study)}\nThe plot is in {plot}."
    return Outcome(study.max_adjacency.value != 0, text, figures)


def _text(study: Tradeoff) -> str:
    lines = []
    for knob, heading in (("adjacency", "adjacency"), ("epsilon", "ε")):
        table = [[heading, "noise σ", "margin (m)", "effort", "status"]] + [
            [
                *map(typography.number, (row.value, row.sigma, row.margin, row.cost)),
                row.status.value,
            ]
            for row in study.rows
            if row.knob == knob
        ]
        lines += [typography.aligned(table), ""]
    lines.append(_edge("Largest adjacency with a plan, at the file's ε and δ", study.max_adjacency))
    lines.append(_edge("Smallest ε with a plan, at the file's adjacency and δ", study.min_epsilon))
    if not study.needs_reports:
        lines.append(
            "This mission needs no reports at all: the public start and the model already place "
            "the robots well enough, so the reports buy only smaller margins. To send none, set "
            "privacy: null."
        )
    lines.append(wording.REPORTS_ONLY)
    return "\n".join(line if "\n" in line else typography.wrapped(line) for line in lines)


def _edge(label: str, edge: Edge) -> str:
    if edge.value is None:
        return f"{label}: no limit."
    doubt = "" if edge.proved else " Beyond it the planner ran out of time; try --time-limit."
    if edge.value in (0, math.inf):
        return f"{label}: none, since no plan was found even with almost no noise.{doubt}"
    return f"{label}: {typography.number(edge.value)}.{doubt}"
