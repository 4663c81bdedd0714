"""`equity-index`: distributable earnings, their IRR, goodwill and the equity index (Anazawa)."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from lifemark.actuarial import earnings as formulas
from lifemark.inputs.base import MOST_YEARS, Amount, Model, Output, Rate, Share, require_length, rows
from lifemark.valuations.base import Request, Valuation
from lifemark.valuations.sums import Sums


class BookProjection(Model):
    """Money, by year."""

    assets: Amount
    """At the start."""
    reserve: list[Amount] = Field(min_length=2, max_length=MOST_YEARS + 1)
    """At the start, and then at the end of each year."""
    premiums: list[Amount]
    """Received in each year."""
    expenses: list[Amount]
    """Paid in each year."""
    benefits: list[Amount]
    """Paid in each year."""
    investment_income: list[Amount]
    """Earned in each year."""
    capital_factor: Share
    """Required capital, as a share of the reserve."""
    add_closing_assets: bool = False
    """Add the closing assets to the last year's earnings. That counts them twice, but Anazawa's Table 1 does it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        flows = ("premiums", "expenses", "benefits", "investment_income")
        require_length(self, len(self.reserve) - 1, "one fewer than the reserve", *flows)
        return self


class EquityIndexRequest(Request):
    projection: BookProjection
    hurdle_rate: Rate
    """A decimal a year."""


class BookYear(Output):
    """Money, at the year's end."""

    year: int
    """From 1."""
    assets: float
    """Rolled forward, before any distribution."""
    reserve: float
    """As in the request."""
    required_capital: float
    """The capital factor times the reserve."""
    free_surplus: float
    """Assets less reserve and required capital."""
    distributable_earnings: float
    """The year's."""


class EquityIndexResult(Output):
    book_equity: float
    """Money: opening assets less the opening reserve."""
    distributable_earnings: list[float]
    """Money, by year."""
    irr: float | None
    """A decimal a year at which the earnings, without goodwill, are worth zero. Null unless there is exactly one."""
    all_irrs: list[float]
    """Every such rate from −90% to 1,000%."""
    earnings_value: float
    """Money: the earnings at the hurdle rate."""
    goodwill: float
    """Money: what, added to the last year, makes that value zero. It is a shortfall, not a price."""
    equity_index: float
    """Money: book equity plus goodwill. Unlike a market price, it can rise with the hurdle rate."""
    years: list[BookYear]
    """One row for each year."""


class EquityIndex(Valuation[EquityIndexRequest, EquityIndexResult]):
    """Distributable earnings from a book projection, their IRR, and the goodwill and equity index at a hurdle rate
    (Anazawa). The same request can be the target of `oas`."""

    kind = "equity-index"
    title = "Equity index"
    request_type = EquityIndexRequest
    result_type = EquityIndexResult
    example: ClassVar[dict[str, Any]] = {
        "projection": {
            "assets": 409,
            "reserve": [367.5, 318.5, 210, 52.5, 0],
            "premiums": [0, 0, 0, 0],
            "expenses": [10, 8, 7, 0],
            "benefits": [50.75, 168, 113.75, 42],
            "investment_income": [11.37, 4.79, 1.45, 0.57],
            "capital_factor": 0.2,
            "add_closing_assets": True,
        },
        "hurdle_rate": 0.09,
    }

    def merge(self, sums: Sums, warnings: list[str]) -> EquityIndexResult:
        book, hurdle_rate = self.request.projection, self.request.hurdle_rate
        reserve, book_equity = np.array(book.reserve[1:]), book.assets - book.reserve[0]
        assets = book.assets + np.cumsum(
            np.array(book.premiums) + book.investment_income - book.expenses - book.benefits
        )
        free_surplus = assets - (1 + book.capital_factor) * reserve
        earnings = formulas.distributable_earnings(free_surplus, book_equity)
        earnings[-1] += assets[-1] * book.add_closing_assets
        irrs, goodwill = formulas.internal_rates_of_return(earnings), formulas.goodwill(earnings, hurdle_rate)
        if not irrs:
            warnings.append("The earnings have no IRR: no one rate from −90% to 1,000% makes their value zero.")
        elif len(irrs) > 1:
            warnings.append(f"The earnings have several IRRs: {', '.join(f'{rate:.2%}' for rate in irrs)}.")
        columns = {
            "year": np.arange(1, len(reserve) + 1),
            "assets": assets,
            "reserve": reserve,
            "required_capital": book.capital_factor * reserve,
            "free_surplus": free_surplus,
            "distributable_earnings": earnings,
        }
        return EquityIndexResult(
            book_equity=book_equity,
            distributable_earnings=earnings.tolist(),
            irr=irrs[0] if len(irrs) == 1 else None,
            all_irrs=irrs,
            earnings_value=formulas.earnings_value(earnings, hurdle_rate),
            goodwill=goodwill,
            equity_index=book_equity + goodwill,
            years=rows(BookYear, columns),
        )
