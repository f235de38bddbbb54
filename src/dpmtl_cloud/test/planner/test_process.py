import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner.process import SolverProcess, plan_with_deadline
from dpmtl_cloud.problem import Settings, Status
from dpmtl_core.errors import InputError
from dpmtl_core.scenario_file import load_scenario

pytestmark = pytest.mark.slow
EASY, HARD = (first_problem(load_scenario(name)) for name in ("narrow_passage", "patrol"))
PATIENT = Settings(200)


def wait_for(condition):
    """pytest's timeout ends a wait in vain."""
    while not (outcome := condition()):
        time.sleep(0.01)
    return outcome


@pytest.fixture
def solver():
    with closing(SolverProcess()) as process:
        yield process


def test_one_worker_answers_each_problem_once_and_outlives_errors_and_ctrl_c(solver):
    pid = solver.pid
    assert solver.poll() is None
    solver.submit(EASY, Settings(200, solver="simplex9"))
    with pytest.raises(InputError, match="simplex9"):
        wait_for(solver.poll)
    os.kill(pid, signal.SIGINT)
    solver.submit(EASY, PATIENT)
    assert wait_for(solver.poll).status == Status.OPTIMAL
    assert (solver.poll(), solver.pid) == (None, pid)


def test_a_new_problem_replaces_the_one_under_way(solver):
    solver.submit(HARD, PATIENT)
    solver.submit(EASY, PATIENT)
    assert list(wait_for(solver.poll).motions) == ["r1"]


def test_a_frozen_worker_is_replaced_at_the_deadline(solver):
    os.kill(pid := solver.pid, signal.SIGSTOP)
    solver.submit(first_problem(load_scenario("swap_32")), Settings(0.1))
    result = wait_for(solver.poll)
    assert (result.status, result.explanation) == (Status.TIMEOUT, "no plan was found in 0.1 s")
    assert solver.pid != pid


def test_a_crash_leaves_the_best_plan_so_far(solver):
    solver.submit(HARD, PATIENT)
    wait_for(lambda: solver.poll() or solver._solve.incumbent)
    os.kill(solver.pid, signal.SIGKILL)
    result = wait_for(solver.poll)
    assert (result.status, list(result.motions)) == (Status.FEASIBLE, ["r1", "r2"])


def test_a_blocking_call():
    assert plan_with_deadline(EASY, PATIENT).cost == pytest.approx(0.4284, abs=1e-4)


def test_a_busy_worker_dies_with_its_parent():
    script = """
import os, time
from dpmtl_cloud import missions, problem
from dpmtl_cloud.planner.process import SolverProcess
from dpmtl_core.scenario_file import load_scenario
solver = SolverProcess()
solver.submit(missions.first_problem(load_scenario("patrol")), problem.Settings(600))
while not (solver.poll() or solver._solve.incumbent):
    time.sleep(0.01)
print(solver.pid, flush=True)
os.kill(os.getpid(), 9)
"""
    pid = int(subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE).stdout)

    def has_ended():
        try:
            return ") Z " in Path(f"/proc/{pid}/stat").read_text()
        except OSError:
            return True

    assert wait_for(has_ended)
