"""Curves, as requests give them."""

from abc import abstractmethod
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from lifemark.actuarial import curves
from lifemark.actuarial.arrays import Floats
from lifemark.actuarial.curves import Compounding, Curve
from lifemark.errors import InputError
from lifemark.inputs.base import MOST_MONTHS, MOST_YEARS, Model, Rate, require_length
from lifemark.inputs.stored import Stored

_MOST_SOLVED = 400
Tenor = Annotated[float, Field(ge=0.001, le=MOST_YEARS)]


def _rising(tenors: list[float]) -> list[float]:
    for index in np.flatnonzero(np.diff(tenors) <= 0):
        raise InputError("Each tenor must be longer than the one before.", int(index) + 1)
    return tenors


Rising = AfterValidator(_rising)


class SmithWilson(Model):
    """Interpolation and extrapolation as EIOPA defines them."""

    ultimate_forward_rate: Rate
    """A decimal a year, annually compounded."""
    alpha: float = Field(ge=0.01, le=1)
    """The speed of convergence to it."""
    last_liquid_point: Tenor | None = None
    """In years. Longer quotes are ignored; by default none is."""


class FlatCurve(Model):
    """One rate at every term."""

    type: Literal["flat"]
    rate: Rate
    """A decimal a year."""
    compounding: Compounding = "annual"
    """Of `rate`."""

    def build(self) -> Curve:
        force = curves.continuous(np.array(self.rate), self.compounding)
        return lambda years: np.exp(-force * years)


class _Quotes(Model):
    tenors: Annotated[list[Tenor], Field(min_length=1, max_length=MOST_MONTHS), Rising]
    """In years, rising."""
    rates: list[Rate]
    """Decimals a year, one for each tenor."""
    smith_wilson: SmithWilson | None = None
    """Without it, discount factors are log-linear between the tenors, and the last forward rate goes on beyond."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_length(self, len(self.tenors), "one for each tenor", "rates")
        self.build()
        return self

    @abstractmethod
    def _log_linear(self, tenors: Floats, rates: Floats) -> Curve: ...

    @abstractmethod
    def _instrument(self, tenor: float, rate: float) -> tuple[Floats, Floats]:
        """Times and payments of what costs 1."""

    def build(self) -> Curve:
        if not (fit := self.smith_wilson):
            return self._log_linear(np.array(self.tenors), np.array(self.rates))
        last = fit.last_liquid_point or MOST_YEARS
        liquid = [self._instrument(*quote) for quote in zip(self.tenors, self.rates, strict=True) if quote[0] <= last]
        if not liquid or len({time for times, _ in liquid for time in times}) > _MOST_SOLVED:
            raise InputError(
                f"Smith-Wilson takes 1 to {_MOST_SOLVED} payment dates up to the last liquid point.", "tenors"
            )
        try:
            curve = curves.smith_wilson(liquid, np.ones(len(liquid)), fit.ultimate_forward_rate, fit.alpha)
            reprices = all(abs(payments @ curve(times) - 1) < 1e-6 for times, payments in liquid)
        except np.linalg.LinAlgError:
            reprices = False
        if not (reprices and (curve(np.arange(1.0, 2 * MOST_YEARS)) > 0).all()):
            raise InputError(
                "No Smith-Wilson curve with positive discount factors fits: try a larger alpha.", "smith_wilson"
            )
        return curve


class ZeroCurve(_Quotes):
    """Zero-coupon rates."""

    type: Literal["zero"]
    compounding: Compounding = "annual"
    """Of `rates`."""

    def _log_linear(self, tenors: Floats, rates: Floats) -> Curve:
        return curves.log_linear(tenors, -tenors * curves.continuous(rates, self.compounding))

    def _instrument(self, tenor: float, rate: float) -> tuple[Floats, Floats]:
        return np.array([tenor]), np.exp(tenor * curves.continuous(np.array([rate]), self.compounding))


class ParCurve(_Quotes):
    """Par yields: simple up to six months, and beyond that of bonds with semiannual coupons."""

    type: Literal["par"]

    def _log_linear(self, tenors: Floats, rates: Floats) -> Curve:
        if len(tenors) > _MOST_SOLVED:
            raise InputError(f"A par curve takes {_MOST_SOLVED} tenors at most.", "tenors")
        try:
            return curves.bootstrap(tenors, rates)
        except ValueError:
            raise InputError("No positive discount factors price all these bonds at par.", "rates") from None

    def _instrument(self, tenor: float, rate: float) -> tuple[Floats, Floats]:
        return curves.par_bond(tenor, rate)


AnyCurve = Annotated[FlatCurve | ZeroCurve | ParCurve, Field(discriminator="type")]
CurveInput = Annotated[AnyCurve, Stored("curves")]
