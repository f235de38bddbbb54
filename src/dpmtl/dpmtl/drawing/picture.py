"""A run from above: paths.png, and each frame of the video."""

import numpy as np
from matplotlib.artist import Artist

from dpmtl.drawing import painting, scene
from dpmtl.drawing.sheet import Sheet
from dpmtl.runs.record import RunRecord
from dpmtl_core.monitor import Path, Trace

_MARKS = ("true path", "plan and margin", "noisy report", "start")


class RunPicture:
    """True paths, plans and noisy reports over the scenario's map and regions.

    With secrets, what happened stands beside what the cloud saw.
    """

    def __init__(self, record: RunRecord, trace: Trace, title: str, caption: str = "") -> None:
        scenario, self._record = record.scenario, record
        self._trace = {
            name: Path(np.zeros(1), agent.start_state[np.newaxis])
            for name, agent in record.true_scenario.agents.items()
        } | {name: path for name, path in trace.items() if len(path.times)}
        reports: dict[str, list[list[float]]] = {}
        for (name, step), report in record.reports.items():
            reports.setdefault(name, []).append([step * scenario.step, *report.output[:2]])
        self._reports = {name: np.array(rows) for name, rows in reports.items()}

        headings = (scene.TRUE_VIEW, scene.CLOUD_VIEW) if scenario.has_alternatives else ("",)
        key = painting.key(scenario, _MARKS, record.secrets)
        corners = scene.view_corners(scenario, self._trace)
        self.sheet = Sheet(scenario, corners, title, key, caption, headings)
        true_view, *cloud_views = self.sheet.views
        followed = {name: record.followed(name) for name in record.driven}
        painting.draw_plans(true_view, scenario, followed)
        painting.draw_starts(true_view, scenario, self._trace)
        for view in cloud_views:
            painting.draw_plans(view, scenario, record.driven)
            painting.draw_starts(view, scenario)

    def draw_moment(self, time: float, until: float) -> list[Artist]:
        """Add the robots at `time`, with their paths and reports as far as `until`."""
        record, views = self._record, self.sheet.views
        scenario = record.scenario
        drawn = painting.draw_reports(views[-1], scenario, self._reports, until)
        drawn += painting.draw_truth(views[0], scenario, self._trace, record.secrets, time, until)
        if scenario.has_alternatives:
            drawn += painting.draw_guesses(views[1], scenario, record.driven, time)
        return drawn


def paths_png(record: RunRecord, title: str) -> bytes:
    """The whole run as one picture."""
    scenario = record.scenario
    time = scenario.step * scene.shown_step(scenario, record.driven.values())
    caption = f"The discs are the robots at {time:g} s." * scenario.has_alternatives
    picture = RunPicture(record, record.trace(), title, caption)
    picture.draw_moment(time, scenario.duration)
    return picture.sheet.saved("png")
