"""What each of RViz's displays shows of a run's record."""

import math
import textwrap
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from dpmtl.drawing import scene
from dpmtl.runs.record import RunRecord
from dpmtl_core.arrays import Array
from dpmtl_core.messages import AgentState, InputPlan, Phase, StateEstimate
from dpmtl_core.scenario import Scenario
from dpmtl_sim.description import BASE_FRAME, OBSTACLE_HEIGHT, robot_models, solid_regions
from dpmtl_sim.view import shapes
from dpmtl_sim.view.shapes import Kind, Shape, lifted

ELLIPSE_PROBABILITY = 0.99

INK, _FRAME, _ALARM = (0.1, 0.1, 0.12), (0.55, 0.57, 0.6), (0.75, 0.05, 0.05)
_SLANT = 1 / math.tan(1.0)
"""From the shipped views' pitch, what is 1 m up covers the floor this many metres behind it."""
_SAMPLES = 5  # of a plan, in each step
_MOST_PATH_POINTS = 1000


@dataclass(frozen=True)
class Layer:
    """One display, and its topic."""

    name: str
    draw: Callable[[RunRecord], Iterator[Shape]]
    version: Callable[[RunRecord], Hashable]
    """Cheap, and changes whenever the drawing would."""

    @property
    def topic(self) -> str:
        """visualization_msgs/MarkerArray"""
        return f"/dpmtl/view/{self.name}"


def unit_of(scenario: Scenario) -> float:
    """A hundredth of the workspace. Widths and letters are sized in it, to suit any scale."""
    return scene.extent(scenario)[1] / 100


def _letter(scenario: Scenario) -> float:
    """The unit for text. With secrets the view holds two floors, so the camera is farther off."""
    return unit_of(scenario) * (1.5 if scenario.has_alternatives else 1)


def regions(record: RunRecord) -> Iterator[Shape]:
    """The workspace's edge, the map and the walls, and each region with its name."""
    scenario, unit = record.scenario, unit_of(record.scenario)
    edge = lifted(shapes.closed(scenario.workspace.corners), 0)
    yield Shape("workspace", Kind.LINE, edge, _FRAME, 0.25 * unit)
    for structure in scene.structures(scenario):
        for triangles, colour in shapes.relief(structure, 0.02 * unit):
            yield Shape(structure.name, Kind.TRIANGLES, triangles, colour)
    solid = solid_regions(scenario)
    for feature in scene.features(scenario):
        corners, colour = feature.region.corners, feature.colour
        place = corners.mean(axis=0)
        if feature.region.name in solid:
            prism = shapes.prism(corners, OBSTACLE_HEIGHT)
            yield Shape("areas", Kind.TRIANGLES, prism, feature.fill)
            label = lifted(place, OBSTACLE_HEIGHT + 2 * unit)
        else:
            area, outline = shapes.fan(corners), shapes.closed(corners)
            yield Shape("areas", Kind.TRIANGLES, lifted(area, 0.2 * unit), colour, opacity=0.35)
            yield Shape("areas", Kind.LINE, lifted(outline, 0.2 * unit), colour, 0.25 * unit)
            # It seems to lie just below the region, but floats above any wall or ring there.
            height = 3 * unit + OBSTACLE_HEIGHT * bool(scenario.map)
            y = corners[:, 1].min() - 2 * unit - _SLANT * height
            label = lifted(np.array([place[0], y]), height)
        if len(scenario.regions) <= scene.MOST_LABELS:
            size, name = 2.4 * _letter(scenario), feature.region.name
            yield Shape("names", Kind.TEXT, label, INK, size, text=name)


