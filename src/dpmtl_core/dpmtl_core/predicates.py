"""The atoms that take names: `in`, `touches`, `collide` and `collision`. A group is any member."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from dpmtl_core import formula as f
from dpmtl_core.conjuncts import Expansions
from dpmtl_core.scanner import Token, quoted
from dpmtl_core.scope import Scope


def read_inside(scope: Scope, expansions: Expansions, token: Token) -> f.Formula:
    """`in` or `touches`. Groups give a disjunction over agents, of one over regions."""
    agents, many_agents = scope.located_agents(token.arguments[0])
    regions, many_regions = scope.regions(token.arguments[1])
    scope.count(len(agents) * len(regions), token)
    names, written = scope.vocabulary, scope.text_since(token)

    def atom(agent: str, region: str, text: str = "") -> f.Formula:
        reach = names.radii.get(agent, 0.0) if token.text == "touches" else 0.0
        text = text or f"{token.text}({agent}, {quoted(region)})"
        return f.Inside(agent, names.regions[region], reach, text=text)

    def of_agent(agent: str, text: str = "") -> f.Formula:
        if not many_regions:
            return atom(agent, regions[0], text)
        text = text or f"{token.text}({agent}, {quoted(token.arguments[1].text)})"
        return expansions.note(f.Or(tuple(atom(agent, one) for one in regions), text=text))

    if not many_agents:
        return of_agent(agents[0], written)
    return expansions.note(f.Or(tuple(map(of_agent, agents)), text=written))


def read_pairs(scope: Scope, token: Token) -> tuple[list[tuple[str, str]], bool]:
    """The pairs of different agents that `collide` or `dist` names, and whether by a group."""
    (ones, one_is_group), (others, other_is_group) = map(scope.located_agents, token.arguments)
    is_group = one_is_group or other_is_group
    if ones == others and not (is_group or scope.has_variable_since(token)):
        cause = "cannot collide with" if token.text == "collide" else "is at no distance from"
        scope.cursor.fail(f"an agent {cause} itself", token.arguments[1])
    pairs: dict[frozenset[str], tuple[str, str]] = {}
    for one in ones:
        for other in others:
            pairs.setdefault(frozenset((one, other)), (one, other))
    return [pair for members, pair in pairs.items() if len(members) == 2], is_group


def read_collide(scope: Scope, expansions: Expansions, token: Token) -> f.Formula:
    """`collide`. No agent collides with itself."""
    pairs, is_group = read_pairs(scope, token)
    atoms, text = tuple(_collisions(scope, pairs, token)), scope.text_since(token)
    if not atoms:
        return f.Constant(False, text=text)
    if is_group:
        return expansions.note(f.Or(atoms, text=text))
    return f.Collide(atoms[0].first, atoms[0].second, atoms[0].distance, text=text)


def any_collision(scope: Scope, token: Token) -> f.Formula:
    """`collision`."""
    agents = scope.located(list(scope.vocabulary.states), token)
    atoms = tuple(_collisions(scope, list(combinations(agents, 2)), token))
    return f.Or(atoms, text=token.text) if atoms else f.Constant(False, text=token.text)


def _collisions(
    scope: Scope, pairs: Sequence[tuple[str, str]], blamed: Token
) -> Iterator[f.Collide]:
    scope.count(max(1, len(pairs)), blamed)
    radii = scope.vocabulary.radii
    for first, second in pairs:
        low, high = sorted((first, second))
        distance = radii.get(first, 0.0) + radii.get(second, 0.0)
        yield f.Collide(low, high, distance, text=f"collide({first}, {second})")
