"""The launch description of one role on a host of its own. Only launch files import this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from dpmtl_core.errors import InputError
from dpmtl_core.topics import DEFAULT_PUBLIC_DOMAIN
from dpmtl_ros.launching import launch_node, report_failure, stop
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
    """A launch argument. Most set the node's parameter of the same name."""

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
    Argument("public_discovery_server", "The public side's own discovery server, as host:port"),
    Argument("public_static_peers", "Its hosts on other networks, with semicolons between them"),
    Argument("public_discovery_range", "LOCALHOST or SUBNET; by default as in the environment"),
)
_OF_THE_LAUNCH = (
    Argument("enclave", "The node's SROS 2 enclave", default="/"),
    Argument("node_name", "The node's name; by default such as hub_r1, or hub under SROS 2"),
    Argument("shutdown_launch", "If the node fails, end the whole launch", boolean, "true"),
)
"""These set no parameter."""


def role_description(role: Role, *own: Argument) -> LaunchDescription:
    """Declares the arguments and starts the node. The launch fails if the node does."""
    arguments = (*_OF_EVERY_ROLE, *own)
    declared = [
        DeclareLaunchArgument(one.name, default_value=one.default, description=one.description)
        for one in (*arguments, *_OF_THE_LAUNCH)
    ]
    start = OpaqueFunction(function=_start, args=[role, arguments])
    return LaunchDescription([*declared, start])


def _start(context: Any, role: Role, arguments: Sequence[Argument]) -> list[Any]:
    process, options = Process(role, _read(context, arguments)), _read(context, _OF_THE_LAUNCH)
    enclave = options.get("enclave", "/")
    # A policy grants a node's services by its name, and every policy has the plain one.
    secured = enclave != "/" or context.environment.get("ROS_SECURITY_ENABLE") == "true"

    def on_exit(event: Any, context: Any) -> list[Any]:
        if not event.returncode or context.is_shutdown:
            return []
        words = f"{process.name} ended with code {event.returncode}; see above"
        report_failure(context, words)
        return [stop([], words, shutdown_launch=bool(options.get("shutdown_launch", True)))]

    node = launch_node(
        process,
        name=options.get("node_name", role.node_name() if secured else process.node_name),
        ros_arguments=["--enclave", enclave],
        sigkill_timeout="30",  # a robot brakes before its agent exits
        on_exit=on_exit,
    )
    return [node]


def _read(context: Any, arguments: Sequence[Argument]) -> dict[str, Parameter]:
    """The values of those arguments that are not empty."""
    values = {}
    for argument in arguments:
        if text := context.launch_configurations[argument.name]:
            try:
                values[argument.name] = argument.read(text)
            except ValueError:
                wanted = _WANTED[argument.read]
                raise InputError(f"{argument.name} must be {wanted}, not '{text}'") from None
    return values
