"""One robot's agent, on the robot. Bring its base up first, on the private domain."""

import os

from dpmtl_agent.base import PROFILES
from dpmtl_ros.processes import Role
from dpmtl_ros.role_launch import Argument, boolean, numbers, role_description
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    """What `ros2 launch` calls."""
    return role_description(
        Role.AGENT,
        Argument("agent", "This robot's name in the scenario", default=None),
        Argument("profile", f"The kind of base: {', '.join(PROFILES)}", default=None),
        Argument(
            "private_domain",
            "The base's ROS domain; by default ROS_DOMAIN_ID",
            int,
            os.environ.get("ROS_DOMAIN_ID") or "0",
        ),
        Argument("allow_same_domain", "Let the two domains be one: nothing is private", boolean),
        Argument("cmd_vel_topic", "The base's commands; by default /<agent>/cmd_vel"),
        Argument("odom_topic", "The base's odometry; by default /<agent>/odom"),
        Argument(
            "pose_source",
            "odometry: the robot stands at start_pose now; world_odometry: odometry is in the "
            "world frame; pose, pose_with_covariance: pose_topic has that type of stamped pose; "
            "tf: TF leads from map_frame to base_frame",
            default="odometry",
        ),
        Argument("start_pose", "The true x,y,heading now, for pose_source odometry", numbers),
        Argument("pose_topic", "World poses of the robot; by default /<agent>/pose"),
        Argument("map_frame", "The scenario's frame; by default map"),
        Argument("base_frame", "The robot's frame; by default the odometry's child frame"),
        Argument("tf_topic", "By default /tf; the static links are on this plus _static"),
        Argument("pose_timeout", "Seconds that a moving robot goes on with no pose", float),
        Argument("pose_distance", "Metres that it goes on with none, if that takes longer", float),
        Argument("position_jump", "Metres by which its pose may jump under way", float),
        Argument("clock_offset", "Seconds by which odometry's stamps may be behind", float),
        Argument("scan_topic", "The laser's scans; by default /<agent>/scan, if there are any"),
        Argument("scan_pose", "The laser's x,y,yaw on the robot; by default from TF", numbers),
        Argument("scan_timeout", "Seconds with no scan before the robot counts as blind", float),
        Argument("odometry_timeout", "Seconds with no odometry before it counts as stopped", float),
        Argument("stamped", "Send TwistStamped, not Twist; by default as the profile", boolean),
        Argument("forward_only", "Never reverse; by default as the profile", boolean),
        Argument("max_speed", "The base's top speed, m/s; by default the profile's", float),
        Argument("max_turn_rate", "Its top turn rate, rad/s; by default the profile's", float),
        Argument("max_accel", "Its top acceleration, m/s^2; by default the profile's", float),
        Argument("epsilon", "This robot's own epsilon; by default the scenario's", float),
        Argument("delta", "This robot's own delta; by default the scenario's", float),
        Argument("adjacency", "This robot's own adjacency; by default the scenario's", float),
        Argument("max_total_epsilon", "The most that all its missions may spend together", float),
        Argument("secret", "The true one of its alternatives, if it has any; it is not published"),
        Argument("state_dir", "Where it keeps what it has released; by default ~/.ros/dpmtl"),
        Argument("public_enclave", "Its SROS 2 enclave on the public domain"),
        Argument("use_sim_time", "Follow /clock, for a simulated base", boolean),
    )
