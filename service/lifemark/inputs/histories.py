"""Mortality by calendar year and age."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from lifemark.actuarial.arrays import Floats, Ints
from lifemark.errors import MOST_FAULTS, Fault, InputError
from lifemark.inputs.base import OLDEST_AGE, Age, Balance, CalendarYear, Model
from lifemark.inputs.stored import Stored

Measure = Literal["death_rate", "death_probability", "deaths", "exposures"]
Sex = Literal["male", "female", "total"]
Series = Literal[Sex, "unspecified"]
_Grid = Annotated[list[Annotated[list[Balance | None], Field(max_length=OLDEST_AGE + 1)]], Field(max_length=2001)]


class MortalityHistory(Model):
    """Single years and single ages."""

    measure: Measure
    """A central death rate m becomes q = m / (1 + m/2). Deaths need exposures beside them."""
    first_year: CalendarYear
    """Of the first row of each series."""
    first_age: Age
    """Of the first column."""
    open_age: Age | None = None
    """The age whose column holds all the older ones too, as `110+` does."""
    series: dict[Series, _Grid] = Field(min_length=1)
    """By sex: a row for each year, with a value or null for each age. `unspecified` serves any sex."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for sex, grid in self.series.items():
            if not grid or not grid[0] or any(len(row) != len(grid[0]) for row in grid):
                raise InputError("Every year needs the same number of ages, and at least one.", "series", sex)
        return self

    def values(self, sex: Sex | None, years: Ints, ages: Ints, warnings: list[str]) -> Floats:
        """[year, age], every one of them positive."""
        first = f"year {years[0]}, age {ages[0]}"
        if sex is None and len(self.series) > 1:
            raise InputError(f"The history has {', '.join(self.series)}: choose one with `sex`.")
        name: Series = sex or next(iter(self.series))
        if name not in self.series:
            if "unspecified" not in self.series:
                raise InputError(f"There are no {sex} figures for {first} or any other, only {', '.join(self.series)}.")
            name = "unspecified"
            warnings.append(f"A history that states no sex was taken as {sex}.")
        if self.open_age is not None and ages[-1] >= self.open_age:
            raise InputError(f"In year {years[0]}, age {self.open_age}+ is a group of ages: fit single ages below it.")

        grid = np.pad(np.array(self.series[name], dtype=np.float64), 1, constant_values=np.nan)
        found: Floats = grid.take(years - self.first_year + 1, 0, mode="clip").take(
            ages - self.first_age + 1, 1, mode="clip"
        )
        held = f"The history has years {self.first_year} to {self.first_year + len(grid) - 3}."
        faults = []
        for row, column in np.argwhere(~(found > 0))[:MOST_FAULTS]:
            state = "zero, which has no logit." if found[row, column] == 0 else f"missing. {held}"
            faults.append(Fault(pointer="", detail=f"The figure for year {years[row]}, age {ages[column]} is {state}"))
        if faults:
            raise InputError(faults)
        return found


HistoryInput = Annotated[MortalityHistory, Stored("mortality-histories")]
