"""Array types, and the conventions that every formula shares."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def by_year(values: Sequence[float], years: int) -> Floats:
    """A list by year at full length: its last entry repeats."""
    return np.array(values, dtype=np.float64)[np.minimum(np.arange(years), len(values) - 1)]


def per_period(annual_rate: Floats | float, periods_per_year: int) -> Floats:
    """The effective rate a period."""
    return np.asarray(np.expm1(np.log1p(annual_rate) / periods_per_year))


def later_values(flows: Floats, rate: float) -> Floats:
    """At each time 0, 1, …, the value of the flows that come after it, at a flat rate a period."""
    discount = (1 + rate) ** -np.arange(flows.shape[-1], dtype=np.float64)
    from_now = np.cumsum((flows * discount)[..., ::-1], axis=-1)[..., ::-1]
    later = np.zeros_like(flows)
    later[..., :-1] = from_now[..., 1:] / discount[:-1]
    return later
