"""A robot description that keeps its colours in RViz."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement


def one_material_a_link(urdf: str) -> str:
    """The same robot, with a fixed link for each further material of a link.

    RViz paints all of a link's visuals with the first one's material:
    https://github.com/ros2/rviz/issues/1293
    """
    robot = ElementTree.XML(urdf)
    for link in robot.findall("link"):
        homes: dict[str, Element] = {}
        for visual in link.findall("visual"):
            (material,) = (one.attrib["name"] for one in visual.findall("material"))
            if material not in homes:
                homes[material] = _fixed_child(robot, link, material) if homes else link
            link.remove(visual)
            homes[material].append(visual)
    return ElementTree.tostring(robot, encoding="unicode")


def _fixed_child(robot: Element, parent: Element, suffix: str) -> Element:
    name = f"{parent.attrib['name']}_{suffix}"
    joint = SubElement(robot, "joint", name=f"{name}_joint", type="fixed")
    SubElement(joint, "parent", link=parent.attrib["name"])
    SubElement(joint, "child", link=name)
    return SubElement(robot, "link", name=name)
