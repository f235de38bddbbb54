"""Robot fleets on temporal-logic missions, with private states: the Python API.

These names keep working from release to release. The `dpmtl_*` packages are internal.
"""

from dpmtl._building import build_scenario
from dpmtl._running import Run, monitor, plan, simulate
from dpmtl_cloud.problem import Motion, PlanResult, Status
from dpmtl_core.errors import InputError
from dpmtl_core.monitor import ConjunctVerdict, Verdict
from dpmtl_core.scenario import Scenario
from dpmtl_core.scenario_file import load_scenario, shipped_scenarios

__all__ = [
    "ConjunctVerdict",
    "InputError",
    "Motion",
    "PlanResult",
    "Run",
    "Scenario",
    "Status",
    "Verdict",
    "build_scenario",
    "load_scenario",
    "monitor",
    "plan",
    "shipped_scenarios",
    "simulate",
]
