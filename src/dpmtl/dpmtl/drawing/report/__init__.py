"""report.html: one file that works offline. The words and tables need no script."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files
from string import Template

from dpmtl.drawing import scene
from dpmtl.drawing.report.drawing import drawing_data
from dpmtl.runs import strict_json, typography, wording
from dpmtl.runs.record import RunRecord
from dpmtl.runs.typography import number
from dpmtl.runs.wording import Figures

_MOST_CONJUNCTS = 500
_HOLD_MARKS = "Each orange mark, here and on the charts, is a hold of the fleet."


def report_html(record: RunRecord, summary: Figures) -> str:
    """The page for a run and its summary. Text from the user's file is never read as markup."""
    scenario = record.scenario
    headline, reasons = wording.outcome(summary)
    certified = summary["certified"] if summary["guarantee_holds"] else None
    privacy = wording.run_privacy(summary)
    if any(agent.privacy for agent in scenario.agents.values()):
        privacy.append(wording.PRIVACY_SCOPE)
    holds = scene.hold_marks(summary)
    return Template(_asset("page.html")).substitute(
        name=escape(scenario.name),
        setting=escape(
            f"{summary['simulator']} simulator · {scenario.horizon} steps of {scenario.step:g} s"
            f" · a new plan every {scenario.period} steps"
        ),
        mood="good" if summary["satisfied"] else "bad",
        headline=escape(headline.capitalize()),
        reasons=_paragraphs([*reasons, *wording.run_guarantee(summary)]),
        robustness=number(summary["robustness"]),
        certified="none" if certified is None else f"≥ {typography.probability(certified)}",
        cost=number(summary["cost"]),
        kind="with-secrets" if scenario.has_alternatives else "no-secrets",
        true_view=scene.TRUE_VIEW,
        cloud_view=scene.CLOUD_VIEW,
        holds=_paragraphs([_HOLD_MARKS] if holds else []),
        secrets=_secrets(summary),
        conjuncts=_conjuncts(summary),
        privacy=_paragraphs(privacy),
        location=_table(wording.location_table(summary)),
        solves=_solves(summary),
        style=_asset("report.css"),
        script=_asset("report.js"),
        data=strict_json.dumps(drawing_data(record) | {"holds": holds}).replace("<", "\\u003c"),
    )


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{escape(line)}</p>" for line in lines)


def _table(table: typography.Table) -> str:
    return _markup_table(table[0], ([*map(escape, row)] for row in table[1:]))


def _markup_table(heading: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    head = "".join(f"<th>{escape(cell)}</th>" for cell in heading)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _bar(value: float, scale: float, mood: str) -> str:
    share = min(abs(value), scale) / scale if scale else 0.0
    return f'<span class="bar {mood}" style="width:{share:.1%}"></span>'


def _secrets(summary: Figures) -> str:
    if not (lines := wording.secrets(summary)):
        return ""
    words = _paragraphs([*lines, wording.SECRET_SCOPE])
    return f'<section id="secrets"><h2>What was hidden</h2>{words}</section>'


def _conjuncts(summary: Figures) -> str:
    conjuncts = sorted(summary["conjuncts"], key=lambda one: one["robustness"])[:_MOST_CONJUNCTS]
    if not conjuncts:
        return _paragraphs(["The run was too short to judge them."])
    sizes = [abs(one["robustness"]) for one in conjuncts]
    scale = max((size for size in sizes if size < strict_json.INFINITY), default=1.0)
    rows = []
    for one in conjuncts:
        mood, word = ("good", "holds") if one["robustness"] >= 0 else ("bad", "fails")
        rows.append(
            [
                f"<code>{escape(typography.short(one['text']))}</code>",
                f'<b class="{mood}">{word}</b>',
                f'<button data-time="{one["time"]:g}">{round(one["time"], 2):g} s</button>',
                number(one["robustness"]),
                _bar(one["robustness"], scale, mood),
            ]
        )
    more = len(summary["conjuncts"]) - len(conjuncts)
    table = _markup_table(["conjunct", "", "when", "robustness", ""], rows)
    return table + _paragraphs([f"{more} more are in summary.json."] if more else [])


def _solves(summary: Figures) -> str:
    if not summary["solves"]:
        return _paragraphs(["No solve was finished."])
    scale = max(one["seconds"] for one in summary["solves"])
    rows = (
        [
            str(one["step"]),
            escape(one["status"]),
            f"{one['seconds']:.2f}",
            _bar(one["seconds"], scale, "plain"),
            escape(_milp(one.get("milp"))),
        ]
        for one in summary["solves"]
    )
    return _markup_table(["from step", "status", "seconds", "", "mixed-integer program"], rows)


def _milp(milp: Figures | None) -> str:
    if milp is None:
        return "none"
    words = f"{milp['binaries']} binaries, {milp['status']} in {milp['seconds']:.2f} s"
    return f"{words}; it gave a better plan" if milp["improved"] else words
