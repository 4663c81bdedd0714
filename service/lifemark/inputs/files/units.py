"""Interest rates in a file may be decimals or percentages."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from lifemark.actuarial.arrays import Floats
from lifemark.inputs.files.table import Table

RateUnit = Literal["decimal", "percent"]

_LARGEST_UNDOUBTED = 0.25


def as_decimals(
    table: Table, columns: Sequence[int], rates: Floats, unit: RateUnit | None, strict: bool = False
) -> Floats:
    """From `Table.numbers`, raising the table's faults. Small numbers are taken as decimals, unless `strict`."""
    two_ways = "{} may be a decimal or a percentage: add `?unit=decimal` or `?unit=percent`."
    doubtful = strict or np.median(np.abs(np.nan_to_num(rates))) > _LARGEST_UNDOUBTED
    decimals = rates.copy()
    for column, values in zip(columns, decimals, strict=True):
        heading, bare = table.headings[column].lower(), ~np.strings.endswith(table.cells[:, column], "%")
        # A heading's % does not decide for small numbers, which is what a spreadsheet keeps in a percentage cell.
        headed = ("%" in heading or "percent" in heading) and not unit
        if unit == "percent" or (headed and doubtful):
            values[bare] = np.round(values[bare] / 100, 15)  # the bits of the decimal as it would be typed
        elif not unit:
            table.flag(bare & (headed | doubtful), column, two_ways)
        table.flag((values < -0.5) | (values >= 1), column, "{} is out of range. For percentages, add `?unit=percent`.")
    table.check()
    return decimals
