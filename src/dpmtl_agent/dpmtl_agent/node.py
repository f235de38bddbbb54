"""The agent node: one process with a node on the private domain and one on the public."""

import math
import time
from collections import deque
from dataclasses import replace
from threading import Event

from rclpy.clock import Clock, ClockType
from std_srvs.srv import Trigger

from dpmtl_agent import ros_settings
from dpmtl_agent.base import check_scenario
from dpmtl_agent.localisation import start_reach
from dpmtl_agent.robot import Robot
from dpmtl_agent.ros_base import RosBase, profile_parameters
from dpmtl_agent.ros_listening import seconds_now
from dpmtl_agent.ros_surroundings import RosLaser, listen_for_holds
from dpmtl_agent.secret import Secret
from dpmtl_agent.steering import CONTROL_PERIOD, Command, Steering
from dpmtl_core.arrays import Array
from dpmtl_core.messages import ActivePlan, AgentStatus, InputPlan, MissionStatus, NoisyOutput
from dpmtl_core.topics import base_topic
from dpmtl_ros import nodes
from dpmtl_ros.port import Port

_DEAD_CLOCK = 0.5  # s of wall time with no tick, after which a shutdown stops waiting


class AgentNode:
    """Wires a `Robot` to its base and to the public topics."""

    def __init__(self) -> None:
        self.private = node = nodes.open_node("agent", "private_domain", obeys_sim_time=True)
        scenario, mission = nodes.mission_parameters(node)
        name = nodes.agent_parameter(node, scenario)
        # This refuses domains that are one, so it comes before any private parameter is declared.
        self.public = ros_settings.public_node(node, name)
        agent, profile = scenario.agents[name], profile_parameters(node)
        check_scenario(agent, profile)
        secret, terms = ros_settings.secret(node), ros_settings.privacy(node, agent)
        true_agent = Secret(agent, secret).agent
        mechanism, limits = ros_settings.mechanism(node, name, terms), ros_settings.tolerances(node)
        ledger = ros_settings.ledger(node, scenario, mission, name, terms)
        reach = start_reach(agent, scenario.guarantee)
        self._base = base = RosBase(node, true_agent, profile, self._sense, limits, reach)
        if base.locator.has_localiser:  # its corrections are no jumps of odometry
            limits = replace(limits, position_jump=math.inf)
        if agent.alternatives and base.source.speaks_with_motion:
            node.get_logger().warning(
                "if the poses stop, when the robot says so depends on its secret; prefer tf"
            )
        self.robot = Robot(
            scenario, mission, name, mechanism, ledger, limits, profile.max_speed, secret
        )
        self._steering = Steering(agent, profile)
        self._laser = RosLaser(node, agent, base.source, self.robot)
        listen_for_holds(node, agent, self.robot)
        # When the node leaves is public. If it left as soon as the robot stood, that would tell
        # how fast the robot had been, and so on which alternative.
        self._linger = self._steering.longest_braking if agent.alternatives else 0.0
        self._braked_for = math.inf
        self._command, self._now, self._ticked, self._logged = Command(), 0.0, 0.0, ""

        # The public node runs in its own thread, which only fills this queue.
        self._inbox: deque[InputPlan | MissionStatus | AgentStatus] = deque(maxlen=1000)
        self._port = Port(self.public)
        for kind in (NoisyOutput, ActivePlan, AgentStatus):
            self._port.offer(kind, name)
        self._port.listen(InputPlan, name, self._inbox.append)
        self._port.listen(MissionStatus, "", self._inbox.append)
        for other in scenario.agents.keys() - {name}:
            self._port.listen(AgentStatus, other, self._inbox.append)

        node.create_service(Trigger, base_topic(name, "stop"), self._on_stop)
        # On a real robot the timer must keep firing when the system clock is set back.
        simulated = node.get_parameter("use_sim_time").value
        clock = node.get_clock() if simulated else Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(CONTROL_PERIOD, self._tick, clock=clock)

    def _sense(self, stamp: float, state: Array) -> None:
        self.robot.sense(stamp, state)

    def _pass_on_troubles(self, now: float) -> None:
        base, demand = self._base, self.robot.demand
        base.locator.is_under_way |= demand is not None and demand.nominal is not None
        if base.source.doubt:
            self.robot.forfeit(base.source.doubt)
        if base.locator.fault:
            self.robot.halt(base.locator.fault)
        self.robot.lacks(base.lack() or self._laser.lack(now))

    def _tick(self) -> None:
        self._port.publish(self.robot.outgoing())
        now, base = seconds_now(self.private), self._base
        self._pass_on_troubles(now)
        self.robot.tick(now)
        elapsed, self._now, self._ticked = now - self._now, now, time.monotonic()
        self._command = self._steering.command(self.robot.demand, base.heading, base.speed, elapsed)
        self._braked_for = 0.0 if self.robot.demand else self._braked_for + max(elapsed, 0.0)
        if base.is_heard:
            base.send(self._command)
        while self._inbox:
            self.robot.receive(self._inbox.popleft())
        words = f"{self.robot.state.name.lower()} {self.robot.detail}".strip()
        if words != self._logged:
            self._logged = words
            self.private.get_logger().info(words)

    def _on_stop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self.robot.halt("it was told to stop")
        response.success, response.message = True, "braking"
        return response

    def run(self, signalled: Event) -> None:
        """Serve until the signal; then brake, say so, and leave a zero command."""
        executor = nodes.executor_for(self.private)
        with nodes.spinning_beside(self.public):
            try:
                nodes.spin_until(executor, signalled.is_set)
                self.robot.halt("it was shut down")
                nodes.spin_until(executor, self._has_stopped)
            finally:
                self.robot.halt("its node failed")
                self._base.send(Command())
                self._port.publish(self.robot.outgoing())
                time.sleep(0.1)  # lets DDS deliver the last command
        nodes.close_node(self.private)

    def _has_stopped(self) -> bool:
        is_done = self._command == Command() and self._braked_for >= self._linger
        return is_done or time.monotonic() - self._ticked > _DEAD_CLOCK


def main() -> None:
    """Run the node."""
    nodes.run_until_signalled(lambda signalled: AgentNode().run(signalled))


if __name__ == "__main__":
    main()
