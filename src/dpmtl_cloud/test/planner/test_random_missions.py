"""The planner against the monitor and the textbook model, on seeded random formulas."""

from collections import Counter
from dataclasses import replace

import pytest

from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner import anytime, plan, whole_model
from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.milp.program import Program
from dpmtl_cloud.planner.milp.solvers import solve
from dpmtl_cloud.planner.stages import Stages
from dpmtl_cloud.problem import Settings, Status
from dpmtl_core import formula as f

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("between_steps", [False, True])
def test_every_plan_keeps_its_margin_when_finely_sampled(
    random_mission, fine_robustness, between_steps
):
    plans = 0
    for seed in range(100, 150):
        scenario = random_mission(seed, plain=False, between_steps=between_steps)
        result = plan(first_problem(scenario), Settings(120, quick=True))
        if result.motions:
            plans += 1
            inputs = {name: motion.inputs for name, motion in result.motions.items()}
            assert fine_robustness(scenario, inputs) >= 0.1 - 1e-8, scenario.source.decode()
            assert 0 <= result.lower_bound <= result.cost
        else:
            assert result.status == Status.INFEASIBLE, scenario.source.decode()
    assert plans >= 15


def test_search_and_program_agree_with_the_textbook_model(random_mission, textbook):
    statuses = Counter()
    for seed in range(30):
        scenario = random_mission(seed, plain=True)
        problem, source = first_problem(scenario), scenario.source.decode()
        expected, result = textbook.solve(problem, 200), plan(problem, Settings(200))
        statuses[result.status] += 1
        assert result.status == expected.status, source
        if expected.cost is not None:
            assert result.cost == pytest.approx(expected.cost, rel=5e-4, abs=2e-4), source
        model = whole_model(problem)
        if not model.is_impossible:
            optimum = float("inf") if expected.cost is None else expected.cost
            bound = solve(Program(model).pyomo, "highs", False, Budget(200)).lower_bound
            assert bound == pytest.approx(optimum, rel=5e-4, abs=2e-4), source
    assert min(statuses[Status.OPTIMAL], statuses[Status.INFEASIBLE]) >= 5


def respelled(node):
    """With each G as !(true U !p), each F as !G !p, and De Morgan's laws."""
    parts = [respelled(child) for child in f.children(node)]
    if isinstance(node, f.Always):
        return f.Not(f.Until(f.Constant(True), f.Not(*parts), node.low, node.high))
    if isinstance(node, f.Eventually):
        return f.Not(f.Always(f.Not(*parts), node.low, node.high))
    if isinstance(node, f.And | f.Or):
        return f.Not((f.Or if isinstance(node, f.And) else f.And)(tuple(map(f.Not, parts))))
    if isinstance(node, f.Until):
        return f.Until(*parts, node.low, node.high)
    return f.Not(*parts) if parts else node


def test_equivalent_spellings_get_the_same_answer(random_mission):
    for seed in range(300, 325):
        problem = first_problem(random_mission(seed, plain=False, between_steps=True))
        other = replace(problem, spec=respelled(problem.spec))
        one, same = (plan(each, Settings(120, quick=True)) for each in (problem, other))
        assert (one.status, one.cost) == (same.status, pytest.approx(same.cost))


def test_routing_and_its_improvement_take_any_formula(random_mission, fine_robustness, monkeypatch):
    monkeypatch.setattr(Stages, "_fits", lambda *_: False)
    monkeypatch.setattr(anytime, "_REPEATABLE_WORK", 0)
    monkeypatch.setattr(anytime, "_REPEATABLE_POLISH", 150)
    plans = 0
    for seed in range(400, 425):
        scenario = random_mission(seed, plain=False, between_steps=bool(seed % 2))
        result = plan(first_problem(scenario), Settings(1, repeatable=True, always_milp=True))
        if result.motions:
            plans += 1
            inputs = {name: motion.inputs for name, motion in result.motions.items()}
            assert fine_robustness(scenario, inputs) >= 0.1 - 1e-8, scenario.source.decode()
    assert plans >= 3
