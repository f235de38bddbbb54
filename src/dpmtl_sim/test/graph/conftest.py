"""Fixtures for tests that start real processes. All traffic stays on this machine."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from uuid import uuid4
from xml.etree import ElementTree

import psutil
import pytest

from dpmtl_core import messages
from dpmtl_core.errors import InputError
from dpmtl_core.scenario_file import parse_scenario
from dpmtl_ros.installed import require
from dpmtl_ros.processes import Role
from dpmtl_sim.graph import Run, processes, up
from dpmtl_sim.graph.domains import claim_domains
from dpmtl_sim.graph.supervisor import Supervisor, environment

ONE_ROBOT = """
version: 1
step: 2.0
period: 100
workspace: {x: [-1, 6], y: [-1, 1]}
regions: {goal: {center: [4, 0], size: [2, 2]}}
agents:
  r1: {start: [0, 0], radius: 0.3, max_accel: 0.3, max_speed: 0.5, tracking_error: 0.2}
spec: F[40,40] in(r1, goal)
guarantee: {margin: 0.1}
"""


@pytest.fixture
def one_robot(tmp_path):
    """A scenario file that is quick to plan, and lasts long enough to be interrupted."""
    path = tmp_path / "one_robot.yaml"
    path.write_text(ONE_ROBOT)
    return path


@pytest.fixture
def ros(monkeypatch):
    """Skips without ROS and MuJoCo, and keeps discovery on this machine."""
    try:
        require("rclpy", "dpmtl_msgs", "mujoco", "xacro")
    except InputError as error:
        pytest.skip(str(error))
    for name, value in environment().items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def domains(ros):
    """Two domains that no other run holds, away from the defaults."""
    with ExitStack() as held:
        yield _claim(held)


@pytest.fixture
def domain_flags(ros):
    """The same for `dpmtl up`, which claims them itself."""
    with ExitStack() as held:
        free = _claim(held)
    return ["--public-domain", str(free.public), "--private-domain", str(free.private)]


def _claim(held):
    for public in range(50, 100, 2):
        with suppress(InputError):
            return held.enter_context(claim_domains(public, public + 1))
    pytest.fail("no two ROS domains are free")


@pytest.fixture
def new_run(domains, tmp_path):
    """Makes a `Run` in a temporary folder, as fast as the machine allows, however slow that is."""
    usual = {"speed": 50.0, "overrides": {Role.CLOUD: {"time_limit": 60.0}}}
    with up.scratch_folder() as scratch:
        yield lambda scenario, **options: Run(
            scenario, tmp_path / "run", scratch, domains, **(usual | options)
        )


@pytest.fixture
def only():
    """Starts just those processes of a run that have these roles. An override of None unsets."""

    @contextmanager
    def start(run, *roles: Role):
        chosen = [process for process in processes(run) if process.role in roles]
        for process in chosen:
            for name in [name for name, value in process.parameters.items() if value is None]:
                del process.parameters[name]
        with Supervisor(chosen, run.out / "logs", run.scratch) as supervisor:
            yield supervisor

    return start


@pytest.fixture
def wait_until():
    """Polls for a true value, with patience enough for a loaded machine."""

    def wait(condition, timeout=120.0):
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.1)
        return value

    return wait


class Shell:
    """Starts commands, and finds all that they started by a mark in the environment."""

    def __init__(self):
        self._mark = uuid4().hex

    def start(self, *words, **options):
        return subprocess.Popen(
            [str(word) for word in words],
            env={**os.environ, "DPMTL_TEST_MARK": self._mark},
            text=True,
            start_new_session=True,
            **{"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, **options},
        )

    def dpmtl(self, *words, **options):
        main = "import sys; from dpmtl.cli import main; sys.exit(main())"
        return self.start(sys.executable, "-c", main, *words, **options)

    def survivors(self):
        return [
            process
            for process in psutil.process_iter(["environ"])
            if (process.info["environ"] or {}).get("DPMTL_TEST_MARK") == self._mark
        ]


@pytest.fixture
def shell(ros):
    shell = Shell()
    yield shell
    for process in shell.survivors():
        with suppress(psutil.NoSuchProcess):
            process.kill()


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
    """A node of the test's own. Its callbacks run only inside `until`, in the test's thread."""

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

    def nodes(self):
        """The other nodes' full names, with any repeats."""
        found = self.node.get_node_names_and_namespaces()
        return sorted(f"{home.rstrip('/')}/{name}" for name, home in found if name != "probe")

    def endpoints(self, name, namespace):
        """What the nodes of that name use, as {(right, topic or service): type}."""
        node = self.node
        lookups = {
            "publish": node.get_publisher_names_and_types_by_node,
            "subscribe": node.get_subscriber_names_and_types_by_node,
            "reply": node.get_service_names_and_types_by_node,
            "request": node.get_client_names_and_types_by_node,
        }
        return {
            (right, one): kinds[0]
            for right, look in lookups.items()
            for one, kinds in look(name, namespace)
        }

    def collect(self, kind, topic, quality=100):
        """A list that fills with a topic's messages."""
        heard = []
        self.node.create_subscription(kind, topic, heard.append, quality)
        return heard

    def ask(self, kind, service, request):
        """Asks every few seconds: a server drops its reply to a client that it has yet to find."""
        client, replies = self.node.create_client(kind, service), []

        def send():
            replies.append(client.call_async(request))

        self.until(client.service_is_ready)
        send()
        again = self.node.create_timer(3.0, send)
        reply = self.until(lambda: next((one for one in replies if one.done()), None))
        self.node.destroy_timer(again)
        return reply.result()

    def parameters(self, node):
        """The values of all of a node's parameters."""
        from rcl_interfaces.srv import GetParameters, ListParameters
        from rclpy.parameter import parameter_value_to_python

        listed = self.ask(ListParameters, f"{node}/list_parameters", ListParameters.Request())
        request = GetParameters.Request(names=listed.result.names)
        values = self.ask(GetParameters, f"{node}/get_parameters", request).values
        return dict(zip(request.names, map(parameter_value_to_python, values), strict=True))

    def call(self, service):
        from std_srvs.srv import Trigger

        return self.ask(Trigger, service, Trigger.Request())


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
def granted():
    """Reads an enclave's profiles, as {(name, namespace): {(right, topic or service)}}."""

    def read(policy, enclave):
        found = {}
        for profile in ElementTree.fromstring(policy).iterfind(f".//*[@path='{enclave}']//profile"):
            name, namespace = profile.get("node"), profile.get("ns")
            home = f"{namespace.rstrip('/')}/{name}"
            found[name, namespace] = {
                (*rule.attrib, one.text.replace("~", home)) for rule in profile for one in rule
            }
        return found

    return read
