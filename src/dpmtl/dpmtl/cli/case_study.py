"""`dpmtl case-study`: the paper's own example, with its plot of the inputs."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from dpmtl.cli.arguments import add_out, seed
from dpmtl.cli.outcome import Outcome
from dpmtl.runs import typography, wording
from dpmtl.runs.summary import summarise
from dpmtl.studies.case_study import case_study
from dpmtl.studies.charts import inputs_chart, prepare_chart, save_chart

_COLUMNS = {
    "epsilon": "ε",
    "delta": "δ",
    "sigma": "σ",
    "mse": "tr Σ̄",
    "beta": "β",
    "alpha": "α",
    "margin": "β̂",
    "cost": "effort",
    "robustness": "robustness",
}


def add_arguments(parser: ArgumentParser) -> None:
    """The command's arguments."""
    parser.add_argument("--seed", type=seed, default=0, help="of the noise (default: %(default)s)")
    add_out(parser, "runs/case-study", "where inputs.png goes")


def run(arguments: Namespace) -> Outcome:
    """Run both ends of the paper's privacy ranges in closed loop."""
    plot = arguments.out / "inputs.png"
    prepare_chart(plot)
    cases = case_study(arguments.seed)
    save_chart(inputs_chart(cases), plot)
    figures = {}
    for end, case in cases.items():
        summary = summarise(case.record)
        figures[end] = {
            **asdict(case.privacy),
            "sigma": case.privacy.sigma(),
            "mse": case.mse,
            **asdict(case.theorem),
            **{key: summary[key] for key in ("cost", "robustness", "satisfied")},
        }
    table = [["privacy", *_COLUMNS.values()]]
    table += [
        [end, *(typography.number(one[key]) for key in _COLUMNS)] for end, one in figures.items()
    ]
    holds = all(one["satisfied"] for one in figures.values())
    lines = [
        typography.aligned(table),
        "The formula holds in both runs." if holds else "The formula does NOT hold in both runs.",
        typography.wrapped(wording.REPORTS_ONLY),
        f"The noise is seeded, so these runs are not private. The inputs are plotted in {plot}.",
    ]
    return Outcome(holds, "\n".join(lines), {**figures, "plot": str(plot)})
