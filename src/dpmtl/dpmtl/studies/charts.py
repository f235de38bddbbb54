"""The plots of `dpmtl tradeoff` and `dpmtl case-study`."""

import io
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from dpmtl.output_files import replace_file, try_writing, writing
from dpmtl.studies.case_study import Case
from dpmtl.studies.tradeoff import Tradeoff


def tradeoff_chart(study: Tradeoff) -> Figure:
    """Margin above and effort below, against adjacency and against ε."""
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    columns = figure.subplots(2, 2, sharex="col", sharey="row").T
    knobs = (
        ("adjacency", "adjacency (more private →)", study.max_adjacency.value),
        ("epsilon", "ε (← more private)", study.min_epsilon.value),
    )
    for (above, below), (knob, label, edge) in zip(columns, knobs, strict=True):
        rows = [row for row in study.rows if row.knob == knob]
        values = [row.value for row in rows]
        above.plot(values, [row.margin for row in rows], "o-")
        below.plot(values, [math.nan if row.cost is None else row.cost for row in rows], "o-")
        below.set(xscale="log", xlabel=label)
        if edge and edge < math.inf:
            for axes in (above, below):
                axes.axvline(edge, color="tab:red", linestyle="--", label=f"last plan: {edge:.3g}")
            above.legend(frameon=False)
        below.set_xticks(values, [f"{value:.3g}" for value in values])
        below.xaxis.set_minor_locator(NullLocator())
    # From 0, or a curve that is flat would be stretched until its rounding looked like a trend.
    widest = max(row.margin for row in study.rows)
    dearest = max(row.cost or 0.0 for row in study.rows)
    columns[0][0].set(ylabel="largest margin (m)", ylim=(0, 1.1 * widest or 1))
    columns[0][1].set(ylabel="effort of the first plan, Σ|u|", ylim=(0, 1.1 * dearest or 1))
    return figure


def inputs_chart(cases: Mapping[str, Case]) -> Figure:
    """The inputs u* that each robot drove: a row for each robot, a column for each case."""
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    columns = figure.subplots(2, len(cases), sharex=True, sharey=True).T
    for column, (end, case) in zip(columns, cases.items(), strict=True):
        scenario, privacy = case.record.scenario, case.privacy
        times = scenario.step * np.arange(scenario.horizon + 1)
        for axes, (name, plan) in zip(column, case.record.driven.items(), strict=False):
            axes.stairs(plan.inputs[:, 0], times, linewidth=2.2, label="along x")
            axes.stairs(plan.inputs[:, 1], times, linewidth=1.4, linestyle="--", label="along y")
            axes.set_ylabel(f"input of {name}")
        column[0].set_title(f"{end} privacy: ε = {privacy.epsilon:.3g}, δ = {privacy.delta:g}")
        column[-1].set_xlabel("time (s)")
    columns[0][0].legend(loc="upper left", frameon=False)
    return figure


def prepare_chart(path: Path) -> None:
    """Raise `InputError` now, rather than after the work, if a chart cannot be written."""
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    try_writing(path)


def save_chart(figure: Figure, path: Path) -> None:
    """Write the whole PNG, or leave an earlier one as it was."""
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=110)
    with writing(path):
        replace_file(path, content.getvalue())
