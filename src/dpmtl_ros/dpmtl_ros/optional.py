"""Topics and services that a node can do without, such as those that an older policy lacks."""

from collections.abc import Callable
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node


def if_granted(node: Node, create: Callable[..., Any], kind: type, name: str, *more: Any) -> Any:
    """`create(kind, name, *more)`, for one of the node's methods. A refusal warns, and gives None.

    Under SROS 2 the middleware refuses to create what the node's permissions do not list.
    """
    try:
        return create(kind, name, *more)
    except rclpy_implementation.RCLError as error:
        node.get_logger().warning(
            f"{name} will not work, because the middleware refused it. Under SROS 2, make the "
            f"permissions again from `dpmtl policy`. ({error})"
        )
        return None
