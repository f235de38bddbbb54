"""`dpmtl verify`: the rate at which the closed loop holds, beside the certified probability."""

import math
from argparse import ArgumentParser, Namespace
from functools import partial

from tqdm import tqdm

from dpmtl.cli.arguments import (
    add_scenario,
    add_secrets,
    add_time_limit,
    positive_integer,
    seed,
)
from dpmtl.cli.outcome import Outcome
from dpmtl.loop.plants import PLANTS
from dpmtl.runs import typography, wording
from dpmtl.runs.summary import guarantee_figures
from dpmtl.runs.warnings import scenario_warnings
from dpmtl.studies.verify import CONFIDENCE, Ending, Verification, verify
from dpmtl_core.alternatives import read_secrets
from dpmtl_core.scenario_file import load_scenario

_OTHER_ENDINGS = {
    Ending.VIOLATED: "ran to the end and violated the formula",
    Ending.STOPPED: "were stopped for safety, and count as failures",
    Ending.NOT_STARTED: "had no first plan, so no robot moved",
}
_QUICK_PATH = (
    "For speed these runs took the planner's quick path: the first plan that passes its check, "
    "with no MILP stage. The margins are those of any other run."
)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's arguments."""
    add_scenario(parser)
    add = parser.add_argument
    add("--runs", type=positive_integer, default=1000, help="missions (default: %(default)s)")
    add("--seed", type=seed, help="makes the result repeatable")
    add("--plant", choices=PLANTS, default="linear", help="the robots (default: %(default)s)")
    add("--jobs", type=positive_integer, help="processes (default: one for each core)")
    add_secrets(parser, "by default each run draws its own")
    add_time_limit(parser, 5.0, "each plan")


def run(arguments: Namespace) -> Outcome:
    """Succeeds unless the rate, among all runs or those that started, is significantly too low."""
    scenario = load_scenario(arguments.scenario)
    result = verify(
        scenario,
        arguments.runs,
        arguments.seed,
        plant=arguments.plant,
        time_limit=arguments.time_limit,
        jobs=arguments.jobs,
        secrets=read_secrets(arguments.secret),
        progress=partial(tqdm, total=arguments.runs, unit="mission", mininterval=1),
    )
    figures = {
        "runs": result.runs,
        **{ending.value: result.endings[ending] for ending in Ending},
        **guarantee_figures(scenario),
        "lower_confidence": result.lower_confidence,
        "confidence": CONFIDENCE,
        "consistent": result.holds,
        "consistent_if_started": result.holds_if_started,
        "quick_path": True,
        "warnings": scenario_warnings(scenario, on_wheels=arguments.plant != "linear"),
    }
    return Outcome(result.holds, _text(result, figures), figures)


def _text(result: Verification, figures: wording.Figures) -> str:
    if not result.runs:
        lines = [f"Nothing was run: there is no first plan: {result.explanation.rstrip('.')}."]
        return "\n".join(map(typography.wrapped, [*lines, *wording.warnings(figures)]))
    lines = [
        f"The mission held in {result.satisfied} of {result.runs} runs.",
        *(
            f"{result.endings[e]} {words}."
            for e, words in _OTHER_ENDINGS.items()
            if result.endings[e]
        ),
        f"With {CONFIDENCE:.0%} confidence, its probability is at least "
        f"{math.floor(result.lower_confidence * 1e4) / 1e4:g} (exact binomial bound).",
        wording.guarantee(figures),
        _verdict(result),
        _QUICK_PATH,
        *wording.warnings(figures),
    ]
    return "\n".join(map(typography.wrapped, lines))


def _verdict(result: Verification) -> str:
    if not result.holds and (result.holds_if_started or not result.started):
        return (
            f"The mission does NOT start reliably, and the guarantee covers only runs that start: "
            f"{result.started} did, and {result.satisfied} of those held. The first plan begins "
            "wherever a robot's reports place it, so leave more room round the starts, or lower "
            "start_sigma."
        )
    if result.certified is None:
        return "Every run held." if result.holds else "The margin did NOT cover every run."
    return f"The runs {'agree' if result.holds else 'do NOT agree'} with the certified figure."
