"""From `Process` to upstream `launch`. Only launch files import this."""

from typing import Any

from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from dpmtl_ros.processes import ONE_THREAD, Process


def launch_node(process: Process, **options: Any) -> Node:
    """The action that starts `process`. `options` go to `launch_ros.actions.Node`.

    The node keeps its own name: a remapping would also rename its twin on the other domain.
    """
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
        **({"output": "screen"} | options),
    )
