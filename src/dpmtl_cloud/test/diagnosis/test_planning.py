"""`plan_mission`: a refusal, a plan, or the planner's own answer with advice."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dpmtl_cloud import planner
from dpmtl_cloud.diagnosis import Diagnosis, Kind, plan_mission
from dpmtl_cloud.diagnosis.solver import DiagnosingSolver
from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.problem import PlanResult, Settings, Status
from dpmtl_core.errors import InputError
from dpmtl_core.scenario_file import load_scenario

MISSIONS = Path(__file__).parent / "missions"
A = (9, 11, 0.5, 2.5)
TIMEOUT = PlanResult(Status.TIMEOUT, 1.0, explanation="no plan was found in 1 s")


@pytest.fixture(autouse=True)
def no_deadlines(monkeypatch):
    """So that the answers do not depend on the machine's speed."""
    monkeypatch.setattr("dpmtl_cloud.planner.budget.Budget.check", lambda _: None)


def test_a_certain_cause_is_given_without_a_search(monkeypatch):
    monkeypatch.setattr(planner, "plan", lambda *_: pytest.fail("the planner was called"))
    result = plan_mission(load_scenario(MISSIONS / "door_too_narrow.yaml"))
    assert (result.status, result.cost, result.motions) == (Status.INFEASIBLE, None, {})
    for words in ("is 1.10 m wide", "0.24 m for tracking_error", "What to change: widen"):
        assert words in result.explanation


def test_an_unknown_solver_is_an_error_even_then():
    with pytest.raises(InputError, match="no_such"):
        plan_mission(load_scenario(MISSIONS / "goal_outside.yaml"), Settings(solver="no_such"))


def test_a_plan_comes_with_no_advice(bench):
    result = plan_mission(bench.mission("F[0,9] in(r1, a)", regions={"a": A}), Settings(quick=True))
    assert result.motions and not result.explanation
    assert 0 < result.first_plan_seconds <= result.seconds


def test_a_conflict_that_only_the_planner_proves_says_what_to_try(bench):
    spec = "G[8,9] in(r1, a) & G[8,9] in(r2, a) & G !collision"
    scenario = bench.mission(spec, [(1, 1), (1, 4)], {"a": (3, 3.5, 2, 2.5)})
    result = plan_mission(scenario, Settings(200, quick=True))
    assert result.status == Status.INFEASIBLE
    assert "cannot hold together" in result.explanation
    assert "What to try: leave out or loosen a conjunct" in result.explanation


def test_a_timeout_says_what_to_try(bench):
    advised = Diagnosis(bench.mission("F[0,30] in(r1, a)", regions={"a": A})).advised(TIMEOUT)
    assert advised.status == Status.TIMEOUT
    assert advised.explanation.startswith("no plan was found in 1 s. What to try: give the search")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "kind", "words"),
    [
        ("F[0,30] in(r1, a) & G !(touches(r1, low) | touches(r1, high))", Kind.PASSAGE, "0.76 m"),
        ("F[0,7] (in(r1, a) & F[0,5] in(r1, home))", Kind.DEADLINE, "stops at each corner"),
    ],
)
def test_what_is_tight_is_a_likely_cause_whose_changes_give_a_plan(bench, spec, kind, words):
    regions = {"a": A, "home": (1, 1, 0.5), "low": (6, 6.2, 0, 2.62), "high": (6, 6.2, 3.38, 6)}
    scenario = bench.mission(spec, regions=regions)
    diagnosis = Diagnosis(scenario)
    assert diagnosis.certain_causes() == []
    (cause,) = diagnosis.likely_causes()
    assert (cause.kind, cause.certain) == (kind, False) and words in cause.text
    assert f"A likely cause, which is not proved: {cause}" in diagnosis.advised(TIMEOUT).explanation
    assert cause.changes
    assert all(bench.has_plan(bench.changed(scenario, change)) for change in cause.changes)


class NeverFinds:
    def __init__(self):
        self.problems, self._results = [], []

    def submit(self, problem, settings):
        self.problems.append(problem)
        self._results = [TIMEOUT]

    def poll(self):
        return self._results.pop() if self._results else None


def test_the_clouds_solver_is_spared_a_start_that_cannot_work_and_leaves_replans_alone():
    scenario, inner = load_scenario(MISSIONS / "often_no_start.yaml"), NeverFinds()
    solver, problem = DiagnosingSolver(scenario, inner), first_problem(scenario)
    astray = replace(problem.bodies["r1"], state=np.array([1.5, 4.3, 0, 0]))
    solver.submit(replace(problem, bodies={"r1": astray}), Settings())
    refusal = solver.poll()
    assert refusal.status == Status.INFEASIBLE and "hub's estimate" in refusal.explanation
    assert solver.poll() is None and inner.problems == []
    solver.submit(problem, Settings())
    assert "to try: " in solver.poll().explanation
    solver.submit(replace(problem, first_step=4), Settings())
    assert solver.poll() is TIMEOUT and len(inner.problems) == 2
