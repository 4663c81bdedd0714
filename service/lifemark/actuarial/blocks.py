"""Every type of block projects to the same thing: cash flows by component and month."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from lifemark.actuarial import kernels
from lifemark.actuarial.arrays import Floats, Ints
from lifemark.actuarial.compiling import Records
from lifemark.actuarial.crediting import Credit, CreditingRule

Component = Literal["net_outflow", "annuity_benefit", "premium", "surrender_benefit", "death_benefit", "expense"]
Rows = slice | Ints

_POINTS_AT_ONCE = 128


@dataclass(frozen=True)
class Projection:
    flows: Floats
    """[component, month, scenario]."""
    balances: Floats
    """[policies, fund, cash value, loan; time; scenario], at the start of every so many months."""
    exhausted: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """Which of the projected points have a fund that runs out in the first scenario."""


class Block(ABC):
    components: tuple[Component, ...]
    at_start: tuple[bool, ...]
    """Whether each component is paid at the start of its month, and not the end."""
    months: int
    size = 1
    """How many model points."""
    shown_balances: ClassVar[int] = 0
    """How many of a projection's balances mean something."""
    step_seconds: ClassVar[float] = 3e-9

    @abstractmethod
    def project(self, rows: Rows, credit: Credit | None = None, balances_every: int = 0) -> Projection:
        """Of these model points together. Only a block that depends on interest rates needs the `credit`."""

    def timed(self, flows: Floats) -> Floats:
        """[time 0..M, …]: the net outflow, with what falls at a month's start put at the end of the one before."""
        net = np.zeros((self.months + 1, *flows.shape[2:]))
        for component, at_start in zip(flows, self.at_start, strict=True):
            net[(slice(-1) if at_start else slice(1, None))] += component
        return net

    def present_values(self, flows: Floats, discounts: Floats) -> Floats:
        """[component, scenario], with discount factors [time 0..M, scenario]. The flows may have one for all."""
        timing = (discounts[:-1] if at_start else discounts[1:] for at_start in self.at_start)
        pairs = zip(flows, timing, strict=True)
        return np.array(
            [
                flow[:, 0] @ factors if flow.shape[1] == 1 else np.einsum("ms,ms->s", flow, factors)
                for flow, factors in pairs
            ]
        )

    def _certain(self, flows: list[Floats], policies: Floats, balances_every: int) -> Projection:
        balances = np.zeros((4, self.months, 1))
        balances[0, :, 0] = policies
        return Projection(np.array(flows)[..., None], balances[:, :: balances_every or self.months])


class CashFlows(Block):
    components, at_start = ("net_outflow",), (False,)

    def __init__(self, by_month: Floats) -> None:
        self._by_month, self.months = by_month, len(by_month)

    def project(self, rows: Rows, credit: Credit | None = None, balances_every: int = 0) -> Projection:
        return self._certain([self._by_month], np.zeros(self.months), balances_every)


@dataclass(frozen=True)
class Expenses:
    """For each policy."""

    annual: float
    inflation: float
    acquisition: float

    def upkeep(self, months: int) -> Floats:
        return self.annual / 12 * (1 + self.inflation) ** (np.arange(months) / 12)


class Policies(Block):
    shown_balances: ClassVar[int] = 1

    def __init__(self, points: Records, rates: Records) -> None:
        self.points, self.rates = points, rates
        self.size, self.months = len(points), max(int(points["end"].max()), 1)


class Annuities(Policies):
    components, at_start = ("annuity_benefit",), (False,)

    def __init__(self, points: Records, rates: Records, payments_per_year: int) -> None:
        super().__init__(points, rates)
        self.payments_per_year = payments_per_year

    def project(self, rows: Rows, credit: Credit | None = None, balances_every: int = 0) -> Projection:
        payable, policies = out = np.zeros((2, self.months))
        kernels.annuity(self.points[rows], self.rates, out)
        is_due = np.arange(1, self.months + 1) % (12 // self.payments_per_year) == 0
        return self._certain([payable * is_due / self.payments_per_year], policies, balances_every)


class TermLife(Policies):
    components = ("premium", "death_benefit", "expense")

    def __init__(self, points: Records, rates: Records, expenses: Expenses, claims_at_start: bool) -> None:
        super().__init__(points, rates)
        self._expenses, self.at_start = expenses, (True, claims_at_start, True)

    def project(self, rows: Rows, credit: Credit | None = None, balances_every: int = 0) -> Projection:
        premiums, claims, selling, policies = out = np.zeros((4, self.months))
        kernels.term_life(self.points[rows], self.rates, self._expenses.acquisition, out)
        expenses = selling + policies * self._expenses.upkeep(self.months)
        return self._certain([premiums, claims, expenses], policies, balances_every)


class InterestSensitiveLife(Policies):
    components, at_start = ("premium", "surrender_benefit", "death_benefit", "expense"), (True, False, False, True)
    shown_balances: ClassVar[int] = 4
    step_seconds: ClassVar[float] = 20e-9
    """Whatever the scenarios; each of them adds `scenario_seconds`."""
    scenario_seconds = 1e-9

    def __init__(
        self,
        points: Records,
        rates: Records,
        expenses: Expenses,
        rule: CreditingRule,
        premium_load: float,
        annual_fee: float,
        loan_rate: float,
    ) -> None:
        super().__init__(points, rates)
        self.rule, self._upkeep = rule, expenses.upkeep(self.months)
        self._terms = np.array([premium_load, annual_fee / 12, (1 + loan_rate) ** (1 / 12), expenses.acquisition])

    def project(self, rows: Rows, credit: Credit | None = None, balances_every: int = 0) -> Projection:
        assert credit is not None
        points, scenarios = self.points[rows], credit.growth.shape[1]
        times = -(-self.months // balances_every) if balances_every else 0
        flows, balances = np.zeros((4, self.months, scenarios)), np.zeros((4, times, scenarios))
        exhausted = np.zeros(len(points))
        for first in range(0, len(points), _POINTS_AT_ONCE):  # so that their state stays in the processor's cache
            some = slice(first, first + _POINTS_AT_ONCE)
            kernels.interest_sensitive_life(
                points[some],
                self.rates,
                self._terms,
                self._upkeep,
                *credit,
                balances_every,
                flows,
                balances,
                exhausted[some],
            )
        return Projection(flows, balances, np.flatnonzero(exhausted))
