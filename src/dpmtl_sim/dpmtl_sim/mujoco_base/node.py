"""The MuJoCo node, on the private domain: every robot's base, and /clock."""

import math
import time
from functools import partial
from threading import Event

from builtin_interfaces.msg import Time
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from std_srvs.srv import Trigger

from dpmtl_agent.pose import Pose
from dpmtl_agent.ros_base import profile_parameters
from dpmtl_core.errors import InputError
from dpmtl_core.scenario import Scenario
from dpmtl_core.topics import base_topic
from dpmtl_ros import nodes
from dpmtl_sim.mujoco_base.equipment import Instruments, equipment_parameters
from dpmtl_sim.mujoco_base.fleet import Fleet
from dpmtl_sim.mujoco_base.pacing import Pacer
from dpmtl_sim.mujoco_base.people import read_crossings
from dpmtl_sim.mujoco_base.topics import BaseTopics
from dpmtl_sim.recorder.private_topics import CONTACTS
from dpmtl_sim.recorder.ros_listening import scenario_parameter

_REPEAT_CLOCK = 0.1  # s of waiting, after which a lost tick is sent again


class MujocoNode:
    """Wires a `Fleet` to its topics, at the pace that its controllers can keep."""

    def __init__(self, node: Node) -> None:
        parameter = partial(nodes.parameter, node)
        scenario = scenario_parameter(node)
        speed = parameter("speed", 1.0, "The most simulated seconds in a real one")
        if not speed > 0:
            raise InputError(f"speed must be above 0, not {speed:g}")
        in_world = parameter("world_odometry", True, "False: odometry starts at zero")
        self._patient = parameter("wait_for_recorder", False, "Wait until ground truth is heard")
        profile, starts = profile_parameters(node), _starts(node, scenario)
        text = "People who cross a robot's way, as r1@10,r2@30: seconds after it first drives"
        crossings = read_crossings([parameter("people", "", text)], scenario.agents)
        self._fleet, self._pacer = Fleet(scenario, starts, profile, crossings), Pacer(speed)
        self._equipment = equipment = equipment_parameters(node)
        self._bases = {
            name: BaseTopics(node, name, profile, in_world, partial(self._obey, name))
            for name in starts
        }
        self._instruments = [
            Instruments(node, name, self._fleet, self._bases[name], equipment) for name in starts
        ]
        for name in starts:
            topic = base_topic(name, "send_person")
            node.create_service(Trigger, topic, partial(self._send_person, name))
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._contacts = node.create_publisher(String, CONTACTS, 100)
        self._executor, self._tick, self._commands = nodes.executor_for(node), Clock(), 0

    def run(self, signalled: Event) -> None:
        """Simulate until the signal."""
        if self._patient:
            bases = self._bases.values()
            nodes.spin_until(
                self._executor, lambda: signalled.is_set() or all(b.is_recorded for b in bases)
            )
        while not signalled.is_set():
            delay = self._pacer.delay(self._fleet.time, time.monotonic())
            before = self._commands
            self._executor.spin_once(timeout_sec=min(delay, _REPEAT_CLOCK))
            if self._commands != before:  # more may be waiting
                continue
            if delay > _REPEAT_CLOCK:
                self._clock.publish(self._tick)
            elif not self._pacer.delay(self._fleet.time, time.monotonic()):
                self._advance()
        self._executor.shutdown()

    def _obey(self, agent: str, speed: float, turn_rate: float, made: float | None) -> None:
        self._commands += 1
        now = self._fleet.time
        self._fleet.command(agent, speed, turn_rate, now if made is None else made)
        # A stamp far from the clock is a sender's mistake, which must not stall the world.
        paced = made if made is not None and 0 <= now - made < 1 else now
        self._pacer.heard(agent, paced, time.monotonic(), moving=bool(speed or turn_rate))

    def _send_person(
        self, agent: str, _: Trigger.Request, response: Trigger.Response
    ) -> Trigger.Response:
        self._fleet.people[agent].send()
        response.success = True
        response.message = f"a person will cross when {agent} drives straight with room ahead"
        if not self._equipment.has_laser:
            response.message += "; scans are off, so it will not see them"
        return response

    def _advance(self) -> None:
        fleet = self._fleet
        for pair in fleet.advance():
            self._contacts.publish(String(data=" and ".join(pair)))
        self._pacer.advanced(1e-9 * fleet.tick, time.monotonic())
        seconds, nanoseconds = divmod(fleet.nanoseconds, 1_000_000_000)
        self._tick.clock = stamp = Time(sec=seconds, nanosec=nanoseconds)
        for instruments in self._instruments:
            instruments.publish(stamp)
        if self._equipment.tf:
            self._equipment.tf.send()
        self._clock.publish(self._tick)


def _starts(node: Node, scenario: Scenario) -> dict[str, Pose]:
    usual = [value for one in scenario.agents.values() for value in (*one.start, one.heading)]
    flat = nodes.parameter(node, "starts", usual, "The true x, y and heading of each robot in turn")
    if len(flat) != len(usual) or not math.isfinite(sum(flat)):
        raise InputError(f"starts must be {len(usual)} numbers: x, y and heading for each robot")
    return {name: Pose(*flat[3 * i : 3 * i + 3]) for i, name in enumerate(scenario.agents)}


def _serve(signalled: Event) -> None:
    node = nodes.open_node("mujoco_base", "private_domain")
    MujocoNode(node).run(signalled)
    nodes.close_node(node)


def main() -> None:
    """Run the node."""
    nodes.run_until_signalled(_serve)


if __name__ == "__main__":
    main()
