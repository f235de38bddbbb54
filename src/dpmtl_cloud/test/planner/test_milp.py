import shutil

import highspy
import pytest

from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner import plan, whole_model, write_model
from dpmtl_cloud.planner.branching.groups import GroupSearch
from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.milp import solvers
from dpmtl_cloud.planner.milp.program import Program
from dpmtl_cloud.planner.stages import Stages
from dpmtl_cloud.problem import Settings, Status
from dpmtl_core.errors import InputError
from dpmtl_core.scenario_file import load_scenario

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


@pytest.fixture
def idle_search(monkeypatch):
    """Call it to leave all to the solver, or with `first` all but a first plan."""

    def idle(first=False):
        advance = GroupSearch.advance
        monkeypatch.setattr(
            GroupSearch, "advance", lambda search: first and not search.best and advance(search)
        )
        for stage in ("routing", "improving"):
            monkeypatch.setattr(Stages, stage, lambda _: iter(()))

    return idle


def test_a_solver_that_fails_loses_no_plan(problem, idle_search, monkeypatch, caplog):
    def refuse(*_):
        raise RuntimeError("the licence has expired")

    idle_search(first=True)
    monkeypatch.setattr(solvers, "_by_highs", refuse)
    result = plan(problem, Settings(200))
    assert (result.status, result.milp.status) == (Status.FEASIBLE, "failed")
    assert "the licence has expired" in caplog.text


@pytest.mark.parametrize(
    ("name", "cause"), [("model.txt", r"\.mps or \.lp"), ("missing/model.lp", "cannot write")]
)
def test_a_bad_path_is_refused(problem, tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_model(problem, tmp_path / name)


def installed(solver):
    if solver != "highs" and not shutil.which({"glpk": "glpsol"}.get(solver, solver)):
        pytest.skip(f"needs {solver} (apt install coinor-cbc glpk-utils)")


@pytest.mark.parametrize("solver", ["highs", "cbc", "glpk"])
@pytest.mark.parametrize("started", [False, True])
def test_the_solver_finishes_what_the_search_leaves(problem, idle_search, capfd, solver, started):
    installed(solver)
    optimum = plan(problem, Settings(200)).cost
    idle_search(first=started)
    result = plan(problem, Settings(200.5, solver=solver))
    assert (result.status, result.milp.status) == (Status.OPTIMAL, "optimal")
    assert result.milp.binaries > 0 and (started or result.milp.improved)
    assert result.cost == pytest.approx(optimum, rel=5e-4)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", ["highs", "cbc", "glpk"])
def test_the_solver_proves_infeasibility(cases, idle_search, solver):
    installed(solver)
    scenario = cases.mission("F[0,7] in(r1, goal) & G r1.vx <= 0.1", [(1, 5)], BOXES)
    idle_search()
    assert plan(first_problem(scenario), Settings(200, solver=solver)).status == Status.INFEASIBLE


@pytest.mark.parametrize("solver", ["highs", "cbc", "glpk"])
def test_a_solver_that_is_out_of_time_proves_nothing(solver):
    installed(solver)
    program = Program(whole_model(first_problem(load_scenario("narrow_passage")))).pyomo
    for seconds in (0.0, 0.02, 0.05, 0.1):
        answer = solvers.solve(program, solver, False, Budget(seconds))
        assert answer.status in ("timeout", "feasible", "optimal") and answer.lower_bound < 0.4285


def test_cbcs_word_for_running_out_of_time_is_not_taken_for_a_proof(problem):
    """A program that is infeasible draws the same word from CBC, on any machine."""
    installed("cbc")
    program = Program(whole_model(problem))
    program.contradict()
    assert solvers.solve(program.pyomo, "cbc", False, Budget(200)).status == "infeasible"
    assert solvers.solve(program.pyomo, "cbc", False, Budget(1e-3)).status == "timeout"


def test_an_unknown_solver_is_refused(problem):
    with pytest.raises(InputError, match="'simplex9' is unknown"):
        plan(problem, Settings(solver="simplex9"))
