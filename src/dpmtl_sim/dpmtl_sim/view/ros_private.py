"""The private view's node. It listens on both domains, and says nothing on the public one."""

from collections import deque
from functools import partial
from threading import Event

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node

from dpmtl_core.messages import Message
from dpmtl_core.topics import DEFAULT_PUBLIC_DOMAIN
from dpmtl_ros import nodes
from dpmtl_sim.recorder import ros_listening
from dpmtl_sim.recorder.private_topics import ground_truth
from dpmtl_sim.view.private_layers import PRIVATE_LAYERS
from dpmtl_sim.view.ros_markers import REDRAW_PERIOD, MarkerTopics
from dpmtl_sim.view.ros_tf import TruePoses
from dpmtl_sim.view.watcher import Watcher


class PrivateView:
    """Draws the true motion beside what the cloud knows."""

    def __init__(self, node: Node) -> None:
        scenario = ros_listening.scenario_parameter(node)
        domain = nodes.parameter(node, "public_domain", DEFAULT_PUBLIC_DOMAIN, "The cloud's domain")
        self._tf = TruePoses(node)
        self._inbox: deque[Message] = deque()
        self._watcher, self._topics = Watcher(scenario), MarkerTopics(node, PRIVATE_LAYERS)
        self.public = ros_listening.silent_node(node, "viewer", domain)
        ros_listening.listen_to_all(self.public, scenario, self._inbox.append)
        for agent in scenario.agents:
            node.create_subscription(
                Odometry, ground_truth(agent), partial(self._on_truth, agent), 10
            )
        node.create_timer(REDRAW_PERIOD, self._redraw)

    def _redraw(self) -> None:
        while self._inbox:
            self._watcher.observe(self._inbox.popleft())
        self._topics.update(self._watcher.record)

    def _on_truth(self, agent: str, message: Odometry) -> None:
        time, state = ros_listening.timed_state(message)
        self._watcher.record.add_truth(agent, time, np.array(state))
        self._tf.send(message)


def _serve(signalled: Event) -> None:
    node = nodes.open_node("private_view", "private_domain")
    with nodes.spinning_beside(PrivateView(node).public):
        nodes.spin_until(nodes.executor_for(node), signalled.is_set)
    nodes.close_node(node)


def main() -> None:
    """Run the node."""
    nodes.run_until_signalled(_serve)


if __name__ == "__main__":
    main()
