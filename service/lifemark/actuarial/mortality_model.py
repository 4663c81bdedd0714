"""A level and a slope of logit q for each region, on a random walk with drift (Lindset, Ulvaer and Anestad)."""

from dataclasses import dataclass

import numpy as np

from lifemark.actuarial.arrays import Floats, Ints


def upper_root(covariance: Floats) -> Floats:
    """The upper triangular C with C Cᵀ = V: the Cholesky factor with the factors' order reversed."""
    return np.asarray(np.linalg.cholesky(covariance[::-1, ::-1])[::-1, ::-1], dtype=np.float64)


def death_probability(logit: Floats) -> Floats:
    return 1 / (1 + np.exp(np.minimum(-logit, 700)))


@dataclass(frozen=True)
class RandomWalk:
    """Factors are ordered all levels, then all slopes."""

    start: Floats
    drift: Floats
    covariance: Floats
    mean_age: float

    def risk_drift(self, market_price_of_risk: Floats) -> Floats:
        """Cλ, which the drift gains under Q."""
        return upper_root(self.covariance) @ market_price_of_risk

    def exposure(self, region: int, ages: Floats) -> Floats:
        """[age, factor]: logit q is this matrix times the factors."""
        exposure = np.zeros((len(ages), len(self.start)))
        exposure[:, region] = 1
        exposure[:, len(self.start) // 2 + region] = ages - self.mean_age
        return exposure

    def central_logit(self, exposure: Floats, years: Floats) -> Floats:
        """logit q with drift and no noise, each row of `exposure` that many years after the base year."""
        return exposure @ self.start + years * (exposure @ self.drift)

    def noise_root(self, regions: list[int]) -> Floats:
        """[factor, draw]: a year's noise in these regions' factors, from as few draws as they need."""
        factors = [*regions, *(len(self.start) // 2 + region for region in regions)]
        root = np.zeros((len(self.start), len(factors)))
        root[factors] = upper_root(self.covariance[np.ix_(factors, factors)])
        return root


def noise_loadings(exposure: Floats, years: Floats, root: Floats, horizon: int) -> Floats:
    """[row, year × draw]: how the draws of `horizon` years move logit q, for rows that have had `years` of noise."""
    felt = np.arange(horizon) < years[:, None]
    return (felt[:, :, None] * (exposure @ root)[:, None, :]).reshape(len(exposure), -1)


def fit_factors(q: Floats, ages: Floats) -> tuple[Floats, Floats, Floats]:
    """Each year's level, slope and r², by least squares on logit q [..., year, age]."""
    logit, centred = np.log(q / (1 - q)), ages - ages.mean()
    level, slope = logit.mean(axis=-1), logit @ centred / (centred @ centred)
    variation = ((logit - level[..., None]) ** 2).sum(axis=-1)
    return level, slope, slope**2 * (centred @ centred) / variation


def fit_walk(factors: Floats, years: Ints) -> tuple[Floats, Floats]:
    """Drift and covariance, with divisor n, of the changes in factors [factor, year] from one year to the next.

    A year that is left out takes both its changes with it.
    """
    changes = np.diff(factors)[:, np.diff(years) == 1]
    return changes.mean(axis=1), np.cov(changes, bias=True)
