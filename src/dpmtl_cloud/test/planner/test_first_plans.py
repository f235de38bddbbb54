import math
import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest

from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner import plan, whole_model
from dpmtl_cloud.problem import Body, Problem, Settings, Status
from dpmtl_core import formula as f
from dpmtl_core.errors import InputError
from dpmtl_core.geometry import Region
from dpmtl_core.linear import LinearSystem
from dpmtl_core.robustness import robustness
from dpmtl_core.scenario_file import load_scenario

PATIENT, QUICK = Settings(200), Settings(200, quick=True)


def inputs_of(result):
    return {name: motion.inputs for name, motion in result.motions.items()}


def test_one_push_at_the_start_is_optimal(cases):
    result = plan(first_problem(cases.mission("F[0,10] r1.x >= 8", [(1, 1)], {})), PATIENT)
    assert result.status == Status.OPTIMAL
    assert result.cost == pytest.approx((8 + 0.05 - 1) / 9.5, abs=1e-5)
    assert result.motions["r1"].states[-1, 0] >= 8.05


def test_ending_at_rest_takes_a_second_push(cases):
    problem = first_problem(cases.mission("F[0,10] r1.x >= 8", [(1, 1)], {}))
    result = plan(replace(problem, end_at_rest=True), PATIENT)
    assert result.cost == pytest.approx(2 * 7.05 / 9, abs=1e-5)
    assert result.motions["r1"].states[-1, 2:] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("name", "optimum"), [("either_or", 1.7364), ("narrow_passage", 0.4284)])
def test_known_optima_are_found_and_proved(name, optimum):
    result = plan(first_problem(load_scenario(name)), PATIENT)
    assert result.status == Status.OPTIMAL
    assert result.cost == pytest.approx(optimum, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [("patrol", 1.03 * 560.644), ("door_puzzle", 11.85)])
def test_a_fixed_amount_of_work_comes_near_the_best_known(fine_robustness, name, most):
    scenario, heard = load_scenario(name), []
    result = plan(first_problem(scenario), Settings(200, repeatable=True), heard.append)
    assert result.lower_bound <= result.cost <= most
    assert fine_robustness(scenario, inputs_of(result)) >= scenario.guarantee.margin
    costs = [one.cost for one in heard]
    assert costs == sorted(set(costs), reverse=True)
    assert costs[-1] == result.cost


@pytest.mark.slow
@pytest.mark.parametrize("name", ["swap_8", "swap_32"])
def test_a_crowd_swaps_places_safely_between_steps(fine_robustness, name):
    scenario = load_scenario(name)
    result = plan(first_problem(scenario), Settings(280, quick=True))
    assert fine_robustness(scenario, inputs_of(result)) >= 0.1


@pytest.mark.slow
def test_a_long_patrol_gets_a_plan(cases, fine_robustness):
    scenario = cases.patrol(300)
    assert fine_robustness(scenario, inputs_of(plan(first_problem(scenario), QUICK))) >= 1.6


@pytest.mark.slow
def test_quick_plans_repeat_and_a_hint_is_kept():
    problem = first_problem(load_scenario("paper"))
    first, second = plan(problem, QUICK), plan(problem, QUICK)
    for name, inputs in inputs_of(first).items():
        assert np.array_equal(inputs, second.motions[name].inputs)
    hint = {name: motion.states for name, motion in first.motions.items()}
    assert plan(problem, replace(QUICK, hint=hint)).cost == pytest.approx(first.cost, rel=1e-3)


def test_a_hint_of_the_wrong_shape_is_refused():
    with pytest.raises(InputError, match="hint for 'r1'"):
        plan(first_problem(load_scenario("paper")), Settings(hint={"r1": np.zeros((3, 4))}))


def test_a_thin_wall_can_be_jumped_only_if_steps_alone_count(cases):
    boxes = {"goal": (9, 5, 1), "wall": (5, 5, 0.01, 12)}
    spec = "F[0,6] in(r1, goal) & G !in(r1, wall)"
    jumping, solid = (
        plan(first_problem(cases.mission(spec, [(1, 5)], boxes, between_steps=between)), PATIENT)
        for between in (False, True)
    )
    assert (jumping.status, solid.status) == (Status.OPTIMAL, Status.INFEASIBLE)


def test_a_gap_needs_no_clearance_beyond_the_margin(cases, fine_robustness):
    boxes = {"goal": (9, 5, 1), "north": (5, 8.251, 2, 6), "south": (5, 1.749, 2, 6)}
    spec = "F[0,14] in(r1, goal) & G !(touches(r1, north) | touches(r1, south))"
    scenario = cases.mission(spec, [(1, 2)], boxes, between_steps=True, radius=0.2)
    result = plan(first_problem(scenario), QUICK)
    assert 0.05 <= fine_robustness(scenario, inputs_of(result)) <= 0.051


