"""A matplotlib figure of a scenario's floor, on which every picture and the video are drawn."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.text import Text

from dpmtl.drawing import scene
from dpmtl.drawing.fonts import families_for
from dpmtl_core.arrays import Array
from dpmtl_core.scenario import Scenario

AREAS, MARGINS, SOLIDS = 0.6, 0.7, 0.8
"""The floor's layers, as `zorder`. Paths and robots lie above them."""

# All in inches.
_LEFT, _RIGHT, _BETWEEN, _BELOW, _TITLE, _LINE = 0.75, 0.25, 0.2, 0.55, 0.45, 0.22
_LEAST_WIDTH = 7.5


class Sheet:
    """One view of the floor, or two side by side, between a title and a key."""

    def __init__(
        self,
        scenario: Scenario,
        corners: tuple[Array, Array],
        title: str,
        key: Sequence[Artist],
        caption: str = "",
        headings: Sequence[str] = ("",),
    ) -> None:
        count, middle, span = len(headings), sum(corners) / 2, corners[1] - corners[0]
        span = np.maximum(span, span.max() / 5)
        across, up = span * (7 if count == 1 else 6) / span.max()
        used = _LEFT + count * across + (count - 1) * _BETWEEN + _RIGHT
        width = max(used, _LEAST_WIDTH)
        lines = textwrap.wrap(caption, int(13 * width), max_lines=8, placeholder=" ...")
        columns = 4 * count if all(len(str(one.get_label())) < 18 for one in key) else 2 * count
        bottom = _BELOW + _LINE * (math.ceil(len(key) / columns) + 0.5)
        height = bottom + up + _TITLE + _LINE * (0.8 * len(lines) + 1.3 * any(headings) + 0.3)

        self.figure = figure = Figure(figsize=(width, height))
        figure.text(0.5, 1 - 0.1 / height, title, ha="center", va="top", fontsize=12)
        under = 1 - (_TITLE - 0.08) / height
        self.caption = figure.text(0.5, under, "\n".join(lines), ha="center", va="top", fontsize=9)
        anchor = (0.5, (bottom - _BELOW + 0.08) / height)
        figure.legend(
            handles=key,
            loc="upper center",
            bbox_to_anchor=anchor,
            ncols=columns,
            frameon=False,
            fontsize=9,
        )
        self.views: list[Axes] = []
        for index, heading in enumerate(headings):
            left = (width - used) / 2 + _LEFT + index * (across + _BETWEEN)
            axes = figure.add_axes((left / width, bottom / height, across / width, up / height))
            xlim, ylim = np.column_stack([middle - span / 2, middle + span / 2])
            axes.set(xlim=xlim, ylim=ylim, xlabel="x (m)", ylabel="" if index else "y (m)")
            axes.set_title(heading, fontsize=11)
            axes.tick_params(labelleft=not index)
            _draw_regions(axes, scenario)
            _draw_structures(axes, scenario)
            self.views.append(axes)

    @contextmanager
    def lettered(self, later: str = "") -> Iterator[list[str]]:
        """Draw within this. It gives the font families for all text, and for what comes `later`."""
        texts = self.figure.findobj(Text)
        families = families_for("".join(text.get_text() for text in texts) + later)
        for text in texts:
            text.set(fontfamily=families, parse_math=False)
        # Journals refuse Type 3 fonts, but only those can embed a font of any format.
        with rc_context({"pdf.fonttype": 3 if families[1:] else 42}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            yield families

    def saved(self, kind: str) -> bytes:
        """The content of a `png`, `svg` or `pdf` file."""
        content = io.BytesIO()
        with self.lettered():
            self.figure.savefig(content, format=kind, dpi=120, bbox_inches="tight")
        return content.getvalue()


def _draw_structures(axes: Axes, scenario: Scenario) -> None:
    """Each kind of rectangle is one shape, which shows no seams. Its edge keeps thin walls seen."""
    for one in scene.structures(scenario):
        for boxes, colour in one.layers:
            shape = Path.make_compound_path_from_polys(boxes)
            look = PathPatch(shape, color=colour, linewidth=0.2, in_layout=False, zorder=SOLIDS)
            axes.add_artist(look)


def _draw_regions(axes: Axes, scenario: Scenario) -> None:
    axes.add_artist(Polygon(scenario.workspace.corners, fill=False, edgecolor="0.75", zorder=AREAS))
    for feature in scene.features(scenario):
        region, face, edge = feature.region, feature.fill, feature.colour
        solid = feature.role == scene.Role.OBSTACLE
        layer = SOLIDS if solid else AREAS
        axes.add_artist(Polygon(region.corners, fc=face, ec=edge, linewidth=0.8, zorder=layer))
        if len(scenario.regions) <= scene.MOST_LABELS:
            x, y = region.corners.mean(axis=0)
            axes.text(
                x,
                y if solid else float(region.corners[:, 1].max()),
                region.name[:40],
                ha="center",
                va="center" if solid else "bottom",
                fontsize=8,
                color="0.25",
                clip_on=True,
                in_layout=False,
            )
