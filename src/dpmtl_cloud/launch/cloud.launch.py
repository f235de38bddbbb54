"""The planner, on any host of the public domain."""

from dpmtl_core.topics import START_SERVICE
from dpmtl_ros.processes import Role
from dpmtl_ros.role_launch import Argument, boolean, role_description
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    """What `ros2 launch` calls."""
    return role_description(
        Role.CLOUD,
        Argument("autostart", f"Start without a call to {START_SERVICE}", boolean, "false"),
        Argument("start_delay", "Least seconds from the order to start until step 0", float),
        Argument("hold_timeout", "Seconds of one hold after which the mission is stopped", float),
        Argument("time_limit", "Seconds allowed for the first plan", float),
        Argument("replan_time_limit", "Seconds allowed for each later plan", float),
        Argument("solver", "The Pyomo solver; by default HiGHS"),
    )
