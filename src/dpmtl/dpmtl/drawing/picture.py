"""paths.png: a run from above."""

import io
import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, PathPatch, Polygon
from matplotlib.path import Path

from dpmtl.drawing import scene
from dpmtl.runs.record import RunRecord
from dpmtl_core.arrays import Array
from dpmtl_core.scenario import Scenario


def paths_png(record: RunRecord, title: str) -> bytes:
    """True paths, plans and noisy reports over the scenario's map and regions."""
    scenario, trace = record.scenario, record.trace()
    low, high = scene.view_corners(scenario, trace)
    width, height = high - low
    figure = Figure(figsize=(8, 1.3 + 7 * np.clip(height / width, 0.3, 1)), layout="constrained")
    axes = figure.subplots()
    _draw_structures(axes, scenario)
    _draw_regions(axes, scenario)
    handles = []
    for name, colour in scene.agent_colours(scenario).items():
        agent = scenario.agents[name]
        reports = [one.output[:2] for (who, _), one in record.reports.items() if who == name]
        axes.plot(*np.reshape(reports, (-1, 2)).T, ".", color=colour, alpha=0.55, markersize=5)
        if name in record.driven:
            _draw_plan(axes, scene.tube(record.driven[name], scenario.step, 8), colour)
        moved = name in trace and len(trace[name].times)
        path = trace[name].states[:, :2] if moved else np.array([agent.start])
        handles += axes.plot(*path.T, color=colour, linewidth=1.8, label=name)
        axes.plot(*path[0], "s", color=colour, markeredgecolor="white", markersize=7)
        axes.add_patch(Circle(tuple(path[-1]), agent.radius, color=colour, alpha=0.3))
    key = [
        Line2D([], [], color="0.3", label="true path"),
        Line2D([], [], color="0.3", linestyle="--", linewidth=0.8, label="plan and margin"),
        Line2D([], [], color="0.3", linestyle="", marker=".", label="noisy report"),
        Line2D([], [], color="0.3", linestyle="", marker="s", label="start"),
    ]
    shown = key + (handles if len(handles) <= len(scene.PALETTE) else [])
    axes.legend(
        handles=shown, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=4, frameon=False
    )
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.set_title(title, parse_math=False)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")  # a box is drawn for it
        figure.savefig(image, format="png", dpi=120, bbox_inches="tight")
    return image.getvalue()


def _draw_plan(axes: Axes, tube: Array, colour: scene.Colour) -> None:
    """The plan's path in its tube. The tube is one shape, so it is no darker where it overlaps."""
    rows = tube.reshape(-1, 4)
    discs = [Path.circle((x, y), radius) for _, x, y, radius in rows]
    along = np.diff(rows[:, 1:3], axis=0)
    aside = along[:, ::-1] * [1, -1] / np.maximum(np.linalg.norm(along, axis=1), 1e-12)[:, None]
    bands = [
        Path([begin + width, end + width, end - width, begin - width, begin], closed=True)
        for begin, end, width in zip(
            rows[:, 1:3], rows[1:, 1:3], aside * rows[1:, 3:], strict=False
        )
    ]
    swept = Path.make_compound_path(*discs, *bands)
    axes.add_artist(PathPatch(swept, facecolor=colour, alpha=scene.TUBE_OPACITY, linewidth=0))
    axes.plot(*rows[:, 1:3].T, "--", color=colour, linewidth=0.8)


def _draw_structures(axes: Axes, scenario: Scenario) -> None:
    """Each kind of rectangle is one shape, which shows no seams. Its edge keeps thin walls seen."""
    for one in scene.structures(scenario):
        for boxes, colour in one.layers:
            shape = Path.make_compound_path_from_polys(boxes)
            axes.add_artist(PathPatch(shape, color=colour, linewidth=0.2, in_layout=False))


def _draw_regions(axes: Axes, scenario: Scenario) -> None:
    axes.add_patch(Polygon(scenario.workspace.corners, fill=False, edgecolor="0.75", zorder=0.5))
    for feature in scene.features(scenario):
        region, face, edge = feature.region, feature.fill, feature.colour
        within = feature.role == scene.Role.OBSTACLE
        axes.add_patch(Polygon(region.corners, facecolor=face, edgecolor=edge, linewidth=0.8))
        if len(scenario.regions) <= scene.MOST_LABELS:
            x, y = region.corners.mean(axis=0)
            label = axes.text(
                x,
                y if within else float(region.corners[:, 1].max()),
                region.name[:40],
                ha="center",
                va="center" if within else "bottom",
                fontsize=8,
                color="0.25",
                parse_math=False,
                clip_on=True,
            )
            label.set_in_layout(False)
