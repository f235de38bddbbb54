"""A scenario's robots and obstacles in MuJoCo. Only friction at the wheels moves a robot."""

import math
from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import mujoco
import numpy as np

from dpmtl.drawing.scene import Structure, structures
from dpmtl_agent.pose import Pose
from dpmtl_core.arrays import Array
from dpmtl_core.scenario import Scenario
from dpmtl_sim.description import (
    BASE_FRAME,
    OBSTACLE_HEIGHT,
    WHEEL_JOINTS,
    RobotModel,
    models_fit,
    robot_models,
    solid_regions,
)
from dpmtl_sim.mujoco_base import people
from dpmtl_sim.mujoco_base.sensors import Motion

TIMESTEP = 0.004

# Each wheel's gear motor and its speed loop, at scale 1. Both grow as inertia does.
_MOTOR_INERTIA = 0.6  # kg·m²
_MOTOR_GAIN = 120.0  # N·m for each rad/s of error

_LASER_HEIGHT = 0.25  # m at scale 1, which is the chassis's
_PERSON = "the person"
_PERSON_HEIGHT = 1.7  # m
_OFF_STAGE = (0.0, 0.0, 100.0)
_UNSEEN = 5  # the group of shapes that a ray passes through
_SEEN = np.array([group != _UNSEEN for group in range(6)], dtype=np.uint8)


class World:
    """Wheel speeds in; motion and contacts out."""

    def __init__(self, scenario: Scenario, starts: Mapping[str, Pose]) -> None:
        self.robots = robot_models(scenario)
        self.model = _assemble(scenario, self.robots, starts).compile()
        self.data = mujoco.MjData(self.model)
        mujoco.mj_forward(self.model, self.data)
        self._bases = {name: self.data.joint(f"{name}/base") for name in self.robots}
        joints = {name: [f"{name}/{joint}" for joint in WHEEL_JOINTS] for name in self.robots}
        self._wheels = {name: [self.data.joint(j) for j in joints[name]] for name in joints}
        self._motors = {name: [self.data.actuator(j) for j in joints[name]] for name in joints}
        bodies = (self.model.body(body).name for body in self.model.geom_bodyid)
        self._owners = [body.rpartition("/")[0] for body in bodies]
        self._floor = self.model.geom("floor").id
        self._shapes = {name: np.flatnonzero(np.array(self._owners) == name) for name in joints}
        self._people = {name: self.model.body(f"{_PERSON}/{name}").mocapid[0] for name in joints}

    def drive(self, agent: str, speed: float, turn_rate: float) -> None:
        """Set the wheel speeds that give this motion if the wheels do not slip."""
        robot = self.robots[agent]
        for motor, side in zip(self._motors[agent], (-1, 1), strict=True):
            motor.ctrl[0] = (speed + side * turn_rate * robot.track / 2) / robot.wheel_radius

    def advance(self, seconds: float) -> None:
        """Run the physics, for a whole number of `TIMESTEP`s."""
        mujoco.mj_step(self.model, self.data, round(seconds / TIMESTEP))

    def motion(self, agent: str) -> Motion:
        """A robot's true motion."""
        x, y, _, qw, qx, qy, qz = self._bases[agent].qpos.tolist()
        vx, vy, _, _, _, turn_rate = self._bases[agent].qvel.tolist()
        heading = math.atan2(2 * (qw * qz + qx * qy), 1 - 2 * (qy**2 + qz**2))
        velocity = Pose(0.0, 0.0, -heading).then(Pose(vx, vy, 0.0))
        return Motion(Pose(x, y, heading), velocity.x, velocity.y, turn_rate)

    def wheels(self, agent: str) -> tuple[list[float], list[float]]:
        """The angles and speeds of `WHEEL_JOINTS`."""
        wheels = self._wheels[agent]
        return [float(w.qpos[0]) for w in wheels], [float(w.qvel[0]) for w in wheels]

    def ranges(self, agent: str, origin: Pose, beams: int, reach: float) -> Array:
        """How far it is free all round `origin`, at the height of this robot's laser.

        The first beam points straight ahead. Beams pass through the robot itself, and give
        infinity if they meet nothing within `reach`.
        """
        angles = origin.heading + np.linspace(0, math.tau, beams, endpoint=False)
        rays = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(beams)]).ravel()
        point = np.array([origin.x, origin.y, _LASER_HEIGHT * self.robots[agent].scale])
        hit, found = np.zeros(beams, dtype=np.int32), np.zeros(beams)
        model, own = self.model, self._shapes[agent]
        groups, model.geom_group[own] = model.geom_group[own], _UNSEEN
        mujoco.mj_multiRay(
            model, self.data, point, rays, _SEEN, True, -1, hit, found, None, beams, reach
        )
        model.geom_group[own] = groups
        return np.where((found >= 0) & (found < reach), found, math.inf)

    def put_person(self, agent: str, place: Pose | None) -> None:
        """Move the person who belongs to this robot; None is out of everyone's way."""
        self.data.mocap_pos[self._people[agent]] = (place.x, place.y, 0) if place else _OFF_STAGE

    def touching(self) -> set[tuple[str, ...]]:
        """The pairs that touch now, of a robot and another, an obstacle or a person."""
        pairs = {
            tuple(sorted(self._owners[geom] for geom in pair))
            for pair in self.data.contact.geom.tolist()
            if self._floor not in pair
        }
        return {pair for pair in pairs if self.robots.keys() & pair}


