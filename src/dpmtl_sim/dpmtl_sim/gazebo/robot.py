"""The robot's description with what only Gazebo needs: its drive, odometry and bumper."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from dpmtl_agent.base import BaseProfile
from dpmtl_agent.steering import CONTROL_PERIOD
from dpmtl_sim.description import BASE_FRAME, WHEEL_JOINTS, WORLD_FRAME, RobotModel
from dpmtl_sim.gazebo import bridge
from dpmtl_sim.gazebo.elements import fill, words
from dpmtl_sim.mujoco_base.driver import TURN_ACCEL

_RATE = 1 / CONTROL_PERIOD


def gazebo_urdf(agent: str, model: RobotModel, profile: BaseProfile) -> str:
    """The URDF that Gazebo spawns for this agent."""
    robot = ElementTree.XML(model.urdf)
    systems, topics = SubElement(robot, "gazebo"), bridge.RobotTopics(agent)
    drive = fill(
        _system(systems, "diff-drive"),
        left_joint=WHEEL_JOINTS[0],
        right_joint=WHEEL_JOINTS[1],
        wheel_separation=model.track,
        wheel_radius=model.wheel_radius,
        topic=topics.commands,
        odom_publish_frequency=1,  # its odometry, from the wheels, is not used
    )
    limits = {
        "linear_velocity": profile.max_speed,
        "angular_velocity": profile.max_turn_rate,
        "linear_acceleration": profile.max_accel,
        "angular_acceleration": TURN_ACCEL,
    }
    for name, limit in limits.items():  # a maximum alone would leave reversing unlimited
        fill(drive, **{f"min_{name}": -limit, f"max_{name}": limit})
    fill(
        _system(systems, "odometry-publisher"),
        odom_topic=topics.odometry,
        tf_topic=topics.transform,
        odom_frame=WORLD_FRAME,
        robot_base_frame=f"{agent}/{BASE_FRAME}",
        odom_publish_frequency=_RATE,
    )
    fill(_system(systems, "joint-state-publisher"), topic=topics.joints, update_rate=_RATE)
    _add_bumper(robot, model)
    return ElementTree.tostring(robot, encoding="unicode")


def _system(parent: Element, name: str) -> Element:
    class_name = f"gz::sim::systems::{name.title().replace('-', '')}"
    return SubElement(parent, "plugin", filename=f"gz-sim-{name}-system", name=class_name)


def _add_bumper(robot: Element, model: RobotModel) -> None:
    """An unseen cylinder round the whole robot, clear of the floor, with a contact sensor.

    Sensors on the parts themselves would report the wheels on the floor at every physics step.
    """
    (base,) = robot.findall(f"link[@name='{BASE_FRAME}']")
    bumper = SubElement(base, "collision")
    SubElement(bumper, "origin", xyz=words((0, 0, 0.85 * model.scale)))
    shape = {"radius": str(model.radius), "length": str(1.6 * model.scale)}
    SubElement(SubElement(bumper, "geometry"), "cylinder", shape)
    extension = SubElement(robot, "gazebo", reference=BASE_FRAME)
    sensor = SubElement(extension, "sensor", name="bumper", type="contact")
    fill(SubElement(sensor, "contact"), collision=f"{BASE_FRAME}_collision", topic=bridge.BUMPERS)
