"""Robots, plans and paths on a `Sheet`'s views. What changes with time returns its artists."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path
from numpy.typing import ArrayLike

from dpmtl.drawing import scene
from dpmtl_core.arrays import Array
from dpmtl_core.messages import InputPlan
from dpmtl_core.monitor import Trace
from dpmtl_core.scenario import Scenario

Plans = Mapping[str, InputPlan]

_LOOKS: dict[str, dict[str, Any]] = {
    "true path": {"linewidth": 1.8},
    "plan and margin": {"linestyle": "--", "linewidth": 0.8},
    "noisy report": {"linestyle": "", "marker": ".", "markersize": 5},
    "start": {"linestyle": "", "marker": "s", "markeredgecolor": "white", "markersize": 6},
}


def key(scenario: Scenario, shown: Sequence[str], secrets: Mapping[str, str]) -> list[Artist]:
    """A legend's entries: the kinds of mark that are `shown`, and each colour that is unique."""
    entries: list[Artist] = [Line2D([], [], color="0.3", label=one, **_LOOKS[one]) for one in shown]
    if len(scenario.agents) <= len(scene.PALETTE):
        for name, colour in scene.agent_colours(scenario).items():
            label = scene.robot_label(name, secrets)[:40]
            entries.append(Line2D([], [], color=colour, linewidth=4, label=label))
    return entries


def outline(shapes: ArrayLike) -> Path:
    """Shapely's polygons as one path. Filled, it is no darker where they overlap."""
    rings = shapely.get_rings(shapely.get_parts(shapes))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    return Path(points, np.where(np.diff(ring, prepend=-1), Path.MOVETO, Path.LINETO))


def draw_plans(axes: Axes, scenario: Scenario, plans: Plans) -> None:
    """The path of every alternative in the plans, in the tube of its margin."""
    for name, colour in scene.agent_colours(scenario).items():
        if name not in plans:
            continue
        tubes = [scene.tube(one, scenario.step, 6) for one in plans[name].alternatives]
        for tube in tubes:
            axes.plot(*tube.reshape(-1, 4)[:, 1:3].T, color=colour, **_LOOKS["plan and margin"])
        steps = np.vstack(tubes)
        swept = shapely.buffer(shapely.linestrings(steps[..., 1:3]), steps[:, 0, 3], quad_segs=5)
        axes.add_artist(PathPatch(outline(swept), fc=colour, alpha=scene.TUBE_OPACITY, lw=0))


def draw_starts(axes: Axes, scenario: Scenario, trace: Trace | None = None) -> None:
    """Where each true path begins; without one, each start that the scenario has."""
    for name, colour in scene.agent_colours(scenario).items():
        if trace is None or name in trace:
            states = trace[name].at(np.zeros(1)) if trace else scenario.agents[name].start_states
            axes.plot(*states[:, :2].T, color=colour, **_LOOKS["start"])


def draw_truth(
    axes: Axes,
    scenario: Scenario,
    trace: Trace,
    secrets: Mapping[str, str],
    time: float,
    until: float,
) -> list[Artist]:
    """The true paths as far as `until`, with each robot's disc where it was at `time`."""
    colours, trails, discs, labels = scene.agent_colours(scenario), [], [], []
    for name, path in trace.items():
        passed = path.states[(path.times >= 0) & (path.times < until), :2]
        (x, y), end = path.at(np.array([time, until]))[:, :2]
        radius, colour = scenario.agents[name].radius, colours[name]
        trails.append(np.vstack([passed, end]))
        discs.append(Circle((x, y), radius, fc=(*colour, 0.4), ec=colour))
        if len(scenario.agents) <= scene.MOST_NAMED:
            text = scene.robot_label(name, secrets)
            labels.append(draw_label(axes, np.array([x, y - radius]), text, colour))
    width = _LOOKS["true path"]["linewidth"] / (1 if len(trace) <= scene.MOST_NAMED else 2)
    lines = LineCollection(trails, colors=[colours[name] for name in trace], linewidths=width)
    return [axes.add_collection(lines, autolim=False), draw_discs(axes, discs), *labels]


def draw_guesses(axes: Axes, scenario: Scenario, plans: Plans, time: float) -> list[Artist]:
    """A disc wherever the plans may have a robot at `time`; with no plan, at each start."""
    discs, labels = [], []
    for name, colour in scene.agent_colours(scenario).items():
        agent, paths = scenario.agents[name], plans[name].alternatives if name in plans else []
        places = agent.start_states[:, :2]
        if paths:
            places = np.vstack([one.positions(np.array([time]), scenario.step) for one in paths])
        discs += [Circle((x, y), agent.radius, fc="white", ec=colour, lw=1.4) for x, y in places]
        if len(scenario.agents) <= scene.MOST_NAMED:
            for place, text in scene.guess_labels(scenario, name, places):
                labels.append(draw_label(axes, place - [0, agent.radius], text, colour))
    return [draw_discs(axes, discs), *labels]


def draw_reports(
    axes: Axes, scenario: Scenario, reports: Mapping[str, Array], until: float
) -> list[Artist]:
    """The noisy reports as far as `until`, from each robot's rows of time, x and y."""
    colours, look = scene.agent_colours(scenario), _LOOKS["noisy report"]
    alike: dict[scene.Colour, list[Array]] = {}
    for name, rows in reports.items():
        alike.setdefault(colours[name], []).append(rows[rows[:, 0] <= until + 1e-6, 1:])
    return [
        axes.plot(*np.vstack(dots).T, color=colour, alpha=0.55, **look)[0]
        for colour, dots in alike.items()
    ]


def draw_discs(axes: Axes, discs: Sequence[Circle]) -> Artist:
    """Circles, each in its own look, as one artist."""
    collection = PatchCollection(discs, match_original=bool(discs), zorder=1.9)
    return axes.add_collection(collection, autolim=False)


def draw_label(axes: Axes, under: Array, text: str, colour: scene.Colour) -> Artist:
    """Text just below a point, on a plate that keeps it legible."""
    return axes.annotate(
        text[:60],
        (under[0], under[1]),
        (0, -6),
        textcoords="offset points",
        ha="center",
        va="top",
        color=colour,
        fontsize=9,
        in_layout=False,
        zorder=5,
        bbox={"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.8},
    )
