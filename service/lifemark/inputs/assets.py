"""The assets that back a block, as requests give them."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from lifemark.actuarial.arrays import Floats, at_period_ends
from lifemark.inputs.assumptions import WholeMonths
from lifemark.inputs.base import MOST_MONTHS, MOST_YEARS, Amount, Balance, Model, PerYear, Rate


class AssetCashFlows(Model):
    """Fixed receipts."""

    type: Literal["cash_flows"]
    periods_per_year: PerYear = 1
    """How many periods make a year."""
    inflow: list[Amount] = Field(min_length=1, max_length=MOST_MONTHS)
    """Money received at the end of periods 1..N."""

    def by_month(self) -> Floats:
        return at_period_ends(self.inflow, self.periods_per_year)


class Bond(Model):
    face: Balance
    """Money repaid at maturity."""
    coupon: Rate
    """A share of the face, a year."""
    term_years: Annotated[float, Field(ge=0.08, le=MOST_YEARS), WholeMonths]
    """To maturity, in whole months. Coupons count back from it, and the next one is paid in full."""
    coupons_per_year: PerYear = 2
    """How many."""


class Bonds(Model):
    """Fixed-rate bonds that do not default."""

    type: Literal["bonds"]
    bonds: list[Bond] = Field(min_length=1, max_length=50_000)
    """Held to maturity."""

    def by_month(self) -> Floats:
        flows = np.zeros(round(12 * max(bond.term_years for bond in self.bonds)))
        for bond in self.bonds:
            last = round(12 * bond.term_years) - 1
            flows[last :: -12 // bond.coupons_per_year] += bond.face * bond.coupon / bond.coupons_per_year
            flows[last] += bond.face
        return flows


class CashAccount(Model):
    """It pays each month's interest at the short rate, and its balance at the block's horizon."""

    type: Literal["cash_account"]
    balance: Balance
    """Money today."""
    spread: Rate = 0.0
    """Earned over the short rate: a continuously compounded decimal a year."""
    draw_down: bool = False
    """Anazawa's Table 3: interest accrues on a running balance that also pays the claims, yet the whole opening
    balance comes back at the end. That values the account below par."""


Assets = Annotated[AssetCashFlows | Bonds | CashAccount, Field(discriminator="type")]
