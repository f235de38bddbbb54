"""The closed loop in one process, with no ROS. It runs the same logic objects as the nodes."""

from dpmtl.loop.closed_loop import ClosedLoop
from dpmtl.loop.plants import PlantName
from dpmtl.runs.record import RunRecord
from dpmtl_cloud.coordinator import Options
from dpmtl_cloud.problem import Settings
from dpmtl_core.alternatives import Secrets
from dpmtl_core.scenario import Scenario

__all__ = ["ClosedLoop", "simulate", "simulation"]


def simulate(
    scenario: Scenario,
    seed: int | None = None,
    time_limit: float = 5.0,
    plant: PlantName = "linear",
    secrets: Secrets | None = None,
) -> RunRecord:
    """Run one mission. See `simulation`."""
    return simulation(scenario, seed, time_limit, plant, secrets).run()


def simulation(
    scenario: Scenario,
    seed: int | None = None,
    time_limit: float = 5.0,
    plant: PlantName = "linear",
    secrets: Secrets | None = None,
) -> ClosedLoop:
    """One mission, ready to run. `time_limit` is for the first plan.

    With a seed the run is repeatable and not private; with none, reports get real private noise.
    """
    options = Options(
        first=Settings(time_limit, repeatable=seed is not None),
        later=Settings(time_limit, repeatable=True),
    )
    return ClosedLoop(scenario, seed, options, plant, secrets=secrets)
