"""The report's summary, for a terminal."""

from collections.abc import Iterator, Sequence

from lifemark.errors import printable
from lifemark.reports.numbers import texts
from lifemark.reports.page import visible
from lifemark.reports.report import Report

_MOST_ROWS = 40


def _grid(columns: Sequence[Sequence[str]], to_the_left: Sequence[bool]) -> Iterator[str]:
    sides = [f"{'<' if left else '>'}{max(map(len, cells))}" for cells, left in zip(columns, to_the_left, strict=True)]
    for row in zip(*columns, strict=True):
        if any(row):
            yield "  " + "  ".join(map(format, row, sides)).rstrip()


def _lines(report: Report) -> Iterator[str]:
    yield report.title
    values, errors = zip(*(texts(figure)[0] for figure in report.headline), strict=True)
    yield from _grid([[figure.heading for figure in report.headline], values, errors], [True, False, True])
    for whole in (table for table in report.tables if table.shown == "always"):
        columns = visible(whole, _MOST_ROWS).columns
        yield from ("", whole.title)
        cells = [[column.heading, *(line for pair in texts(column) for line in pair)] for column in columns]
        yield from _grid(cells, [column.unit == "text" for column in columns])
        if whole.length > _MOST_ROWS:
            yield f"  and {whole.length - _MOST_ROWS:,} more rows, which --xlsx has"
    yield ""
    yield from (f"Warning: {warning}" for warning in report.warnings)
    yield "; ".join(f"{name} {value}" for name, value in report.facts)


def summary(report: Report) -> str:
    return "\n".join(map(printable, _lines(report))).replace("−", "-")  # a sign must survive any encoding
