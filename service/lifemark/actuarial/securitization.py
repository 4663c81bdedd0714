"""A pool of term policies in a vehicle whose terminal value is paid out in tranches (Lindset, Ulvaer and Anestad)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifemark.actuarial.arrays import Floats, Ints, running_total
from lifemark.actuarial.mortality_model import RandomWalk, death_probability, noise_loadings
from lifemark.actuarial.sampling import principal_directions


@dataclass(frozen=True)
class Cohort:
    age: int
    policies: int
    benefit: float


class Pool:
    """Deaths and benefits by year. Year t uses the factors t steps on, and age x + t."""

    def __init__(self, cohorts: Sequence[Cohort], term: int, walk: RandomWalk, region: int, risk_drift: Floats) -> None:
        self.cohorts, self.term = cohorts, term
        self._years = np.arange(1.0, term + 1)
        self._root = walk.noise_root([region])
        self._exposure = {cohort.age: walk.exposure(region, cohort.age + self._years) for cohort in cohorts}
        self._logit = {age: walk.central_logit(exposure, self._years) for age, exposure in self._exposure.items()}
        self._risk_logit = {age: self._years * (exposure @ risk_drift) for age, exposure in self._exposure.items()}
        self.dimensions = 2 * term

    def claims(self, draws: Floats, lottery: np.random.Generator | None = None) -> tuple[Floats, Floats]:
        """Deaths and benefits, each [measure (P, Q), year, path]. With a `lottery`, deaths are binomial."""
        walked = running_total(draws.reshape(self.term, 2, -1))
        deaths, benefits = np.zeros((2, 2, self.term, draws.shape[1]))
        for age, exposure in self._exposure.items():
            logit = self._logit[age][:, None] + np.einsum("yd,ydp->yp", exposure @ self._root, walked)
            q = death_probability(np.stack([logit, logit + self._risk_logit[age][:, None]]))
            cohorts = [cohort for cohort in self.cohorts if cohort.age == age]
            if lottery:
                for cohort in cohorts:
                    died = _binomial_deaths(q, cohort.policies, lottery)
                    deaths += died
                    benefits += cohort.benefit * died
            else:
                share = _share_dying(q)
                deaths += sum(cohort.policies for cohort in cohorts) * share
                benefits += sum(cohort.policies * cohort.benefit for cohort in cohorts) * share
        return deaths, benefits

    def directions(self, accumulation: Floats) -> Floats:
        """The draws that move the accumulated benefits most; more of the first means more deaths."""
        loadings, weights = [], []
        for age, exposure in self._exposure.items():
            insured = sum(cohort.policies * cohort.benefit for cohort in self.cohorts if cohort.age == age)
            loadings.append(noise_loadings(exposure, self._years, self._root, self.term))
            weights.append(insured * accumulation * _share_dying(death_probability(self._logit[age])[:, None])[:, 0])
        return principal_directions(np.vstack(loadings), np.concatenate(weights))


def _share_dying(q: Floats) -> Floats:
    """Of the lives at the start, from q [..., year, path]."""
    share, alive = q.copy(), 1 - q[..., 0, :]
    for year in range(1, q.shape[-2]):
        share[..., year, :] *= alive
        alive -= share[..., year, :]
    return share


def _binomial_deaths(q: Floats, policies: int, lottery: np.random.Generator) -> Ints:
    """Binomial under each measure, and coupled: a life in both that dies at the lower rate dies at the higher too."""
    deaths = np.empty(q.shape, dtype=np.int64)
    alive = np.full((2, q.shape[2]), policies)
    for year in range(q.shape[1]):
        rates = q[:, year]
        shared, low = alive.min(axis=0), rates.min(axis=0)
        in_both = lottery.binomial(shared, low)
        in_one = lottery.binomial(shared - in_both, (rates - low) / np.maximum(1 - low, 1e-300))
        deaths[:, year] = in_both + in_one + lottery.binomial(alive - shared, rates)
        alive -= deaths[:, year]
    return deaths


def waterfall(terminal_value: Floats, faces: Floats) -> Floats:
    """[..., tranche, path]: each tranche takes up to its face in order of seniority, and the last the rest."""
    attachments = np.concatenate([[0.0], faces.cumsum()])
    return np.clip(terminal_value[..., None, :] - attachments[:, None], 0, np.append(faces, np.inf)[:, None])
