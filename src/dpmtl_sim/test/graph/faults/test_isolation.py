"""Everything public during a real run, and the policy against what the nodes really use."""

import struct
from collections import defaultdict
from importlib.util import find_spec

import pytest

from dpmtl_agent.localisation import NO_ODOMETRY
from dpmtl_agent.watchdog import ODOMETRY_STOPPED
from dpmtl_core import wire
from dpmtl_core.messages import HEARTBEAT, AgentState, AgentStatus, NoisyOutput, Phase
from dpmtl_core.scenario_file import parse_scenario
from dpmtl_ros.policy import policy_xml
from dpmtl_ros.processes import Process, Role
from dpmtl_sim.graph import processes, up
from dpmtl_sim.graph.supervisor import Supervisor

SEED = 7340981265
LEAVES = ("noisy_output", "state_estimate", "input_plan", "active_plan", "agent_status")
PUBLIC = {f"/dpmtl/{name}/{leaf}" for name in ("r1", "r2") for leaf in LEAVES} | {
    "/dpmtl/mission_status",
    "/diagnostics",
    "/parameter_events",
    "/rosout",
}


class Tap:
    """Subscribes to every topic that it discovers, and keeps the bytes."""

    def __init__(self, probe):
        self.probe, self.topics, self.bytes = probe, {}, defaultdict(list)
        probe.node.create_timer(0.2, self.discover)

    def discover(self):
        from rclpy.qos import QoSProfile

        for topic, (kind, *_) in self.probe.node.get_topic_names_and_types():
            if topic not in self.topics:
                package, _, name = kind.split("/")
                self.topics[topic] = getattr(__import__(f"{package}.msg").msg, name)
                offers = self.probe.node.get_publishers_info_by_topic(topic)
                quality = QoSProfile(depth=1000, reliability=2)
                if topic == "/rosout" and offers:
                    quality = QoSProfile(depth=1000, reliability=1, durability=1)
                keep = self.bytes[topic].append
                self.probe.node.create_subscription(
                    self.topics[topic], topic, keep, quality, raw=True
                )

    def messages(self, topic):
        from rclpy.serialization import deserialize_message

        return [deserialize_message(data, self.topics[topic]) for data in self.bytes[topic]]

    def holds(self, secret):
        return any(secret in data for sent in self.bytes.values() for data in sent)


