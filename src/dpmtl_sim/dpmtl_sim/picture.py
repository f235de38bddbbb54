"""paths.png: the map of a run."""

import io
import warnings
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon

from dpmtl_core import formula as f
from dpmtl_core.arrays import Array
from dpmtl_core.monitor import Trace
from dpmtl_core.scenario import Scenario
from dpmtl_sim.record import RunRecord

_PALETTE = ("#0072b2", "#d55e00", "#8e44ad", "#009e73", "#cc79a7", "#b8860b", "#56b4e9", "#555555")
"""Told apart with any kind of colour blindness, mostly after Okabe and Ito."""

_MOST_LABELS = 40


def agent_colours(scenario: Scenario) -> dict[str, str]:
    """The colour of each agent, the same in every picture."""
    return dict(zip(scenario.agents, cycle(_PALETTE)))


def obstacles(scenario: Scenario) -> set[str]:
    """The names of the regions that the spec keeps agents out of, and asks none to enter."""
    kept_out: set[str] = set()
    wanted: set[str] = set()
    pending: list[tuple[f.Formula, bool]] = [(scenario.spec, True)]
    while pending:
        node, positive = pending.pop()
        if isinstance(node, f.Inside):
            (wanted if positive else kept_out).add(node.region.name)
        pending += [(child, positive != isinstance(node, f.Not)) for child in f.children(node)]
    return kept_out - wanted


def map_corners(scenario: Scenario, trace: Trace) -> tuple[Array, Array]:
    """The lower left and upper right of a map that shows the workspace and every robot whole."""
    points = np.vstack([scenario.workspace.corners, *(one.states[:, :2] for one in trace.values())])
    points = points[np.isfinite(points).all(axis=1)]
    low, high = points.min(axis=0), points.max(axis=0)
    border = max(agent.radius for agent in scenario.agents.values()) + 0.02 * max(high - low)
    return low - border, high + border


def paths_png(record: RunRecord, title: str) -> bytes:
    """True paths, plans and noisy reports over the scenario's regions."""
    scenario, trace = record.scenario, record.trace()
    low, high = map_corners(scenario, trace)
    width, height = high - low
    figure = Figure(figsize=(8, 1.3 + 7 * np.clip(height / width, 0.3, 1)), layout="constrained")
    axes = figure.subplots()
    _draw_regions(axes, scenario)
    handles = []
    for name, colour in agent_colours(scenario).items():
        agent = scenario.agents[name]
        reports = [one.output[:2] for (who, _), one in record.reports.items() if who == name]
        axes.plot(*np.reshape(reports, (-1, 2)).T, ".", color=colour, alpha=0.55, markersize=5)
        if name in record.driven:
            times = np.linspace(0, scenario.duration, 10 * scenario.horizon + 1)
            axes.plot(*record.nominal(name, times)[:, :2].T, "--", color=colour, linewidth=0.8)
        moved = name in trace and len(trace[name].times)
        path = trace[name].states[:, :2] if moved else np.array([agent.start])
        handles += axes.plot(*path.T, color=colour, linewidth=1.8, label=name)
        axes.plot(*path[0], "s", color=colour, markeredgecolor="white", markersize=7)
        axes.add_patch(Circle(tuple(path[-1]), agent.radius, color=colour, alpha=0.3))
    key = [
        Line2D([], [], color="0.3", label="true path"),
        Line2D([], [], color="0.3", linestyle="--", linewidth=0.8, label="plan"),
        Line2D([], [], color="0.3", linestyle="", marker=".", label="noisy report"),
        Line2D([], [], color="0.3", linestyle="", marker="s", label="start"),
    ]
    shown = key + (handles if len(handles) <= len(_PALETTE) else [])
    axes.legend(
        handles=shown, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=6, frameon=False
    )
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.set_title(title, parse_math=False)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")  # a box is drawn for it
        figure.savefig(image, format="png", dpi=120, bbox_inches="tight")
    return image.getvalue()


def _draw_regions(axes: Axes, scenario: Scenario) -> None:
    axes.add_patch(Polygon(scenario.workspace.corners, fill=False, edgecolor="0.75"))
    kept_out = obstacles(scenario)
    for name, region in scenario.regions.items():
        face, edge = ("#d4d7dc", "#7b828c") if name in kept_out else ("#d5efda", "#4c9a60")
        axes.add_patch(Polygon(region.corners, facecolor=face, edgecolor=edge, linewidth=0.8))
        if len(scenario.regions) <= _MOST_LABELS:
            x, y = region.corners.mean(axis=0)
            label = axes.text(
                x,
                y if name in kept_out else float(region.corners[:, 1].max()),
                name[:40],
                ha="center",
                va="center" if name in kept_out else "bottom",
                fontsize=8,
                color="0.25",
                parse_math=False,
                clip_on=True,
            )
            label.set_in_layout(False)
