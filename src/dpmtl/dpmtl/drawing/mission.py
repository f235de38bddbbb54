"""The pictures of `check`, `plan` and `monitor`: a scenario with its margins, and what is on it."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, PathPatch, Polygon

from dpmtl.drawing import painting, scene
from dpmtl.drawing.culprits import first_failure
from dpmtl.drawing.sheet import MARGINS, Sheet
from dpmtl.drawing.zones import Zones, zones
from dpmtl.runs import typography
from dpmtl_cloud.diagnosis import Marks
from dpmtl_cloud.margins import first_margins, under_way
from dpmtl_core.alternatives import expanded
from dpmtl_core.arrays import Array
from dpmtl_core.monitor import Trace, Verdict
from dpmtl_core.scenario import Scenario

_SHADE = (*scene.MARGIN_COLOUR, 0.25)


def scenario_sheet(
    scenario: Scenario,
    title: str,
    caption: str = "",
    plans: painting.Plans | None = None,
    culprits: Sequence[Marks] = (),
) -> Sheet:
    """The starts in their margins; and the plans, or else what is to blame that there are none."""
    plans, bodies, radii = plans or {}, expanded(scenario).agents, first_margins(scenario)
    colours = scene.agent_colours(scenario)
    reach = {name: one.radius + radii[one.robot][0] for name, one in bodies.items()}
    rims = [np.add(bodies[name].start, [[-far] * 2, [far] * 2]) for name, far in reach.items()]
    key = painting.key(scenario, ["plan and margin"] * bool(plans) + ["start"], {})
    sheet = _sheet(scenario, radii, title, caption, key, culprits, {}, rims)
    (axes,) = sheet.views
    blamed = {name for marks in culprits for name in marks.robots}
    rings = []
    for name, body in bodies.items():
        face = (*colours[body.robot], scene.TUBE_OPACITY)
        edge = scene.CULPRIT_COLOUR if {name, body.robot} & blamed else "none"
        rings.append(Circle(body.start, reach[name], fc=face, ec=edge, linewidth=2))
    painting.draw_discs(axes, rings)
    painting.draw_plans(axes, scenario, plans)
    painting.draw_starts(axes, scenario)
    time = scenario.step * scene.shown_step(scenario, plans.values())
    painting.draw_guesses(axes, scenario, plans, time)
    _name_culprits(axes, scenario, {n: np.array(bodies[n].start) for n in blamed & bodies.keys()})
    return sheet


def trace_sheet(
    scenario: Scenario, title: str, trace: Trace, verdict: Verdict, secrets: Mapping[str, str]
) -> Sheet:
    """A judged run of the true alternatives. The discs stand at its first failure, or its end."""
    culprits, time, caption = [], scenario.duration, ""
    if failure := first_failure(scenario, trace, verdict):
        conjunct, marks = failure
        culprits, time = [marks], conjunct.time
        caption = f"It first failed at t = {time:.4g} s: {typography.short(conjunct.text)}"
    key = painting.key(scenario, ["true path", "start"], secrets)
    radii = first_margins(scenario.whole or scenario)
    sheet = _sheet(scenario, radii, title, caption, key, culprits, trace, [])
    (axes,) = sheet.views
    painting.draw_starts(axes, scenario, trace)
    painting.draw_truth(axes, scenario, trace, secrets, time, scenario.duration)
    for marks in culprits:
        _name_culprits(axes, scenario, dict(zip(marks.robots, np.array(marks.points), strict=True)))
    return sheet


def _sheet(
    scenario: Scenario,
    radii: Mapping[str, Array],
    title: str,
    caption: str,
    key: Sequence[Artist],
    culprits: Sequence[Marks],
    trace: Trace,
    in_sight: Sequence[Array],
) -> Sheet:
    """The floor with the margins of the robots that are to blame, or else of all."""
    bodies = expanded(scenario).agents
    blamed = {bodies[n].robot if n in bodies else n for marks in culprits for n in marks.robots}
    margins = {name: under_way(radii[name]) for name in blamed or radii}
    floor, widest = zones(scenario, margins), f"{max(margins.values()):.2g} m"
    own: list[Artist] = []
    if floor.keep_out:
        own.append(Patch(fc=_SHADE, label=f"too near for a centre (margin {widest})"))
    if floor.edges:
        label = f"a region's edge, moved by the margin ({widest})"
        own.append(Line2D([], [], color="0.3", linestyle=":", linewidth=1, label=label))
    if any(marks != Marks() for marks in culprits):
        own.append(Line2D([], [], color=scene.CULPRIT_COLOUR, linewidth=2, label="to blame"))
    lines = [line for marks in culprits for line in _lines(scenario, marks)]
    spots = np.reshape([point for marks in culprits for point in marks.points], (-1, 2))
    corners = scene.view_corners(scenario, trace, *in_sight, *lines, spots)
    sheet = Sheet(scenario, corners, title, [*own, *key], caption)
    (axes,) = sheet.views
    _draw_zones(axes, scenario, floor)
    for line in lines:
        axes.plot(*line.T, color=scene.CULPRIT_COLOUR, linewidth=2, zorder=3)
    axes.plot(*spots.T, "X", color=scene.CULPRIT_COLOUR, mec="white", markersize=9, zorder=4)
    return sheet


def _lines(scenario: Scenario, marks: Marks) -> list[Array]:
    """The marks' own lines, and their regions' outlines."""
    regions = [scenario.regions[name] for name in marks.regions if name in scenario.regions]
    outlines = [(*one.vertices, one.vertices[0]) for one in regions]
    return [np.reshape(line, (-1, 2)) for line in (*marks.lines, *outlines)]


def _draw_zones(axes: Axes, scenario: Scenario, floor: Zones) -> None:
    if floor.keep_out:
        shade = PathPatch(painting.outline(floor.keep_out), fc=_SHADE, lw=0, zorder=MARGINS)
        axes.add_artist(shade).set_in_layout(False)
        if scenario.walls:
            shade.set_clip_path(Polygon(scenario.workspace.corners, transform=axes.transData))
    if floor.edges:
        edges = painting.outline(floor.edges)
        axes.add_artist(PathPatch(edges, fill=False, ec="0.3", linestyle=":", in_layout=False))


def _name_culprits(axes: Axes, scenario: Scenario, places: Mapping[str, Array]) -> None:
    """In a fleet that is too large for every robot to be named."""
    if len(places) <= scene.MOST_NAMED < len(scenario.agents):
        for name in sorted(places):
            painting.draw_label(axes, places[name], name, scene.CULPRIT_COLOUR)
