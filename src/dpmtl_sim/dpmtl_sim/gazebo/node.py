"""The guard node, on the private domain. Commands reach Gazebo without passing through it."""

import time
from functools import partial
from threading import Event

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.time import Time
from ros_gz_interfaces.msg import Contacts
from ros_gz_interfaces.srv import ControlWorld
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from dpmtl_agent.ros_base import profile_parameters
from dpmtl_ros import nodes
from dpmtl_sim.gazebo import READY, bridge
from dpmtl_sim.gazebo.guard import Guard, touching
from dpmtl_sim.recorder.private_topics import CONTACTS, Meetings, ground_truth
from dpmtl_sim.recorder.ros_listening import scenario_parameter

_REPEAT = 0.2  # real seconds after which a lost tick is sent again


class GuardNode:
    """Wires a `Guard` to the bridge, and tells the judge of contacts."""

    def __init__(self, node: Node) -> None:
        self._node, self._scenario = node, scenario_parameter(node)
        self._guard = Guard(self._scenario.agents, profile_parameters(node).command_timeout)
        self._stops, self._meetings = {}, Meetings()
        for agent in self._scenario.agents:
            topics = bridge.RobotTopics(agent)
            self._stops[agent] = node.create_publisher(Twist, topics.commands, 1)
            heard = partial(self._on_command, agent)
            node.create_subscription(Twist, topics.commands, heard, 10, raw=True)
            node.create_subscription(Odometry, topics.odometry, partial(self._on_motion, agent), 1)
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._control = node.create_client(ControlWorld, bridge.WORLD_CONTROL)
        self._contacts = node.create_publisher(String, CONTACTS, 100)
        node.create_subscription(Contacts, bridge.BUMPERS, self._on_contacts, 100)
        node.create_timer(_REPEAT, self._tick)

    def is_ready(self) -> bool:
        """Whether every robot stands in a running world, and the judge is listening."""
        truths = map(ground_truth, self._scenario.agents)
        return self._guard.is_settled and all(map(self._node.count_subscribers, truths))

    def _on_command(self, agent: str, _: bytes) -> None:
        self._guard.hear_command(agent)
        self._let_run()

    def _on_motion(self, agent: str, message: Odometry) -> None:
        if self._guard.hear_odometry(agent, Time.from_msg(message.header.stamp).nanoseconds):
            for silent in self._guard.timed_out():
                self._stops[silent].publish(Twist())
            self._tick()

    def _tick(self) -> None:
        self._clock.publish(Clock(clock=Time(nanoseconds=self._guard.now).to_msg()))
        self._let_run()

    def _let_run(self) -> None:
        if self._guard.now and (limit := self._guard.grant(time.monotonic())):
            request = ControlWorld.Request()
            request.world_control.run_to_sim_time = Time(nanoseconds=limit).to_msg()
            self._control.call_async(request)

    def _on_contacts(self, message: Contacts) -> None:
        names = ((one.collision1.name, one.collision2.name) for one in message.contacts)
        pairs = {touching(self._scenario, collisions) for collisions in names}
        seconds = 1e-9 * Time.from_msg(message.header.stamp).nanoseconds
        for pair in self._meetings.new(pairs, seconds):
            self._contacts.publish(String(data=" and ".join(pair)))


def _serve(signalled: Event) -> None:
    node = nodes.open_node("gazebo_guard", "private_domain")
    guard, executor = GuardNode(node), nodes.executor_for(node)
    nodes.spin_until(executor, lambda: signalled.is_set() or guard.is_ready())
    if not signalled.is_set():
        print(READY, flush=True)
    nodes.spin_until(executor, signalled.is_set)
    nodes.close_node(node)


def main() -> None:
    """Run the node."""
    nodes.run_until_signalled(_serve)


if __name__ == "__main__":
    main()
