"""The world, the robots' URDF and the bridge agree with the scenario and with each other."""

import struct
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from PIL import Image

from dpmtl_agent.base import PROFILES
from dpmtl_core.scenario_file import SHIPPED, load_scenario
from dpmtl_sim.description import robot_models, true_starts
from dpmtl_sim.gazebo import bridge
from dpmtl_sim.gazebo.guard import touching
from dpmtl_sim.gazebo.world import write_world
from dpmtl_sim.view.colours import one_material_a_link

pytest.importorskip("xacro")
pytestmark = pytest.mark.slow


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def world_of(scenario, folder):
    path = write_world(folder, scenario, true_starts(scenario, 1), PROFILES["baxter"], 1.5)
    return ElementTree.parse(path).find("world")


@pytest.fixture(scope="module")
def world(yard, tmp_path_factory):
    return world_of(yard, tmp_path_factory.mktemp("world"))


@pytest.fixture(scope="module")
def robots(world):
    return {
        one.findtext("name"): ElementTree.parse(one.findtext("uri")).getroot()
        for one in world.findall("include")
    }


@pytest.fixture(scope="module")
def links(yard, world):
    """By the name under which a contact with each would be reported."""
    model = world.find("model")
    return {
        touching(yard, [f"{model.get('name')}::{link.get('name')}::solid"])[0]: link
        for link in model.findall("link")
    }


def footprint(part):
    if part.find("geometry/box") is None:
        points = part.findall("geometry/polyline/point")
        return sorted(tuple(numbers(point, ".")) for point in points)
    (x, y, z, *_), (width, depth, height) = (
        numbers(part, "pose"),
        numbers(part, "geometry/box/size"),
    )
    assert z == pytest.approx(height / 2)
    return [(x + i * width / 2, y + j * depth / 2) for i in (-1, 1) for j in (-1, 1)]


def test_each_region_is_drawn_where_it_lies(yard, links):
    for name, region in yard.regions.items():
        assert np.allclose(footprint(links[name].find("visual")), sorted(region.vertices))


def test_only_what_keeps_every_body_out_is_solid(links):
    solid = {name for name, link in links.items() if link.find("collision") is not None}
    assert solid == {"the floor", "rock", "wall"}
    for name in ("rock", "wall"):
        assert footprint(links[name].find("collision")) == footprint(links[name].find("visual"))


def test_the_map_and_the_walls_are_solid_meshes_and_a_disc_is_a_cylinder(tmp_path):
    office = replace(load_scenario("office"), walls=True)
    model = world_of(office, tmp_path).find("model")
    owners = (f"{model.get('name')}::{link.get('name')}::solid" for link in model.findall("link"))
    links = {
        touching(office, [one])[0]: link
        for one, link in zip(owners, model.findall("link"), strict=True)
    }
    areas = {}
    for name in ("the map", "the walls"):
        content = Path(links[name].findtext("collision/geometry/mesh/uri")).read_bytes()
        facets = np.array(list(struct.iter_unpack("<12fH", content[84:])))
        assert len(facets) == int.from_bytes(content[80:84], "little")
        tops = facets[facets[:, 2] == 1, 3:12].reshape(-1, 3, 3)[..., :2]
        areas[name] = shapely.union_all(shapely.polygons(tops + numbers(links[name], "pose")[:2]))
    places = np.random.default_rng(0).uniform((-1, -1), (20, 12), (500, 2))
    shades = np.asarray(Image.open(SHIPPED / "maps/office.png"))[::-1]
    column, row = ((places + 1) / 0.05).astype(int).T
    assert np.array_equal(
        areas["the map"].contains(shapely.points(places)), shades[row, column] < 254
    )
    assert areas["the walls"].interiors[0].bounds == pytest.approx((0.2, 0.2, 18.8, 10.8))
    assert numbers(links["mail_tray"], "visual/geometry/cylinder/radius") == [0.7]


def test_a_zone_is_green_and_a_forbidden_region_red(links):
    assert np.argmax(numbers(links["goal <é> & co"], "visual/material/diffuse")[:3]) == 1
    assert np.argmax(numbers(links["wet"], "visual/material/diffuse")[:3]) == 0


def test_the_world_is_lit_runs_at_its_speed_and_keeps_the_default_systems(world):
    assert world.find("light") is not None
    assert numbers(world, "physics/real_time_factor") == [1.5]
    systems = {plugin.get("name").split("::")[-1] for plugin in world.findall("plugin")}
    assert systems == {"Physics", "UserCommands", "SceneBroadcaster", "Contact"}


def test_nothing_is_downloaded(world, robots):
    assert all(Path(uri.text).is_file() for uri in world.iter("uri"))
    assert not any(True for robot in (world, *robots.values()) for _ in robot.iter("mesh"))


