"""Distributable earnings from a book projection (Anazawa, Table 1)."""

import numpy as np

from lifemark.actuarial.arrays import Floats
from lifemark.actuarial.roots import Stream

LOWEST_IRR, HIGHEST_IRR = -0.9, 10.0


def distributable_earnings(free_surplus: Floats, book_equity: float) -> Floats:
    """Year 1 pays out free surplus less the opening book equity; later years, its change."""
    return np.diff(free_surplus, prepend=book_equity)


def earnings_value(earnings: Floats, hurdle_rate: float) -> float:
    return float(earnings @ (1 + hurdle_rate) ** -np.arange(1.0, len(earnings) + 1))


def goodwill(earnings: Floats, hurdle_rate: float) -> float:
    """What the last year lacks for the earnings to be worth zero at the hurdle rate."""
    return -earnings_value(earnings, hurdle_rate) * (1 + hurdle_rate) ** len(earnings)


def internal_rates_of_return(earnings: Floats) -> list[float]:
    forces = Stream(earnings, np.arange(1.0, len(earnings) + 1)).roots(0, np.log1p(LOWEST_IRR), np.log1p(HIGHEST_IRR))
    return [float(np.expm1(force)) for force in forces]