def true_paths(record: RunRecord) -> Iterator[Shape]:
    """Where each robot has been, and its name above it."""
    unit, letter = unit_of(record.scenario), _letter(record.scenario)
    for agent, model in robot_models(record.scenario).items():
        if rows := record.truth.get(agent):
            kept = np.array([*rows[:: len(rows) // _MOST_PATH_POINTS + 1], rows[-1]])
            yield Shape(
                agent, Kind.LINE, lifted(kept[:, 1:3], 0.5 * unit), model.colour, 0.3 * unit
            )
            above = np.array([[0, 0, 1.7 * model.scale + 5 * letter]])
            frame = f"{agent}/{BASE_FRAME}"
            yield Shape(agent, Kind.TEXT, above, model.colour, 3 * letter, text=agent, frame=frame)


def reports(record: RunRecord) -> Iterator[Shape]:
    """The position in each noisy report."""
    unit = unit_of(record.scenario)
    for agent, colour in scene.agent_colours(record.scenario).items():
        heard = [one.output[:2] for (who, _), one in record.reports.items() if who == agent]
        if heard:
            yield Shape(agent, Kind.DOTS, lifted(np.array(heard), 0.6 * unit), colour, unit)


def estimates(record: RunRecord) -> Iterator[Shape]:
    """Each step's estimate in its ellipse, and the latest as a pin for each alternative."""
    unit, letter = unit_of(record.scenario), _letter(record.scenario)
    for agent, colour in scene.agent_colours(record.scenario).items():
        held = [one for (who, _), one in sorted(record.estimates.items()) if who == agent]
        if held:
            lines = np.vstack([_ringed_cross(one, 0.7 * unit) for one in held])
            yield Shape(agent, Kind.SEGMENTS, lifted(lines, 0.7 * unit), _FRAME, 0.14 * unit)
            # The pin is tall enough for its label to stand clear of the widest ring.
            tall = 4 * letter + float(max(np.ptp(_ring(one)[:, 1]) for one in held)) / 2 / _SLANT
            positions = _on_each_alternative(record, held[-1])
            for position in positions:
                pin = np.vstack([lifted(position, height) for height in (0, tall)])
                yield Shape(agent, Kind.LINE, pin, colour, 0.25 * unit)
            group, labels = "labels", [(positions[0], f"{agent} at step {held[-1].step}")]
            if record.scenario.has_alternatives:
                group, labels = agent, scene.guess_labels(record.scenario, agent, positions)
            for position, text in labels:
                place, size = lifted(position, tall + 2.5 * letter), 2.6 * letter
                yield Shape(group, Kind.TEXT, place, colour, size, text=text)


def _on_each_alternative(record: RunRecord, estimate: StateEstimate) -> Array:
    """The estimated position, which is on the first alternative, moved to each of them."""
    plan = _newest_plan(record, estimate.agent)
    nominal = record.scenario.agents[estimate.agent].start_states
    if plan and estimate.step > 0:
        nominal = np.array([one.states[estimate.step] for one in plan.alternatives])
    return np.asarray(estimate.state + (nominal - nominal[0]))[:, :2]


def _ring(estimate: StateEstimate) -> Array:
    return shapes.ellipse(estimate.state[:2], estimate.covariance[:2, :2], ELLIPSE_PROBABILITY)


def _ringed_cross(estimate: StateEstimate, arm: float) -> Array:
    """The cross keeps an estimate in sight when its ellipse has shrunk to millimetres."""
    cross = estimate.state[:2] + arm * np.array([[-1, 0], [1, 0], [0, -1], [0, 1]])
    return np.vstack([cross, shapes.segments(_ring(estimate))])


def plans(record: RunRecord) -> Iterator[Shape]:
    """Each path of each robot's newest plan, in the tube that its margins sweep."""
    scenario, unit = record.scenario, unit_of(record.scenario)
    colours = scene.agent_colours(scenario)
    for index, (agent, colour) in enumerate(colours.items()):
        if plan := _newest_plan(record, agent):
            steps = np.vstack(
                [scene.tube(one, scenario.step, _SAMPLES) for one in plan.alternatives]
            )
            lines, radii = steps[..., 1:3], steps[:, 0, 3]
            tube = np.vstack([*map(shapes.swept, lines, radii)])
            # Pale and opaque: a see-through tube would darken wherever it overlaps itself.
            pale = scene.paler(colour, scene.TUBE_OPACITY)
            height = unit * (0.05 + 0.1 * index / len(colours))
            yield Shape(agent, Kind.TRIANGLES, lifted(tube, height), pale)
            line = lifted(np.vstack([*map(shapes.segments, lines)]), 0.3 * unit)
            yield Shape(agent, Kind.SEGMENTS, line, colour, 0.12 * unit)


def _newest_plan(record: RunRecord, agent: str) -> InputPlan | None:
    """The one that it runs, for the cloud may yet withdraw a later one; before that, the first."""
    return record.driven.get(agent) or record.issued.get((agent, 0))


def status_text(record: RunRecord) -> str:
    """The mission's status in a few lines."""
    scenario, status = record.scenario, record.status
    if status is None:
        return f"{scenario.name}: waiting for the cloud"
    lines = [f"{scenario.name}: {status.phase.name.lower().replace('_', ' ')}"]
    if status.phase == Phase.RUNNING:
        step = max([status.step, *(one.step for one in record.agents.values())])
        lines[0] += f", step {max(step, 0)} of {scenario.horizon}"
    if status.guarantee_holds and not math.isnan(status.certified):
        lines.append(
            f"certified with probability {math.floor(1e4 * status.certified + 1e-6) / 1e4:g}"
        )
    else:
        lines += textwrap.wrap(status.detail, 60, max_lines=2)
    halted = [name for name, one in record.agents.items() if one.state == AgentState.HALTED]
    return "\n".join(lines + textwrap.wrap(f"halted: {', '.join(halted)}" * bool(halted), 60)[:1])


def status(record: RunRecord) -> Iterator[Shape]:
    """The status, above the workspace's far edge."""
    corners, unit = record.scenario.workspace.corners, _letter(record.scenario)
    place = lifted(np.array([corners[:, 0].mean(), corners[:, 1].max() + 8 * unit]), 4 * unit)
    failed = record.status is not None and record.status.phase.is_over and not record.completed
    colour = _ALARM if failed else INK
    yield Shape("status", Kind.TEXT, place, colour, 3.6 * unit, text=status_text(record))


PUBLIC_LAYERS = (
    Layer("regions", regions, lambda _: 0),
    Layer(
        "plans",
        plans,
        lambda record: tuple(_newest_plan(record, a) for a in record.scenario.agents),
    ),
    Layer("reports", reports, lambda record: len(record.reports)),
    Layer("estimates", estimates, lambda record: tuple(record.estimates.values())),
    Layer("status", status, status_text),
)
"""Drawn from the scenario and the public messages alone."""
