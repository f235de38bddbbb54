"""Large-neighbourhood search: change a few robots' paths, and keep the change if it is cheaper.

The kinds of change are drawn in proportion to what they have gained lately for their work.
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from dpmtl_cloud.planner.checking import meets_tasks
from dpmtl_cloud.planner.geometry.encounters import robots_near
from dpmtl_cloud.planner.geometry.paths import NEW, Inputs
from dpmtl_cloud.planner.model.kinematics import resampled
from dpmtl_cloud.planner.refinement.smoothing import Smoother
from dpmtl_cloud.planner.refinement.witness import Duty, witness
from dpmtl_cloud.planner.routing.roadmap import way_from
from dpmtl_cloud.planner.routing.router import Router
from dpmtl_cloud.planner.routing.timing import Drive
from dpmtl_cloud.planner.routing.wishes import Wish, pins_of
from dpmtl_core.arrays import Array

_SETTLED = 2e-3
"""A robot whose corridor gains less than this share is left alone."""
_JOINT_STEPS = 400
"""Robots times steps in one linear program."""
_MOST_EVICTED = 3


class NeighbourhoodSearch:
    """Improves the smoother's paths, which must be a plan. With no router it only tightens them."""

    def __init__(self, smoother: Smoother, router: Router | None, best: Inputs) -> None:
        self._smoother, self._router = smoother, router
        self._spec, self._paths, self._budget = smoother.spec, smoother.paths, smoother.budget
        self._chance = random.Random(0)
        self._alone: dict[str, tuple[float, Wish]] = {}
        self._attempt = 0
        self.best = dict(best)
        """The cheapest inputs so far. They may be replaced between turns."""

    def run(self) -> Iterator[None]:
        """Yields after each change that was tried."""
        names = self._spec.names
        unsettled = list(names)
        for _ in range(3):
            costs = {name: self._cost(name) for name in unsettled}
            for name in sorted(unsettled, key=self._cost, reverse=True):
                self._try(self._tighten_one, name)
                yield
            if len(names) * len(self._smoother.steps) <= _JOINT_STEPS and len(names) > 1:
                self._try(self._tighten_together, max(names, key=self._cost))
            unsettled = [
                name for name in unsettled if self._cost(name) < costs[name] * (1 - _SETTLED)
            ]
        if not self._router:
            return
        kinds = [self._tighten_one, self._reroute, self._retime, self._reschedule]
        if any(self._spec.separations.values()):
            kinds += [self._tighten_together, self._dodge, self._give_way, self._evict]
        gains, works = (
            np.full(len(kinds), 0.002 * sum(map(self._cost, names))),
            np.full(len(kinds), 50.0),
        )
        while sum(map(self._cost, names)) > 0:
            rates = gains / works
            (kind,) = self._chance.choices(
                range(len(kinds)), (rates + 0.1 * rates.max() + 1e-30) / works
            )
            (name,) = self._chance.choices(names, [self._excess(name) for name in names])
            before = self._budget.work
            gains[kind] += 0.2 * (self._try(kinds[kind], name) - gains[kind])
            works[kind] += 0.2 * (self._budget.work - before + 1 - works[kind])
            yield

    def _cost(self, name: str) -> float:
        return float(np.abs(self.best[name]).sum())

    def _excess(self, name: str) -> float:
        """A guess at what the robot could gain."""
        alone = self._alone[name][0] if name in self._alone else 0.5 * self._cost(name)
        return max(self._cost(name) - alone, 0) + 0.05 * self._cost(name)

    def _try(self, change: Callable[[str], bool], name: str) -> float:
        """Make a change, and keep it if it is a cheaper plan. Gives the gain."""
        paths, spec = self._paths, self._spec
        for other in spec.names:
            if paths.inputs[other] is not self.best[other]:
                paths.drive(other, self.best[other])
        self._smoother.counted[:] = True
        self._budget.work += 1
        if not change(name):
            return 0.0
        moved = [other for other in spec.names if paths.inputs[other] is not self.best[other]]
        gain = sum(map(self._cost, moved)) - self._smoother.cost(moved)
        if gain < -1e-10 or not meets_tasks(paths, spec.tasks_of(moved, self._smoother.steps)):
            return 0.0
        self.best = self.best | {other: paths.inputs[other] for other in moved}
        return max(gain, 0.0)

    def _duties(self, agents: Sequence[str]) -> list[Duty]:
        return witness(self._paths, self._spec.tasks_of(agents, self._smoother.steps))

    def _tighten_one(self, name: str) -> bool:
        self._smoother.tighten([name], self._duties([name]))
        return True

    def _tighten_together(self, name: str) -> bool:
        """With the robots that press on it, and those that press on them."""
        smoother, cluster = self._smoother, [name]
        most = max(2, _JOINT_STEPS // max(len(smoother.steps), 1))
        for member in cluster:
            slots = range(2 * self._spec.problem.horizon + 1)
            for near in robots_near(self._spec, self._paths, member, slots, 0.0):
                pressing = {self._spec.names[i] for i in near.others[near.slack < 1e-3].tolist()}
                cluster += sorted(pressing - set(cluster))[: most - len(cluster)]
            if len(cluster) >= most:
                break
        smoother.tighten(cluster, self._duties(cluster))
        return True

    def _dodge(self, name: str) -> bool:
        return self._insert(name, self._solo(name), by_search=False) and self._polish([name])

    def _give_way(self, name: str) -> bool:
        return self._insert(name, self._solo(name), by_search=True) and self._polish([name])

    def _evict(self, name: str) -> bool:
        """The robot takes the path that it likes best, and those in its way find others."""
        assert self._router
        paths, counted, wish = self._paths, self._smoother.counted, self._solo(name)
        self._router.follow(name, wish.positions[name])
        blocking = self._router.in_the_way(name)
        evicted = self._chance.sample(
            blocking, min(len(blocking), self._chance.randint(1, _MOST_EVICTED))
        )
        paths.drive(name, self.best[name])
        wishes = {name: wish} | {other: self._solo(other) for other in evicted}
        counted[[paths.number[other] for other in evicted]] = False
        by_search = self._chance.random() < 0.3
        for other, own in wishes.items():
            if not self._insert(other, own, by_search):
                return False
            counted[paths.number[other]] = True
        return self._polish(list(wishes))

    def _reroute(self, name: str) -> bool:
        """One leg by way of a random node, which may pass obstacles on other sides."""
        assert self._router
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

    def _retime(self, name: str) -> bool:
        """Be at some of the places a little earlier or later."""
        assert self._router
        problem, own = self._spec.problem, self._positions(name)
        pins = np.array(pins_of(problem, self._duties([name]), name))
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
        duties = self._duties([name])
        self._router.follow(name, warped)
        return self._smoother.mend([name], duties, 2) and self._polish([name])

    def _reschedule(self, name: str) -> bool:
        """Another order of visits, or other robots for them."""
        assert self._router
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
        return self._polish(group)

    def _adopt(self, name: str, wish: Wish) -> bool:
        """Drive another route, if it would be cheaper with no other robot about."""
        cost, smoothed = self._smoothed(name, wish)
        if cost < self._alone[name][0]:
            self._alone[name] = cost, smoothed
        if cost >= self._cost(name):
            return False
        return self._insert(name, smoothed, self._chance.random() < 0.5) and self._polish([name])

    def _solo(self, name: str) -> Wish:
        """The cheapest path that is known for the robot alone, for what it now has to do."""
        assert self._router
        duties = [duty for duty in self._duties([name]) if name in duty.literal.atom.agents]
        known = self._alone.get(name)
        if not known or known[0] > self._cost(name) or not _alike(known[1].duties, duties):
            wish = Wish(self._router.wishes.spread({name: self._positions(name)}, duties), duties)
            present = self._cost(name), Wish({name: self._positions(name)}, duties)
            self._alone[name] = min(self._smoothed(name, wish), present, key=lambda one: one[0])
        return self._alone[name][1]

    def _smoothed(self, name: str, wish: Wish) -> tuple[float, Wish]:
        assert self._router
        smoother, paths = self._smoother, self._paths
        held, counted = paths.inputs[name], smoother.counted.copy()
        ties = {paths.number[who] for duty in wish.duties for who in duty.literal.atom.agents}
        smoother.counted[[who for who in range(len(counted)) if who not in ties]] = False
        self._router.follow(name, wish.positions[name])
        cost = math.inf
        if smoother.mend([name], wish.duties, 3):
            self._polish([name], wish.duties)
            cost = smoother.cost([name])
        found = Wish({name: self._positions(name)}, wish.duties)
        smoother.counted[:] = counted
        paths.drive(name, held)
        return cost, found

    def _insert(self, name: str, wish: Wish, by_search: bool) -> bool:
        assert self._router
        return self._router.place(name, wish, 2) if by_search else self._router.dodge(name, wish)

    def _polish(self, agents: Sequence[str], duties: Sequence[Duty] | None = None) -> bool:
        """Tighten for as long as that could still beat the best plan."""
        smoother, record = self._smoother, sum(map(self._cost, agents))
        duties = self._duties(agents) if duties is None else duties
        for _ in range(6):
            if (before := smoother.cost(agents)) > 2 * record:
                break
            for name in agents:
                smoother.tighten([name], duties)
            gain = before - smoother.cost(agents)
            if gain < _SETTLED * before or before - 4 * gain > record:
                break
        return True

    def _positions(self, name: str) -> Array:
        """At each half step."""
        return self._paths.triangles[NEW, self._paths.number[name], :, 1, :2].copy()


def _alike(ones: Sequence[Duty], others: Sequence[Duty]) -> bool:
    return len(ones) == len(others) and all(
        one.literal == other.literal and np.array_equal(one.slots, other.slots)
        for one, other in zip(ones, others, strict=True)
    )
