"""The report as one HTML page, and a result as a notebook shows it."""

from html import escape

from gridbrace.report.readable import figures_table, readable
from gridbrace.report.result import Result

MOST_ROWS = 60


def report_page(result: Result) -> str:
    return f'<!doctype html><meta charset="utf-8"><title>Gridbrace</title>{notebook_view(result)}'


def notebook_view(result: Result) -> str:
    tables = [figures_table(result), *(readable(result.tables[name]) for name in result.shown)]
    text = "".join(f"<p>{escape(line)}</p>" for line in (result.headline, *result.warnings))
    return text + "".join(table.head(MOST_ROWS).to_html(index=False) for table in tables)
