"""paths.png: a run from above."""

import io
import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from dpmtl.drawing import scene
from dpmtl.runs.record import RunRecord
from dpmtl_core import monitor
from dpmtl_core.arrays import Array
from dpmtl_core.geometry import Point
from dpmtl_core.messages import InputPlan
from dpmtl_core.scenario import Scenario


def paths_png(record: RunRecord, title: str) -> bytes:
    """True paths, plans and noisy reports over the scenario's map and regions.

    With secrets, what happened stands beside what the cloud saw.
    """
    scenario, trace = record.scenario, record.trace()
    low, high = scene.view_corners(scenario, trace)
    width, height = high - low
    shape = float(np.clip(height / width, 0.3, 1))
    size = (13, 1.7 + 6 * shape) if scenario.has_alternatives else (8, 1.3 + 7 * shape)
    figure = Figure(figsize=size, layout="constrained")
    views = figure.subplots(1, 1 + scenario.has_alternatives, sharey=True, squeeze=False)[0]
    for axes in views:
        _draw_structures(axes, scenario)
        _draw_regions(axes, scenario)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xlabel="x (m)")
    views[0].set(ylabel="y (m)")
    step = scene.shown_step(scenario, record.driven.values())
    if scenario.has_alternatives:
        title += f"; the discs are the robots at {step * scenario.step:g} s"
        for axes, view in zip(views, (scene.TRUE_VIEW, scene.CLOUD_VIEW), strict=True):
            axes.set_title(view)
    handles = []
    for name, colour in scene.agent_colours(scenario).items():
        reports = [one.output[:2] for (who, _), one in record.reports.items() if who == name]
        dots = np.reshape(reports, (-1, 2)).T
        views[-1].plot(*dots, ".", color=colour, alpha=0.55, markersize=5)
        handles.append(_draw_truth(views[0], record, name, trace.get(name), step, colour))
        if scenario.has_alternatives:
            _draw_guesses(views[1], record, name, step, colour)
    key = [
        Line2D([], [], color="0.3", label="true path"),
        Line2D([], [], color="0.3", linestyle="--", linewidth=0.8, label="plan and margin"),
        Line2D([], [], color="0.3", linestyle="", marker=".", label="noisy report"),
        Line2D([], [], color="0.3", linestyle="", marker="s", label="start"),
    ]
    shown = key + (handles if len(handles) <= len(scene.PALETTE) else [])
    legend = figure.legend(
        handles=shown, loc="outside lower center", ncols=4 * len(views), frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.suptitle(title, parse_math=False)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")  # a box is drawn for it
        figure.savefig(image, format="png", dpi=120, bbox_inches="tight")
    return image.getvalue()


def _draw_truth(
    axes: Axes,
    record: RunRecord,
    name: str,
    truth: monitor.Path | None,
    step: int,
    colour: scene.Colour,
) -> Line2D:
    """A robot's true path, in the plan that it followed, with its disc at `step`."""
    scenario, agent = record.scenario, record.true_scenario.agents[name]
    if name in record.driven:
        _draw_plans(axes, [record.followed(name)], scenario.step, colour)
    if not (truth and len(truth.times)):
        truth = monitor.Path(np.zeros(1), agent.start_state[np.newaxis])
    label = f"{name} ({record.secrets[name]})" if name in record.secrets else name
    (line,) = axes.plot(*truth.states[:, :2].T, color=colour, linewidth=1.8, label=label)
    _draw_start(axes, truth.states[0], colour)
    x, y = truth.at(np.array([step * scenario.step]))[0, :2]
    axes.add_patch(Circle((x, y), agent.radius, color=colour, alpha=0.4))
    if scenario.has_alternatives and len(scenario.agents) <= scene.MOST_GUESSES:
        _draw_label(axes, (x, y - agent.radius), label, colour)
    return line


def _draw_guesses(
    axes: Axes, record: RunRecord, name: str, step: int, colour: scene.Colour
) -> None:
    """Every path that the cloud planned for a robot, with a disc on each at `step`."""
    scenario, agent = record.scenario, record.scenario.agents[name]
    plans = record.driven[name].alternatives if name in record.driven else []
    if plans:
        _draw_plans(axes, plans, scenario.step, colour)
    for start in agent.start_states:
        _draw_start(axes, start, colour)
    places = (np.array([one.states[step] for one in plans]) if plans else agent.start_states)[:, :2]
    for x, y in places:
        axes.add_patch(Circle((x, y), agent.radius, fc="white", ec=colour, lw=1.4, zorder=2.5))
    for (x, y), label in scene.guess_labels(scenario, name, places):
        _draw_label(axes, (x, y - agent.radius), label, colour)


def _draw_start(axes: Axes, state: Array, colour: scene.Colour) -> None:
    axes.plot(*state[:2], "s", color=colour, markeredgecolor="white", markersize=7)


def _draw_label(axes: Axes, under: Point, text: str, colour: scene.Colour) -> None:
    label = axes.annotate(
        text[:60],
        under,
        (0, -3),
        textcoords="offset points",
        ha="center",
        va="top",
        color=colour,
        fontsize=9,
        fontweight="bold",
        parse_math=False,
        path_effects=[withStroke(linewidth=3, foreground="white")],
    )
    label.set_in_layout(False)


def _draw_plans(axes: Axes, plans: list[InputPlan], step: float, colour: scene.Colour) -> None:
    """Paths in their tubes. The tubes are one shape, so they are no darker where they overlap."""
    tubes = [scene.tube(plan, step, 8).reshape(-1, 4) for plan in plans]
    swept = Path.make_compound_path(*map(_swept, tubes))
    axes.add_artist(PathPatch(swept, facecolor=colour, alpha=scene.TUBE_OPACITY, linewidth=0))
    for rows in tubes:
        axes.plot(*rows[:, 1:3].T, "--", color=colour, linewidth=0.8)


def _swept(rows: Array) -> Path:
    discs = [Path.circle((x, y), radius) for _, x, y, radius in rows]
    along = np.diff(rows[:, 1:3], axis=0)
    aside = along[:, ::-1] * [1, -1] / np.maximum(np.linalg.norm(along, axis=1), 1e-12)[:, None]
    bands = [
        Path([begin + width, end + width, end - width, begin - width, begin], closed=True)
        for begin, end, width in zip(
            rows[:, 1:3], rows[1:, 1:3], aside * rows[1:, 3:], strict=False
        )
    ]
    return Path.make_compound_path(*discs, *bands)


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
