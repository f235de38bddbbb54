"""Time the planner beside its baselines, and print the tables of docs/benchmarks.md."""

import argparse
import os
import platform
import resource
import statistics
from collections.abc import Iterable
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from benchmarks import peers, textbook
from benchmarks.buildings import buildings, folder
from benchmarks.cases import Case, growth, missions
from dpmtl.loop.closed_loop import ClosedLoop, InlineSolver
from dpmtl_cloud.coordinator import Options
from dpmtl_cloud.margins import first_covariances
from dpmtl_cloud.missions import first_problem, input_plans, mission_problem
from dpmtl_cloud.planner import plan, warm_up
from dpmtl_cloud.problem import PlanResult, Problem, Settings, Status
from dpmtl_core.normal_form import forbidden
from dpmtl_core.scenario_file import load_scenario


class _Recorder(InlineSolver):
    """Keeps the re-plans that a mission asks for."""

    def __init__(self) -> None:
        super().__init__()
        self.replans: list[Problem] = []

    def solve(self, problem: Problem, settings: Settings) -> PlanResult:
        if problem.first_step:
            self.replans.append(problem)
        return super().solve(problem, settings)


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="the first table only; baselines get 1 s")
    add("--only", default="", metavar="TEXT", help="the cases with this in their name")
    add("--folder", type=Path, help="time these scenarios and Nav2 maps, not the built-in cases")
    add("--seconds", type=float, default=10.0, help="for each of the folder's plans (default: 10)")
    arguments = parser.parse_args()
    load = os.getloadavg()[0]
    tables: list[Iterable[Case]] = [missions(), growth()]
    large: Iterable[Case] = buildings()
    if arguments.folder:
        tables, large = [], folder(arguments.folder, arguments.seconds)
    elif arguments.quick:
        tables, large = [[replace(one, baseline_seconds=1) for one in missions()]], []
    warm_up()
    for table in tables:
        _table(
            "case|limit|first plan|cost|lower bound|baselines' limit|textbook, HiGHS|"
            "textbook, Gurobi|stlpy",
            (_compared(case) for case in table if arguments.only in case.name),
        )
    _table(
        "case|robots|obstacles|steps|limit|first plan|its cost|cost|re-plan|textbook, HiGHS",
        (_in_a_building(case) for case in large if arguments.only in case.name),
    )
    _table(
        "re-plans of|plans found|median|with the Pyomo program|from nothing|ratio",
        (_replans(name) for name in ("paper", "two_baxters") if tables and arguments.only in name),
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"\n{os.cpu_count()} cores ({platform.machine()}), load average {load:.1f} before and "
        f"{os.getloadavg()[0]:.1f} after; at most {peak:.0f} MB; "
        f"Python {platform.python_version()}, highspy {version('highspy')}, "
        f"Pyomo {version('pyomo')}."
    )


def _table(header: str, rows: Iterable[list[str]]) -> None:
    titles = header.split("|")
    for index, row in enumerate(rows):
        if not index:
            print(f"\n| {' | '.join(titles)} |\n{'|---' * len(titles)}|")
        print(f"| {' | '.join(row)} |", flush=True)


def _compared(case: Case) -> list[str]:
    problem = first_problem(case.scenario)
    found: list[PlanResult] = []
    result = plan(problem, Settings(case.seconds), found.append)
    baselines = (textbook.solve, peers.gurobi, peers.stlpy)
    return [
        case.name,
        f"{case.seconds:g} s",
        f"{found[0].seconds:.2f} s" if found else "none",
        _outcome(result),
        f"{result.lower_bound or 0:.4g}",
        f"{case.baseline_seconds:g} s",
        *(_outcome(solve(problem, case.baseline_seconds), result.cost) for solve in baselines),
    ]


def _in_a_building(case: Case) -> list[str]:
    scenario, problem = case.scenario, first_problem(case.scenario)
    found: list[PlanResult] = []
    result = plan(problem, Settings(case.seconds), found.append)
    obstacles = {
        getattr(atom, "region", None) for atom, _ in forbidden(problem.spec, problem.horizon)
    }
    replan = "none"
    if result.motions and (step := scenario.period) < scenario.horizon:
        plans = input_plans(scenario, "benchmark", problem, result.motions)
        states = {name: one.states[step] for name, one in plans.items()}
        later = mission_problem(scenario, states, first_covariances(scenario), step, plans)
        again = plan(later, Settings(quick=True, always_milp=True))
        replan = f"{again.seconds:.2f} s" if again.motions else replan
    return [
        case.name,
        *map(str, (len(problem.bodies), len(obstacles - {None}) + len(problem.blocks))),
        str(problem.horizon),
        f"{case.seconds:g} s",
        *((f"{found[0].seconds:.2f} s", _outcome(found[0])) if found else ("none", "")),
        _outcome(result),
        replan,
        _outcome(textbook.solve(problem, case.baseline_seconds), result.cost),
    ]


def _outcome(result: PlanResult, ours: float | None = None) -> str:
    if result.cost is None:
        return "no plan" if result.lower_bound is not None else result.explanation or "no plan"
    proved = f", optimal in {result.seconds:.2f} s" if result.status == Status.OPTIMAL else ""
    ratio = f" ({result.cost / ours:.2f}×)" if ours else ""
    return f"{result.cost:.5g}{ratio}{proved}"


def _replans(name: str) -> list[str]:
    """Quick re-plans of real runs, beside the quick first plan that has nothing to start from."""
    scenario, quick, recorder = load_scenario(name), Settings(quick=True), _Recorder()
    for seed in range(5):
        ClosedLoop(scenario, seed, Options(quick, quick), solver=recorder).run()
    results = [plan(problem, quick) for problem in recorder.replans]
    seconds = [result.seconds for result in results if result.motions]
    median, scratch = statistics.median(seconds), plan(first_problem(scenario), quick).seconds
    whole = [plan(one, replace(quick, always_milp=True)).seconds for one in recorder.replans]
    return [
        name,
        f"{len(seconds)} of {len(results)}",
        f"{1000 * median:.0f} ms",
        f"{1000 * statistics.median(whole):.0f} ms",
        f"{1000 * scratch:.0f} ms",
        f"{median / scratch:.2f}",
    ]


if __name__ == "__main__":
    main()
