"""The robot's world pose from odometry and a localiser, and what is lacking for one. No ROS.

As in REP 105, odometry may drift but not jump, and a localiser's corrections may jump. All words
here become public. They hold no measurement, and places count only from the robot's true start.
"""

import math
from collections import deque
from dataclasses import dataclass, field

from dpmtl_agent.pose import Pose, WorldFrame
from dpmtl_agent.secret import START_SIGMAS
from dpmtl_agent.stamps import StampCheck
from dpmtl_agent.watchdog import ODOMETRY_STOPPED, Tolerances, Watchdog
from dpmtl_core.scenario import Agent, FixedMargin, Guarantee

NO_ODOMETRY = "its base has given no odometry; check odom_topic and private_domain"
NO_POSE = "its localiser has given no pose"
ASTRAY = "its localiser places it away from its start; move it, or correct the localiser"

_POSE_DELAY = 1.0  # s that a localiser may take over a scan
_STANDING = 0.01  # m/s
_DETOUR = 5  # so many metres of driving to and fro count as one metre of moving away
_LEAST_START_REACH = 0.25  # m


@dataclass(frozen=True)
class Limits:
    """What is still trusted."""

    clock_offset: float
    """Seconds by which odometry's stamps may be behind the clock."""
    pose_timeout: float = 5.0
    pose_distance: float = 1.0
    """A pose is overdue after both so many seconds of motion and so many metres. A localiser
    speaks only after some distance, which a slow robot takes long to cover."""
    start_reach: float = math.inf
    """Metres from its start within which the localiser must place a robot that waits."""
    tolerances: Tolerances = field(default_factory=Tolerances)


def start_reach(agent: Agent, guarantee: Guarantee) -> float:
    """Further from its start than this, the robot is misplaced or its localiser is wrong."""
    margin = guarantee.margin if isinstance(guarantee, FixedMargin) else 0.0
    return max(START_SIGMAS * agent.start_sigma, margin, _LEAST_START_REACH)


class Locator:
    """Call `locate` with each odometry. Unless `frame` has an origin or a start, `fix` gives it."""

    def __init__(self, agent: Agent, frame: WorldFrame, limits: Limits) -> None:
        self._agent, self.frame, self._limits = agent, frame, limits
        self.has_localiser = frame.origin is None and not frame.has_start
        """If so, it judges jumps itself, since it can tell a correction from a jump of odometry."""
        self._smoothness = Watchdog(agent, limits.tolerances)
        self.odometry_stamps = StampCheck("odometry", limits.clock_offset)
        self.pose_stamps = StampCheck("localiser's pose", max(_POSE_DELAY, limits.clock_offset))
        self._odometry_frame: str | None = None
        self._heard = -math.inf
        self._pose: Pose | None = None
        self._fixes: deque[tuple[float, Pose]] = deque(maxlen=100)
        self._last_fix: tuple[float, Pose] | None = None
        self._fixed_at = Pose(0.0, 0.0, 0.0)
        self._seconds_driven = self._metres_driven = 0.0
        self.began_with_an_old_pose = False
        """If so, the robot is taken to have stood since. A pose from before the clock started
        counts as old, since its age cannot be told."""
        self.is_under_way = False
        """Set this at step 0. Until then the pose may be corrected by any amount."""
        self.fault = ""
        """Why the robot must halt."""

    def fix(self, now: float, stamp: float, world: Pose) -> None:
        """Take a localiser's pose. The first may be of any age, as a latched one is."""
        if not world.is_finite or (stamp, world) == self._last_fix:
            return
        is_first, self._last_fix = self._last_fix is None, (stamp, world)
        if self.pose_stamps.accepts(stamp, now):
            self._fixes.append((stamp, world))
        elif is_first:
            self._fixes.append((-math.inf, world))
            self.began_with_an_old_pose = True
        self._check(self.pose_stamps)

    def locate(
        self, now: float, stamp: float, frame: str, odometry: Pose, speed: float
    ) -> Pose | None:
        """The world pose at an odometry's `stamp`; None if there is none to trust."""
        self._heard = now or stamp  # a simulated clock reads 0 until its first message
        if not self.odometry_stamps.accepts(stamp, now):
            self._check(self.odometry_stamps)
            return None
        if self._odometry_frame not in (None, frame):
            self.fault = "its odometry changed its frame; odom_topic may have two publishers"
            return None
        self._odometry_frame = frame
        if not (odometry.is_finite and math.isfinite(speed)):
            return odometry  # for the robot's own watchdog to name
        if self.has_localiser:
            return self._localised(stamp, odometry, speed)
        return self.frame.locate(stamp, odometry)

    def _check(self, stamps: StampCheck) -> None:
        if self.is_under_way and stamps.is_lasting:
            self.fault = stamps.complaint

    def _localised(self, stamp: float, odometry: Pose, speed: float) -> Pose | None:
        elapsed = stamp - self._smoothness.stamp
        if elapsed < 0 and not self.is_under_way:  # the clock has been set
            self._smoothness = Watchdog(self._agent, self._limits.tolerances)
            self._fixes.clear()
        elif elapsed <= 0:
            return None
        if jump := self._smoothness.check_odometry(stamp, odometry.state(speed)):
            self.frame.origin = None
            self.fault = jump if self.is_under_way else self.fault
        if abs(speed) >= _STANDING and 0 < elapsed < math.inf:
            self._seconds_driven += elapsed
            self._metres_driven += abs(speed) * elapsed
        self._pose = expected = self.frame.locate(stamp, odometry)
        while self._fixes and self._fixes[0][0] <= stamp:  # later ones wait for their odometry
            fixed, self._fixed_at = self._fixes.popleft()
            self.frame.fix(fixed, self._fixed_at)
            self._pose = self.frame.pose_at(stamp)
            self._seconds_driven = self._metres_driven = 0.0
        moved = expected.distance(self._pose) if expected and self._pose else 0.0
        if self.is_under_way and moved > self._limits.tolerances.position_jump:
            self.fault = "its localiser moved its pose by more than position_jump"
        return None if self.fault else self._pose

    def lack(self, now: float) -> str:
        """What keeps the robot from driving, for as long as it does; empty if nothing."""
        limits = self._limits
        if self._heard == -math.inf:
            return NO_ODOMETRY
        if now == 0:
            return "its clock has not started; with use_sim_time it needs /clock"
        if complaint := self.odometry_stamps.complaint or self.pose_stamps.complaint:
            return complaint
        if not self.is_under_way and now - self._heard > limits.tolerances.odometry_timeout:
            return ODOMETRY_STOPPED
        if not self.has_localiser:
            return ""
        if self._pose is None:
            return NO_POSE
        far = max(self._pose.distance(self._fixed_at), self._metres_driven / _DETOUR)
        if self._seconds_driven > limits.pose_timeout and far > limits.pose_distance:
            return "its localiser has fallen silent"
        astray = math.dist((self._pose.x, self._pose.y), self._agent.start)
        if not self.is_under_way and astray > limits.start_reach:
            return ASTRAY
        return ""
