"""Mortality tables, as requests give them."""

from typing import Annotated

import numpy as np
from pydantic import Field

from lifemark.actuarial.decrements import LifeTable
from lifemark.inputs.base import OLDEST_AGE, Age, Model, Share

_Ages = Field(min_length=1, max_length=OLDEST_AGE + 1)


class SelectRates(Model):
    first_age: Age
    """The issue age of the first row."""
    rates: Annotated[list[Annotated[list[Share | None], Field(max_length=OLDEST_AGE + 1)]], _Ages]
    """Annual q: a row for each issue age, an entry for each policy year. Where there is none, the ultimate applies."""


class MortalityTable(Model):
    """Ultimate, or select and ultimate. Past its last age, q is 1."""

    first_age: Age
    """The attained age of the first rate."""
    rates: Annotated[list[Share], _Ages]
    """Ultimate annual q, for each age from the first."""
    select: SelectRates | None = None
    """Rates by issue age and policy year, which come before the ultimate ones."""
    source: str | None = Field(None, max_length=500)
    """Where it comes from."""

    def build(self) -> LifeTable:
        rows = self.select.rates if self.select else []
        select = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
        for padded, row in zip(select, rows, strict=True):
            padded[: len(row)] = row
        return LifeTable(self.first_age, np.array(self.rates), self.select.first_age if self.select else 0, select)
