"""Robot fleets on temporal-logic missions, with private states: the Python API.

These names keep working from release to release. The `dpmtl_*` packages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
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

_HOMES = (
    "dpmtl_core.scenario_file",
    "dpmtl_core.monitor",
    "dpmtl._building",
    "dpmtl_cloud.problem",
    "dpmtl._running",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import a name on its first use, so that a command loads only what it needs."""
        for home in _HOMES if name in __all__ else ():
            if hasattr(module := import_module(home), name):
                return getattr(module, name)
        raise AttributeError(f"module 'dpmtl' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
