"""A node of the test's own, to watch and to prod the real ones."""

import time
from contextlib import ExitStack, contextmanager

import pytest

from dpmtl_core import messages
from dpmtl_core.scenario_file import parse_scenario
from dpmtl_ros.processes import Role
from dpmtl_sim.graph import processes
from dpmtl_sim.graph.supervisor import Supervisor

PASSING = """
version: 1
step: 2.0
period: 5
warmup: 1
end_at_rest: true
workspace: {x: [-4, 4], y: [-3, 3]}
regions:
  east: {center: [3, 0], size: [1, 1]}
  west: {center: [-3, 0], size: [1, 1]}
defaults:
  radius: 0.5
  max_accel: 0.3
  max_speed: 0.8
  start_sigma: 0.03
  process_noise: 0.004
  tracking_error: 0.12
  privacy: {epsilon: 1, delta: 1.0e-5, adjacency: 0.02}
agents:
  r1: {start: [-3, 0]}
  r2: {start: [3, 0], heading: 3}
spec: F[STEPS,STEPS] (in(r1, east) & in(r2, west)) & G !collision
guarantee: {probability: 0.9999}
"""
KINDS = (
    messages.NoisyOutput,
    messages.StateEstimate,
    messages.InputPlan,
    messages.ActivePlan,
    messages.AgentStatus,
)


@pytest.fixture
def passing():
    """Makes a scenario of so many steps, in which two robots pass each other."""
    return lambda steps: parse_scenario(PASSING.replace("STEPS", str(steps)).encode(), "passing")


class Probe:
    """Callbacks run only inside `until`, in the test's own thread."""

    def __init__(self, domain):
        from dpmtl_ros import nodes
        from dpmtl_ros.port import Port

        self.node = nodes.node_on("probe", domain, [], enable_rosout=False)
        self.executor, self.port, self.heard = nodes.executor_for(self.node), Port(self.node), []

    def close(self):
        from dpmtl_ros import nodes

        self.executor.shutdown()
        nodes.close_node(self.node)

    def listen_to(self, scenario):
        self.port.listen(messages.MissionStatus, "", self.heard.append)
        for name in scenario.agents:
            for kind in KINDS:
                self.port.listen(kind, name, self.heard.append)
        return self

    def of(self, kind, agent=None):
        return [
            one for one in self.heard if type(one) is kind and (agent is None or one.agent == agent)
        ]

    def last(self, kind, agent=None):
        return next(reversed(self.of(kind, agent)), None)

    def until(self, condition, timeout=120.0):
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            assert time.monotonic() < deadline, f"waited in vain; last heard {self.heard[-3:]}"
            self.executor.spin_once(timeout_sec=0.02)
        return value

    def status(self, condition):
        """Wait until the cloud's latest status meets the condition."""

        def met():
            status = self.last(messages.MissionStatus)
            if status and condition(status):
                return status
            assert not (status and status.phase.is_over), status.detail
            return None

        return self.until(met)

    def call(self, service):
        from std_srvs.srv import Trigger

        client = self.node.create_client(Trigger, service)
        self.until(client.service_is_ready)
        future = client.call_async(Trigger.Request())
        self.until(future.done)
        return future.result()


@pytest.fixture
def probe(ros):
    """Makes a `Probe` on a domain."""
    with ExitStack() as held:

        def make(domain):
            made = Probe(domain)
            held.callback(made.close)
            return made

        yield make


@pytest.fixture
def only():
    """Starts just those processes of a run that have these roles."""

    @contextmanager
    def start(run, *roles: Role):
        chosen = [process for process in processes(run) if process.role in roles]
        with Supervisor(chosen, run.out / "logs", run.scratch) as supervisor:
            yield supervisor

    return start
