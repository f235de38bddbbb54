"""Changes to a plan that give robots other routes, or other times."""

import math
import random
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dpmtl_cloud.planner.geometry.paths import NEW
from dpmtl_cloud.planner.improvement.tightening import Tightening
from dpmtl_cloud.planner.model.kinematics import resampled
from dpmtl_cloud.planner.refinement.smoothing import Smoother
from dpmtl_cloud.planner.refinement.witness import Duty
from dpmtl_cloud.planner.routing.roadmap import way_from
from dpmtl_cloud.planner.routing.router import Router
from dpmtl_cloud.planner.routing.timing import Drive
from dpmtl_cloud.planner.routing.wishes import Wish, pins_of
from dpmtl_core.arrays import Array

_MOST_EVICTED = 3


class Rerouting:
    """Each change moves the smoother's paths, and says whether they keep clear afterwards."""

    def __init__(self, smoother: Smoother, router: Router, plan: Tightening) -> None:
        self._smoother, self._router, self._plan = smoother, router, plan
        self._spec, self._paths, self._budget = smoother.spec, smoother.paths, smoother.budget
        self._chance, self._attempt = random.Random(1), 0
        self._alone: dict[str, tuple[float, Wish]] = {}

    def excess(self, name: str) -> float:
        """A guess at what the robot could gain."""
        alone = self._alone[name][0] if name in self._alone else 0.5 * self._plan.cost(name)
        return max(self._plan.cost(name) - alone, 0) + 0.05 * self._plan.cost(name)

    def dodge(self, name: str) -> bool:
        """The path that the robot would drive alone, bent round the others."""
        return self._insert(name, self._solo(name), by_search=False) and self._plan.polish([name])

    def give_way(self, name: str) -> bool:
        """The same, by a search in space and time."""
        return self._insert(name, self._solo(name), by_search=True) and self._plan.polish([name])

    def evict(self, name: str) -> bool:
        """The robot takes the path that it likes best, and those in its way find others."""
        paths, counted, wish = self._paths, self._smoother.counted, self._solo(name)
        self._router.follow(name, wish.positions[name])
        blocking = self._router.in_the_way(name)
        evicted = self._chance.sample(
            blocking, min(len(blocking), self._chance.randint(1, _MOST_EVICTED))
        )
        paths.drive(name, self._plan.best[name])
        wishes = {name: wish} | {other: self._solo(other) for other in evicted}
        counted[[paths.number[other] for other in evicted]] = False
        by_search = self._chance.random() < 0.3
        for other, own in wishes.items():
            if not self._insert(other, own, by_search):
                return False
            counted[paths.number[other]] = True
        return self._plan.polish(list(wishes))

    def reroute(self, name: str) -> bool:
        """One leg by way of a random node, which may pass obstacles on other sides."""
        wish, roadmap = self._solo(name), self._router.floors[name].roadmap
        positions = wish.positions[name].copy()
        legs = list(pairwise(pins_of(self._spec.problem, wish.duties, name)))
        first, last = self._chance.choices(legs, [last - first for first, last in legs])[0]
        leg = positions[2 * first : 2 * last + 1]
        length = np.linalg.norm(np.diff(leg, axis=0), axis=1).sum()
        if length < 2 * roadmap.spacing or not self._router.floors[name].avoided.any():
            return False
        ends = sorted(
            self._chance.choice([end, self._chance.randrange(len(leg))])
            for end in (0, len(leg) - 1)
        )
        share = (ends[1] - ends[0]) / len(leg)
        spot = leg[self._chance.randint(*ends)] + [
            self._chance.gauss(0, 0.12 * length * share) for _ in "xy"
        ]
        via, *joints = roadmap.tree.query([spot, *leg[ends]])[1].tolist()
        distances, following = roadmap.towards(np.arange(len(roadmap.nodes)) == via)
        self._budget.work += len(roadmap.nodes) / 1000
        if distances[joints].sum() > 1.4 * length * share + 2 * roadmap.spacing:
            return False
        before, after = (way_from(joint, following) for joint in joints)
        while len(before) > 1 and len(after) > 1 and before[-2] == after[-2]:
            del before[-1], after[-1]
        way = np.vstack([leg[: ends[0] + 1], roadmap.nodes[before + after[::-1]], leg[ends[1] :]])
        leg[:] = Drive.of(self._spec.problem, name).along(way, last - first)
        return self._adopt(name, Wish({name: positions}, wish.duties))

    def retime(self, name: str) -> bool:
        """Be at some of the places a little earlier or later."""
        problem, own = self._spec.problem, self._positions(name)
        pins = np.array(pins_of(problem, self._plan.duties([name]), name))
        if len(pins) < 3:
            return False
        first = self._chance.randrange(1, len(pins) - 1)
        moved, count = pins.copy(), self._chance.choice([1, 1, 2, 3, len(pins)])
        by = self._chance.choice((-1, 1)) * math.ceil(
            0.2 * np.diff(pins).mean() * self._chance.random()
        )
        moved[first : min(first + count, len(pins) - 1)] += by
        if (np.diff(moved) < 0).any():
            return False
        warped = resampled(own, 2 * np.interp(np.arange(len(own)) / 2, moved, pins))
        self._paths.sketch(name, warped)
        duties = self._plan.duties([name])
        self._router.follow(name, warped)
        return self._smoother.mend([name], duties, 2) and self._plan.polish([name])

    def reschedule(self, name: str) -> bool:
        """Another order of visits, or other robots for them."""
        group = next(group for group in self._spec.groups if name in group)
        self._attempt += 1
        if not (wish := self._router.wishes.make(group, self._attempt, None)):
            return False
        counted, numbers = self._smoother.counted, [self._paths.number[other] for other in group]
        counted[numbers] = False
        for other, number in zip(group, numbers, strict=True):
            if not self._router.place(other, wish):
                return False
            counted[number] = True
        return self._plan.polish(group)

    def _adopt(self, name: str, wish: Wish) -> bool:
        """Drive another route, if it would be cheaper with no other robot about."""
        cost, smoothed = self._smoothed(name, wish)
        if cost < self._alone[name][0]:
            self._alone[name] = cost, smoothed
        if cost >= self._plan.cost(name):
            return False
        return self._insert(name, smoothed, self._chance.random() < 0.5) and self._plan.polish(
            [name]
        )

    def _solo(self, name: str) -> Wish:
        """The cheapest path that is known for the robot alone, for what it now has to do."""
        duties = [duty for duty in self._plan.duties([name]) if name in duty.literal.atom.agents]
        known = self._alone.get(name)
        if not known or known[0] > self._plan.cost(name) or not _alike(known[1].duties, duties):
            wish = Wish(self._router.wishes.spread({name: self._positions(name)}, duties), duties)
            present = self._plan.cost(name), Wish({name: self._positions(name)}, duties)
            self._alone[name] = min(self._smoothed(name, wish), present, key=lambda one: one[0])
        return self._alone[name][1]

    def _smoothed(self, name: str, wish: Wish) -> tuple[float, Wish]:
        smoother, paths = self._smoother, self._paths
        held, counted = paths.inputs[name], smoother.counted.copy()
        ties = {paths.number[who] for duty in wish.duties for who in duty.literal.atom.agents}
        smoother.counted[[who for who in range(len(counted)) if who not in ties]] = False
        self._router.follow(name, wish.positions[name])
        cost = math.inf
        if smoother.mend([name], wish.duties, 3):
            self._plan.polish([name], wish.duties)
            cost = smoother.cost([name])
        found = Wish({name: self._positions(name)}, wish.duties)
        smoother.counted[:] = counted
        paths.drive(name, held)
        return cost, found

    def _insert(self, name: str, wish: Wish, by_search: bool) -> bool:
        return self._router.place(name, wish, 2) if by_search else self._router.dodge(name, wish)

    def _positions(self, name: str) -> Array:
        """At each half step."""
        return self._paths.triangles[NEW, self._paths.number[name], :, 1, :2].copy()


def _alike(ones: Sequence[Duty], others: Sequence[Duty]) -> bool:
    return len(ones) == len(others) and all(
        one.literal == other.literal and np.array_equal(one.slots, other.slots)
        for one, other in zip(ones, others, strict=True)
    )
