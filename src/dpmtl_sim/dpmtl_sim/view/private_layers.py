"""The private view: what happened and, with secrets, a second floor for what the cloud saw."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dpmtl.drawing import scene
from dpmtl.runs.record import RunRecord
from dpmtl_core.scenario import Scenario
from dpmtl_sim.view.layers import INK, PUBLIC_LAYERS, Layer, regions, true_paths, unit_of
from dpmtl_sim.view.shapes import Kind, Shape


def cloud_offset(scenario: Scenario) -> float:
    """How far along x the private view moves what the cloud saw; 0 if nothing is secret."""
    floor = scenario.workspace.corners[:, 0]
    drawn = np.append(floor, scenario.map.outline.corners[:, 0] if scenario.map else [])
    clear = float(max(floor.max() - drawn.min(), drawn.max() - floor.min()))
    return clear + 8 * unit_of(scenario) if scenario.has_alternatives else 0.0


def _moved(drawn: Iterator[Shape], offset: float) -> Iterator[Shape]:
    return (replace(one, points=one.points + np.array([offset, 0, 0])) for one in drawn)


def _beside(layer: Layer, share: float = 1.0) -> Layer:
    """The layer, moved onto the second floor of the private view, or a share of the way."""

    def draw(record: RunRecord) -> Iterator[Shape]:
        return _moved(layer.draw(record), share * cloud_offset(record.scenario))

    return replace(layer, draw=draw)


def both_floors(record: RunRecord) -> Iterator[Shape]:
    """The regions. With secrets they stand twice, for what happened and what the cloud saw."""
    yield from regions(record)
    if offset := cloud_offset(record.scenario):
        yield from _moved(regions(record), offset)
        corners, unit = record.scenario.workspace.corners, unit_of(record.scenario)
        for title, along in ((scene.TRUE_VIEW, 0.0), (scene.CLOUD_VIEW, offset)):
            place = np.array([[corners[:, 0].mean() + along, corners[:, 1].min() - 12 * unit, 0]])
            yield Shape("titles", Kind.TEXT, place, INK, 5 * unit, text=title)


PRIVATE_LAYERS = (
    replace(PUBLIC_LAYERS[0], draw=both_floors),
    *map(_beside, PUBLIC_LAYERS[1:-1]),
    _beside(PUBLIC_LAYERS[-1], 0.5),
    Layer("true_paths", true_paths, lambda record: sum(map(len, record.truth.values()))),
)
