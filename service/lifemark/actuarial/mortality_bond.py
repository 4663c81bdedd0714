"""A bond that loses principal when a mortality index rises (Lindset, Ulvaer and Anestad, (18) to (22))."""

from collections.abc import Mapping, Sequence

import numpy as np

from lifemark.actuarial.arrays import Floats, running_total
from lifemark.actuarial.mortality_model import RandomWalk, death_probability, noise_loadings
from lifemark.actuarial.sampling import principal_directions


class MortalityIndex:
    """Years count from the model's base year. The index is central through the last base year, and random after."""

    def __init__(
        self,
        walk: RandomWalk,
        region_weights: Mapping[int, float],
        age_weights: Mapping[int, float],
        base_years: Sequence[int],
        tested_years: range,
    ) -> None:
        ages = np.array(list(age_weights), dtype=np.float64)
        self._exposure = np.vstack([walk.exposure(region, ages) for region in region_weights])
        self._weights = np.outer(list(region_weights.values()), list(age_weights.values())).ravel()
        self._weights /= self._weights.sum()
        self._root, self._regions = walk.noise_root(list(region_weights)), len(region_weights)
        years = np.arange(tested_years.start - 1, tested_years.stop)
        self._noisy_years = years - max(base_years)

        def central(year: int) -> Floats:
            return walk.central_logit(self._exposure, np.full(len(self._exposure), float(year)))

        self._logit = [central(year) for year in years.tolist()]
        self.base = float(np.mean([self._weights @ death_probability(central(year)) for year in base_years]))
        self.horizon = int(self._noisy_years[-1])
        self.dimensions = self.horizon * self._root.shape[1]

    def tested(self, draws: Floats, risk_drifts: Floats) -> Floats:
        """[drift, tested year, path]: the mean of a year's index and the one before, as a multiple of the base."""
        walked = running_total(draws.reshape(self.horizon, -1, draws.shape[1]))
        index = np.empty((len(risk_drifts), len(self._logit), draws.shape[1]))
        for year, (logit, noisy) in enumerate(zip(self._logit, self._noisy_years, strict=True)):
            noise = self._exposure @ self._root @ walked[noisy - 1] if noisy else 0.0
            odds_against = np.exp(np.minimum(-logit[:, None] - noise, 300))
            for case, shift in enumerate(noisy * risk_drifts @ self._exposure.T):
                index[case, year] = self._weights @ (1 / (1 + odds_against * np.exp(np.minimum(-shift, 300))[:, None]))
        return (index[:, 1:] + index[:, :-1]) / (2 * self.base)

    def directions(self) -> Floats:
        """The draws that move the index most; more of the first means more deaths."""
        shares = np.array([self._weights * death_probability(logit) for logit in self._logit])
        shares = shares.reshape(len(shares), self._regions, -1)
        weights = shares.sum(axis=2)
        exposure = np.einsum("yra,raf->yrf", shares, self._exposure.reshape(*shares.shape[1:], -1))
        exposure = exposure.reshape(weights.size, -1) / np.maximum(weights.reshape(-1, 1), 1e-300)
        years = np.repeat(self._noisy_years, self._regions).astype(np.float64)
        return principal_directions(noise_loadings(exposure, years, self._root, self.horizon), weights.ravel())


def principal_lost(tested: Floats, term: int, attachment: float, exhaustion: float) -> Floats:
    """(18), from `tested` [..., year, path]."""
    return np.minimum(np.maximum(tested[..., :term, :] - attachment, 0).sum(axis=-2) / (exhaustion - attachment), 1)


def accumulated_coupons(risk_free_rate: float, term: int) -> float:
    """The denominator of (21): a spread of one a year, accumulated to maturity."""
    return float(((1 + risk_free_rate) ** np.arange(term)).sum())