@pytest.mark.parametrize("name", ["two_baxters", "swap_8"])
def test_every_agent_is_spawned_at_its_true_start(name, tmp_path):
    scenario = load_scenario(name)
    spawned = world_of(scenario, tmp_path).findall("include")
    assert [one.findtext("name") for one in spawned] == list(scenario.agents)
    for one, start in zip(spawned, true_starts(scenario, 1).values(), strict=True):
        assert numbers(one, "pose") == pytest.approx([start.x, start.y, 0, 0, 0, start.heading])


def system(robot, name):
    return robot.find(f"gazebo/plugin[@name='gz::sim::systems::{name}']")


def test_the_drive_fits_the_wheels_and_is_limited_both_ways(robots):
    for robot in robots.values():
        drive = system(robot, "DiffDrive")
        sides = []
        for side in ("left", "right"):
            joint = robot.find(f"joint[@name='{drive.findtext(f'{side}_joint')}']")
            sides.append(float(joint.find("origin").get("xyz").split()[1]))
            tyre = robot.find(f"link[@name='{joint.find('child').get('link')}']/collision//sphere")
            assert numbers(drive, "wheel_radius") == pytest.approx([float(tyre.get("radius"))])
        assert numbers(drive, "wheel_separation") == pytest.approx([sides[0] - sides[1]])
        limits = [one for one in drive if one.tag.startswith("max_")]
        assert len(limits) == 4
        for limit in limits:
            assert numbers(drive, limit.tag.replace("max", "min")) == [-float(limit.text)]


def test_the_bumper_is_the_scenarios_disc_and_clears_the_floor(yard, robots):
    for name, robot in robots.items():
        (holder,) = [one for one in robot.findall("gazebo") if one.find("sensor") is not None]
        (bumper,) = robot.findall(f"link[@name='{holder.get('reference')}']/collision")
        cylinder = bumper.find("geometry/cylinder")
        assert float(cylinder.get("radius")) == pytest.approx(yard.agents[name].radius)
        middle = float(bumper.find("origin").get("xyz").split()[2])
        assert 0 < middle - float(cylinder.get("length")) / 2 < 0.1


def test_the_bridge_carries_just_what_gazebo_offers(yard, world, robots):
    offered, obeyed = {"/clock"}, set()
    for robot in robots.values():
        odometry = system(robot, "OdometryPublisher")
        offered |= {odometry.findtext("odom_topic"), odometry.findtext("tf_topic")}
        offered.add(system(robot, "JointStatePublisher").findtext("topic"))
        offered.add(robot.findtext("gazebo/sensor/contact/topic"))
        obeyed.add(system(robot, "DiffDrive").findtext("topic"))
    bridged = {"GZ_TO_ROS": set(), "ROS_TO_GZ": set()}
    for entry in bridge.bridge_config(yard.agents):
        bridged[entry["direction"]].add(entry["gz_topic_name"])
    assert bridged == {"GZ_TO_ROS": offered, "ROS_TO_GZ": obeyed}
    assert len(obeyed) == len(yard.agents)
    assert f"/world/{world.get('name')}/control" == bridge.WORLD_CONTROL


def test_the_bridge_serves_the_agent_the_judge_and_tf(robots):
    types = {one["ros_topic_name"]: one["ros_type_name"] for one in bridge.bridge_config(["bob"])}
    assert types.items() >= {
        ("/bob/cmd_vel", "geometry_msgs/msg/Twist"),
        ("/bob/odom", "nav_msgs/msg/Odometry"),
        ("/bob/ground_truth", "nav_msgs/msg/Odometry"),
        ("/bob/joint_states", "sensor_msgs/msg/JointState"),
        ("/tf", "tf2_msgs/msg/TFMessage"),
    }
    assert "/clock" not in types  # the guard's; two clocks would jump back and forth
    odometry = system(robots["bob"], "OdometryPublisher")
    assert odometry.findtext("odom_frame") == "world"
    assert odometry.findtext("robot_base_frame") == "bob/base_footprint"


def test_rviz_gets_the_same_shapes_with_one_material_a_link(yard):
    before = robot_models(yard)["ann"].urdf
    after = ElementTree.XML(one_material_a_link(before))
    shapes = [
        sorted(ElementTree.tostring(one) for one in robot.iter("visual"))
        for robot in (ElementTree.XML(before), after)
    ]
    assert shapes[0] == shapes[1]
    for link in after.findall("link"):
        assert len({one.get("name") for one in link.findall("visual/material")}) <= 1
    children = sorted(one.get("link") for one in after.findall("joint/child"))
    assert children == sorted(
        {one.get("name") for one in after.findall("link")} - {"base_footprint"}
    )
