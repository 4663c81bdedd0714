"""`mvl`: the market value of a liability, with and without securitization (Dutta Gupta)."""

from typing import Any, ClassVar

import numpy as np

from lifemark.actuarial.arrays import Floats, by_year, per_period
from lifemark.actuarial.carry import Funding
from lifemark.errors import InputError
from lifemark.inputs.base import Multiplier, Output, Rate, RatesByYear, Share, rows
from lifemark.inputs.blocks import AnnuityClaimBlock, BlockInput, CashFlowBlock
from lifemark.inputs.curves import CurveInput
from lifemark.valuations.base import Plan, Request, Valuation
from lifemark.valuations.block_reserves import BlockReserves, ReserveBasis
from lifemark.valuations.sums import Sums


class MvlRequest(Request):
    block: BlockInput
    """Cash flows with their reserves; or term, annuity or interest-sensitive policies, projected by month."""
    reserves: ReserveBasis | None = None
    """For a block of policies: how to work out its reserves."""
    curve: CurveInput | None = None
    """For an interest-sensitive block's crediting only."""
    cost_of_capital: Rate
    """k, the owner's discount rate: a decimal a year."""
    reserve_return: RatesByYear
    """i, what the assets behind reserves earn: a decimal a year, by year."""
    surplus_return: RatesByYear
    """j, what the assets behind surplus earn: a decimal a year, by year."""
    note_rate: RatesByYear
    """r, what the notes that fund the redundant reserve pay: a decimal a year, by year."""
    required_surplus_factor: Share | None = None
    """Required surplus as a share of the statutory reserve. Needed unless the block has `required_surplus`."""
    minimum_surplus_factor: Multiplier = 1.0
    """The surplus that note holders ask for, as a multiple of required surplus."""


class Carry(Output):
    """The value lost by holding each balance, in money."""

    statutory_reserve: float
    """NC(i, k, SVL)."""
    required_surplus: float
    """NC(j, k, RS)."""
    economic_reserve: float
    """NC(i, k, EVL)."""
    redundant_reserve: float
    """NC(i − r + k, k, RVL): the notes' rate over the assets' return."""
    minimum_surplus: float
    """NC(j, k, MS)."""


class FairValues(Output):
    """The block's worth to its owner, in money: each MVL with its sign turned."""

    fv1: float
    """−MVL1."""
    fv2: float
    """−MVL2."""
    fv3: float
    """−MVL3."""
    fv4: float
    """−MVL4."""


class MvlPeriod(Output):
    """Balances at a period's start and flows at its end, in money."""

    period: int
    """From 1."""
    net_outflow: float
    """L(t): benefits and expenses less premiums."""
    statutory_reserve: float
    """SVL."""
    economic_reserve: float
    """EVL, at most SVL."""
    redundant_reserve: float
    """RVL = SVL − EVL."""
    required_surplus: float
    """RS."""
    minimum_surplus: float
    """MS."""
    discount_factor: float
    """From the period's end, at the cost of capital."""
    distributable_earnings: float
    """What the owner can take out, having funded SVL and RS."""
    securitized_earnings: float
    """The same with notes, having funded EVL and MS."""


class MvlResult(Output):
    """Money, in the block's unit. A liability is positive."""

    mvl1: float
    """The cash flows at the cost of capital, with no collateral."""
    mvl2: float
    """MVL1 plus the carry of the statutory reserve and required surplus: the value without securitization."""
    mvl3: float
    """With the redundant reserve funded by notes."""
    mvl4: float
    """MVL3 with the minimum surplus in place of the required: the value with securitization."""
    fair_values: FairValues
    carry: Carry
    value_added: float
    """MVL2 − MVL4."""
    financing_saving: float
    """NC(r, k, RVL): the part of the value added that cheaper funding brings."""
    extra_surplus_cost: float
    """NC(j, k, MS − RS): the part that the extra surplus takes back."""
    break_even_note_rate: float | None
    """The level note rate, a decimal a year, at which the value added is zero."""
    opening_outflow: float
    """L(0): what a block of policies pays, less what it receives, at the very start. The owner takes its opposite."""
    periods_per_year: int
    """Of `periods`."""
    periods: list[MvlPeriod]
    """One row for each period."""


