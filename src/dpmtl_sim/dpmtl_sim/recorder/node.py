"""The recorder node. It listens on both domains, and says nothing on the public one."""

import sys
from collections import deque
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from threading import Event

import numpy as np
from nav_msgs.msg import Odometry
from std_msgs.msg import String

from dpmtl.runs.claim import DEFAULT_FOLDER, join_folder
from dpmtl.runs.folder import check_run_folder, fresh_run_folder
from dpmtl_core import messages
from dpmtl_core.alternatives import chosen, read_secrets
from dpmtl_core.topics import DEFAULT_PUBLIC_DOMAIN
from dpmtl_core.validity import belongs
from dpmtl_ros import nodes
from dpmtl_sim.recorder import private_topics
from dpmtl_sim.recorder.journal import Journal
from dpmtl_sim.recorder.progress import Progress, closing_words
from dpmtl_sim.recorder.ros_listening import listen_to_all, silent_node, timed_state


class RecorderNode:
    """Fills a `RunRecord` and its journal. Only the private node's thread touches either."""

    def __init__(self, held: ExitStack) -> None:
        self.private = node = nodes.open_node("recorder", "private_domain")
        parameter = partial(nodes.parameter, node)
        scenario, self._mission = nodes.mission_parameters(node)
        out = Path(parameter("out", str(DEFAULT_FOLDER), "The run folder"))
        claimed = parameter("out_is_claimed", False, "What started this node holds that folder")
        simulator = parameter("simulator", "mujoco", "What publishes the ground truth")
        domain = parameter("public_domain", DEFAULT_PUBLIC_DOMAIN, "The hubs' and cloud's domain")
        secrets = read_secrets([parameter("secrets", "", "True alternatives, as r1=cold,r2=mail")])
        chosen(scenario, secrets)  # the judge needs every one
        if claimed or Journal(out, self._mission).path.exists():  # the latter after a restart
            self._out = held.enter_context(join_folder(out))
            check_run_folder(out, scenario)
        else:
            self._out = held.enter_context(fresh_run_folder(out, scenario, lambda t: _say([t])))
        self._journal = Journal(self._out, self._mission)
        # Not empty after a restart.
        self.record, _ = self._journal.replay(scenario, simulator, secrets)
        self._progress = Progress(self.record)

        self._inbox: deque[messages.Message] = deque()
        self.public = silent_node(node, "listener", domain)
        listen_to_all(self.public, scenario, self._inbox.append)
        node.create_subscription(String, private_topics.CONTACTS, self._on_contact, 100)
        for agent in scenario.agents:
            topic, depth = private_topics.ground_truth(agent), private_topics.TRUTH_DEPTH
            node.create_subscription(Odometry, topic, partial(self._on_truth, agent), depth)

    def run(self, signalled: Event) -> None:
        """Record until the mission's end or the signal, and write the run folder."""
        executor = nodes.executor_for(self.private)
        with nodes.spinning_beside(self.public):
            while not (signalled.is_set() or self._progress.is_complete()):
                executor.spin_once(timeout_sec=0.1)
                while self._inbox:
                    self._on_message(self._inbox.popleft())
        if not self._progress.is_complete():
            self._journal.add_interruption("the recorder was told to stop")
        nodes.close_node(self.private)
        record = self.record
        summary = self._journal.publish(record.scenario, record.simulator, record.secrets)
        with suppress(OSError):
            print(closing_words(summary, self._out), flush=True)

    def _on_message(self, message: messages.Message) -> None:
        if not belongs(message, self.record.scenario, self._mission):
            return
        kept = len(self.record.public)
        is_news = self.record.observe(message)
        if len(self.record.public) > kept:
            self._journal.add_message(message)
        if is_news:
            _say(self._progress.news(message))

    def _on_truth(self, agent: str, message: Odometry) -> None:
        time, state = timed_state(message)
        self.record.add_truth(agent, time, np.array(state))
        self._journal.add_truth(agent, time, state)
        _say(self._progress.milestone())

    def _on_contact(self, message: String) -> None:
        self._journal.add_contact(message.data)
        _say([f"contact between {message.data}"])


def _say(lines: list[str]) -> None:
    for line in lines:
        with suppress(OSError):  # a closed terminal must not cost the record
            print(line, file=sys.stderr, flush=True)


def _serve(signalled: Event) -> None:
    with ExitStack() as held:
        RecorderNode(held).run(signalled)


def main() -> None:
    """Run the node."""
    nodes.run_until_signalled(_serve)


if __name__ == "__main__":
    main()
