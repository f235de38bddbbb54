import highspy
import pytest

from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner import plan, write_model
from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.encoding import encode
from dpmtl_cloud.planner.milp import Program
from dpmtl_cloud.planner.team import Team
from dpmtl_cloud.problem import Settings, Status
from dpmtl_core.errors import InputError

pytestmark = pytest.mark.slow
BOXES = {"goal": (8, 5, 1), "block": (4.5, 5.2, 3)}


@pytest.fixture
def problem(cases):
    spec = "F[0,7] in(r1, goal) & G !in(r1, block) & F[0,7] r2.y <= 7"
    return first_problem(cases.mission(spec, [(1, 5), (9, 9)], BOXES, between_steps=True))


def solved_from_file(problem, path):
    write_model(problem, path)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    return solver


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_the_written_model_has_the_same_optimum(problem, tmp_path, name):
    cost = solved_from_file(problem, tmp_path / name).getObjectiveValue()
    assert cost == pytest.approx(plan(problem, Settings(200)).cost, rel=5e-4)


@pytest.mark.parametrize("spec", ["F[0,1] in(r1, goal)", "false"])
def test_a_mission_out_of_reach_is_written_as_infeasible(cases, tmp_path, capfd, spec):
    solver = solved_from_file(
        first_problem(cases.mission(spec, [(1, 5)], BOXES)), tmp_path / "m.lp"
    )
    assert solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible
    assert capfd.readouterr() == ("", "")


def test_a_solver_that_fails_loses_no_plan(problem, monkeypatch, caplog):
    def refuse(*_):
        raise RuntimeError("the licence has expired")

    advance = Team.advance
    monkeypatch.setattr(Team, "advance", lambda team: not team.best and advance(team))
    monkeypatch.setattr(Program, "_solve", refuse)
    assert plan(problem, Settings(200)).status == Status.FEASIBLE
    assert "the licence has expired" in caplog.text


@pytest.mark.parametrize(
    ("name", "cause"), [("model.txt", r"\.mps or \.lp"), ("missing/model.lp", "cannot write")]
)
def test_a_bad_path_is_refused(problem, tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_model(problem, tmp_path / name)


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
@pytest.mark.parametrize("start", ["nothing", "a plan"])
def test_the_solver_finishes_what_the_search_leaves(problem, monkeypatch, capfd, solver, start):
    optimum, advance = plan(problem, Settings(200)).cost, Team.advance
    monkeypatch.setattr(
        Team, "advance", lambda team: start == "a plan" and not team.best and advance(team)
    )
    result = plan(problem, Settings(200, solver=solver))
    assert result.status == Status.OPTIMAL
    assert result.cost == pytest.approx(optimum, rel=5e-4)
    assert capfd.readouterr() == ("", "")


def test_the_solver_proves_infeasibility(cases, monkeypatch):
    scenario = cases.mission("F[0,7] in(r1, goal) & G r1.vx <= 0.1", [(1, 5)], BOXES)
    monkeypatch.setattr(Team, "advance", lambda team: False)
    assert plan(first_problem(scenario), Settings(200)).status == Status.INFEASIBLE


def test_until_there_is_a_plan_no_time_goes_into_proving_the_groups(cases):
    team = Team(encode(first_problem(cases.swap(6))), Budget(200))
    for _ in range(7):
        team.advance()
    assert not team.best
    assert [len(search.relaxation.agents) for search in team.open_searches] == [6]


def test_an_unknown_solver_is_refused(problem):
    with pytest.raises(InputError, match="'simplex9' is unknown"):
        plan(problem, Settings(solver="simplex9"))
