"""The planner against the monitor and the textbook model, on seeded random formulas."""

from collections import Counter

import pytest

from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner import plan, whole_model
from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.milp.program import Program
from dpmtl_cloud.planner.milp.solvers import solve
from dpmtl_cloud.problem import Settings, Status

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
