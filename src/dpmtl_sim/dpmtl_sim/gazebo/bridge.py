"""What ros_gz_bridge carries between Gazebo and the private domain."""

from collections.abc import Iterable
from dataclasses import dataclass

from dpmtl_core.topics import base_topic
from dpmtl_sim.recorder.private_topics import TRUTH_DEPTH, ground_truth

BUMPERS = "/bumpers"
"""ros_gz_interfaces/Contacts: at every physics step, whatever a robot touches but the floor."""

WORLD_CONTROL = "/world/dpmtl/control"
SERVICES = (f"{WORLD_CONTROL}@ros_gz_interfaces/srv/ControlWorld",)
"""The bridge's command-line arguments."""

_ODOMETRY = "nav_msgs/msg/Odometry", "gz.msgs.Odometry"


@dataclass(frozen=True)
class RobotTopics:
    """A robot's topics in Gazebo. All but `transform` have the same names in ROS."""

    agent: str

    @property
    def commands(self) -> str:
        """Twists for its drive."""
        return base_topic(self.agent, "cmd_vel")

    @property
    def odometry(self) -> str:
        """Its true motion in the world frame."""
        return base_topic(self.agent, "odom")

    @property
    def joints(self) -> str:
        """Its wheels' angles."""
        return base_topic(self.agent, "joint_states")

    @property
    def transform(self) -> str:
        """Its true pose, for TF."""
        return base_topic(self.agent, "tf")


def bridge_config(agents: Iterable[str]) -> list[dict[str, str | int]]:
    """The entries of the bridge's `config_file`. Only commands go into Gazebo."""
    entries = [
        # For tools that want every physics step. The guard node publishes /clock itself.
        _entry("/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", ros_topic="/gazebo/clock")
        | {"lazy": True},
        _entry(BUMPERS, "ros_gz_interfaces/msg/Contacts", "gz.msgs.Contacts"),
    ]
    for agent in agents:
        topics = RobotTopics(agent)
        entries += [
            _entry(topics.commands, "geometry_msgs/msg/Twist", "gz.msgs.Twist", way="ROS_TO_GZ"),
            _entry(topics.odometry, *_ODOMETRY),
            _entry(topics.odometry, *_ODOMETRY, ros_topic=ground_truth(agent))
            | {"publisher_queue": TRUTH_DEPTH},
            _entry(topics.joints, "sensor_msgs/msg/JointState", "gz.msgs.Model"),
            _entry(topics.transform, "tf2_msgs/msg/TFMessage", "gz.msgs.Pose_V", ros_topic="/tf"),
        ]
    return entries


def _entry(
    topic: str, ros_type: str, gazebo_type: str, *, ros_topic: str = "", way: str = "GZ_TO_ROS"
) -> dict[str, str | int]:
    return {
        "gz_topic_name": topic,
        "ros_topic_name": ros_topic or topic,
        "gz_type_name": gazebo_type,
        "ros_type_name": ros_type,
        "direction": way,
    }
