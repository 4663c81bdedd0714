"""Interest-rate scenarios, as requests give them."""

from typing import Annotated, Literal

from pydantic import Field

from lifemark.actuarial.short_rates import Factor
from lifemark.inputs.base import Model


class _Gaussian(Model):
    mean_reversion: float = Field(ge=0, le=5)
    """The speed, a year."""
    volatility: Annotated[float, Field(ge=0, le=0.2)]
    """Of the short rate, for each root of a year: 0.01 is 100 basis points."""

    def factor(self) -> Factor:
        return Factor(self.mean_reversion, self.volatility)


class HullWhite(_Gaussian):
    """One factor, fitted to the request's curve."""

    model: Literal["hull_white"]
