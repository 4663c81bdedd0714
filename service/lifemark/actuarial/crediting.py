"""Crediting rates that lag the market, and the surrenders that they cause (Merfeld, Appendices A and B)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifemark.actuarial.arrays import Floats
from lifemark.actuarial.compiling import kernel

ParYields = Callable[[int], Floats]
"""From a tenor in months to its par yield [month, scenario]."""

NO_GUARANTEE = -0.99


class Term(NamedTuple):
    tenor_months: int
    lag_months: int
    weight: float


class Credit(NamedTuple):
    """A month's factors, [month, scenario]."""

    growth: Floats
    loaned_growth: Floats
    extra_stay: Floats


@dataclass(frozen=True)
class CreditingRule:
    terms: Sequence[Term]
    intercept: float
    history: Mapping[int, Sequence[float]]
    """Yields by tenor in months: oldest first, ending last month."""
    spread: float
    guaranteed_rate: float
    loaned_rate: float
    linear: float
    quadratic: float
    dynamic: bool

    @property
    def tenors(self) -> tuple[int, ...]:
        return tuple(sorted({term.tenor_months for term in self.terms}))

    def industry_rate(self, par_yields: ParYields, today: ParYields) -> Floats:
        """`today` gives, as its month 0, the yield for earlier months that the history does not reach."""
        yields = {tenor: par_yields(tenor) for tenor in self.tenors}
        industry = np.full(yields[self.tenors[0]].shape, self.intercept)
        for tenor, lag, weight in self.terms:
            industry[lag:] += weight * yields[tenor][: max(len(industry) - lag, 0)]
            past = self.history.get(tenor, ())
            first = today(tenor)[0] if lag > len(past) else 0.0
            for month in range(min(lag, len(industry))):
                industry[month] += weight * (past[month - lag] if lag - month <= len(past) else first)
        return industry

    def credit(self, industry: Floats, guaranteed: Floats | float) -> Credit:
        growth, extra_stay, floors = (
            np.empty_like(industry),
            np.empty_like(industry),
            np.full(industry.shape[1], guaranteed),
        )
        _annual_factors(industry, floors, self.spread, self.linear, self.quadratic, self.dynamic, growth, extra_stay)
        for factor in (growth, extra_stay):  # their twelfth roots, by the two functions that NumPy vectorises best
            np.exp(np.multiply(np.log(factor, out=factor), 1 / 12, out=factor), out=factor)
        loaned = np.minimum(growth, (1 + np.maximum(self.loaned_rate, floors)) ** (1 / 12))
        return Credit(growth, loaned, extra_stay)


@kernel("2d 1d float float float int 2d 2d")
def _annual_factors(
    industry: Floats,
    guaranteed: Floats,
    spread: float,
    linear: float,
    quadratic: float,
    dynamic: int,
    growth: Floats,
    extra_stay: Floats,
) -> None:
    for month in range(len(industry)):
        for s in range(len(guaranteed)):
            credited = max(industry[month, s] - spread, guaranteed[s])
            gap = industry[month, s] - credited if dynamic else spread
            growth[month, s] = 1 + credited
            extra_stay[month, s] = 1 - min(linear * gap + quadratic * max(gap, 0.0) ** 2, 1.0)


def least_squares(regressors: Floats, observed: Floats, weights: Floats, centred: bool) -> tuple[Floats, Floats, float]:
    """Coefficients, their standard errors, and r²."""
    root = np.sqrt(weights)
    inverse = np.linalg.pinv(regressors * root[:, None])
    coefficients = inverse @ (observed * root)
    squares = weights @ (observed - regressors @ coefficients) ** 2
    errors = np.sqrt(squares / (len(observed) - len(coefficients)) * (inverse**2).sum(axis=1))
    variation = weights @ (observed - centred * np.average(observed, weights=weights)) ** 2
    return coefficients, errors, float(1 - squares / variation)
