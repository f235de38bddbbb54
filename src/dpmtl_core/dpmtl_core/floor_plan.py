"""A building's occupancy grid, as the geometry that robots must keep clear of."""

from dataclasses import dataclass, field

from dpmtl_core.arrays import Array
from dpmtl_core.geometry import Region


@dataclass(frozen=True)
class FloorPlan:
    """No robot may touch a cell that is not free, or leave the map."""

    outline: Region
    """The map's edge, in the world frame."""
    blocks: Array = field(compare=False, repr=False)
    """Rectangles that cover exactly the cells that are not free: (count, 4, 2), anticlockwise."""
    digest: str
    """Identifies the cells and their places."""
