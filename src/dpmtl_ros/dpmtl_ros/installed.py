"""Saying what a command lacks, in an install without ROS."""

from importlib.util import find_spec

from dpmtl_core.errors import InputError

_SOURCES = {
    "rclpy": "ROS 2 Jazzy (source its setup file)",
    "dpmtl_msgs": "the built dpmtl_msgs (colcon build, and source the workspace)",
    "mujoco": "MuJoCo (pip install mujoco)",
    "xacro": "xacro (pip install xacro)",
}


def require(*modules: str) -> None:
    """Raise `InputError`, with what to do, unless these modules are installed."""
    if missing := [_SOURCES[module] for module in modules if find_spec(module) is None]:
        raise InputError(
            f"this command needs {'; '.join(missing)}. In a clone, `make setup` installs all of "
            "it without root; `dpmtl simulate` needs none of it"
        )
