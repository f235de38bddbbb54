"""The cloud node, on the public domain."""

import time
from threading import Event

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_srvs.srv import Trigger

from dpmtl_cloud.coordinator import Coordinator, Options
from dpmtl_cloud.planner.process import SolverProcess
from dpmtl_cloud.problem import Settings, Solver
from dpmtl_core import topics
from dpmtl_core.errors import InputError
from dpmtl_core.messages import (
    ActivePlan,
    AgentStatus,
    InputPlan,
    MissionStatus,
    Phase,
    StateEstimate,
)
from dpmtl_ros import nodes
from dpmtl_ros.optional import if_granted
from dpmtl_ros.port import Port

_STALE = 5.0  # s of wall time with no message


class CloudNode:
    """Wires a `Coordinator` to the public topics, the operator's services and the diagnostics."""

    def __init__(self, solver: Solver) -> None:
        self.node = node = nodes.open_node("cloud", "public_domain", topics.DEFAULT_PUBLIC_DOMAIN)
        scenario, mission = nodes.mission_parameters(node)
        self._coordinator = Coordinator(scenario, mission, solver, self._options())
        self._heard, self._logged = time.monotonic(), ""
        self._port = Port(node)
        self._port.offer(MissionStatus)
        for name in scenario.agents:
            self._port.offer(InputPlan, name)
            self._port.listen(ActivePlan, name, self._receive)
            self._port.listen(StateEstimate, name, self._receive)
            self._port.listen(AgentStatus, name, self._receive)
        self._diagnostics = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        node.create_service(Trigger, topics.START_SERVICE, self._on_start)
        node.create_service(Trigger, topics.STOP_SERVICE, self._on_stop)
        if_granted(node, node.create_service, Trigger, topics.PAUSE_SERVICE, self._on_pause)
        if_granted(node, node.create_service, Trigger, topics.RESUME_SERVICE, self._on_resume)
        node.create_timer(0.05, self._update)  # asks the solver for its result
        node.create_timer(1.0, self._report)

    def _options(self) -> Options:
        node, usual = self.node, Options()
        solver = nodes.parameter(node, "solver", usual.first.solver, "The Pyomo solver")
        first, later, delay, timeout = (
            nodes.parameter(node, name, default, text)
            for name, default, text in (
                ("time_limit", usual.first.time_limit, "Wall seconds for the first plan"),
                ("replan_time_limit", usual.later.time_limit, "Wall seconds for each re-plan"),
                ("start_delay", usual.start_delay, "Least seconds from the order to step 0"),
                ("hold_timeout", usual.hold_timeout, "Seconds of one hold that stop the mission"),
            )
        )
        if not (first > 0 and later > 0 and timeout > 0 and delay >= 2):
            raise InputError("time limits and timeouts must be above 0, start_delay at least 2")
        autostart = nodes.parameter(node, "autostart", True, "Start without the start service")
        return Options(
            Settings(first, solver=solver),
            Settings(later, solver=solver),
            autostart,
            delay,
            timeout,
        )

    def _receive(self, message: AgentStatus | StateEstimate | ActivePlan) -> None:
        self._heard = time.monotonic()
        self._coordinator.receive(message)
        self._update()

    def _update(self) -> None:
        self._port.publish(self._coordinator.update())
        words = f"{self._coordinator.phase.name.lower()}: {self._coordinator.detail}"
        if words != self._logged:
            self._logged = words
            self.node.get_logger().info(words)

    def _on_start(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        return self._answer(self._coordinator.start(), response)

    def _on_stop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        return self._answer(self._coordinator.stop("the operator stopped the mission"), response)

    def _on_pause(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        return self._answer(self._coordinator.pause(), response)

    def _on_resume(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        return self._answer(self._coordinator.resume(), response)

    def _answer(self, success: bool, response: Trigger.Response) -> Trigger.Response:
        self._update()
        response.success, response.message = success, self._logged
        return response

    def _report(self) -> None:
        status = self._coordinator.status
        self._port.publish([status])  # also while no robot is heard
        level = DiagnosticStatus.OK if status.guarantee_holds else DiagnosticStatus.WARN
        if status.phase in (Phase.NO_PLAN, Phase.STOPPED):
            level = DiagnosticStatus.ERROR
        elif not status.phase.is_over and time.monotonic() - self._heard > _STALE:
            level = DiagnosticStatus.STALE
        keys = ("step", "certified", "guarantee_holds", "solve_status", "solve_seconds")
        values = [KeyValue(key=key, value=str(getattr(status, key))) for key in keys]
        entry = DiagnosticStatus(level=level, name="dpmtl: mission", message=self._logged)
        entry.hardware_id, entry.values = status.mission, values
        array = DiagnosticArray(status=[entry])
        array.header.stamp = self.node.get_clock().now().to_msg()
        self._diagnostics.publish(array)


def _serve(signalled: Event) -> None:
    solver = SolverProcess()
    try:
        cloud = CloudNode(solver)
        nodes.spin_until(nodes.executor_for(cloud.node), signalled.is_set)
        nodes.close_node(cloud.node)
    finally:
        solver.close()


def main() -> None:
    """Run the node."""
    nodes.run_until_signalled(_serve)


if __name__ == "__main__":
    main()