def test_robots_may_start_barely_apart_in_any_direction(cases):
    starts = [(5, 5), (5 + 1.101 * math.cos(0.4), 5 + 1.101 * math.sin(0.4))]
    scenario = cases.mission("G[0,3] !collision", starts, {}, between_steps=True, radius=0.5)
    assert plan(first_problem(scenario), PATIENT).cost == 0


def test_a_robot_may_start_just_off_a_corner(cases):
    boxes = {"block": (5, 5, 2), "goal": (9, 9, 1)}
    spec = "F[0,8] in(r1, goal) & G !touches(r1, block)"
    scenario = cases.mission(spec, [(6.45, 6.4)], boxes, between_steps=True, radius=0.5)
    assert plan(first_problem(scenario), PATIENT).status == Status.OPTIMAL


def test_a_sharp_corner_does_not_reach_far(cases):
    spike = Region.polygon("spike", [(0, 4.9), (5, 5), (0, 5.1)])
    problem = first_problem(cases.mission("G[0,2] true", [(6, 5)], {}))
    spec = f.Always(f.Not(f.Inside("r1", spike, reach=0.5)), 0, 2)
    assert plan(replace(problem, spec=spec), PATIENT).cost == 0


def test_the_nearer_of_two_robots_goes_and_one_not_named_stays(cases):
    spec = "F[0,8] (in(r1, goal) | in(r2, goal))"
    scenario = cases.mission(spec, [(1, 1), (6, 8), (8, 7)], {"goal": (8, 8, 1)})
    moved = {
        name for name, one in inputs_of(plan(first_problem(scenario), PATIENT)).items() if one.any()
    }
    assert moved == {"r2"}


@pytest.mark.parametrize(
    ("spec", "status"),
    [("r1.x >= 0.5", Status.OPTIMAL), ("r1.x >= 2", Status.INFEASIBLE), ("true", Status.OPTIMAL)],
)
def test_a_mission_of_no_length(cases, spec, status):
    scenario = cases.mission(spec, [(1, 1), (3, 3)], {}, between_steps=True, max_speed=1.0)
    assert plan(first_problem(scenario), PATIENT).status == status


@pytest.mark.parametrize("window", ["[0,0]", "[0,1]", "[3,8]", "[0,21]", "[16,16]", ""])
@pytest.mark.parametrize("sign", ["", "!"])
def test_the_circuit_of_an_until_has_the_monitors_robustness(cases, window, sign):
    spec = f"G[24,24] true & G[2,3] {sign}(r1.vx >= -2 U{window} r1.vy >= 2)"
    scenario = cases.mission(spec, [(0, 0)], {}, (-1e6, 1e6), margin=0.0, max_accel=100.0)
    model, draw = whole_model(first_problem(scenario)), np.random.default_rng(0)
    for _ in range(50):
        speeds = np.vstack([[0, 0], draw.normal(0, 1.5, (24, 2))])
        points = model.fleet.points({"r1": np.diff(speeds, axis=0)})
        value = model.circuit.values(points)[model.circuit.roots].min()
        assert value == pytest.approx(robustness(scenario.spec, {"r1": points.reshape(-1, 4)}))


@dataclass
class Slab:
    radius: float

    def at_step(self, direction, step):
        return self.radius * np.abs(direction).sum()

    over_step = at_step


def test_any_linear_system_with_one_sided_inputs():
    leaky = LinearSystem(*np.array([[[-0.5]], [[1.0]], [[1.0]], [[0.0]], [[0.0]]])).sampled(1.0)
    body = Body(leaky, np.zeros(1), Slab(0.25), np.full((5, 1), 0.1), np.full((5, 1), np.inf))
    spec = f.Eventually(f.HalfSpace((("tank", 0, 1.0),), 2.0), 0, 5)
    result = plan(Problem(spec, {"tank": body}, 1.0, 5), PATIENT)
    gain, kept = leaky.input_matrix.item(), leaky.transition.item()
    trickle = sum(0.1 * gain * kept**age for age in range(5))
    assert result.cost == pytest.approx(0.5 + (2.25 - trickle) / gain, abs=1e-4)


def test_no_time_gives_a_timeout_and_never_a_claim():
    result = plan(first_problem(load_scenario("paper")), Settings(0.0))
    assert (result.status, result.cost, result.motions) == (Status.TIMEOUT, None, {})
    assert result.explanation


@pytest.mark.slow
def test_a_plan_prints_nothing_and_needs_no_pyomo():
    script = """
import sys
from dpmtl_cloud import missions, planner, problem
from dpmtl_core.scenario_file import load_scenario
assert planner.plan(missions.first_problem(load_scenario("either_or")), problem.Settings(200)).cost
assert "pyomo" not in sys.modules
"""
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
        == b""
    )