def _assemble(
    scenario: Scenario, robots: Mapping[str, RobotModel], starts: Mapping[str, Pose]
) -> Any:
    world = mujoco.MjSpec()
    world.option.timestep = TIMESTEP
    world.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    world.option.cone = mujoco.mjtCone.mjCONE_ELLIPTIC
    world.option.impratio = 10
    world.worldbody.add_geom(name="floor", type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1])
    for index, (name, region) in enumerate(solid_regions(scenario).items()):
        centre, mesh = region.corners.mean(axis=0), f"prism{index}"
        world.add_mesh(name=mesh, uservert=_prism(region.corners - centre).ravel())
        body = world.worldbody.add_body(name=f"{name}/", pos=[*centre, 0])
        body.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=mesh)
    for structure in structures(scenario) if models_fit(scenario) else ():
        _add_boxes(world.worldbody.add_body(name=f"the {structure.name}/boxes"), structure)
    for name, robot in robots.items():
        x, y, heading = astuple(starts[name])
        frame = world.worldbody.add_frame(pos=[x, y, 0], quat=_turn(heading))
        base = frame.attach_body(_driven(robot).body(BASE_FRAME), f"{name}/", "")
        base.add_freejoint(name=f"{name}/base")
        person = world.worldbody.add_body(name=f"{_PERSON}/{name}", mocap=True, pos=_OFF_STAGE)
        person.add_geom(
            type=mujoco.mjtGeom.mjGEOM_CYLINDER, size=[people.RADIUS, _PERSON_HEIGHT, 0]
        )
    return world


def _add_boxes(body: Any, structure: Structure) -> None:
    """All in one body: MuJoCo keeps a tree of a body's shapes, and tests only those nearby."""
    for corners in structure.blocks:
        along, across = corners[1] - corners[0], corners[3] - corners[0]
        body.add_geom(
            type=mujoco.mjtGeom.mjGEOM_BOX,
            size=[math.hypot(*along) / 2, math.hypot(*across) / 2, OBSTACLE_HEIGHT],
            pos=[*corners.mean(axis=0), 0],
            quat=_turn(math.atan2(along[1], along[0])),
        )


def _turn(yaw: float) -> list[float]:
    return [math.cos(yaw / 2), 0, 0, math.sin(yaw / 2)]


def _driven(robot: RobotModel) -> Any:
    """The URDF, with what URDF cannot say: motors, and casters without friction."""
    spec = mujoco.MjSpec.from_string(robot.urdf)
    for name in WHEEL_JOINTS:
        spec.joint(name).armature = _MOTOR_INERTIA * robot.scale**5
        motor = spec.add_actuator(name=name, target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        motor.set_to_velocity(kv=_MOTOR_GAIN * robot.scale**5)
    for body in spec.bodies:
        for geom in body.geoms if body.name.endswith("caster") else ():
            geom.condim, geom.priority = 1, 1
    return spec


def _prism(corners: Array) -> Array:
    levels = (-OBSTACLE_HEIGHT, OBSTACLE_HEIGHT)
    return np.array([(x, y, z) for z in levels for x, y in corners])
