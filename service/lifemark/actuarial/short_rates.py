"""One-factor Gaussian short rates, stepped exactly by month.

The rate is a mean that fits a curve, plus x with dx = −a x dt + σ dW. Hull-White fits the market's curve, and
Vasicek is the same process on the curve of its own bond prices.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import hyp1f1

from lifemark.actuarial.arrays import Floats, month_ends
from lifemark.actuarial.curves import Curve, coupon_schedule
from lifemark.actuarial.sampling import principal_directions

MONTH = 1 / 12
_DIRECTION_KNOTS = 40


def _phi(order: int, decay: Floats) -> Floats:
    """(1 − e⁻ʸ)/y, (y − 1 + e⁻ʸ)/y², …, without their cancellation when mean reversion is small."""
    return hyp1f1(1, order + 1, -decay) / math.factorial(order)


@dataclass(frozen=True)
class Factor:
    mean_reversion: float = 0.0
    volatility: float = 0.0

    def loading(self, years: Floats) -> Floats:
        """B(t): how much of today's x the next t years' integral holds."""
        return years * _phi(1, self.mean_reversion * years)

    def integral_variance(self, years: Floats) -> Floats:
        """V(t), of ∫x from zero."""
        decay = self.mean_reversion * years
        return self.volatility**2 * years**3 * (4 * _phi(3, 2 * decay) - 2 * _phi(3, decay))

    def vasicek_curve(self, initial_rate: float, long_run_rate: float, market_price_of_risk: float) -> Curve:
        pull = self.mean_reversion * long_run_rate - self.volatility * market_price_of_risk

        def discount(years: Floats) -> Floats:
            mean = initial_rate * self.loading(years) + pull * years**2 * _phi(2, self.mean_reversion * years)
            return np.exp(self.integral_variance(years) / 2 - mean)

        return discount

    def vasicek_mean(
        self, initial_rate: float, long_run_rate: float, market_price_of_risk: float, years: Floats
    ) -> Floats:
        drift = self.mean_reversion * (long_run_rate - initial_rate) - self.volatility * market_price_of_risk
        return initial_rate + drift * self.loading(years)

    @cached_property
    def _month(self) -> tuple[float, float, float, float, float]:
        """A month's persistence of x and its loading; then the Cholesky factor of the noise in x and in ∫x."""
        month, unit = np.array(MONTH), Factor(self.mean_reversion, 1.0)
        loading = float(self.loading(month))
        own = math.sqrt(MONTH * _phi(1, 2 * self.mean_reversion * month))
        shared = loading**2 / 2 / own
        apart = math.sqrt(unit.integral_variance(month) - shared**2)
        return (math.exp(-self.mean_reversion * MONTH), loading, *(self.volatility * x for x in (own, shared, apart)))  # type: ignore[return-value]

    def simulate(self, draws: Floats) -> tuple[Floats, Floats]:
        """From draws [2 × month, path]: x and ∫x at months 0..M."""
        persistence, loading, own, shared, apart = self._month
        first, second = np.split(draws, 2)
        state, integral = np.zeros((2, len(first) + 1, draws.shape[1]))
        np.multiply(first, own, out=state[1:])
        for month in range(1, len(first)):
            state[month + 1] += persistence * state[month]
        np.cumsum(loading * state[:-1] + shared * first + apart * second, axis=0, out=integral[1:])
        return state, integral

    def directions(self, weights: Floats) -> Floats:
        """The draws that most move the value of flows with these present values at months 1..M."""
        persistence, loading, own, shared, apart = self._month
        months = len(weights)
        knots = np.unique(np.linspace(0, months, _DIRECTION_KNOTS + 1).round().astype(np.int64))
        since = knots[1:, None] - 1 - np.arange(months)
        carried = np.append(0.0, np.cumsum(persistence ** np.arange(months)))[np.maximum(since, 0)]
        loadings = np.hstack([(since >= 0) * (shared + own * loading * carried), (since >= 0) * apart])
        return principal_directions(loadings, np.add.reduceat(weights, knots[:-1]))


class RatePaths:
    """Paths of x, which give rates and yields on any curve that the model is fitted to."""

    def __init__(self, factor: Factor, draws: Floats) -> None:
        self._factor = factor
        self.state, self._integral = factor.simulate(draws)
        self.months = len(self.state) - 1
        self._bond_noise: dict[int, Floats] = {}

    @classmethod
    def certain(cls, months: int) -> "RatePaths":
        """The one path of a curve alone."""
        return cls(Factor(), np.zeros((2 * months, 1)))

    @cached_property
    def log_deflator(self) -> Floats:
        """[month 0..M, path]: ln(exp(−∫r) / D(t)). Its exponential has mean one."""
        return -self._integral - self._factor.integral_variance(month_ends(self.months))[:, None] / 2

    def raise_to(self, floor: float, mean_rate: Floats) -> None:
        """Yields use a rate that is at least the floor. The paths go on from where they were."""
        self.state = np.maximum(self.state, floor - mean_rate[:, None])

    def par_yields(self, discounts: Floats, tenor_months: int) -> Floats:
        """[month 0..M − 1, curve × path], from each curve's discount factors [curve, month 0..M + tenor]."""
        times, accruals = coupon_schedule(tenor_months * MONTH)
        now, ahead = np.arange(self.months)[:, None], np.rint(times * 12).astype(np.int64)
        if tenor_months not in self._bond_noise:
            variance = self._factor.integral_variance(month_ends(self.months + tenor_months))
            noise = -self._factor.loading(times)[:, None] * self.state[:-1, None, :]
            noise += ((variance[ahead] - variance[now + ahead] + variance[now]) / 2)[..., None]
            self._bond_noise[tenor_months] = np.exp(noise, out=noise)
        noise, forward = self._bond_noise[tenor_months], (discounts[:, now + ahead] / discounts[:, now]).swapaxes(0, 1)
        yields = 1 - forward[:, :, -1:] * noise[:, -1:]
        yields /= (forward * accruals) @ noise
        return yields.reshape(self.months, -1)
