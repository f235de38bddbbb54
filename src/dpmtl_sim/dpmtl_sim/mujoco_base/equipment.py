"""Which sensors the simulated robots carry, and when each of them publishes."""

from dataclasses import dataclass
from functools import partial
from zlib import crc32

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.node import Node

from dpmtl_agent.pose import Pose
from dpmtl_core.errors import InputError, unknown
from dpmtl_ros import nodes
from dpmtl_sim.description import MAP_FRAME, WORLD_FRAME
from dpmtl_sim.mujoco_base.fleet import Fleet
from dpmtl_sim.mujoco_base.sensor_topics import (
    BEAMS,
    LASER_RANGE,
    SCAN_PERIOD,
    PoseTopic,
    ScanTopic,
)
from dpmtl_sim.mujoco_base.sensors import LOCALISERS, Habits, Localiser, Odometer, check_drift
from dpmtl_sim.mujoco_base.topics import BaseTopics
from dpmtl_sim.view.ros_tf import Broadcaster, TruePoses

_ODOMETRY_PERIOD = 20_000_000  # ns
_JOINTS_PERIOD = 100_000_000  # ns
_DATED_AHEAD = 1  # s: AMCL's transform_tolerance


@dataclass(frozen=True)
class Equipment:
    """What every robot of the simulation has."""

    drift: float
    localiser: Habits | None
    has_laser: bool
    seed: int
    tf: Broadcaster | None
    """For what the odometry and the localiser say."""
    true_tf: TruePoses


def equipment_parameters(node: Node) -> Equipment:
    """Raises `InputError` unless the node's parameters are sound."""
    parameter = partial(nodes.parameter, node)
    drift = parameter("drift", 0.0, "The fraction by which odometry overstates motion")
    check_drift(drift)
    name = parameter("localiser", "", f"The localiser to imitate: {', '.join(LOCALISERS)}")
    if name and name not in LOCALISERS:
        raise InputError(unknown("localiser", name, LOCALISERS))
    true_tf = TruePoses(node)
    is_sensed = parameter("odometry_tf", False, "Put the odometry and the localiser on /tf")
    if true_tf.is_on and is_sensed:
        raise InputError("a frame has one parent on TF, so choose publish_tf or odometry_tf")
    return Equipment(
        drift,
        LOCALISERS.get(name),
        parameter("scan", False, "Give each robot a laser scan"),
        parameter("seed", -1, "Fixes the localiser's noise. -1: none"),
        Broadcaster(node, "odometry_tf") if is_sensed else None,
        true_tf,
    )


class Instruments:
    """One robot's sensors."""

    def __init__(
        self, node: Node, agent: str, fleet: Fleet, base: BaseTopics, equipment: Equipment
    ) -> None:
        self._agent, self._fleet, self._base = agent, fleet, base
        self._true_tf, self._sensed_tf = equipment.true_tf, equipment.tf
        start = fleet.world.motion(agent).pose
        first = start if base.odometry_frame == WORLD_FRAME else Pose(0.0, 0.0, 0.0)
        self._odometer = Odometer(start, first, equipment.drift)
        self._scans = ScanTopic(node, agent) if equipment.has_laser else None
        self._poses = None
        if equipment.localiser:
            seed = [equipment.seed, crc32(agent.encode())] if equipment.seed >= 0 else None
            localiser = Localiser(equipment.localiser, np.random.default_rng(seed))
            self._poses = PoseTopic(node, agent, localiser)

    def publish(self, stamp: Time) -> None:
        """Whatever is due at the fleet's present time."""
        base, time, world = self._base, self._fleet.nanoseconds, self._fleet.world
        true = world.motion(self._agent)
        if time % _ODOMETRY_PERIOD == 0:
            odometry = self._odometer.read(true)
            base.send_odometry(stamp, odometry)
            if self._sensed_tf:
                self._sensed_tf.add(stamp, base.odometry_frame, base.base_frame, odometry.pose)
            if time % SCAN_PERIOD == 0:
                self._scan(stamp, true.pose, odometry.pose)
        if time % self._fleet.truth_period == 0:
            self._true_tf.send(base.send_truth(stamp, true))
        if time % _JOINTS_PERIOD == 0:
            base.send_wheels(stamp, *world.wheels(self._agent))

    def _scan(self, stamp: Time, true: Pose, odometry: Pose) -> None:
        if self._scans:
            ranges = self._fleet.world.ranges(self._agent, true, BEAMS, LASER_RANGE)
            self._scans.send(stamp, ranges)
        if self._poses:
            self._poses.update(stamp, true, odometry)
            if self._sensed_tf:
                ahead = Time(sec=stamp.sec + _DATED_AHEAD, nanosec=stamp.nanosec)
                correction = self._poses.localiser.correction
                self._sensed_tf.add(ahead, MAP_FRAME, self._base.odometry_frame, correction)
