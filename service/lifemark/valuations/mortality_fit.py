"""`mortality-fit`: the stochastic mortality model, fitted to histories (Lindset, Ulvaer and Anestad)."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from lifemark.actuarial.arrays import Floats
from lifemark.actuarial.mortality_model import fit_factors, fit_walk
from lifemark.errors import InputError, NoSolutionError, within
from lifemark.inputs.base import Age, CalendarYear, Model, Name, Output, require_distinct, rows
from lifemark.inputs.histories import HistoryInput, Sex
from lifemark.inputs.mortality_model import MOST_REGIONS, MortalityModel, covariance_fault
from lifemark.valuations.base import Request, Valuation
from lifemark.valuations.sums import Sums


class FitRegion(Model):
    name: Name
    """Its name in the model."""
    history: HistoryInput
    """Death rates, a life table, or deaths."""
    exposures: HistoryInput | None = None
    """The exposures to risk, if `history` holds deaths."""
    sex: Sex | None = None
    """In place of the request's, so that the sexes can be two regions."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.history.measure == "exposures":
            raise InputError("These are exposures: give deaths here, and these as `exposures`.", "history")
        if (self.history.measure == "deaths") != (self.exposures is not None):
            raise InputError("Exposures go with a history of deaths, which needs them, and no other.", "exposures")
        if self.exposures and self.exposures.measure != "exposures":
            raise InputError(f"This history holds {self.exposures.measure}, not exposures.", "exposures")
        return self


class MortalityFitRequest(Request):
    regions: list[FitRegion] = Field(min_length=1, max_length=MOST_REGIONS)
    """Their order becomes the model's."""
    sex: Sex | None = None
    """Needed if a history has several."""
    ages: list[Age] = Field(min_length=2, max_length=2)
    """First and last."""
    years: list[CalendarYear] = Field(min_length=2, max_length=2)
    """First and last. The last that is fitted becomes the model's base year."""
    exclude_years: list[CalendarYear] = Field([], max_length=2000)
    """Left out, together with the changes into and out of them."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct((region.name for region in self.regions), "regions", "name")
        for field, (first, last) in (("ages", self.ages), ("years", self.years)):
            if first >= last:
                raise InputError("Give the first and then a later last.", field)
        for at, year in enumerate(self.exclude_years):
            if not self.years[0] <= year <= self.years[1]:
                raise InputError("Lies outside `years`.", "exclude_years", at)
        return self


class FittedYear(Output):
    """Each list is by region."""

    year: int
    """Calendar year."""
    level: list[float]
    """logit q at the mean age."""
    slope: list[float]
    """The rise in logit q for a year of age."""
    r_squared: list[float | None]
    """Of the straight line through logit q."""


class FittedAge(Output):
    """In the base year. Each list is by region."""

    age: int
    """In years."""
    actual: list[float]
    """q."""
    fitted: list[float]
    """q on the straight line."""


class MortalityFitResult(Output):
    model: MortalityModel
    """Post it as `mortality_model`."""
    correlations: list[list[float]]
    """Of the factors' yearly changes: all levels, then all slopes."""
    years: list[FittedYear]
    """Those that were fitted."""
    ages: list[FittedAge]
    """Fitted against actual."""


class MortalityFit(Valuation[MortalityFitRequest, MortalityFitResult]):
    """Fit a level and a slope of logit q to each region and year, and a random walk with drift to those factors
    (Lindset, Ulvaer and Anestad). The result's `model` goes into `mortality-bond` and `tranches` as it is."""

    kind = "mortality-fit"
    title = "Mortality fit"
    request_type = MortalityFitRequest
    result_type = MortalityFitResult
    example: ClassVar[dict[str, Any]] = {
        "regions": [
            {
                "name": "home",
                "history": {
                    "measure": "death_rate",
                    "first_year": 2018,
                    "first_age": 60,
                    "series": {
                        "male": [
                            [0.0116, 0.0126, 0.0139],
                            [0.0112, 0.0123, 0.0133],
                            [0.0113, 0.0121, 0.0134],
                            [0.0108, 0.0120, 0.0131],
                            [0.0107, 0.0116, 0.0129],
                            [0.0106, 0.0115, 0.0125],
                        ]
                    },
                },
            }
        ],
        "ages": [60, 62],
        "years": [2018, 2023],
    }

    def __init__(self, request: MortalityFitRequest) -> None:
        super().__init__(request)
        self.ages = np.arange(request.ages[0], request.ages[1] + 1)
        self.years = np.setdiff1d(np.arange(request.years[0], request.years[1] + 1), request.exclude_years)
        changes, factors = np.count_nonzero(np.diff(self.years) == 1), 2 * len(request.regions)
        if changes <= factors:
            raise InputError(
                f"The covariance would not be positive definite: {factors} factors need at least {factors + 1} "
                f"changes from one year to the next, and these years have {changes}.",
                "years",
            )
        self.q = np.array([self._death_probability(at) for at in range(len(request.regions))])

    def _death_probability(self, at: int) -> Floats:
        region = self.request.regions[at]
        wanted = (region.sex or self.request.sex, self.years, self.ages, self.warnings)
        with within("regions", at, "history"):
            figures = region.history.values(*wanted)
        if region.exposures:
            with within("regions", at, "exposures"):
                figures = figures / region.exposures.values(*wanted)
        q = figures if region.history.measure == "death_probability" else figures / (1 + figures / 2)
        for year, age in np.argwhere(~((q > 1e-30) & (q < 1))):
            place = f"year {self.years[year]}, age {self.ages[age]}"
            raise InputError(f"q is {q[year, age]:.3g} in {place}, which has no logit.", "regions", at, "history")
        return q

    def merge(self, sums: Sums, warnings: list[str]) -> MortalityFitResult:
        names, mean_age = [region.name for region in self.request.regions], float(self.ages.mean())
        level, slope, r_squared = fit_factors(self.q, self.ages.astype(np.float64))
        drift, covariance = fit_walk(np.vstack([level, slope]), self.years)
        if reason := covariance_fault(covariance, names):
            raise NoSolutionError(reason, "regions")
        if not np.isfinite(r_squared).all():
            warnings.append("A year in which q is the same at all ages has no r².")
        try:
            model = MortalityModel(
                regions=names,
                base_year=int(self.years[-1]),
                ages=self.request.ages,
                mean_age=mean_age,
                level=level[:, -1].tolist(),
                slope=slope[:, -1].tolist(),
                drift=drift.tolist(),
                covariance=covariance.tolist(),
            )
        except ValidationError:
            raise NoSolutionError("The rates change too wildly from year to year to be mortality.", "regions") from None
        deviations = np.sqrt(covariance.diagonal())
        fitted = 1 / (1 + np.exp(-level[:, -1] - np.outer(self.ages - mean_age, slope[:, -1])))
        fit = [[value if np.isfinite(value) else None for value in year] for year in r_squared.T]
        return MortalityFitResult(
            model=model,
            correlations=(covariance / np.outer(deviations, deviations)).tolist(),
            years=rows(FittedYear, {"year": self.years, "level": level.T, "slope": slope.T, "r_squared": fit}),
            ages=rows(FittedAge, {"age": self.ages, "actual": self.q[:, -1].T, "fitted": fitted}),
        )
