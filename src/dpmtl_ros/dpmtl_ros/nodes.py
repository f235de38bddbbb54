"""Opening a node on a chosen domain, reading its parameters, and running it until a signal."""

import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from threading import Event, Thread
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.utilities import get_rmw_implementation_identifier

from dpmtl_core.errors import InputError, unknown
from dpmtl_core.scenario import Scenario
from dpmtl_core.scenario_file import load_scenario
from dpmtl_core.topics import DEFAULT_PUBLIC_DOMAIN, check_domain
from dpmtl_ros import discovery
from dpmtl_ros.processes import Role

_Value = TypeVar("_Value", bool, int, float, str, list[float])
_QUIET: dict[str, Any] = {"enable_rosout": False, "start_parameter_services": False}
_PUBLIC_DISCOVERY = {
    "discovery_server": "The public side's own discovery server, as host:port",
    "static_peers": "The public side's hosts on other networks, with semicolons between them",
    "discovery_range": "LOCALHOST or SUBNET; by default ROS_AUTOMATIC_DISCOVERY_RANGE",
}


def node_on(
    name: str, domain: int | None, arguments: Sequence[str] | None = None, **options: Any
) -> Node:
    """A node in a context of its own. None stands for ROS_DOMAIN_ID, and for the command line."""
    check_domain(domain)
    context = rclpy.Context()
    rclpy.init(args=arguments, context=context, domain_id=domain)
    return Node(name, context=context, **options)


def open_node(
    name: str, domain_parameter: str, default: int | None = None, *, obeys_sim_time: bool = False
) -> Node:
    """The process's main node, on the domain that a parameter names (by default ROS_DOMAIN_ID).

    Parameters can be read only through a node, so one with discovery switched off opens first.
    A node on `public_domain` then takes the public side's discovery settings. Any other keeps its
    environment's, and opens only if those keep the sides apart: a node publishes every parameter
    that it declares, a robot's secret too.

    Launch files set `use_sim_time` for whole groups of nodes. Unless `obeys_sim_time`, the node
    keeps wall time all the same: the public domain has no /clock, so timers there would never
    fire, and a simulator cannot wait for the clock that it has yet to publish.
    """
    overrides = [] if obeys_sim_time else [Parameter("use_sim_time", value=False)]
    description = "The ROS domain that this node joins"
    with discovery.applied(discovery.NO_DISCOVERY):
        reader = node_on(name, None, parameter_overrides=overrides, **_QUIET)
    try:
        usual = reader.context.get_domain_id() if default is None else default
        domain = parameter(reader, domain_parameter, usual, description)
        public, is_public = _public_discovery(reader), domain_parameter == "public_domain"
        if not is_public and name != Role.SIMULATOR.node_name():  # which has no public side
            other = parameter(reader, "public_domain", DEFAULT_PUBLIC_DOMAIN, description)
            discovery.check_apart(get_rmw_implementation_identifier(), domain, other, public)
    finally:
        close_node(reader)
    with discovery.applied(public.variables() if is_public else {}):
        node = node_on(name, domain, parameter_overrides=overrides)
    parameter(node, domain_parameter, domain, description)
    if is_public:
        _public_discovery(node)
        if os.environ[discovery.SERVER] and not public.discovery_server:
            node.get_logger().warning(
                f"{discovery.SERVER} is ignored, since a robot's own server would pass on its true "
                "state; if the public side has a server, give it as public_discovery_server"
            )
    return node


def second_node(main: Node, name: str, domain: int, enclave: str | None = None) -> Node:
    """A process's node on the public domain, under `dpmtl` in its main node's namespace.

    It sees nothing of the command line, and has no log and no parameter services. Its discovery
    settings are parameters of the main node, and are refused if they could join the two sides.
    """
    public, private_domain = _public_discovery(main), main.context.get_domain_id()
    discovery.check_apart(get_rmw_implementation_identifier(), private_domain, domain, public)
    variables = public.variables()
    if enclave not in (None, "/"):
        variables["ROS_SECURITY_ENCLAVE_OVERRIDE"] = ""  # or it would get the main node's keys
    arguments = [] if enclave is None else ["--ros-args", "--enclave", enclave]
    namespace = f"{main.get_namespace().rstrip('/')}/dpmtl"
    with discovery.applied(variables):
        return node_on(name, domain, arguments, namespace=namespace, **_QUIET)


def _public_discovery(node: Node) -> discovery.PublicDiscovery:
    values = {
        key: parameter(node, f"public_{key}", "", text) for key, text in _PUBLIC_DISCOVERY.items()
    }
    return discovery.PublicDiscovery(**values)


def close_node(node: Node) -> None:
    """Leave the node's domain."""
    node.destroy_node()
    node.context.try_shutdown()


def parameter(node: Node, name: str, default: _Value, description: str) -> _Value:
    """Declare a read-only parameter, and give its value in the type of `default`."""
    descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
    value = node.declare_parameter(name, default, descriptor).value
    try:
        if isinstance(default, list):
            return [float(item) for item in value]
        if isinstance(default, bool) != isinstance(value, bool):
            raise TypeError
        return type(default)(value)
    except (TypeError, ValueError):
        wanted = type(default).__name__
        raise InputError(
            f"the parameter '{name}' must be of type {wanted}, not {value!r}"
        ) from None


def _required(node: Node, name: str, description: str) -> str:
    if value := parameter(node, name, "", description):
        return value
    raise InputError(f"the parameter '{name}' is needed: {description}")


def mission_parameters(node: Node) -> tuple[Scenario, str]:
    """The scenario and the mission's name, which every node takes."""
    path = _required(node, "scenario", "A scenario file, or the name of a shipped scenario")
    mission = _required(node, "mission", "A new name for this run, the same on every host")
    return load_scenario(path), mission


def agent_parameter(node: Node, scenario: Scenario) -> str:
    """The name of the robot that the node serves."""
    agent = _required(node, "agent", "The robot's name in the scenario")
    if agent not in scenario.agents:
        raise InputError(unknown("agent", agent, scenario.agents))
    return agent


def executor_for(node: Node) -> SingleThreadedExecutor:
    """An executor that runs this node alone."""
    executor = SingleThreadedExecutor(context=node.context)
    executor.add_node(node)
    return executor


def spin_until(executor: SingleThreadedExecutor, done: Callable[[], bool]) -> None:
    """Run callbacks until `done()`, which is asked at least ten times a second."""
    while not done():
        executor.spin_once(timeout_sec=0.1)


@contextmanager
def spinning_beside(node: Node) -> Iterator[None]:
    """Run a process's second node in a thread of its own, and close it afterwards."""
    finished = Event()
    thread = Thread(target=spin_until, args=(executor_for(node), finished.is_set))
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
        close_node(node)


def run_until_signalled(serve: Callable[[Event], None]) -> None:
    """Call `serve` with an event that SIGINT, SIGTERM and SIGHUP set. Bad input exits with 2.

    rclpy's own handlers would close the contexts at once, before a robot could brake.
    """
    signalled = Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: signalled.set())
    try:
        serve(signalled)
    except InputError as error:
        print(f"dpmtl: {error}", file=sys.stderr)
        sys.exit(2)
