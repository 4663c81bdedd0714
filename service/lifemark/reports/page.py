"""HTML pages that need no other file: the report, and the list of jobs."""

from dataclasses import replace

from jinja2 import Environment, PackageLoader, StrictUndefined

from lifemark.reports.exhibits import Chart, Table, filled
from lifemark.reports.numbers import texts
from lifemark.reports.report import Report
from lifemark.reports.svg import Drawing

_TEMPLATES = Environment(
    loader=PackageLoader("lifemark.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["texts"] = texts
_MOST_ROWS = 120


def visible(table: Table, most_rows: int = _MOST_ROWS) -> Table:
    """Its first rows, without the columns that are empty."""
    return replace(table, columns=filled([replace(one, cells=one.cells[:most_rows]) for one in table.columns]))


def page(report: Report) -> str:
    shown: list[Table | Drawing] = []
    for part in report.parts:
        shown += [one for one in part if isinstance(one, Table) and one.shown == "always"]
        shown += [Drawing(one) for one in part if isinstance(one, Chart) and one.series]
    shown += [table for table in report.tables if table.shown == "page" and table.length]
    return _TEMPLATES.get_template("report.html").render(
        report=report,
        shown=shown,
        visible=visible,
        zip=zip,
    )


def jobs_page() -> tuple[str, str]:
    """With the script that is in it."""
    script = _TEMPLATES.get_template("jobs.js").render()
    return _TEMPLATES.get_template("jobs.html").render(script=script), script
