"""One robot's hub, on any host of the public domain."""

from dpmtl_ros.processes import Role
from dpmtl_ros.role_launch import Argument, role_description
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    """What `ros2 launch` calls."""
    return role_description(
        Role.HUB, Argument("agent", "The name of its robot in the scenario", default=None)
    )
