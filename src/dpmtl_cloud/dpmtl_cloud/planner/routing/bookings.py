"""Places that robots have spoken for, so that those who share a station take turns at it."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from dpmtl_cloud.planner.refinement.witness import Duty, is_about_place
from dpmtl_cloud.planner.routing.floors import Floor
from dpmtl_cloud.planner.routing.timing import Drive
from dpmtl_cloud.planner.specification import Specification
from dpmtl_core.arrays import Array, Mask


class Bookings:
    """For each robot, the slots in which it must be somewhere, and where it means to be then."""

    def __init__(self, spec: Specification, floors: dict[str, Floor]) -> None:
        self._spec, self._floors = spec, floors
        shape = (len(spec.names), 2 * spec.problem.horizon + 1)
        self.slots = np.zeros(shape, dtype=bool)
        self._padded, self._places = np.zeros(shape, dtype=bool), np.zeros((*shape, 2))
        self._margins = np.array([floors[name].margin for name in spec.names])

    def book(self, name: str, positions: Array, duties: Sequence[Duty]) -> None:
        """In place of the robot's earlier bookings."""
        who, problem = self._spec.names.index(name), self._spec.problem
        self.slots[who], self._places[who] = False, positions
        for duty in duties:
            atom, lasting = duty.literal.atom, len(duty.slots) >= problem.horizon
            if duty.literal.holds and atom.agents == (name,) and is_about_place(atom):
                self.slots[who, duty.slots] |= not lasting
        self._padded[who] = maximum_filter1d(self.slots[who], 4 * self.time_to_leave(name) + 1)

    def time_to_leave(self, name: str) -> int:
        """The steps in which a robot gets out of another's way."""
        problem = self._spec.problem
        steps = Drive.of(problem, name).duration(4 * self._floors[name].clearance)
        return min(math.ceil(steps), problem.horizon // 8)

    def taken(self, name: str, positions: Array, ignored: Sequence[str]) -> Mask:
        """The slots in which the robot would be on another's booking: at one place, or one each."""
        taken = np.zeros(self.slots.shape[1], dtype=bool)
        for table in self._spec.separations[name]:
            distances = table.distances + self._margins + self._floors[name].margin
            distances[[self._spec.names.index(other) for other in ignored]] = -np.inf
            who, slots = self._padded.nonzero()
            own = np.broadcast_to(positions, self._places.shape[1:])[slots]
            taken[
                slots[np.linalg.norm(self._places[who, slots] - own, axis=1) < distances[who]]
            ] = True
        return taken
