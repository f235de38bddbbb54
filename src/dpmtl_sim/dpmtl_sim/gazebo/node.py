"""The guard node, on the private domain. Commands reach Gazebo without passing through it."""

from functools import partial
from threading import Event

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from ros_gz_interfaces.msg import Contacts
from std_msgs.msg import String

from dpmtl_agent.ros_base import profile_parameters
from dpmtl_ros import nodes
from dpmtl_sim.gazebo import READY, bridge
from dpmtl_sim.gazebo.guard import SETTLED, CommandTimeout, touching
from dpmtl_sim.private_topics import CONTACTS, Meetings, ground_truth
from dpmtl_sim.recorder.ros_listening import scenario_parameter


class GuardNode:
    """Stops a robot whose commands stop, and tells the judge of contacts."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._scenario = scenario_parameter(node)
        seconds = profile_parameters(node).command_timeout
        self._times = dict.fromkeys(self._scenario.agents, 0.0)
        self._timeouts = {agent: CommandTimeout(seconds) for agent in self._times}
        self._stops, self._meetings = {}, Meetings()
        for agent in self._times:
            topics = bridge.RobotTopics(agent)
            self._stops[agent] = node.create_publisher(Twist, topics.commands, 1)
            # Only their arrival matters, so commands are not decoded.
            heard = partial(self._on_command, agent)
            node.create_subscription(Twist, topics.commands, heard, 1, raw=True)
            node.create_subscription(Odometry, topics.odometry, partial(self._on_time, agent), 1)
        self._contacts = node.create_publisher(String, CONTACTS, 100)
        node.create_subscription(Contacts, bridge.BUMPERS, self._on_contacts, 100)

    def is_ready(self) -> bool:
        """Whether every robot stands in a running world, and the judge is listening."""
        return all(
            time >= SETTLED and self._node.count_subscribers(ground_truth(agent))
            for agent, time in self._times.items()
        )

    def _on_command(self, agent: str, _: bytes) -> None:
        self._timeouts[agent].heard()

    def _on_time(self, agent: str, message: Odometry) -> None:
        self._times[agent] = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
        if self._timeouts[agent].is_due(self._times[agent]):
            self._stops[agent].publish(Twist())

    def _on_contacts(self, message: Contacts) -> None:
        names = ((one.collision1.name, one.collision2.name) for one in message.contacts)
        pairs = {touching(self._scenario, collisions) for collisions in names}
        time = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
        for pair in self._meetings.new(pairs, time):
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