class Mvl(Valuation[MvlRequest, MvlResult]):
    """The market value of a liability as its cash flows plus the cost of carrying reserves and surplus, before and
    after notes fund the redundant reserve (Dutta Gupta)."""

    kind = "mvl"
    title = "Market value of a liability"
    request_type = MvlRequest
    result_type = MvlResult
    example: ClassVar[dict[str, Any]] = {
        "block": {
            "type": "cash_flows",
            "net_outflow": [-20, -10, 5, 15, 25],
            "statutory_reserve": [100, 140, 150, 110, 50],
            "economic_reserve": [10, 30, 40, 36, 24],
        },
        "cost_of_capital": 0.07,
        "reserve_return": 0.04,
        "surplus_return": 0.05,
        "note_rate": 0.045,
        "required_surplus_factor": 0.1,
        "minimum_surplus_factor": 1.25,
    }

    def __init__(self, request: MvlRequest) -> None:
        super().__init__(request)
        block = request.block
        self.given = block if isinstance(block, CashFlowBlock) else None
        if request.required_surplus_factor is None and not (self.given and self.given.required_surplus):
            raise InputError("Field required, unless the block has `required_surplus`.", "required_surplus_factor")
        if isinstance(block, AnnuityClaimBlock):
            raise InputError("`mvl` has no reserve basis for this type: post its flows and reserves.", "block", "type")
        if isinstance(block, CashFlowBlock):
            for field in ("statutory_reserve", "economic_reserve"):
                if getattr(block, field) is None:
                    raise InputError("Field required: `mvl` needs the block's reserves.", "block", field)
            if request.reserves:
                raise InputError("A block of cash flows brings its own reserves.", "reserves")
            self.plan = Plan(months=len(block.net_outflow) * 12 // block.periods_per_year)
        elif request.reserves is None:
            raise InputError("Field required for a block of policies.", "reserves")
        else:
            self.reserves = BlockReserves(block, request.reserves, request.curve, self.warnings)
            self.plan = self.reserves.flows.plan

    def run(self, chunk: int) -> Sums:
        return self.reserves.run(chunk)

    def merge(self, sums: Sums, warnings: list[str]) -> MvlResult:
        if given := self.given:
            vectors = (
                np.array([0.0, *given.net_outflow]),
                np.array(given.statutory_reserve),
                np.array(given.economic_reserve),
            )
        else:
            vectors = self.reserves.merge(sums, warnings)
        per_year = given.periods_per_year if given else 12
        return _result(self._funding(*vectors, per_year, warnings), per_year, warnings)

    def _funding(
        self, net_outflow: Floats, statutory: Floats, economic: Floats, per_year: int, warnings: list[str]
    ) -> Funding:
        request, periods = self.request, len(statutory)
        required, minimum = (self.given.required_surplus, self.given.minimum_surplus) if self.given else (None, None)
        if (over := np.flatnonzero(economic > statutory + 1e-12 * statutory.max())).size:
            warnings.append(
                f"The economic reserve is above the statutory reserve in {over.size} of {periods} periods, "
                f"first in period {over[0] + 1}, and is capped there."
            )
        surplus = np.array(required or (request.required_surplus_factor or 0) * statutory)

        def rates(annual: list[float]) -> Floats:
            return per_period(by_year(annual, periods)[np.arange(periods) // per_year], per_year)

        return Funding(
            net_outflow=net_outflow,
            statutory_reserve=statutory,
            economic_reserve=np.minimum(economic, statutory),
            required_surplus=surplus,
            minimum_surplus=np.array(minimum or request.minimum_surplus_factor * surplus),
            cost_of_capital=float(per_period(request.cost_of_capital, per_year)),
            reserve_return=rates(request.reserve_return),
            surplus_return=rates(request.surplus_return),
            note_rate=rates(request.note_rate),
        )


def _result(funding: Funding, per_year: int, warnings: list[str]) -> MvlResult:
    net_of_notes = funding.reserve_return - funding.note_rate + funding.cost_of_capital
    carry = Carry(
        statutory_reserve=funding.carry(funding.reserve_return, funding.statutory_reserve),
        required_surplus=funding.carry(funding.surplus_return, funding.required_surplus),
        economic_reserve=funding.carry(funding.reserve_return, funding.economic_reserve),
        redundant_reserve=funding.carry(net_of_notes, funding.redundant_reserve),
        minimum_surplus=funding.carry(funding.surplus_return, funding.minimum_surplus),
    )
    mvl1 = float(funding.net_outflow @ funding.discount)
    mvl2 = mvl1 + carry.statutory_reserve + carry.required_surplus
    mvl3 = mvl1 + carry.redundant_reserve + carry.economic_reserve + carry.required_surplus
    mvl4 = mvl1 + carry.redundant_reserve + carry.economic_reserve + carry.minimum_surplus
    break_even = funding.break_even_note_rate()
    if break_even is None or not -1 < break_even < 1e9:
        break_even = None
        warnings.append("No note rate breaks even: there is too little redundant reserve for the notes to fund.")
    balances = ("statutory_reserve", "economic_reserve", "redundant_reserve", "required_surplus", "minimum_surplus")
    columns = {
        "period": np.arange(1, len(funding.net_outflow)),
        "net_outflow": funding.net_outflow[1:],
        **{name: getattr(funding, name) for name in balances},
        "discount_factor": funding.discount[1:],
        "distributable_earnings": funding.earnings(funding.statutory_reserve, funding.required_surplus),
        "securitized_earnings": funding.securitized_earnings(),
    }
    return MvlResult(
        mvl1=mvl1,
        mvl2=mvl2,
        mvl3=mvl3,
        mvl4=mvl4,
        fair_values=FairValues(fv1=-mvl1, fv2=-mvl2, fv3=-mvl3, fv4=-mvl4),
        carry=carry,
        value_added=mvl2 - mvl4,
        financing_saving=funding.carry(funding.note_rate, funding.redundant_reserve),
        extra_surplus_cost=carry.minimum_surplus - carry.required_surplus,
        break_even_note_rate=None if break_even is None else (1 + break_even) ** per_year - 1,
        opening_outflow=funding.net_outflow[0],
        periods_per_year=per_year,
        periods=rows(MvlPeriod, columns),
    )
