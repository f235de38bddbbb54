"""The launch description of one role on a host of its own. Only launch files import this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from dpmtl_core.errors import InputError
from dpmtl_core.topics import DEFAULT_PUBLIC_DOMAIN
from dpmtl_ros.launching import launch_node
from dpmtl_ros.processes import Parameter, Process, Role
from launch import LaunchDescription


def boolean(text: str) -> bool:
    """`true` or `false`."""
    return bool(("false", "true").index(text.lower()))


def numbers(text: str) -> list[float]:
    """Numbers between commas, with or without brackets."""
    return [float(word) for word in text.strip("[] ").split(",")]


@dataclass(frozen=True)
class Argument:
    """A launch argument that sets the node's parameter of the same name."""

    name: str
    description: str
    read: Callable[[str], Parameter] = str
    default: str | None = ""
    """None: it must be given. Empty: the node's own default holds."""


_WANTED: dict[object, str] = {
    int: "a whole number",
    float: "a number",
    boolean: "true or false",
    numbers: "numbers between commas",
}
_OF_EVERY_ROLE = (
    Argument("scenario", "A scenario file, or the name of a shipped scenario", default=None),
    Argument("mission", "A new name for this run, the same on every host", default=None),
    Argument("public_domain", "The hubs' and cloud's ROS domain", int, str(DEFAULT_PUBLIC_DOMAIN)),
)


def role_description(role: Role, *own: Argument) -> LaunchDescription:
    """Declares the arguments and starts the node. The launch fails if the node does."""
    arguments = (*_OF_EVERY_ROLE, *own)
    declared = [
        DeclareLaunchArgument(one.name, default_value=one.default, description=one.description)
        for one in arguments
    ]
    enclave = DeclareLaunchArgument(
        "enclave", default_value="/", description="The node's SROS 2 enclave"
    )
    start = OpaqueFunction(function=_start, args=[role, arguments])
    return LaunchDescription([*declared, enclave, start])


def _start(context: Any, role: Role, arguments: Sequence[Argument]) -> list[Any]:
    given, parameters = context.launch_configurations, {}
    for argument in arguments:
        if text := given[argument.name]:
            try:
                parameters[argument.name] = argument.read(text)
            except ValueError:
                wanted = _WANTED[argument.read]
                raise InputError(f"{argument.name} must be {wanted}, not '{text}'") from None
    node = launch_node(
        Process(role, parameters),
        ros_arguments=["--enclave", given["enclave"]],
        sigkill_timeout="30",  # a robot brakes before its agent exits
        on_exit=_fail_with_the_node,
    )
    return [node]


def _fail_with_the_node(event: Any, context: Any) -> None:
    if event.returncode and not context.is_shutdown:
        raise RuntimeError(f"{event.process_name} ended with code {event.returncode}; see above")