@pytest.mark.ros
def test_a_public_listener_learns_nothing_true_but_the_noisy_reports(new_run, passing, probe):
    docks = b"r1: {alternatives: {usual: {start: [-3, 0]}, hideout: {start: [-3, 2], heading: 1}}}"
    scenario = parse_scenario(passing(12).source.replace(b"r1: {start: [-3, 0]}", docks))
    run = new_run(scenario, seed=SEED, speed=6.0, secrets={"r1": "hideout"})
    listener, insider = (
        probe(run.domains.public).listen_to(run.scenario),
        probe(run.domains.private),
    )
    public, private = Tap(listener), Tap(insider)
    with up.supervise(run) as supervisor:
        insider.until(lambda: private.bytes["/r1/odom"] and private.bytes["/r1/cmd_vel"])
        listener.status(lambda status: status.phase == Phase.RUNNING)
        services = dict(listener.node.get_service_names_and_types())
        listener.until(lambda: {"/hub_r1", "/hub_r2"} <= set(listener.nodes()))
        insider.until(lambda: {"/agent_r1", "/agent_r2"} <= set(insider.nodes()))
        assert insider.parameters("/agent_r1")["secret"] == "hideout"
        for node in ("/cloud", "/hub_r1"):
            assert "hideout" not in str(listener.parameters(node))
        listener.status(lambda status: status.phase.is_over)
        assert up.finish(run, supervisor)["satisfied"]

    assert public.topics.keys() == PUBLIC
    others = ("/hub_r1/", "/hub_r2/", "/cloud/", "/probe/")
    of_robots = {name for name in services if not name.startswith(others)}
    assert {name for name in of_robots if not name.endswith("/get_type_description")} == {
        "/dpmtl/start",
        "/dpmtl/stop",
        "/dpmtl/pause",
        "/dpmtl/resume",
    }
    assert {line.name for line in public.messages("/rosout")} <= {"cloud", "hub_r1", "hub_r2"}
    for event in public.messages("/parameter_events"):
        if event.node not in ("/cloud", "/hub_r1", "/hub_r2"):
            assert {one.name for one in event.new_parameters} <= {
                "use_sim_time",
                "start_type_description_service",
            }

    true_x = private.messages("/r1/odom")[0].pose.pose.position.x
    assert private.holds(struct.pack("<d", true_x))  # so the search below can find such a thing
    for secret in (struct.pack("<d", true_x), struct.pack("<q", SEED), str(SEED).encode()):
        assert not public.holds(secret)
    assert not public.holds(b"hideout")
    assert not any("hideout" in log.read_text() for log in (run.out / "logs").glob("[ahc]*.log"))

    # Besides the noisy output, what a robot says follows from its clock and from public messages.
    for name, agent in run.scenario.agents.items():
        driven = [one for one in listener.of(NoisyOutput, name) if one.step > 0]
        assert [one.step for one in driven] == list(range(driven[0].step, driven[-1].step + 1))
        assert {one.sigma for one in driven} == {agent.privacy.sigma()}
        assert wire.as_plain(driven[0]).keys() == {
            "mission",
            "scenario",
            "agent",
            "step",
            "output",
            "sigma",
            "plan",
        }
        for status in listener.of(AgentStatus, name):
            assert status.time % HEARTBEAT == 0
            # DDS connects the clock and the odometry one after the other.
            lacks = (NO_ODOMETRY, ODOMETRY_STOPPED) if status.state < AgentState.RUNNING else ()
            assert status.detail in ("", *lacks) or status.detail.startswith("refused the plan")
            if status.state == AgentState.RUNNING:
                due = (status.time - status.start_time) // run.scenario.step
                assert status.step == max(0, due)


@pytest.mark.ros
def test_the_policy_grants_what_the_nodes_use_and_no_more(new_run, passing, probe, granted):
    run = new_run(passing(12), overrides={Role.AGENT: {"pose_source": "pose"}})
    wanted = {"agent_r2", "hub_r2", "cloud"}
    public, private = probe(run.domains.public), probe(run.domains.private)
    chosen = [process for process in processes(run) if process.name in wanted]
    with Supervisor(chosen, run.out / "logs", run.scratch):
        for enclave in ("r2/private", "r2/public", "r2/hub", "cloud"):
            node, rights = next(
                iter(granted(policy_xml(run.scenario), f"/dpmtl/{enclave}").items())
            )
            rights -= {("subscribe", "/tf")}  # for another pose_source
            rights -= {("subscribe", "/tf_static")} if not find_spec("tf2_msgs") else set()
            there = private if enclave == "r2/private" else public
            there.until(lambda: node in there.node.get_node_names_and_namespaces())  # noqa: B023
            there.until(lambda: there.endpoints(*node).keys() >= rights, 30)  # noqa: B023
            assert there.endpoints(*node).keys() == rights


@pytest.mark.ros
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda given: {"public_domain": given["private_domain"]}, "set allow_same_domain"),
        (lambda given: {"seed": 1, "use_sim_time": False}, "needs use_sim_time"),
        (lambda given: {"secret": "cold"}, "has no alternatives"),
    ],
)
def test_an_agent_refuses_a_set_up_that_would_leak(new_run, passing, wait_until, change, cause):
    run = new_run(passing(12))
    given = next(one for one in processes(run) if one.name == "agent_r1").parameters
    agent = Process(Role.AGENT, {**given, **change(given)})
    with Supervisor([agent], run.out / "logs", run.scratch) as supervisor:
        assert wait_until(lambda: supervisor.wait(0)) == {"agent_r1": 2}
    assert cause in supervisor.log("agent_r1").read_text()
