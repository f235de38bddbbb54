"""Triangles as a file that Gazebo reads."""

import numpy as np

from dpmtl_core.arrays import Array

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])


def stl(points: Array) -> bytes:
    """Binary STL, from three rows for each triangle, anticlockwise as seen from outside."""
    corners = points.reshape(-1, 3, 3)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facets = np.zeros(len(corners), _FACET)
    facets["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    facets["corners"] = corners
    return b"dpmtl".ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes()
