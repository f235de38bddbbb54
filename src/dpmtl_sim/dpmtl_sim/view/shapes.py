"""Things to draw, and the plane geometry that makes them."""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from dpmtl.drawing.scene import UNKNOWN_COLOUR, WALL_COLOUR, Colour, Structure
from dpmtl_core.arrays import Array
from dpmtl_sim.description import OBSTACLE_HEIGHT, WORLD_FRAME

_ANGLES = np.linspace(0, 2 * math.pi, 25)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_SHARP_TURN = math.cos(math.radians(10))


class Kind(Enum):
    """How a shape's points are read. The values name visualization_msgs/Marker's types."""

    LINE = "LINE_STRIP"
    SEGMENTS = "LINE_LIST"
    TRIANGLES = "TRIANGLE_LIST"
    DOTS = "SPHERE_LIST"
    TEXT = "TEXT_VIEW_FACING"


@dataclass(frozen=True, eq=False)
class Shape:
    """One marker."""

    group: str
    """Its namespace, which RViz can hide: an agent's name, or a word."""
    kind: Kind
    points: Array
    """Rows of x, y, z."""
    colour: Colour
    size: float = 1.0
    """Metres: a line's width, a dot's diameter or a letter's height."""
    opacity: float = 1.0
    text: str = ""
    frame: str = WORLD_FRAME


def lifted(points: Array, height: float) -> Array:
    """Points of the plane, at this height."""
    flat = np.reshape(points, (-1, 2))
    return np.column_stack([flat, np.full(len(flat), height)])


def closed(corners: Array) -> Array:
    """A polygon's outline as a line."""
    return np.vstack([corners, corners[:1]])


def segments(line: Array) -> Array:
    """A line as pairs of points, so that several lines fit one shape."""
    return np.repeat(line, 2, axis=0)[1:-1]


def fan(corners: Array) -> Array:
    """A convex polygon as triangles, with its own winding; or many, along the last two axes."""
    order = [(0, index, index + 1) for index in range(1, corners.shape[-2] - 1)]
    return corners[..., np.ravel(order), :].reshape(-1, corners.shape[-1])


def prism(corners: Array, height: float) -> Array:
    """The top and sides of anticlockwise polygons that rise from the floor, as triangles."""
    after = np.roll(corners, -1, axis=-2)
    walls = [lifted(corners, 0), lifted(after, 0), lifted(after, height), lifted(corners, height)]
    return np.vstack([lifted(fan(corners), height), fan(np.stack(walls, axis=1))])


def relief(structure: Structure, paint: float) -> list[tuple[Array, Colour]]:
    """Triangles by colour: unknown space painted at this height, and walls that stand on it."""
    parts = (
        (lifted(fan(structure.blocks), paint), UNKNOWN_COLOUR),
        (prism(structure.walls, OBSTACLE_HEIGHT), WALL_COLOUR),
    )
    return [(triangles, colour) for triangles, colour in parts if len(triangles)]


def ellipse(mean: Array, covariance: Array, probability: float) -> Array:
    """The closed line within which a Gaussian of the plane lies with this probability."""
    variances, axes = np.linalg.eigh(covariance)
    radii = np.sqrt(-2 * math.log1p(-probability) * np.maximum(variances, 0))
    return np.asarray(mean + (_CIRCLE * radii) @ axes.T)


def swept(line: Array, radius: float) -> Array:
    """The floor that a disc covers along a line, as anticlockwise triangles."""
    moves = np.diff(line, axis=0)
    lengths = np.linalg.norm(moves, axis=1)
    moving = lengths > 1e-6
    starts, ends = line[:-1][moving], line[1:][moving]
    ahead = moves[moving] / lengths[moving, None]
    left = radius * ahead @ np.array([[0.0, 1.0], [-1.0, 0.0]])
    strips = np.stack(
        [starts - left, ends - left, ends + left, starts - left, ends + left, starts + left], axis=1
    )
    bends = starts[1:][np.sum(ahead[1:] * ahead[:-1], axis=1) < _SHARP_TURN]
    discs = np.vstack([line[[0, -1]], bends])[:, None] + radius * fan(_CIRCLE[:-1:2])
    return np.vstack([strips.reshape(-1, 2), discs.reshape(-1, 2)])
