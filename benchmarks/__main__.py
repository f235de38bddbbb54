"""Time the planner beside its baselines, and print the tables of docs/benchmarks.md."""

import argparse
import os
import platform
import statistics
from collections.abc import Iterable
from dataclasses import replace
from importlib.metadata import version

from benchmarks import peers, textbook
from benchmarks.cases import Case, growth, missions
from dpmtl.loop.closed_loop import ClosedLoop, InlineSolver
from dpmtl_cloud.coordinator import Options
from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner import plan
from dpmtl_cloud.problem import PlanResult, Problem, Settings, Status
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
    parser.add_argument("--quick", action="store_true", help="no growth; baselines get 1 s")
    parser.add_argument(
        "--only", default="", metavar="TEXT", help="the cases with this in their name"
    )
    arguments = parser.parse_args()
    load = os.getloadavg()[0]
    cases = (
        [replace(one, baseline_seconds=1) for one in missions()] if arguments.quick else missions()
    )
    for table in [cases] if arguments.quick else [cases, growth()]:
        _table(
            "case|limit|first plan|cost|lower bound|baselines' limit|textbook, HiGHS|"
            "textbook, Gurobi|stlpy",
            (_compared(case) for case in table if arguments.only in case.name),
        )
    _table(
        "re-plans of|plans found|median|from nothing|ratio",
        (_replans(name) for name in ("paper", "two_baxters") if arguments.only in name),
    )
    print(
        f"\n{os.cpu_count()} cores ({platform.machine()}), load average {load:.1f} before and "
        f"{os.getloadavg()[0]:.1f} after; Python {platform.python_version()}, "
        f"highspy {version('highspy')}, Pyomo {version('pyomo')}."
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
    return [
        name,
        f"{len(seconds)} of {len(results)}",
        f"{1000 * median:.0f} ms",
        f"{1000 * scratch:.0f} ms",
        f"{median / scratch:.2f}",
    ]


if __name__ == "__main__":
    main()
