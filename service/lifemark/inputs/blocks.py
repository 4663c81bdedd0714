"""Blocks of business, as requests give them."""

from typing import Literal, Self

from pydantic import Field, model_validator

from lifemark.inputs.base import MOST_MONTHS, Amount, Balance, Model, PerYear, require_length


class CashFlowBlock(Model):
    """Cash flows projected elsewhere."""

    type: Literal["cash_flows"]
    periods_per_year: PerYear = 1
    """How many periods make a year."""
    net_outflow: list[Amount] = Field(min_length=1, max_length=MOST_MONTHS)
    """Benefits and expenses less premiums, paid at the end of periods 1..N."""
    statutory_reserve: list[Balance] | None = None
    """At the start of the same periods; `mvl` needs it."""
    economic_reserve: list[Balance] | None = None
    """At the start of the same periods; `mvl` needs it."""
    required_surplus: list[Balance] | None = None
    """At the start of the same periods, in place of `required_surplus_factor`."""
    minimum_surplus: list[Balance] | None = None
    """At the start of the same periods, in place of `minimum_surplus_factor`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        balances = ("statutory_reserve", "economic_reserve", "required_surplus", "minimum_surplus")
        require_length(self, len(self.net_outflow), "as net_outflow has", *balances)
        return self
