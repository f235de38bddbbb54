"""The latest state of a TF tree. It keeps no history, which odometry supplies. No ROS."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from transforms3d.quaternions import quat2mat

from dpmtl_agent.pose import Pose
from dpmtl_core.arrays import Array


@dataclass(frozen=True)
class Link:
    """Where a frame lies in its parent."""

    parent: str
    translation: Sequence[float]
    rotation: Sequence[float]
    """w, x, y, z"""
    stamp: float | None = None
    """None if it is static."""

    @cached_property
    def matrix(self) -> Array:
        """The same, 4 by 4."""
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = quat2mat(self.rotation), self.translation
        return matrix


@dataclass(frozen=True, eq=False)
class Placement:
    """Where one frame lies in another."""

    matrix: Array
    stamp: float | None
    """That of the moving link nearest to the frame; None if all are static. Those further up are
    a localiser's corrections, which hold until the next and are often dated ahead."""
    renewed: float
    """The clock time since which some moving link has had no new stamp."""

    @property
    def pose(self) -> Pose:
        """Seen from above."""
        (cos, _, _, x), (sin, _, _, y) = self.matrix[:2].tolist()
        return Pose(x, y, math.atan2(sin, cos))


class TransformTree:
    """Links in, placements out."""

    def __init__(self) -> None:
        self._links: dict[str, Link] = {}
        self._renewed: dict[str, float] = {}

    def put(self, now: float, frame: str, link: Link) -> None:
        """Take a link that came at clock time `now`. As in tf2, one with NaN is ignored."""
        if math.isfinite(sum(link.translation) + sum(link.rotation)):
            if frame not in self._links or self._links[frame].stamp != link.stamp:
                self._renewed[frame] = now
            self._links[frame] = link

    def placement(self, frame: str, within: str) -> Placement | None:
        """None if no links join the two."""
        up, down = self._ancestry(frame), self._ancestry(within)
        shared = next((one for one in up if one in down), None)
        if shared is None:
            return None
        up, down = up[: up.index(shared)], down[: down.index(shared)]
        moving = [one for one in up + down if self._links[one].stamp is not None]
        return Placement(
            np.linalg.solve(self._product(down), self._product(up)).astype(float),
            self._links[moving[0]].stamp if moving else None,
            min((self._renewed[one] for one in moving), default=math.inf),
        )

    def _ancestry(self, frame: str) -> list[str]:
        frames = [frame]
        while (link := self._links.get(frames[-1])) and link.parent not in frames:
            frames.append(link.parent)
        return frames

    def _product(self, frames: Sequence[str]) -> Array:
        matrix = np.eye(4)
        for frame in frames:
            matrix = self._links[frame].matrix @ matrix
        return matrix
