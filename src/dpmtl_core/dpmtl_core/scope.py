"""What the names in a formula stand for: agents, regions, groups and quantified variables."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from dpmtl_core.errors import unknown
from dpmtl_core.geometry import Region
from dpmtl_core.limits import MAX_ATOMS
from dpmtl_core.scanner import Cursor, Token, quoted

ALL_AGENTS = "robots"


@dataclass(frozen=True)
class Vocabulary:
    """The names that a formula may use."""

    states: Mapping[str, tuple[str, ...]]
    """Each agent's state names. Regions and collisions read the first two as its position."""
    regions: Mapping[str, Region] = field(default_factory=dict)
    radii: Mapping[str, float] = field(default_factory=dict)
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Of agents or of regions. `robots` is all agents, unless an agent has that name."""
    step: float | None = None
    """Seconds. Without it, bounds cannot be given as times."""


class Scope:
    """The names at a cursor's place in a formula, and the count of the atoms made so far."""

    def __init__(self, cursor: Cursor, vocabulary: Vocabulary) -> None:
        self.cursor, self.vocabulary = cursor, vocabulary
        self.atoms = 0
        self._groups = dict(vocabulary.groups)
        if ALL_AGENTS not in vocabulary.states:
            self._groups[ALL_AGENTS] = tuple(vocabulary.states)
        self._bound: dict[str, tuple[int, str]] = {}  # its quantifier's place, and its member
        self._uses: list[tuple[int, Token, str]] = []  # of bound variables, in order of place

    def count(self, atoms: int, blamed: Token) -> None:
        """Allow for more atoms, before they are made."""
        self.atoms += atoms
        if self.atoms > MAX_ATOMS:
            cause = f"the formula has more than {MAX_ATOMS:,} atoms, counting each member of a"
            self.cursor.fail(f"{cause} group and each pair of agents in 'collision'", blamed)

    def text_since(self, first: Token) -> str:
        """What was written from `first` up to the cursor, with members for bound variables."""
        uses = takewhile(lambda use: use[1].start >= first.start, reversed(self._uses))
        return self.cursor.text_since(first, [use[1:] for use in uses][::-1])

    def has_variable_since(self, first: Token) -> bool:
        """Whether a bound variable has been used from `first` up to the cursor."""
        return bool(self._uses) and self._uses[-1][1].start >= first.start

    def rereadings(self, quantifier: Token) -> Iterator[None]:
        """Bind its variable to each member in turn, and put the cursor before its formula."""
        (variable, group), place = quantifier.arguments, self.cursor.place
        if group.text not in self._groups:
            if group.text in self.vocabulary.states or group.text in self.vocabulary.regions:
                cause = f"'{group.text}' is an agent or a region here, and not a group"
                self.cursor.fail(f"{cause}; list the members under the key 'groups'", group)
            self.cursor.fail(unknown("group", group.text, self._groups), group)
        outer, before = self._bound, len(self._uses)
        for member in self._groups[group.text]:
            self.cursor.rewind(place, quantifier)
            del self._uses[before:]
            self._bound = outer | {variable.text: (place, member)}
            yield
        self._bound = outer
        self._uses[before:] = [use for use in self._uses[before:] if use[0] != place]

    def member(self, token: Token) -> str:
        """The member that a variable is bound to, or else the agent or region that is named."""
        if token.text not in self._bound:
            return token.text if token.text in self.vocabulary.regions else self.agent(token)
        place, member = self._bound[token.text]
        self._uses.append((place, token, quoted(member)))
        return member

    def agent(self, token: Token) -> str:
        """The one agent that the token names."""
        agents, is_group = self._named(token, "agent", self.vocabulary.states)
        if is_group:
            example = f"forall r in {token.text} (r.x >= 0)"
            self.cursor.fail(f"a group has no state of its own; write {example}", token)
        return agents[0]

    def located_agents(self, token: Token) -> tuple[Sequence[str], bool]:
        """The agents that the token names, which have positions, and whether it is a group."""
        agents, is_group = self._named(token, "agent", self.vocabulary.states)
        return self.located(agents, token), is_group

    def located(self, agents: Sequence[str], blamed: Token) -> Sequence[str]:
        """The agents, if each has a position."""
        for agent in agents:
            if len(self.vocabulary.states[agent]) < 2:
                cause = f"'{agent}' has one state, so it has no position in the plane"
                self.cursor.fail(cause, blamed)
        return agents

    def regions(self, token: Token) -> tuple[Sequence[str], bool]:
        """The regions that the token names, and whether it is a group."""
        return self._named(token, "region", self.vocabulary.regions)

    def _named(self, token: Token, kind: str, known: Collection[str]) -> tuple[Sequence[str], bool]:
        """A variable comes first, then the file's own name for one thing, then a group."""
        name = token.text
        if name in self._bound and self._bound[name][1] in known:
            return [self.member(token)], False
        if name in known:
            return [name], False
        if name in self._bound:
            cause = f"'{name}' stands for '{self._bound[name][1]}' here, which is no {kind}"
            self.cursor.fail(cause, token)
        if name not in self._groups:
            self.cursor.fail(unknown(kind, name, [*known, *self._groups]), token)
        if not all(member in known for member in self._groups[name]):
            self.cursor.fail(f"'{name}' is not a group of {kind}s", token)
        return self._groups[name], True
