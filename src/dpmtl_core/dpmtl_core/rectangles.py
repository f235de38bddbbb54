"""The marked cells of a grid as a few rectangles.

A rectangle is a row of four whole numbers: first column, first row, end column, end row.
"""

import numpy as np
from numpy.typing import NDArray

from dpmtl_core.arrays import Mask

Rectangles = NDArray[np.int64]


def runs(marked: Mask) -> Rectangles:
    """Each unbroken run of marked cells along a row."""
    rows, columns = np.nonzero(np.diff(marked, axis=1, prepend=False, append=False))
    return np.column_stack([columns[::2], rows[::2], columns[1::2], rows[::2] + 1])


def transposed(rectangles: Rectangles) -> Rectangles:
    """The same rectangles in the transposed grid."""
    return rectangles[:, [1, 0, 3, 2]]


def corner_count(marked: Mask) -> int:
    """How many corners the outline of the marked cells has. It bounds the work of `cover`."""
    across = np.diff(marked, axis=1, prepend=False, append=False)
    odd = np.diff(across, axis=0, prepend=False, append=False)
    diagonal = across[1:, 1:-1] & across[:-1, 1:-1] & (marked[1:, 1:] != marked[:-1, 1:])
    return int(np.count_nonzero(odd) + 2 * np.count_nonzero(diagonal))


def cover(marked: Mask) -> Rectangles:
    """Rectangles whose union is exactly the marked cells. They may overlap.

    Finding the fewest is NP-hard. These are maximal rectangles, and none of them can be spared.
    """
    found = np.vstack([_grown_runs(marked), transposed(_grown_runs(marked.T))])
    found = np.unique(found, axis=0)
    areas = np.prod(found[:, 2:] - found[:, :2], axis=1)
    layers = np.zeros(marked.shape, np.int32)
    taken = []
    for left, bottom, right, top in found[np.argsort(-areas, kind="stable")].tolist():
        cells = layers[bottom:top, left:right]
        if not cells.all():
            cells += 1
            taken.append((cells, (left, bottom, right, top)))
    kept = []
    for cells, rectangle in reversed(taken):
        if cells.min() > 1:
            cells -= 1
        else:
            kept.append(rectangle)
    return np.array(kept[::-1], dtype=np.int64).reshape(-1, 4)


def _grown_runs(marked: Mask) -> Rectangles:
    """Each run, grown up and down for as long as all of its columns are marked."""
    left, bottom, right, top = runs(marked).T
    sums = np.zeros(np.add(marked.shape, 1), np.int32)
    np.cumsum(marked, axis=1, dtype=np.int32, out=sums[1:, 1:])
    np.cumsum(sums, axis=0, out=sums)

    def is_full(low: NDArray[np.int64], high: NDArray[np.int64]) -> Mask:
        count = sums[high, right] - sums[high, left] - sums[low, right] + sums[low, left]
        return np.asarray(count == (high - low) * (right - left))

    for power in reversed(range(len(marked).bit_length())):
        lower, higher = np.maximum(bottom - 2**power, 0), np.minimum(top + 2**power, len(marked))
        bottom = np.where(is_full(lower, top), lower, bottom)
        top = np.where(is_full(bottom, higher), higher, top)
    return np.column_stack([left, bottom, right, top])
