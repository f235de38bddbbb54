"""What the formula asks of a group of robots next: where to go, by when, and where not to."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dpmtl_cloud.planner.refinement.witness import is_about_place
from dpmtl_cloud.planner.routing.floors import Floor, lasting_obstacles
from dpmtl_cloud.planner.routing.progression import Joined, Owed, Progression, Residue
from dpmtl_cloud.planner.routing.roadmap import way_from
from dpmtl_cloud.planner.specification import MAP, Specification
from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.arrays import Array, Ids, Mask
from dpmtl_core.geometry import Disc

_LONG_WAY = 25  # nodes


class Errand(NamedTuple):
    """A robot should be where a form holds, at some step from `release` to `deadline`."""

    agent: str
    target: int
    release: int
    deadline: int


class Agenda:
    """Only places count here. What is asked of speeds and comparisons is taken to hold."""

    def __init__(
        self, spec: Specification, group: Sequence[str], floors: Mapping[str, Floor]
    ) -> None:
        self.group, self.floors, self.progression = group, floors, Progression()
        clauses = self._clauses(spec)
        owed = [Owed(self.progression.number(one), one.low, one.high) for one in clauses]
        self.residue = self.progression.joined(True, owed)
        """What is owed before step 0."""
        self._literals: dict[str, list[tuple[int, n.Literal, float]]] = {name: [] for name in group}
        for number, form in enumerate(self.progression.forms):
            if isinstance(form, n.Literal):
                floor = floors[form.atom.agents[0]]
                needed = min(floor.margin, max(0.0, floor.values(form).max())) - 1e-9
                self._literals[form.atom.agents[0]].append((number, form, needed))
        self._targets: dict[int, list[tuple[str, int]]] = {}
        self._easy: dict[object, list[int]] = {}
        self._masks: dict[tuple[str, int, bool], Mask] = {}
        self._ways: dict[tuple[str, int, frozenset[int]], tuple[Array, Ids]] = {}

        timeless = [
            one.operand for one in clauses if one.high > one.low and n.is_timeless(one.operand)
        ]
        forms = list(self.progression.forms)
        openers = [form.left for form in forms if isinstance(form, n.Until) and form.every]
        self.favours = [
            (literal.atom.agents[0], self.progression.number(literal))
            for form in (*(one for one in timeless if len(n.agents_of(one)) > 1), *openers)
            for literal in n.literals(form)
            if literal.holds
        ]
        """Robots and targets that nothing calls for, but that may open the way: keys, buttons."""
        dwells = (form for form in forms if isinstance(form, n.Window) and form.every)
        self.longest_dwell = max(
            (
                form.high
                for form in dwells
                if form not in clauses and all(one.holds for one in n.literals(form))
            ),
            default=0,
        )

    def truths(self, agent: str, points: Array) -> list[int]:
        """For each point, which of the robot's literals hold there."""
        masks = [0] * len(points)
        for number, literal, needed in self._literals[agent]:
            for index in np.flatnonzero(
                self.floors[agent].values(literal, points) >= needed
            ).tolist():
                masks[index] |= 1 << number
        return masks

    def errands(self, owed: Owed, step: int, truths: int) -> Iterator[Errand]:
        """Any one of these would help to pay what is owed after `step`."""
        form, children = self.progression.forms[owed.number], self.progression.children[owed.number]
        assert isinstance(form, n.Window | n.Until)
        release = max(owed.low, step + 1)
        if not form.every:
            yield from self._errands(children[-1], release, owed.high, truths)
        elif owed.low or n.is_timeless(n.children(form)[-1]):
            yield from self._errands(children[-1], release, release, truths)

    def rules(self, residue: Residue, passing: bool) -> frozenset[int]:
        """Forms that must hold on the way: those in force, and if `passing` those that will end."""
        if isinstance(residue, bool):
            return frozenset()
        if isinstance(residue, Joined):
            each = [self.rules(part, passing) for part in residue.parts]
            return frozenset.union(*each) if residue.every else frozenset.intersection(*each)
        form = self.progression.forms[residue.number]
        if isinstance(form, n.Until) and not form.every:
            arrival = [form.right] if n.is_timeless(form.right) else []
            rule = n.junction(False, [n.split(form.left)[0], *arrival])
        elif isinstance(form, n.Until) or (isinstance(form, n.Window) and form.every):
            rule = n.split(n.children(form)[-1])[0]
            lasts = isinstance(form, n.Until) or (not residue.low and residue.high >= form.last)
            coming = residue.low and any(literal.holds for literal in n.literals(rule))
            if coming or not (lasts or passing):
                return frozenset()
        else:
            return frozenset()
        return frozenset([self.progression.number(rule)])

    def towards(self, agent: str, target: int, rules: frozenset[int]) -> tuple[Array, Ids]:
        """`Roadmap.towards` the places where `target` holds, by edges that keep the `rules`."""
        if (key := (agent, target, rules)) not in self._ways:
            roadmap = self.floors[agent].roadmap
            self._ways[key] = roadmap.towards(self.nodes(agent, target), self._usable(agent, rules))
        return self._ways[key]

    def way(
        self, agent: str, node: int, target: int, rules: frozenset[int], easy: bool
    ) -> list[int]:
        """The nodes that lead to the target: the shortest way, or an `easy` one with few turns."""
        way = way_from(node, self.towards(agent, target, rules)[1])
        floor = self.floors[agent]
        if not (easy and len(way) > _LONG_WAY and floor.avoided.any()):
            return way
        if (key := (agent, node, target, rules)) not in self._easy:
            self._easy[key] = floor.roadmap.straightest(way, self._usable(agent, rules))
        return self._easy[key]

    def _usable(self, agent: str, rules: frozenset[int]) -> Mask | None:
        return np.all([self._mask(agent, rule, True) for rule in rules], axis=0) if rules else None

    def nodes(self, agent: str, target: int) -> Mask:
        """Where the robot does its part in a form that has no temporal operator."""
        return self._mask(agent, target, False)

    def _errands(self, number: int, release: int, deadline: int, truths: int) -> Iterator[Errand]:
        form, progression = self.progression.forms[number], self.progression
        if n.is_timeless(form):
            yield from (Errand(*one, release, deadline) for one in self._targets_of(number))
        elif isinstance(form, n.Junction):
            parts = progression.children[number]
            now = [part for part in parts if n.is_timeless(progression.forms[part])]
            if not form.every and any(progression.begun(part, 0, truths) for part in now):
                return  # as with a response that nothing has called for
            if form.every and now:
                parts = (progression.number(n.split(form)[0]),)
            for part in parts:
                yield from self._errands(part, release, deadline, truths)
        else:
            assert isinstance(form, n.Window | n.Until)
            latest = deadline + (form.low if form.every else form.high)
            last = progression.children[number][-1]
            yield from self._errands(last, release + form.low, latest, truths)

    def _targets_of(self, number: int) -> list[tuple[str, int]]:
        """Each robot that can do something for the form, with each way of doing it."""
        if number not in self._targets:
            ways = n.members(self.progression.forms[number], every=False)
            self._targets[number] = [
                (agent, self.progression.number(way))
                for way in ways
                for agent in self.group
                if agent in n.agents_of(way)
            ]
        return self._targets[number]

    def _mask(self, agent: str, number: int, edges: bool) -> Mask:
        if (key := (agent, number, edges)) not in self._masks:
            form, floor = self.progression.forms[number], self.floors[agent]
            size = len(floor.roadmap.tails if edges else floor.roadmap.nodes)
            if isinstance(form, n.Junction):
                parts = self.progression.children[number]
                # To be somewhere, the robot cannot count on a disjunct about another.
                own = [p for p in parts if edges or agent in n.agents_of(self.progression.forms[p])]
                each = np.array([self._mask(agent, part, edges) for part in own]).reshape(-1, size)
                mask = each.all(axis=0) if form.every else each.any(axis=0)
                if edges and not form.every and all(literal.holds for literal in n.literals(form)):
                    inside = np.any([floor.values(one) >= 0 for one in n.literals(form)], axis=0)
                    mask |= inside[floor.roadmap.tails] & inside[floor.roadmap.heads]
            elif not isinstance(form, n.Literal) or form.atom.agents != (agent,):
                mask = np.ones(size, dtype=bool)
            elif edges:
                mask = floor.edges_where(form)
            else:
                (needed,) = (one[2] for one in self._literals[agent] if one[0] == number)
                mask = floor.values(form) >= needed
            self._masks[key] = np.asarray(mask)
        return self._masks[key]

    def _clauses(self, spec: Specification) -> list[n.Window]:
        """The group's tasks at the steps alone, and the obstacles that its roadmaps lack."""
        horizon, conjuncts = spec.problem.horizon, f.conjuncts(spec.problem.spec)
        numbers = dict.fromkeys(
            one.conjunct for one in spec.tasks_of(self.group) if one.conjunct != MAP
        )
        pieces = [
            (form, steps)
            for number in numbers
            for form, steps in n.pieces(n.normal_form(conjuncts[number], horizon))
            if not n.agents_of(form).isdisjoint(self.group) and not _is_keep_out(form)
        ]
        for name in self.group:
            on_roadmap = self.floors[name].avoided & np.isfinite(lasting_obstacles(spec, name))
            for table in spec.obstacles[name]:
                steps = range(table.steps.start, table.steps.stop + table.between)
                for shape in np.flatnonzero(np.isfinite(table.distances) & ~on_roadmap).tolist():
                    pieces.append(
                        (next(n.literals(spec.avoidance(name, table, shape).form)), steps)
                    )
        wanted = (one.atom for form, _ in pieces for one in n.literals(form) if one.holds)
        spots = [atom.region.corners.mean(axis=0) for atom in wanted if isinstance(atom, f.Inside)]
        roadmap = self.floors[self.group[0]].roadmap
        middle = np.mean([spec.problem.bodies[name].state[:2] for name in self.group], axis=0)
        spots = roadmap.nodes[np.unique(roadmap.tree.query([middle, *spots[:6]])[1])].tolist()
        return [
            n.Window(
                True,
                _of_places(form, [] if n.is_timeless(form) and not steps.start else spots),
                steps.start,
                steps.stop - 1,
                horizon,
            )
            for form, steps in pieces
        ]


def _is_keep_out(form: n.Form) -> bool:
    return isinstance(form, n.Literal) and not form.holds and isinstance(form.atom, f.Inside)


def _of_places(form: n.Form, spots: Sequence[Sequence[float]]) -> n.Form:
    """The form about places alone. Robots that must meet do so at one of the `spots`."""
    if not isinstance(form, n.Literal):
        return n.with_children(form, [_of_places(child, spots) for child in n.children(form)])
    if isinstance(atom := form.atom, f.Collide) and form.holds and spots:
        discs = (Disc.around("", (x, y), atom.distance / 2) for x, y in spots)
        both = ([n.Literal(f.Inside(name, disc), True) for name in atom.agents] for disc in discs)
        return n.junction(False, (n.junction(True, pair) for pair in both))
    return form if is_about_place(atom) else n.TRUE
