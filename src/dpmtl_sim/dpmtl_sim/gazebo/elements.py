"""Building SDFormat and URDF elements."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement


def words(numbers: Iterable[float]) -> str:
    """A vector as both formats write one."""
    return " ".join(f"{number:.12g}" for number in numbers)


def fill(parent: Element, **children: object) -> Element:
    """Give `parent` a child with text for each keyword, and return it."""
    for tag, value in children.items():
        SubElement(parent, tag).text = words(value) if isinstance(value, tuple) else str(value)
    return parent
