"""Every rate at which a stream of flows has a given value. With flows of both signs there may be several."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from lifemark.actuarial.arrays import Floats

_GRID = 601


@dataclass(frozen=True)
class Stream:
    """Flows [..., time], discounted at a constant force of interest."""

    flows: Floats
    years: Floats

    def value(self, force: Floats | float) -> Floats:
        """One force for each stream, or any number for one stream."""
        return (self.flows * np.exp(-np.asarray(force)[..., None] * self.years)).sum(axis=-1)

    def slope(self, force: Floats | float) -> Floats:
        return Stream(-self.years * self.flows, self.years).value(force)

    def turning_points(self, lowest: float, highest: float) -> Floats:
        """With both ends, in order. The value is monotone between them."""
        return np.array([lowest, *_crossings(self.slope, np.linspace(lowest, highest, _GRID)), highest])

    def roots(self, target: float, lowest: float, highest: float) -> list[float]:
        return _crossings(lambda force: self.value(force) - target, self.turning_points(lowest, highest))


def _crossings(function: Callable[[Floats | float], Floats], grid: Floats) -> list[float]:
    signs = np.sign(function(grid))
    grid, signs = grid[signs != 0], signs[signs != 0]
    return [
        brentq(lambda at: float(function(at)), grid[index], grid[index + 1], xtol=1e-15)
        for index in np.flatnonzero(signs[:-1] * signs[1:] < 0)
    ]
