"""What a user will probably assume of a scenario, but the scenario does not say.

`dpmtl check` prints these sentences, and every run repeats them.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from dpmtl.runs.typography import short
from dpmtl_cloud.margins import first_margins, under_way
from dpmtl_core import formula as f
from dpmtl_core import normal_form as n
from dpmtl_core.alternatives import expanded
from dpmtl_core.arrays import Array
from dpmtl_core.errors import InputError
from dpmtl_core.geometry import Region
from dpmtl_core.monitor import Trace
from dpmtl_core.scenario import Agent, FixedMargin, Scenario
from dpmtl_core.text import listed
from dpmtl_core.tracking_error import velocity_allowance, velocity_error

_FULL_TURN = 6.3  # rad, as people round it


def scenario_warnings(
    scenario: Scenario, on_wheels: bool = False, trace: Trace | None = None
) -> list[str]:
    """The warnings for a scenario. A run adds whether it was `on_wheels`, and its true paths."""
    robots = [one for one in scenario.agents.values() if on_wheels or _is_physical(scenario, one)]
    return [
        *_braking(scenario, robots),
        *_open_edge(scenario, robots, trace or {}),
        *_unmeasured(scenario, robots),
        *_unused_regions(scenario),
        *_at_step_0_only(scenario),
        *_degrees(scenario),
        *_no_choice(scenario),
        *(scenario.map.warnings if scenario.map else ()),
    ]


def _is_physical(scenario: Scenario, agent: Agent) -> bool:
    """Whether it stands for a real robot, rather than a bare planning problem or the paper's model.

    No base accepts an undamped gain, and a fixed margin with no uncertainty describes no base.
    """
    uncertain = agent.tracking_error or agent.process_noise or agent.start_sigma or agent.privacy
    is_bare = isinstance(scenario.guarantee, FixedMargin) and not uncertain
    return min(agent.gain.position, agent.gain.velocity) > 0 and not is_bare


def _braking(scenario: Scenario, robots: Sequence[Agent]) -> Iterator[str]:
    if scenario.end_at_rest or not (robots and scenario.horizon):
        return
    farthest = max((one.max_speed or math.inf) ** 2 / (2 * one.max_accel) for one in robots)
    distance = f" for up to {farthest:.2g} m" if farthest < math.inf else ""
    yield (
        f"A robot may still be moving at the horizon. It then brakes in a straight line{distance}, "
        "and neither the guarantee nor the verdict covers what it hits. Set end_at_rest: true."
    )


def _open_edge(scenario: Scenario, robots: Sequence[Agent], trace: Trace) -> Iterator[str]:
    bodies = [body for one in robots if one.radius for body in one.bodies]
    if scenario.walls or scenario.map or not bodies:
        return
    whole = expanded(scenario)
    if case := next(_overhangs(whole, {body: whole.agents[body] for body in bodies}, trace), ""):
        yield (
            f"The workspace's edge is not a wall: only a robot's centre is kept inside it, and "
            f"{case}. If the edge is solid, add walls: true to the workspace."
        )


def _overhangs(scenario: Scenario, discs: dict[str, Agent], trace: Trace) -> Iterator[str]:
    """Each way in which the mission leads a robot's disc over the edge."""
    workspace = scenario.workspace
    for name, agent in discs.items():
        if _depths(workspace, np.array([agent.start])).min() < agent.radius:
            yield f"{name} starts partly outside"
    uses = {
        (one.atom.agent, one.atom.region, one.atom.reach, one.holds): None
        for one in n.literals(n.normal_form(scenario.spec, scenario.horizon))
        if isinstance(one.atom, f.Inside) and one.atom.agent in discs
    }
    margins = {name: agent.tracking_error for name, agent in discs.items()}
    with suppress(InputError):  # a run that failed on its margins still gets its summary
        margins = {name: under_way(radii) for name, radii in first_margins(scenario).items()}
    depths = {name: _depths(workspace, one.corners) for name, one in scenario.regions.items()}
    for name, region, reach, is_entered in uses:
        radius, margin = discs[name].radius, margins[name]
        gaps, deepest = depths[region.name].min(axis=0), depths[region.name].max(axis=0)
        if deepest.min() <= 0:
            continue
        if is_entered and deepest.min() + reach - margin < radius:
            yield f"{name} can reach '{region.name}' only with part of its disc outside"
        for gap in () if is_entered else gaps:
            if reach < gap < reach + radius + margin:
                yield (
                    f"{name}, which is {2 * radius:g} m wide, may reach outside to pass through "
                    f"the {gap:.3g} m between '{region.name}' and the edge"
                )
    radii = {agent.robot: agent.radius for agent in discs.values()}
    for name, path in trace.items():
        if name in radii and len(path.times):
            outside = radii[name] - _depths(workspace, path.states[:, :2]).min()
            if outside > 0:
                yield f"in this run {name} reached {outside:.2g} m outside"


