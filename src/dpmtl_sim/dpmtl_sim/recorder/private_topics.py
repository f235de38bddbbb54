"""What a simulator tells the judge, on the private domain. No agent reads these."""

from collections.abc import Collection

from dpmtl_core.topics import base_topic

TRUTH_DEPTH = 2000
"""The queue at each end of `ground_truth`: a judge that falls behind must lose nothing."""

CONTACTS = "/contacts"
"""std_msgs/String: one message each time that two things meet."""

_SAME_CONTACT = 0.5  # s: things that part for less than this have met once


def ground_truth(agent: str) -> str:
    """nav_msgs/Odometry: the true pose in the world frame, and the twist in the robot's."""
    return base_topic(agent, "ground_truth")


class Meetings:
    """Tells a new contact from one that goes on."""

    def __init__(self) -> None:
        self._last_touch: dict[tuple[str, ...], float] = {}

    def new(self, touching: Collection[tuple[str, ...]], time: float) -> list[tuple[str, ...]]:
        """Those of the pairs that touch at `time` which have just met."""
        recently = time - _SAME_CONTACT
        met = [pair for pair in touching if self._last_touch.get(pair, recently) <= recently]
        self._last_touch |= dict.fromkeys(touching, time)
        return sorted(met)
