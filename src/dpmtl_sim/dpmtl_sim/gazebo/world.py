"""A scenario as an SDFormat world. It names nothing that Gazebo would have to download."""

import math
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from dpmtl.drawing.scene import Colour, Feature, Role, Structure, extent, features, structures
from dpmtl_agent.base import BaseProfile
from dpmtl_agent.pose import Pose
from dpmtl_core.arrays import Array
from dpmtl_core.geometry import Disc, Region
from dpmtl_core.scenario import Scenario
from dpmtl_sim.description import OBSTACLE_HEIGHT, models_fit, robot_models, solid_regions
from dpmtl_sim.gazebo.elements import fill, words
from dpmtl_sim.gazebo.mesh import stl
from dpmtl_sim.gazebo.robot import gazebo_urdf
from dpmtl_sim.view import shapes

SCENERY = "the-scenery"
"""The model that holds all but the robots. No agent's name has a hyphen."""

_EMPTY_WORLD = Path(__file__).parent / "empty_world.sdf"
_FLOOR, _WORKSPACE = (0.55, 0.57, 0.6), (0.88, 0.88, 0.86)
_PAINT = 0.002  # m: the thickness of a marking
_COATS = {Role.OTHER: 2, Role.GOAL: 3, Role.FORBIDDEN: 4, Role.OBSTACLE: 5}  # which lies on top
_CAMERA_PITCH = 0.85


def write_world(
    folder: Path, scenario: Scenario, starts: Mapping[str, Pose], profile: BaseProfile, speed: float
) -> Path:
    """Write the world, and beside it its meshes and each robot's URDF. Returns its file."""
    document = ElementTree.parse(_EMPTY_WORLD).getroot()
    (world,) = document
    (x, y), size = extent(scenario)
    fill(*world.findall("physics"), real_time_factor=speed)
    camera = (x, y - 0.85 * size, 0.85 * size, 0, _CAMERA_PITCH, math.pi / 2)
    fill(*world.findall("gui/plugin[@filename='MinimalScene']"), camera_pose=camera)

    scenery = fill(SubElement(world, "model", name=SCENERY), static="true")
    floor = fill(SubElement(scenery, "link", name="floor"), pose=(x, y, 0, 0, 0, 0))
    for part in (SubElement(floor, "collision", name="solid"), _visual(floor, _FLOOR)):
        plane = SubElement(SubElement(part, "geometry"), "plane")
        fill(plane, normal=(0, 0, 1), size=(3 * size, 3 * size))
    workspace = SubElement(scenery, "link", name="workspace")
    _prism(_visual(workspace, _WORKSPACE), scenario.workspace, _PAINT)
    solid = solid_regions(scenario)
    for index, feature in enumerate(features(scenario)):
        link = SubElement(scenery, "link", name=region_link(index))
        _add_region(link, feature, feature.region.name in solid)
    for structure in structures(scenario):
        link = fill(SubElement(scenery, "link", name=structure.name), pose=(x, y, 0, 0, 0, 0))
        _add_structure(link, structure, models_fit(scenario), folder, np.array([x, y, 0]))

    for name, model in robot_models(scenario).items():
        urdf, start = folder.absolute() / f"{name}.urdf", starts[name]
        urdf.write_text(gazebo_urdf(name, model, profile), encoding="utf-8")
        pose = (start.x, start.y, 0, 0, 0, start.heading)
        fill(SubElement(world, "include"), uri=urdf, name=name, pose=pose)
    ElementTree.indent(document)
    path = folder / "world.sdf"
    path.write_bytes(ElementTree.tostring(document))
    return path


def region_link(index: int) -> str:
    """The link of the scenario's region with this index. A region's own name may be any text."""
    return f"region_{index}"


def _add_region(link: Element, feature: Feature, solid: bool) -> None:
    height = OBSTACLE_HEIGHT if solid else _COATS[feature.role] * _PAINT
    _prism(_visual(link, feature.colour), feature.region, height)
    if solid:
        _prism(SubElement(link, "collision", name="solid"), feature.region, height)


def _add_structure(
    link: Element, structure: Structure, solid: bool, folder: Path, centre: Array
) -> None:
    """As meshes, since Gazebo's physics visits every shape at every step."""
    parts = [
        (_visual(link, colour, f"visual_{index}"), triangles)
        for index, (triangles, colour) in enumerate(shapes.relief(structure, 1.5 * _PAINT))
    ]
    if solid:
        triangles = shapes.prism(structure.blocks, OBSTACLE_HEIGHT)
        parts.append((SubElement(link, "collision", name="solid"), triangles))
    for part, triangles in parts:
        file = folder.absolute() / f"{structure.name}_{part.get('name')}.stl"
        file.write_bytes(stl(triangles - centre))
        fill(SubElement(SubElement(part, "geometry"), "mesh"), uri=file)


def _visual(link: Element, colour: Colour, name: str = "visual") -> Element:
    visual = SubElement(link, "visual", name=name)
    fill(SubElement(visual, "material"), ambient=(*colour, 1), diffuse=(*colour, 1))
    return visual


def _prism(part: Element, region: Region, height: float) -> None:
    """Shape a visual or a collision as the region, from the floor up."""
    geometry = SubElement(part, "geometry")
    if isinstance(region, Disc):
        fill(part, pose=(*region.center, height / 2, 0, 0, 0))
        fill(SubElement(geometry, "cylinder"), radius=region.radius, length=height)
    elif np.allclose(np.abs(region.normals).max(axis=1), 1, rtol=0, atol=1e-12):
        fill(part, pose=(*region.corners.mean(axis=0), height / 2, 0, 0, 0))
        fill(SubElement(geometry, "box"), size=(*np.ptp(region.corners, axis=0), height))
    else:
        polyline = fill(SubElement(geometry, "polyline"), height=height)
        for vertex in region.vertices:
            SubElement(polyline, "point").text = words(vertex)
