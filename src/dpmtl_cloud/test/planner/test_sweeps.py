"""Parameter sweeps: solves in threads and in forked processes, and Ctrl-C."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow
PRELUDE = """
import multiprocessing, os, signal, sys, threading, time
from concurrent.futures import ThreadPoolExecutor
import dpmtl
from dpmtl_cloud import planner
from dpmtl_cloud.missions import first_problem
from dpmtl_cloud.planner.milp import solvers
from dpmtl_cloud.problem import Settings

def solved(name="starter", solver="highs"):
    settings = Settings(100, quick=True, solver=solver, always_milp=True)
    result = planner.plan(first_problem(dpmtl.load_scenario(name)), settings)
    assert result.milp.status in ("optimal", "feasible")
    return result.cost
"""


def output_of(script):
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + script], capture_output=True, text=True, timeout=200
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_solves_in_threads_agree_and_lose_no_printed_line():
    script = """
with ThreadPoolExecutor(3) as pool:
    futures, count = [pool.submit(solved) for _ in range(3)], 0
    while not all(one.done() for one in futures):
        print(count := count + 1, flush=True)
        time.sleep(0.002)
assert len({one.result() for one in futures}) == 1
print(count)
"""
    *lines, count = map(int, output_of(script))
    assert lines == list(range(1, count + 1))


def test_a_forked_pool_solves_after_its_parent_has_and_after_the_users_own_highs():
    script = """
import highspy
own = highspy.Highs()
own.silent()
own.setOptionValue("threads", 4)
own.minimize(own.addVariable())
first = solved()
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(solved, ["starter"] * 2) == [first] * 2)
"""
    assert output_of("import warnings; warnings.simplefilter('ignore')\n" + script) == ["True"]


def test_ctrl_c_in_the_solvers_turn_reaches_the_caller():
    script = """
from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.milp.program import Program
run = solvers.run
def interrupted(highs, budget):
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    return run(highs, budget)
solvers.run = interrupted
hard = Program(planner.whole_model(first_problem(dpmtl.load_scenario("patrol"))))
try:
    solvers.solve(hard.pyomo, "highs", False, Budget(1000))
except KeyboardInterrupt:
    print("interrupted")
"""
    assert output_of(script) == ["interrupted"]
