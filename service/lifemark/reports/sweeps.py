"""The variants of a sweep side by side."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, islice
from typing import Any

from lifemark.reports.exhibits import Chart, Column, Exhibit, Table, filled

_CHARTS_FOR_A_PATH, _LONGEST_VALUE = 2, 200


@dataclass(frozen=True)
class Variant:
    path: str
    value: Any
    headline: list[Column]
    tables: list[Table]
    """Those that are always shown."""
    error: str | None


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _change(variants: list[Variant]) -> list[Column]:
    def cell(value: Any) -> float | str:
        return value if _is_number(value) or isinstance(value, str) else json.dumps(value)[:_LONGEST_VALUE]

    return [
        Column("sweep_path", "text", [one.path for one in variants], "Changed"),
        Column("sweep_value", "whole", [cell(one.value) for one in variants], "To"),
    ]


def _headlines(variants: list[Variant]) -> list[Column]:
    known = {figure.name: figure for one in variants for figure in one.headline}
    cells = [{figure.name: figure.cells[0] for figure in one.headline} for one in variants]
    return [replace(figure, cells=[row.get(name) for row in cells]) for name, figure in known.items()]


def _charts(path: str, variants: list[Variant]) -> Iterator[Chart]:
    """Of the first headline figures that the parameter moves."""
    if is_numeric := all(_is_number(one.value) for one in variants):
        variants = sorted(variants, key=lambda one: float(one.value))
    values, figures = _change(variants)[1].values, filled(_headlines(variants))
    x = Column(path, "whole", values, path) if is_numeric else Column(path, "text", list(map(str, values)), path)
    moved = [figure for figure in figures if len({f"{one or 0:.9g}" for one in figure.values}) > 1] or figures[:1]
    for figure in islice(moved, _CHARTS_FOR_A_PATH):
        title = f"Sweep: {figure.heading}"
        yield Chart(title, x, [figure], [figure]) if is_numeric else Chart(title, x, bars=[figure])


def _stacked(first: Table, variants: list[Variant]) -> Table:
    def names(table: Table) -> list[str]:
        return [table.name, *(column.name for column in table.columns)]

    alike = [(one, table) for one in variants for table in one.tables if names(table) == names(first)]
    change = _change([one for one, table in alike for _ in range(table.length)])
    stacked = [
        replace(column, cells=[cell for _, table in alike for cell in table.columns[at].cells])
        for at, column in enumerate(first.columns)
    ]
    return Table(f"sweep_{first.name}", f"Sweep: {first.title}", [*change, *stacked], "export")


def exhibits(variants: list[Variant], own_tables: list[Table]) -> Iterator[Exhibit]:
    errors = Column("error", "text", [one.error for one in variants])
    yield Table("sweep", "The sweep", [*_change(variants), *_headlines(variants), errors], "always")
    for path, run in groupby(variants, lambda one: one.path):
        yield from _charts(path, list(run))
    yield from (_stacked(table, variants) for table in own_tables)
