"""The request and result of `oas`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from lifemark.errors import InputError
from lifemark.inputs.assets import Assets
from lifemark.inputs.base import Amount, Estimate, Model, Months, Output, Rate, require_one_of, whole
from lifemark.inputs.blocks import BlockInput
from lifemark.inputs.curves import CurveInput
from lifemark.inputs.scenarios import Repricing, ScenarioSet, ScenariosInput
from lifemark.inputs.simulation import Simulation
from lifemark.valuations.base import Request
from lifemark.valuations.equity_index import EquityIndexRequest
from lifemark.valuations.figures import Sampling


class OasTarget(Model):
    """Exactly one of these."""

    equity: Amount | None = None
    """Money: what assets less liabilities are to be worth."""
    equity_index: EquityIndexRequest | None = None
    """The same, as the index of this `equity-index` request."""
    liability_value: Amount | None = None
    """Money: what the liabilities are to be worth."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_one_of(self, "equity", "equity_index", "liability_value")
        if self.equity_index and self.equity_index.sweep:
            raise InputError("Put the sweep on the `oas` request.", "equity_index", "sweep")
        return self


class OasRequest(Request):
    block: BlockInput | None = None
    """The liabilities; needed unless the scenario set has their cash flows."""
    scenarios: ScenariosInput | None = None
    """Without them, the curve alone."""
    curve: CurveInput | None = None
    """For Hull-White, and on its own. With other scenarios, the result shows how well they reprice it."""
    assets: Assets | None = None
    """Needed for an equity target, unless the scenario set has their cash flows."""
    target: OasTarget
    horizon_months: Months | None = None
    """Where the block's projection stops. By default it runs off."""
    hurdle_rate: Rate | None = None
    """For `hurdle_gap`: a decimal a year. By default that of an `equity_index` target."""
    trial_spreads: list[Rate] = Field([], max_length=200)
    """At which to give the values: continuously compounded decimals a year."""
    sample_paths: Annotated[int, *whole(0, 1000)] = 5
    """How many of the paths to return."""
    simulation: Simulation = Field(default_factory=Simulation)
    """A scenario set uses all its own paths instead."""


class TrialValue(Output):
    """Money, at one spread."""

    spread: float
    """A continuously compounded decimal a year."""
    asset_value: Estimate | None
    """Null without assets."""
    liability_value: Estimate
    """Positive if it is owed."""
    equity: Estimate | None
    """Assets less liabilities."""


class OasYear(Output):
    """Money: the forward price, for delivery at this time, of the flows that come later, at the OAS."""

    year: int
    """Years from now."""
    liability_value: Estimate
    """V(t). A premium or expense that falls on the day counts in year 0, and in no later year."""
    asset_value: Estimate | None
    """A(t)."""


class FanMonth(Output):
    """Percentiles across the first paths, 2,048 at most."""

    month: int
    """From 1."""
    p5: Estimate
    """5% of paths lie below it."""
    p25: Estimate
    """The lower quartile."""
    p50: Estimate
    """The median."""
    p75: Estimate
    """The upper quartile."""
    p95: Estimate
    """5% of paths lie above it."""


class Fans(Output):
    rates: list[FanMonth]
    """The month's mean short rate: a continuously compounded decimal a year."""
    incidence: list[FanMonth] | None = None
    """Of an `annuity_claim` block: the share of active lives who claim, by contract month."""
    survival: list[FanMonth] | None = None
    """Of an `annuity_claim` block: the share of claimants still paid, by month since the claim."""


class SamplePaths(Output):
    """The first paths of the run."""

    scenarios: ScenarioSet
    """Monthly rates and yields, in the form that `/v1/scenario-sets` takes."""
    incidence: list[list[float]] | None = None
    """Of an `annuity_claim` block: by path and contract month."""
    survival: list[list[float]] | None = None
    """Of an `annuity_claim` block: by path and month since the claim."""


class OasResult(Output):
    oas: Estimate
    """A continuously compounded decimal a year, over the short rate: the root nearest zero."""
    mvl: Estimate
    """Money: the liabilities at that spread. Its error includes the spread's."""
    asset_value: Estimate | None
    """Money: the assets at that spread."""
    equity: Estimate | None
    """Money: assets less liabilities."""
    target: float
    """Money: what the spread was solved for."""
    roots: list[Estimate]
    """Every spread from −20% to 100% that meets the target."""
    cost_of_funds_spread: Estimate | None
    """For a `liability_value` target: Merfeld's spread, on semiannual zero rates, as `durations` takes it."""
    mean_short_rate: Estimate
    """Over the paths and the horizon: a continuously compounded decimal a year."""
    hurdle_gap: Estimate | None
    """The hurdle rate, less the mean short rate, less the OAS."""
    trial_spreads: list[TrialValue]
    """In the request's order."""
    spread_profile: list[TrialValue]
    """At spreads around the OAS, for a chart."""
    years: list[OasYear]
    """From 0."""
    repricing: list[Repricing]
    """What the paths themselves make of zero-coupon bonds, by year."""
    percentiles: Fans
    """How the paths spread out, month by month."""
    sample_paths: SamplePaths | None
    """Null if none were asked for."""
    simulation: Sampling | None
    """Null if no random numbers were drawn."""
