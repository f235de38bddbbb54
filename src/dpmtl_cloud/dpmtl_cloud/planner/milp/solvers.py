"""Handing a Pyomo program to a solver, and what its answer is worth."""

import logging
import math
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from pyomo.common.log import LoggingIntercept
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from dpmtl_cloud.planner.branching.beam_search import GAP
from dpmtl_cloud.planner.budget import Budget
from dpmtl_cloud.planner.highs import new_highs, run
from dpmtl_cloud.problem import Status
from dpmtl_core.errors import InputError

HIGHS = ("highs", "appsi_highs")
FAILED = "failed"

_log = logging.getLogger(__name__)
_Ending = highspy.HighsModelStatus
_LATE = 0.05  # s past its time for which a solver is waited for


class _Turns:
    """Pyomo's interfaces to solvers share their files, logs and output among threads."""

    lock = threading.RLock()


os.register_at_fork(after_in_child=lambda: setattr(_Turns, "lock", threading.RLock()))


@dataclass(frozen=True)
class Answer:
    """What a solver says. With `solved`, the program's variables hold its solution."""

    status: str
    solved: bool = False
    lower_bound: float = 0.0
    """Infinite if the program is proved infeasible."""


def solve(
    program: Any, name: str, started: bool, budget: Budget, nodes: int | None = None
) -> Answer:
    """If `started`, the variables hold a plan. With a limit on `nodes`, HiGHS is repeatable."""
    try:
        if name in HIGHS:
            return _by_highs(program, started, budget, nodes)
        with _Turns.lock, quietly():
            return _by_interface(program, name, started, budget)
    except MemoryError:
        raise
    except Exception as error:  # Each solver has errors of its own, a licence's among them.
        _log.warning("the solver '%s' failed, so the search goes on alone: %s", name, error)
        return Answer(FAILED)


def require(name: str) -> Any:
    """Pyomo's interface to a solver, or an `InputError`."""
    with _Turns.lock, quietly():
        from pyomo.environ import SolverFactory

        solver = SolverFactory(name) if name in SolverFactory else None
        if solver is None or not solver.available(exception_flag=False):
            state = "unknown to Pyomo" if solver is None else "not installed"
            raise InputError(
                f"the solver '{name}' is {state}; the default, 'highs', needs nothing more"
            )
    return solver


def write(program: Any, path: str) -> None:
    """Write the program in the format that the file's suffix names."""
    with _Turns.lock, quietly():
        import pyomo.environ  # noqa: F401  (it registers the writers)

        program.write(path, io_options={"symbolic_solver_labels": True})


def quietly() -> Any:
    """Pyomo logs to standard output."""
    return LoggingIntercept(module="pyomo", level=logging.CRITICAL)


def _by_highs(program: Any, started: bool, budget: Budget, nodes: int | None) -> Answer:
    """Through Pyomo's compiler: its interface to HiGHS takes over the whole process's output."""
    form = LinearStandardFormCompiler().write(
        program, format=StandardFormFormat.MIXED_STANDARD_FORM
    )
    if not form.columns:
        return Answer(Status.OPTIMAL, solved=True)
    options = {"mip_rel_gap": GAP, "mip_feasibility_tolerance": 1e-8}
    if nodes is not None:
        options |= {"mip_max_nodes": nodes, "mip_heuristic_effort": 0.0}
        options |= {
            f"mip_heuristic_run_{one}": False for one in ("rins", "rens", "root_reduced_cost")
        }
    highs = new_highs(options)
    bounds = np.array([variable.bounds for variable in form.columns], dtype=float)
    lower, upper = np.nan_to_num(bounds[:, 0], nan=-np.inf), np.nan_to_num(bounds[:, 1], nan=np.inf)
    highs.addCols(len(lower), form.c.toarray().ravel(), lower, upper, 0, [], [], [])
    matrix, sides = form.A.tocsr(), np.array([row.bound_type for row in form.rows])
    least, most = np.where(sides <= 0, form.rhs, -np.inf), np.where(sides >= 0, form.rhs, np.inf)
    highs.addRows(
        len(sides), least, most, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    binary = np.flatnonzero([variable.is_binary() for variable in form.columns])
    highs.changeColsIntegrality(len(binary), binary, np.ones(len(binary), dtype=np.uint8))
    if started:
        values = np.array([variable.value for variable in form.columns], dtype=float)
        highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
    ending = _watched(highs, budget)
    if ending == _Ending.kInfeasible and not started:
        # Presolve has been known to call a feasible big-M model infeasible.
        highs.setOptionValue("presolve", "off")
        highs.clearSolver()
        ending = _watched(highs, budget)
    if ending == _Ending.kInfeasible:
        return Answer(FAILED) if started else Answer(Status.INFEASIBLE, lower_bound=math.inf)
    if ending is None:
        return Answer(Status.TIMEOUT)
    info = highs.getInfo()
    bound = (
        info.mip_dual_bound
        if len(binary)
        else info.objective_function_value * (ending == _Ending.kOptimal)
    )
    bound = max(bound, 0.0) if math.isfinite(bound) else 0.0
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Answer(Status.TIMEOUT, lower_bound=bound)
    for variable, value in zip(form.columns, highs.getSolution().col_value, strict=True):
        variable.set_value(value, skip_validation=True)
    return Answer(Status.OPTIMAL if ending == _Ending.kOptimal else Status.FEASIBLE, True, bound)


def _watched(highs: Any, budget: Budget) -> Any:
    """Run HiGHS in a thread, so that Ctrl-C and the deadline reach this one. None if it is late."""
    cancelled, pool = threading.Event(), ThreadPoolExecutor(1)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(cancelled.is_set()))
    try:
        return pool.submit(run, highs, budget).result(max(budget.left, 0.0) + _LATE)
    except TimeoutError:
        return None
    finally:
        cancelled.set()
        pool.shutdown(wait=False)


def _by_interface(program: Any, name: str, started: bool, budget: Budget) -> Answer:
    from pyomo.opt import SolverStatus, TerminationCondition

    solver, seconds = require(name), budget.left
    arguments: dict[str, object] = {"load_solutions": False, "timelimit": max(seconds, 0.01)}
    if name == "glpk":  # it counts whole seconds
        if seconds < 1:
            return Answer(Status.TIMEOUT)
        arguments["timelimit"] = seconds = math.floor(seconds)
    if "gurobi" in name:
        arguments["options"] = {"TimeLimit": seconds}
    if started and getattr(solver, "warm_start_capable", lambda: False)():
        arguments["warmstart"] = True
    begun, results = budget.elapsed, solver.solve(program, **arguments)
    # CBC calls a program infeasible when its preprocessing runs out of time.
    in_time = budget.elapsed - begun < 0.8 * seconds
    ending, bound = results.solver.termination_condition, results.problem.lower_bound
    if ending in (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded):
        proved = in_time and not started
        return Answer(Status.INFEASIBLE, lower_bound=math.inf) if proved else Answer(Status.TIMEOUT)
    optimal = ending == TerminationCondition.optimal and in_time
    # Without a proof, some interfaces report the incumbent's cost as the bound.
    trusted = optimal or "gurobi" in name
    bound = float(bound) if trusted and bound is not None and math.isfinite(bound) else 0.0
    if not len(results.solution):
        return Answer(Status.TIMEOUT, lower_bound=bound)
    results.solver.status = SolverStatus.ok
    program.solutions.load_from(results)
    return Answer(Status.OPTIMAL if optimal else Status.FEASIBLE, True, bound)
