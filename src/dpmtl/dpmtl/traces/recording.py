"""What a file holds, whatever its format: streams of poses, and what the cloud said."""

import math
import pathlib
from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from dpmtl_core.arrays import Array

TIME, X, Y, VX, VY, HEADING, RECEIVED = range(7)
"""The columns of a stream. TIME is the sender's stamp, and RECEIVED the recorder's time."""

_LEAST_UPRIGHT = math.cos(math.radians(30))


class Kind(Enum):
    """What a stream was recorded from."""

    TABLE = auto()
    POSE = auto()
    LOCALISER = auto()
    """PoseWithCovarianceStamped, which AMCL and slam_toolbox send only while the robot moves."""
    ODOMETRY = auto()
    TRANSFORM = auto()
    STATIC_TRANSFORM = auto()

    @classmethod
    def of_transforms(cls, topic: str) -> "Kind":
        """The kind of the transforms on a TF topic."""
        return cls.STATIC_TRANSFORM if topic.endswith("_static") else cls.TRANSFORM


@dataclass(frozen=True)
class Channel:
    """Where poses came from. A name that the format does not give is empty."""

    kind: Kind
    topic: str = ""
    frame: str = ""
    child: str = ""
    """The frame whose pose it is."""
    agent: str = ""
    """What a table's `agent` column says."""

    @property
    def is_transform(self) -> bool:
        """Whether it is a link of a TF tree."""
        return self.kind in (Kind.TRANSFORM, Kind.STATIC_TRANSFORM)


@dataclass(frozen=True, eq=False)
class Stream:
    """The poses of one channel, in the columns above and in SI units. NaN is not known."""

    file: str
    channel: Channel
    rows: Array
    notes: tuple[str, ...] = ()
    """What was assumed to get these rows: warnings, if the stream is used."""
    route: str = ""
    """How the poses were brought into their frame, in words."""
    corrections: tuple[Array, ...] = ()
    """For each moving transform on that route, the times at which it is known."""
    derived: bool = False
    """Whether the velocities come from differences of positions."""

    @property
    def times(self) -> Array:
        """The stamps."""
        return self.rows[:, TIME]

    @property
    def label(self) -> str:
        """Names it in a message."""
        file = pathlib.Path(self.file).name or self.file
        return f"{self.channel.topic} in {file}" if self.channel.topic else file


@dataclass(frozen=True)
class Status:
    """The part of a `MissionStatus` that bears on a verdict."""

    start_time: float
    scenario: str = ""
    stopped: bool = False
    detail: str = ""
    clock_changes: tuple[float, ...] = ()
    hold_cause: str = ""
    stop_time: float = math.nan


@dataclass
class Recording:
    """One file or bag, as its reader fills it."""

    file: str
    statuses: list[Status] = field(default_factory=list)
    ticks: list[tuple[float, float]] = field(default_factory=list)
    """From /clock: the time of receipt, and the simulated time."""
    warnings: list[str] = field(default_factory=list)
    _tables: dict[Channel, "array[float]"] = field(
        default_factory=lambda: defaultdict(lambda: array("d"))
    )

    def add_state(self, channel: Channel, time: float, state: Sequence[float]) -> None:
        """Keep x, y, vx, vy."""
        self._tables[channel].extend((time, *state, math.nan, math.nan))

    def add_pose(
        self,
        channel: Channel,
        time: float,
        position: Sequence[float],
        quaternion: Sequence[float],
        twist: Sequence[float] = (math.nan, math.nan),
        received: float = math.nan,
    ) -> None:
        """Keep x, y; qx, qy, qz, qw; and the forward and leftward speeds of the body."""
        heading, (forward, left) = _heading(*quaternion), twist
        cos, sin = math.cos(heading), math.sin(heading)
        velocity = cos * forward - sin * left, sin * forward + cos * left
        self._tables[channel].extend((time, *position, *velocity, heading, received))

    def skipped(self, lines: Sequence[int]) -> None:
        """Warn of the lines that a reader could make nothing of."""
        if lines:
            more = f" and {len(lines) - 1} more" if len(lines) > 1 else ""
            self.warnings.append(
                f"line {lines[0]}{more} of {self.file} held no whole sample, and "
                f"{'were' if more else 'was'} left out."
            )

    def streams(self) -> list[Stream]:
        """Each channel's rows, in the order of the file."""
        return [
            Stream(self.file, channel, np.array(table).reshape(-1, RECEIVED + 1))
            for channel, table in self._tables.items()
        ]


def _heading(x: float, y: float, z: float, w: float) -> float:
    """The yaw of a quaternion of any length; NaN if it is unset or far from upright."""
    length = x * x + y * y + z * z + w * w
    if not 0 < length < math.inf or 1 - 2 * (x * x + y * y) / length < _LEAST_UPRIGHT:
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
