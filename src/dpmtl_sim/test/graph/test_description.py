from dataclasses import replace
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest
from transforms3d.euler import euler2mat

from dpmtl_core.scenario_file import load_scenario, parse_scenario
from dpmtl_sim.description import RobotModel, robot_models, solid_regions, true_starts

pytest.importorskip("xacro")


def numbers(element, name):
    return np.array(element.get(name).split(), dtype=float)


def outlines(urdf):
    """For each shape: points in the base's frame whose hull, grown by a radius, covers it."""
    robot = ElementTree.XML(urdf)
    places = {"base_footprint": np.zeros(3)}
    for joint in robot.iter("joint"):
        parent = places[joint.find("parent").get("link")]
        places[joint.find("child").get("link")] = parent + numbers(joint.find("origin"), "xyz")
    for link in robot.iter("link"):
        for part in (*link.iter("visual"), *link.iter("collision")):
            (shape,), origin, grown = part.find("geometry"), part.find("origin"), 0.0
            if shape.tag == "box":
                points = numbers(shape, "size") * list(product((-0.5, 0.5), repeat=3))
            elif shape.tag == "sphere":
                points, grown = np.zeros((1, 3)), float(shape.get("radius"))
            else:
                radius, half = float(shape.get("radius")), float(shape.get("length")) / 2
                rim = radius * np.exp(1j * np.linspace(0, 2 * np.pi, 90))
                points = np.array([(p.real, p.imag, z) for p in rim for z in (-half, half)])
            turned = points @ euler2mat(*numbers(origin, "rpy")).T
            yield turned + numbers(origin, "xyz") + places[link.get("name")], grown


@pytest.mark.parametrize("scale", [1.0, 0.36])
def test_the_model_fills_its_disc_and_stands_on_the_floor(scale):
    model = RobotModel(scale, (0.1, 0.2, 0.3))
    shapes = list(outlines(model.urdf))
    reach = max(np.linalg.norm(points[:, :2], axis=1).max() + grown for points, grown in shapes)
    assert 0.9 * model.radius < reach <= model.radius == 0.5 * scale
    assert min(points[:, 2].min() - grown for points, grown in shapes) == pytest.approx(0, abs=1e-9)
    assert (model.wheel_radius, model.track) == pytest.approx((0.145 * scale, 0.55 * scale))
    assert 'rgba="0.1 0.2 0.3 1"' in model.urdf


def test_masses_and_inertias_are_those_of_real_bodies():
    masses = {}
    for link in ElementTree.XML(RobotModel(1.0, (1, 0, 0)).urdf).findall("link[inertial]"):
        masses[link.get("name")] = float(link.find("inertial/mass").get("value"))
        inertia = link.find("inertial/inertia")
        least, middle, most = sorted(float(inertia.get(axis)) for axis in ("ixx", "iyy", "izz"))
        assert least > 0 and least + middle >= most
    assert sum(masses[part] for part in ("torso", "head", "left_arm", "right_arm")) == 75


@pytest.mark.parametrize(("radius", "expected"), [(2.5, 0.5), (0.3, 0.3), (0.0, 0.1)])
def test_the_model_shrinks_to_the_agents_radius_within_limits(radius, expected):
    scenario = load_scenario("two_baxters")
    agents = {name: replace(agent, radius=radius) for name, agent in scenario.agents.items()}
    first, second = robot_models(replace(scenario, agents=agents)).values()
    assert first.radius == pytest.approx(expected)
    assert first.colour != second.colour


def test_true_starts_follow_the_scenarios_law():
    scenario = load_scenario("two_baxters")
    agent = scenario.agents["r2"]
    drawn = [true_starts(scenario, seed)["r2"] for seed in range(1000)]
    places = np.array([(pose.x, pose.y) for pose in drawn])
    assert places.mean(axis=0) == pytest.approx(agent.start, abs=0.15 * agent.start_sigma)
    assert places.std(axis=0) == pytest.approx([agent.start_sigma] * 2, rel=0.1)
    assert {pose.heading for pose in drawn} == {agent.heading}
    assert true_starts(scenario, 7) == true_starts(scenario, 7) != true_starts(scenario)


@pytest.mark.parametrize(
    ("rule", "between", "expected"),
    [
        ("G !(touches(a, box) | touches(b, box))", "true", {"box"}),
        ("G !(touches(a, box) | touches(b, box))", "false", set()),
        ("G !touches(a, box) & G !in(b, box)", "true", set()),
        ("G !touches(a, box)", "true", set()),
        ("G[0,3] !(touches(a, box) | touches(b, box))", "true", set()),
    ],
)
def test_a_region_is_solid_only_if_no_plan_may_brush_it(rule, between, expected):
    text = f"""
version: 1
step: 1
workspace: {{x: [0, 9], y: [0, 9]}}
regions: {{box: {{x: [4, 5], y: [4, 5]}}}}
defaults: {{radius: 0.3, max_accel: 1}}
agents: {{a: {{start: [1, 1]}}, b: {{start: [8, 8]}}}}
spec: F[0,9] a.x >= 2 & {rule}
guarantee: {{margin: 0.1, between_steps: {between}}}
"""
    assert solid_regions(parse_scenario(text.encode())).keys() == expected
