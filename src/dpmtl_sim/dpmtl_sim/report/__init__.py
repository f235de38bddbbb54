"""report.html: one file that works offline."""

from html import escape

from dpmtl_sim.record import RunRecord
from dpmtl_sim.wording import Figures, summary_text


def report_html(record: RunRecord, summary: Figures) -> str:
    """The page for a run and its summary."""
    title, text = escape(record.scenario.name), escape(summary_text(summary))
    return f'<!doctype html><meta charset="utf-8"><title>{title}</title><pre>{text}</pre>\n'
