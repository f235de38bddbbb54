"""`dpmtl check`: what a scenario asks for, and what its privacy and guarantee cost in margin."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from dpmtl.cli.arguments import add_scenario
from dpmtl.cli.media import add_picture, write_picture
from dpmtl.cli.outcome import Outcome
from dpmtl.runs import typography, wording
from dpmtl.runs.summary import guarantee_figures, privacy_figures
from dpmtl.runs.warnings import scenario_warnings
from dpmtl_cloud import margins
from dpmtl_cloud.diagnosis import Cause, Diagnosis
from dpmtl_core import formula as f
from dpmtl_core.scenario import MarkovBound, Scenario
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.text import blamed_on
from dpmtl_core.tracking_error import reads_velocity


def add_arguments(parser: ArgumentParser) -> None:
    """The command's arguments."""
    add_scenario(parser)
    add_picture(parser, "the scenario with its margins, and any cause of there being no plan")


def run(arguments: Namespace) -> Outcome:
    """Validate and describe. It fails if no search is needed to see that there is no plan."""
    scenario = load_scenario(arguments.scenario)
    with blamed_on(arguments.scenario):
        figures, causes = _figures(scenario), Diagnosis(scenario).certain_causes()
    figures["causes"] = [asdict(cause) for cause in causes]
    if causes:
        figures |= {"certified": None, "certified_per_plan": None}
    if arguments.picture:
        from dpmtl.drawing.mission import scenario_sheet

        title = f"{scenario.name}: no plan" if causes else scenario.name
        caption, marks = " Also, ".join(one.text for one in causes), [one.marks for one in causes]
        write_picture(arguments.picture, scenario_sheet(scenario, title, caption, culprits=marks))
    return Outcome(not causes, _text(scenario, figures, causes), figures)


def _figures(scenario: Scenario) -> dict[str, Any]:
    covariances, guarantee = margins.first_covariances(scenario), scenario.guarantee
    agents, radii = {}, margins.first_margins(scenario)
    for name, allowance in margins.allowances(scenario, covariances).items():
        velocity = allowance.tube.velocity.max() if reads_velocity(scenario, name) else None
        agents[name] = {
            **privacy_figures(scenario.agents[name]),
            "margin": radii[name].max(),
            "margin_under_way": margins.under_way(radii[name]),
            "velocity_margin": velocity,
            "headroom": allowance.headroom.max(initial=0.0),
        }
    theorem = None
    if isinstance(guarantee, MarkovBound):
        theorem = asdict(margins.markov_margin(scenario, guarantee, covariances))
    return {
        "scenario": scenario.name,
        "horizon": scenario.horizon,
        "duration": scenario.duration,
        **{key: max(one[key] for one in agents.values()) for key in ("margin", "margin_under_way")},
        **guarantee_figures(scenario),
        "theorem_one": theorem,
        "agents": agents,
        "warnings": scenario_warnings(scenario),
    }


def _text(scenario: Scenario, figures: wording.Figures, causes: Sequence[Cause]) -> str:
    number = typography.number
    table = [["robot", "noise σ", "margin (m)", "under way (m)", "kept for feedback (m/s²)"]]
    for name, agent in figures["agents"].items():
        kept = f"{number(agent['headroom'])} of {scenario.agents[name].max_accel:g}"
        columns = (number(agent[key]) for key in ("sigma", "margin", "margin_under_way"))
        table.append([name, *columns, kept])
    verdict = "is well formed, but has NO PLAN" if causes else "is valid"
    certificate = [
        wording.guarantee(figures),
        "This does not show that the mission can start: that needs a first plan. 'dpmtl plan' "
        "looks for one, and 'dpmtl verify' counts how often one is found from a noisy start.",
    ]
    mission = [
        f"{scenario.name} {verdict}. Agents: {len(scenario.agents)}; regions: "
        f"{len(scenario.regions)}; conjuncts: {len(f.conjuncts(scenario.spec))}.",
        f"Horizon: {scenario.horizon} steps of {scenario.step:g} s ({scenario.duration:g} s), "
        f"with a new plan every {scenario.period} steps.",
        *([] if causes else certificate),
        f"Margin: the first plan allows for each position to be off by up to "
        f"{number(figures['margin'])} m at the peak, and {number(figures['margin_under_way'])} m "
        "once under way (in the second half of the mission).",
    ]
    velocities = [one["velocity_margin"] for one in figures["agents"].values()]
    if any(velocities):
        widest = number(max(filter(None, velocities)))
        mission.append(f"A velocity that the formula reads may be off by up to {widest} m/s.")
    if theorem := figures["theorem_one"]:
        beta, alpha, margin = (number(theorem[key]) for key in ("beta", "alpha", "margin"))
        mission.append(f"Theorem 1: β = {beta}, α = {alpha}, and its margin is {margin}.")
    privacy = wording.privacy_terms(figures["agents"])
    if any(agent.privacy for agent in scenario.agents.values()):
        privacy.append(wording.PRIVACY_SCOPE)
    first, terms, warnings = (
        "\n".join(map(typography.wrapped, lines))
        for lines in (mission, privacy, wording.warnings(figures))
    )
    table_text, reasons = typography.aligned(table), map(_reason, causes)
    return "\n\n".join(filter(None, [first, *reasons, table_text, terms, warnings]))


def _reason(cause: Cause) -> str:
    lines = [f"There is no plan: {cause.text}"]
    for index, change in enumerate(cause.changes):
        lines.append(f"{'Or' if index else 'What to change'}: {change.text}.")
    return "\n".join(map(typography.wrapped, lines))
