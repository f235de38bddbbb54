"""Which discovery settings are refused. No node runs here, and nothing is sent."""

import os
import socket

import pytest

from dpmtl_core.errors import InputError
from dpmtl_ros.discovery import PublicDiscovery, applied, check_apart

SERVER, PEERS = "ROS_DISCOVERY_SERVER", "ROS_STATIC_PEERS"
PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE"
BASE, CLOUD = "203.0.113.2", "203.0.113.9"  # reserved for examples


@pytest.fixture(autouse=True)
def clean(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.chdir(tmp_path)

    def resolve(name, _):
        known = {"localhost": "127.0.0.1", "cloud": CLOUD}
        if name not in known:
            raise socket.gaierror
        return [(socket.AF_INET, 0, 0, "", (known[name], 0))]

    monkeypatch.setattr(socket, "getaddrinfo", resolve)


def check(environment, middleware="rmw_fastrtps_cpp", domains=(1, 41), **public):
    os.environ.update(environment)
    check_apart(middleware, *domains, PublicDiscovery(**public))


@pytest.mark.parametrize(
    ("environment", "public"),
    [
        ({}, {}),
        ({SERVER: ";;127.0.0.1:11811;", "ROS_SUPER_CLIENT": "True"}, {}),
        ({SERVER: "localhost"}, {"discovery_server": "127.0.0.1:11812"}),
        ({SERVER: "localhost"}, {"discovery_server": "cloud"}),
        ({SERVER: BASE}, {"discovery_range": "SUBNET"}),
        ({PEERS: BASE}, {"static_peers": f"cloud;{CLOUD}"}),
        ({PROFILE: "absent.xml"}, {}),
    ],
)
def test_separate_settings_pass_and_the_public_side_inherits_none(environment, public):
    check(environment, **public)
    with applied(PublicDiscovery(**public).variables()):
        assert os.environ[SERVER] == public.get("discovery_server", "")
        assert os.environ.get(PEERS, "") == public.get("static_peers", "")
        assert not os.environ["ROS_SUPER_CLIENT"]
    assert {name: os.environ[name] for name in environment} == environment
    assert os.environ.keys() - {"PYTEST_CURRENT_TEST"} == {SERVER, *environment}


@pytest.mark.parametrize(
    "alias",
    ["localhost", "127.0.0.2:11811", "0.0.0.0", ";UDPv4:[localhost]:11811", "[::1]", "cloud;[::]"],
)
def test_one_server_is_known_under_any_name(alias):
    with pytest.raises(InputError, match="start a second server"):
        check({SERVER: "127.0.0.1:11811"}, discovery_server=alias)


@pytest.mark.parametrize(
    ("environment", "given", "advice"),
    [
        ({PEERS: CLOUD}, {}, "give it as public_static_peers"),
        ({SERVER: CLOUD}, {}, "give it as public_discovery_server"),
        ({PEERS: f"{BASE};cloud"}, {"static_peers": CLOUD}, "take it out of"),
        ({PEERS: CLOUD}, {"discovery_server": "cloud"}, "take it out of"),
        ({SERVER: "cloud:11812"}, {"discovery_server": CLOUD}, "take it out of"),
        ({SERVER: "localhost"}, {"domains": (1, 17)}, "belongs to domain 17"),
        ({}, {"discovery_server": "localhost:7660"}, "belongs to domain 1,"),
        ({"FASTDDS_ENVIRONMENT_FILE": "servers.json"}, {}, "unset it"),
        ({}, {"middleware": "rmw_zenoh_cpp"}, "RMW_IMPLEMENTATION=rmw_fastrtps_cpp"),
        ({}, {"middleware": "rmw_cyclonedds_cpp"}, "RMW_IMPLEMENTATION=rmw_fastrtps_cpp"),
        ({}, {"discovery_range": "subnet"}, "LOCALHOST or SUBNET"),
        ({}, {"discovery_server": "cloud", "static_peers": "cloud"}, "not both"),
        ({}, {"discovery_server": "cloud:70000"}, "such as 10.0.0.5:11811"),
        ({}, {"discovery_server": "11811"}, "no address or known host"),
        ({}, {"discovery_server": ";"}, "names no server"),
        ({}, {"discovery_server": "239.255.0.1"}, "multicast"),
        ({}, {"static_peers": "clod"}, "no address or known host"),
        ({}, {"static_peers": f"{BASE},{CLOUD}"}, "semicolons"),
    ],
)
def test_a_refusal_says_what_to_do(environment, given, advice):
    with pytest.raises(InputError, match=advice):
        check(environment, **given)


def test_one_domain_for_both_sides_has_nothing_to_keep_apart():
    given = {"environment": {SERVER: CLOUD}, "middleware": "rmw_zenoh_cpp"}
    check(**given, domains=(1, 1))
    with pytest.raises(InputError):
        check(**given, domains=(1, 2))


def participant(rtps, default="true"):
    return f'<participant is_default_profile="{default}"><rtps>{rtps}</rtps></participant>'


def transport(inside):
    one = f"<transport_descriptor>{inside}</transport_descriptor>"
    return f"<transport_descriptors>{one}</transport_descriptors>"


def protocol(name):
    inside = f"<discoveryProtocol>{name}</discoveryProtocol>"
    return f"<builtin><discovery_config>{inside}</discovery_config></builtin>"


@pytest.mark.parametrize("name", ["robot.xml", "DEFAULT_FASTRTPS_PROFILES.xml"])
@pytest.mark.parametrize(
    ("harmless", "harmful", "named"),
    [
        (participant(protocol("SIMPLE")), participant(protocol("SUPER_CLIENT")), "SUPER_CLIENT"),
        (participant(""), participant(protocol("${MODE}")), "MODE"),
        (participant("<port/>", "false"), participant("<port/>"), "<port>"),
        (participant("<name/>"), participant("<builtin><initialPeersList/></builtin>"), "Peers"),
        (transport("<type>UDPv4</type>"), transport("<type>TCPv4</type>"), "TCPv4"),
        (
            transport("<maxInitialPeersRange>120</maxInitialPeersRange>"),
            transport("<maxInitialPeersRange>400</maxInitialPeersRange>"),
            "400",
        ),
        (
            "<data_reader><qos/></data_reader>",
            "<data_reader><multicastLocatorList><locator/></multicastLocatorList></data_reader>",
            "<locator>",
        ),
        ("", "<unclosed>", "cannot check"),
    ],
)
def test_a_profile_may_not_choose_ports_or_peers(tmp_path, name, harmless, harmful, named):
    environment = {PROFILE: name} if name == "robot.xml" else {}
    document = '<dds xmlns="http://www.eprosima.com"><profiles>{}</profiles></dds>'
    (tmp_path / name).write_text(document.format(harmless))
    check(environment)
    (tmp_path / name).write_text(document.format(harmful))
    with pytest.raises(InputError, match=named):
        check(environment)