def _depths(workspace: Region, points: Array) -> Array:
    """How far each point (rows) is inside each side of the workspace (columns)."""
    return np.asarray(workspace.offsets - points @ workspace.normals.T)


def _unmeasured(scenario: Scenario, robots: Sequence[Agent]) -> Iterator[str]:
    if exact := [one.name for one in robots if not one.tracking_error]:
        yield (
            f"There is no tracking_error for {listed(exact)}, so the guarantee is for the linear "
            "model alone. A robot on wheels departs from that model, and is stopped when it leaves "
            "its margin. Set tracking_error to what 'dpmtl calibrate' measures."
        )
    guessed = [
        one
        for one in robots
        if one.velocity_error is None and velocity_allowance(scenario, one.name)
    ]
    if guessed:
        yield (
            f"The formula reads the velocity of {listed(one.name for one in guessed)}, but no "
            f"velocity_error is given, so up to {max(map(velocity_error, guessed)):.2g} m/s is "
            "assumed from tracking_error. Set velocity_error to what 'dpmtl calibrate' measures."
        )


def _unused_regions(scenario: Scenario) -> Iterator[str]:
    nodes = (node for formula in scenario.formulas for node in f.walk(formula))
    used = {one.region.name for one in nodes if isinstance(one, f.Inside)}
    starts = np.vstack([agent.start_states[:, :2] for agent in scenario.agents.values()])
    unused = [
        name
        for name, region in scenario.regions.items()
        if name not in used and region.signed_distance(starts).max() < 0  # or it marks a start
    ]
    if unused:
        names = listed(f"'{name}'" for name in unused)
        robot = next(iter(scenario.agents))
        yield (
            f"The formula never mentions {names}, so robots may drive through. A region is an "
            f"obstacle only if the formula says so, as in G !touches({robot}, {unused[0]})."
        )


def _at_step_0_only(scenario: Scenario) -> Iterator[str]:
    """A bare `in` is left alone: it is how one says where a robot starts."""
    slips = []
    for conjunct in f.conjuncts(f.And(tuple(scenario.formulas))) if scenario.horizon else ():
        if not any(isinstance(node, f.Temporal) for node in f.walk(conjunct)):
            literals = n.literals(n.normal_form(conjunct, scenario.horizon))
            if not all(one.holds and isinstance(one.atom, f.Inside) for one in literals):
                slips.append(short(conjunct.text))
    if slips:
        more = f" The same goes for {len(slips) - 1} more." if len(slips) > 1 else ""
        yield (
            f"'{slips[0]}' is judged at step 0 only. To keep it true for the whole mission, write "
            f"G ({slips[0]}).{more}"
        )


def _degrees(scenario: Scenario) -> Iterator[str]:
    turned = {
        agent.name: one.heading
        for agent in scenario.agents.values()
        for one in agent.alternatives or [agent]
        if abs(one.heading) > _FULL_TURN
    }
    if turned:
        heading = next(iter(turned.values()))
        yield (
            f"The heading of {listed(turned)} is more than a full turn. "
            f"Headings are in radians: for {heading:g} degrees, write {math.radians(heading):.4g}."
        )


def _no_choice(scenario: Scenario) -> Iterator[str]:
    if lone := [name for name, agent in scenario.agents.items() if len(agent.alternatives) == 1]:
        yield (
            f"There is only one alternative for {listed(lone)}. The list is public, so that hides "
            "nothing. Add the others that a listener should have to consider."
        )
