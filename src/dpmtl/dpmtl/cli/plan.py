"""`dpmtl plan`: the first plan, from the scenario's own starts."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from dpmtl.cli.arguments import add_scenario, add_time_limit
from dpmtl.cli.media import add_picture, write_picture
from dpmtl.cli.outcome import Outcome
from dpmtl.runs.typography import aligned, number, wrapped
from dpmtl_cloud.diagnosis import Diagnosis, plan_mission
from dpmtl_cloud.missions import first_problem, input_plans
from dpmtl_cloud.planner import write_model
from dpmtl_cloud.problem import PlanResult, Problem, Settings
from dpmtl_core.scenario import Agent, Scenario
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.text import blamed_on


def add_arguments(parser: ArgumentParser) -> None:
    """The command's arguments."""
    add_scenario(parser)
    add_time_limit(parser, Settings.time_limit, "the search, model building included")
    parser.add_argument(
        "--solver",
        metavar="NAME",
        default=Settings.solver,
        help="the Pyomo solver for the mixed-integer program (default: %(default)s)",
    )
    parser.add_argument(
        "--write-model", metavar="FILE", type=Path, help="also write that program, as .mps or .lp"
    )
    add_picture(parser, "the plan in its margins, or else why there is none")


def run(arguments: Namespace) -> Outcome:
    """Succeeds if there is a checked plan, proved optimal or not."""
    scenario = load_scenario(arguments.scenario)
    with blamed_on(arguments.scenario):
        problem = first_problem(scenario)
    if arguments.write_model:
        write_model(problem, arguments.write_model)
    settings = Settings(time_limit=arguments.time_limit, solver=arguments.solver)
    result = plan_mission(scenario, settings, problem)
    if arguments.picture:
        _draw(arguments.picture, scenario, problem, result)
    figures = {
        "status": result.status,
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "seconds": result.seconds,
        "first_plan_seconds": result.first_plan_seconds,
        "milp": asdict(result.milp) if result.milp else None,
        "explanation": result.explanation,
        "agents": {
            name: _paths(agent, result) for name, agent in scenario.agents.items() if result.motions
        },
    }
    headline = f"{scenario.name}: {result.status.upper()} after {result.seconds:.2f} s"
    return Outcome(bool(result.motions), f"{headline}\n{_details(result)}", figures)


def _draw(file: Path, scenario: Scenario, problem: Problem, result: PlanResult) -> None:
    from dpmtl.drawing.culprits import in_conflict
    from dpmtl.drawing.mission import scenario_sheet

    if result.motions:
        plans = input_plans(scenario, "", problem, result.motions)
        title = f"{scenario.name}: {result.status} plan, at a cost of {number(result.cost)}"
        sheet = scenario_sheet(scenario, title, plans=plans)
    else:
        diagnosis = Diagnosis(scenario, problem)
        causes = diagnosis.certain_causes() or diagnosis.likely_causes()
        marks = [one.marks for one in causes] or [in_conflict(scenario, result.explanation)]
        title = f"{scenario.name}: no plan ({result.status})"
        sheet = scenario_sheet(scenario, title, result.explanation, culprits=marks)
    write_picture(file, sheet)


def _paths(agent: Agent, result: PlanResult) -> dict[str, Any]:
    paths = [asdict(result.motions[body]) for body in agent.bodies]
    if not agent.alternatives:
        return paths[0]
    names = (one.name for one in agent.alternatives)
    return {"alternatives": dict(zip(names, paths, strict=True))}


def _details(result: PlanResult) -> str:
    if result.cost is None:
        return wrapped(f"There is no plan: {result.explanation}")
    bound = (
        "" if result.lower_bound is None else f"; none can cost less than {result.lower_bound:g}"
    )
    table = [["robot", "cost", "largest input (m/s²)", "top speed (m/s)", "ends at"]]
    for name, motion in result.motions.items():
        effort, speeds = np.abs(motion.inputs), np.linalg.norm(motion.states[:, 2:], axis=1)
        figures = [
            number(float(one)) for one in (effort.sum(), effort.max(initial=0), speeds.max())
        ]
        x, y = motion.states[-1, :2]
        table.append([name, *figures, f"({x:z.2f}, {y:z.2f})"])
    return (
        f"The plan costs {result.cost:g} (the sum of |u|){bound}.\n\n{aligned(table)}\n\n"
        "--json gives every input and state."
    )
