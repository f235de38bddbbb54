"""What a MuJoCo run imitates of a real robot's day, as its processes' parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

from dpmtl_ros.processes import Parameter


@dataclass(frozen=True)
class Realism:
    """By default nothing: odometry is true, and there is no laser and nobody about."""

    drift: float = 0.0
    localiser: str = ""
    tf: bool = False
    """The agents read the localiser on TF, and not on its topic."""
    scan: bool = False
    people: Sequence[tuple[str, float]] = ()
    """Whose way a person crosses, and how many seconds after that robot first drives."""

    @property
    def of_simulator(self) -> dict[str, Parameter]:
        """The simulator's parameters."""
        return {
            "drift": self.drift,
            "localiser": self.localiser,
            "odometry_tf": self.tf,
            "scan": self.scan,
            "people": ",".join(f"{agent}@{time!r}" for agent, time in self.people),
        }

    @property
    def of_agent(self) -> dict[str, Parameter]:
        """Those of each agent's parameters that it changes."""
        source = "tf" if self.tf else "pose_with_covariance"
        return {"pose_source": source} if self.localiser else {}
