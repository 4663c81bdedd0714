"""Payments split by when they fall, between an insurer and its reinsurers (Alleyne)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lifemark.actuarial.arrays import Floats, Ints

_BUMP = 0.0001


@dataclass(frozen=True)
class Payments:
    amounts: Floats
    times: Floats
    """In years from now."""
    years: Ints
    """The year that each belongs to, from 1. One at a year's very start belongs to that year."""

    def seen_from(self, years_passed: int) -> "Payments":
        later = self.years > years_passed
        return Payments(self.amounts[later], self.times[later] - years_passed, self.years[later] - years_passed)

    def only(self, chosen: NDArray[np.bool_]) -> "Payments":
        return Payments(self.amounts[chosen], self.times[chosen], self.years[chosen])

    def value(self, rate: float) -> float:
        return float(self.amounts @ (1 + rate) ** -self.times)

    def value_on(self, scale: Floats) -> float:
        """With a rate for each year ahead."""
        forces = np.append(0.0, np.log1p(scale).cumsum())
        return float(self.amounts @ np.exp(-np.interp(self.times, np.arange(len(forces)), forces)))

    def duration(self, rate: float) -> float | None:
        """The paper's one-sided difference. None if they have no value."""
        value = self.value(rate)
        return (value - self.value(rate + _BUMP)) / (_BUMP * value) if value else None


def bond(coupon: float, term: int) -> Payments:
    """Of 1, with annual coupons."""
    years = np.arange(1, term + 1)
    return Payments(coupon + (years == term), years.astype(np.float64), years)


def declining_scale(first_rate: float, drop: float, every: int, floor: float, years: int) -> Floats:
    """A rate that falls each time the assets roll over."""
    return np.maximum(first_rate - drop * (np.arange(years) // every), floor)
