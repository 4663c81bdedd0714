"""Discount curves. A curve is a function from times in years to discount factors."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from lifemark.actuarial.arrays import Floats

Curve = Callable[[Floats], Floats]
Compounding = Literal["annual", "semiannual", "continuous"]


def continuous(rates: Floats, compounding: Compounding) -> Floats:
    if compounding == "continuous":
        return rates
    times = 1 if compounding == "annual" else 2
    return times * np.log1p(rates / times)


def log_linear(tenors: Floats, log_discounts: Floats) -> Curve:
    """Constant forward rates between the tenors; the last goes on beyond them."""
    knots, logs = np.append(0.0, tenors), np.append(0.0, log_discounts)
    last_slope = (logs[-1] - logs[-2]) / (knots[-1] - knots[-2])
    return lambda years: np.exp(np.interp(years, knots, logs) + last_slope * np.maximum(years - knots[-1], 0))


def coupon_schedule(tenor: float, per_year: int = 2) -> tuple[Floats, Floats]:
    """Payment times, counted back from maturity, and the years that each accrues; the first may be short."""
    times = np.sort(tenor - np.arange(np.ceil(tenor * per_year - 1e-9)) / per_year)
    return times, np.diff(times, prepend=0.0)


def par_bond(tenor: float, rate: float) -> tuple[Floats, Floats]:
    """Times and payments of what costs 1 at this par rate. Up to six months that is one payment, at simple interest."""
    times, accruals = coupon_schedule(tenor)
    return times, rate * accruals + (times == tenor)


def bootstrap(tenors: Floats, par_rates: Floats) -> Curve:
    """The log-linear curve that prices every par bond at 1. Raises ValueError if there is none."""
    logs = np.zeros(len(tenors))
    for known, (tenor, rate) in enumerate(zip(tenors, par_rates, strict=True), 1):

        def mispricing(log_discount: float, known: int, times: Floats, payments: Floats) -> float:
            logs[known - 1] = log_discount
            return float(payments @ log_linear(tenors[:known], logs[:known])(times)) - 1

        bounds = -2 * tenor - 1, tenor + 1
        logs[known - 1] = brentq(mispricing, *bounds, args=(known, *par_bond(tenor, rate)), xtol=1e-16)
    return log_linear(tenors, logs)


def smith_wilson(
    instruments: list[tuple[Floats, Floats]], prices: Floats, ultimate_forward_rate: float, alpha: float
) -> Curve:
    """The curve that prices each (times, payments) exactly, with forward rates that tend to the ultimate one."""
    omega = np.log1p(ultimate_forward_rate)
    times = np.unique(np.concatenate([paid_at for paid_at, _ in instruments]))
    flows = np.zeros((len(instruments), len(times)))
    for row, (paid_at, payments) in zip(flows, instruments, strict=True):
        row[np.searchsorted(times, paid_at)] = payments * np.exp(-omega * paid_at)

    def wilson(years: Floats) -> Floats:
        near, far = np.minimum(years[..., None], times), np.maximum(years[..., None], times)
        return alpha * near - (np.exp(-alpha * (far - near)) - np.exp(-alpha * (far + near))) / 2

    weights = np.linalg.solve(flows @ wilson(times) @ flows.T, prices - flows.sum(axis=1)) @ flows
    return lambda years: np.exp(-omega * years) * (1 + wilson(years) @ weights)


def shocked(discounts: Floats, shocks: Floats | float) -> Floats:
    """Discount factors at months 0, 1, …, with a shock added to their semiannual zero rates (Merfeld's (1))."""
    half_years = np.arange(discounts.shape[-1]) / 6
    growth = discounts ** (-1 / np.maximum(half_years, 1 / 6))
    return discounts * np.exp(-half_years * np.log1p(shocks / 2 / growth))
