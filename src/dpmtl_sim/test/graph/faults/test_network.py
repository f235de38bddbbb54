"""two_baxters with each robot, each hub and the cloud on a host of its own, over a bad link."""

import json
import os
import shutil
import subprocess
import time
from contextlib import ExitStack

import pytest

from dpmtl_core.scenario_file import load_scenario
from dpmtl_ros.processes import Role
from dpmtl_sim.graph import processes, up
from dpmtl_sim.graph.supervisor import Supervisor
from dpmtl_sim.recorder.journal import Journal

LOSSY = ("agent_r1", "agent_r2", "hub_r1", "hub_r2", "cloud")
HOSTS = (*LOSSY, "simulator", "recorder")


def sh(command, text=None):
    return subprocess.run(
        command.split(), input=text, check=True, capture_output=True, text=True
    ).stdout


class Network:
    """Network namespaces on one switch, with no way out of them."""

    def __init__(self, held, domain):
        self._ports = f"udp dport {7400 + 250 * domain}-{7649 + 250 * domain}"
        for host in ("switch", *HOSTS):
            sh(f"ip netns add {self.name(host)}")
            held.callback(sh, f"ip netns delete {self.name(host)}")
        switch = f"ip -n {self.name('switch')} link"
        sh(f"{switch} add hub up type bridge mcast_snooping 0")
        for number, host in enumerate(HOSTS, 1):
            inside = f"ip -n {self.name(host)}"
            sh(f"{switch} add p{number} up master hub type veth peer net netns {self.name(host)}")
            sh(f"{inside} address add 10.213.0.{number}/24 dev net")
            for link in ("lo", "net"):
                sh(f"{inside} link set {link} up")
            sh(f"{inside} route add 224.0.0.0/4 dev net")
        # Only the public domain suffers: the private one stands for the wires inside each robot.
        for host in LOSSY:
            self.nft(
                host,
                f"""table ip air {{
                    chain loss {{ type filter hook input priority 0;
                        {self._ports} counter
                        {self._ports} numgen random mod 100 < 20 counter drop; }}
                    chain input {{ type filter hook input priority -1; }}
                    chain output {{ type filter hook output priority 0; }}
                }}""",
            )

    @staticmethod
    def name(host):
        return f"dpmtl-{os.getpid()}-{host}"

    def nft(self, host, rules):
        return sh(f"ip netns exec {self.name(host)} nft -f -", rules)

    def cut(self, host):
        for chain in ("input", "output"):
            self.nft(host, f"add rule ip air {chain} {self._ports} drop")

    def mend(self, host):
        self.nft(host, "flush chain ip air input; flush chain ip air output")

    def loss(self, host):
        listing = sh(f"ip netns exec {self.name(host)} nft --json list chain ip air loss")
        rules = [entry["rule"] for entry in json.loads(listing)["nftables"] if "rule" in entry]
        seen, dropped = (
            next(part["counter"]["packets"] for part in rule["expr"] if "counter" in part)
            for rule in rules
        )
        return dropped / seen


class Hosts(Supervisor):
    def command(self, process):
        inside = ["ip", "netns", "exec", Network.name(process.name)]
        # Shared memory would bypass the network.
        return [*inside, "env", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4", *super().command(process)]


@pytest.fixture
def network(domains):
    if os.geteuid() != 0 or not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("network namespaces need root, iproute2 and nftables")
    with ExitStack() as held:
        try:
            made = Network(held, domains.public)
        except subprocess.CalledProcessError as error:
            pytest.skip(f"this machine cannot make the test's network: {error.stderr}")
        yield made


@pytest.mark.ros
def test_two_baxters_holds_with_a_fifth_lost_and_a_robot_cut_off(network, new_run, wait_until):
    run = new_run(
        load_scenario("two_baxters"), speed=6.0, overrides={Role.CLOUD: {"time_limit": 4.0}}
    )

    def heard(name):
        time.sleep(0.5)  # reading the journal is not cheap
        return Journal(run.out, run.mission).replay(run.scenario, "mujoco")[0].agents.get(name)

    with Hosts(processes(run), run.out / "logs", run.scratch, subnet=True) as supervisor:
        wait_until(lambda: getattr(heard("r2"), "step", 0) >= 5)
        network.cut("agent_r1")
        last_heard = heard("r1").time
        wait_until(lambda: heard("r2").time > last_heard + 15)
        assert heard("r1").time == last_heard and heard("r2").standing_at > 0
        network.mend("agent_r1")
        summary = up.finish(run, supervisor)
    assert summary["satisfied"], summary
    # If the last heartbeat before the cut is lost, the two sides slow half a second apart.
    assert summary["guarantee_holds"] or "out of step" in summary["detail"], summary
    assert summary["contacts"] == []
    assert any("cannot hear" in one["cause"] for one in summary["holds"])
    assert all(0.1 < network.loss(host) < 0.3 for host in LOSSY)
