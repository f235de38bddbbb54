"""From `Process` to upstream `launch`. Only launch files import this."""

import logging
from copy import copy
from typing import Any

from launch.actions import EmitEvent, GroupAction, OpaqueFunction
from launch.events import Shutdown
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from dpmtl_ros.processes import ONE_THREAD, Process


def launch_node(process: Process, **options: Any) -> Node:
    """The action that starts `process`. `options` go to `launch_ros.actions.Node`."""
    # launch_ros reads a plain string as YAML, which would turn the mission "007" into a number.
    parameters = {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in process.parameters.items()
    }
    environment = ONE_THREAD | options.pop("additional_env", {})
    return Node(
        package=process.role.package,
        executable=process.role.executable,
        exec_name=process.name,
        parameters=[parameters],
        additional_env=environment | {"ROS_DOMAIN_ID": process.domain},
        **({"name": process.node_name, "output": "screen"} | options),
    )


def in_present_scope(context: Any, actions: list[Any]) -> GroupAction:
    """`actions`, to be started later with the namespace, parameters and environment of now.

    An event handler runs after the group that included the launch file has been left.
    """
    configurations = {name: copy(value) for name, value in context.launch_configurations.items()}
    environment = dict(context.environment)

    def restore(later: Any) -> None:
        later.launch_configurations.update(configurations)
        later.environment.clear()
        later.environment.update(environment)

    return GroupAction([OpaqueFunction(function=restore), *actions], forwarding=False)


def stop(own: list[Any], reason: str, *, shutdown_launch: bool) -> EmitEvent:
    """The action that ends the whole launch, or else just the processes of the `own` actions."""
    if shutdown_launch:
        return EmitEvent(event=Shutdown(reason=reason))
    return EmitEvent(event=ShutdownProcess(process_matcher=lambda action: action in own))


def report_failure(context: Any, words: str) -> None:
    """Log an error, and have `ros2 launch` exit with 1 when it ends.

    `launch` has no call for this. It sets that status if an action raises, which it reports as a
    crash, or if its event loop's error handler is called.
    """
    get_logger("dpmtl").error(words)
    echo = logging.getLogger("asyncio")  # where that handler would say it again
    was_disabled, echo.disabled = echo.disabled, True
    try:
        context.asyncio_loop.call_exception_handler({"message": words})
    finally:
        echo.disabled = was_disabled
