"""`dpmtl monitor`: the verdict on a recorded run."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import asdict
from pathlib import Path

from dpmtl import traces
from dpmtl.cli.arguments import add_scenario, add_secrets
from dpmtl.cli.media import add_picture, write_picture
from dpmtl.cli.outcome import Outcome
from dpmtl.runs import typography, wording
from dpmtl.runs.summary import verdict_figures
from dpmtl_core.alternatives import chosen, read_secrets
from dpmtl_core.errors import InputError
from dpmtl_core.scenario_file import load_scenario


def add_arguments(parser: ArgumentParser) -> None:
    """The command's arguments."""
    add_scenario(parser)
    parser.add_argument(
        "traces",
        metavar="TRACE",
        type=Path,
        nargs="+",
        help="a bag, a table t,agent,x,y,vx,vy, a TUM file, PlotJuggler's export, or the output "
        "of `ros2 topic echo --csv`",
    )
    parser.add_argument(
        "--start-time",
        metavar="T",
        type=float,
        help="step 0 on the trace's clock, in seconds (default: from a bag's mission status)",
    )
    parser.add_argument(
        "--agent",
        metavar="NAME",
        action="append",
        default=[],
        help="the robot of a trace that names none; repeat it for several, in their order",
    )
    parser.add_argument(
        "--topic",
        metavar="NAME=TOPIC",
        type=_topic,
        action="append",
        default=[],
        help="the topic or namespace to take a robot's poses from (default: the best one)",
    )
    add_secrets(parser, "needed for every robot that has alternatives")
    add_picture(parser, "the trace on the scenario, and where it first failed")


def run(arguments: Namespace) -> Outcome:
    """Judge the traces. A run that is too short to decide is bad input."""
    whole = load_scenario(arguments.scenario, check_starts=False)
    try:
        secrets = read_secrets(arguments.secret)
        scenario = chosen(whole, secrets)
    except InputError as error:
        raise InputError(error.cause, excerpt="Give each as --secret NAME=ALTERNATIVE.") from None
    recorded = traces.load(
        arguments.traces, scenario, arguments.start_time, arguments.agent, dict(arguments.topic)
    )
    verdict = recorded.verdict(scenario)
    figures = verdict_figures(verdict) | {
        "warnings": list(recorded.warnings),
        "sources": dict(recorded.sources),
        "start_time": recorded.clock.start,
        "holds": [*map(asdict, recorded.clock.holds)],
    }
    lines = [
        f"{scenario.name}: {'SATISFIED' if figures['satisfied'] else 'VIOLATED'}",
        *wording.verdict(figures),
        *wording.holds(figures),
        *recorded.provenance,
        *(f"Warning: {warning}" for warning in recorded.warnings),
    ]
    if arguments.picture:
        from dpmtl.drawing.mission import trace_sheet

        sheet = trace_sheet(scenario, lines[0], recorded.trace, verdict, secrets)
        write_picture(arguments.picture, sheet)
    return Outcome(verdict.satisfied, "\n".join(map(typography.wrapped, lines)), figures)


def _topic(text: str) -> tuple[str, str]:
    name, _, topic = text.partition("=")
    if not name or not topic.strip("/"):
        raise ArgumentTypeError(f"must be a robot and a topic, as in r1=/r1/odom, not '{text}'")
    return name, topic
