"""`durations`: a block's market value by component, and its sensitivity to the curve (Merfeld)."""

from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from lifemark.actuarial.arrays import Floats, Ints, side_by_side, yearly
from lifemark.actuarial.blocks import Component
from lifemark.actuarial.claims import AnnuityClaims
from lifemark.actuarial.crediting import NO_GUARANTEE, Credit
from lifemark.actuarial.curves import shocked
from lifemark.actuarial.short_rates import RatePaths
from lifemark.errors import InputError, LimitError
from lifemark.inputs.base import Estimate, Months, Name, Output, Rate, one_or_many, require_distinct
from lifemark.inputs.blocks import BlockInput
from lifemark.inputs.curves import CurveInput, Rising, Tenor
from lifemark.inputs.scenarios import HullWhite
from lifemark.inputs.simulation import Simulation
from lifemark.valuations.base import Batches, Plan, Request, Valuation
from lifemark.valuations.duration_figures import MEASURES, Cases, Dampening, Measure, ValueAndRisk
from lifemark.valuations.figures import Sampling, estimate, estimates, sampling
from lifemark.valuations.projecting import LANES, Groups, Projector
from lifemark.valuations.sums import Sums

_MOST_GROUP_VALUES, _MOST_SIMULATED_GROUP_VALUES = 62_000, 6_200


class DurationsRequest(Request):
    block: BlockInput
    """The business to value."""
    curve: CurveInput
    """Today's risk-free curve."""
    spread: Rate = 0.0
    """Added to the curve's semiannual zero rates for discounting only: a decimal a year."""
    horizon_months: Months | None = None
    """Where the projection stops; interest-sensitive policies then surrender. By default the block runs off."""
    measures: list[Measure] = Field(MEASURES, max_length=20)
    """Which to compute. `effective` and `convexity` come together; an empty list gives the values alone."""
    shift: float = Field(0.001, ge=1e-6, le=0.05)
    """h, the shock to semiannual zero rates: a decimal a year."""
    key_tenors: Annotated[list[Tenor], Field(min_length=1, max_length=40), Rising] = [0.25, 0.5, 1, 2, 3, 5, 10, 20, 30]
    """In years, rising. Regions meet midway between them."""
    dampening: Dampening = Dampening(tenors=[0, 30], factors=[1, 0.6])
    price_shifts: list[Annotated[float, Field(ge=-0.2, le=0.2)]] = Field([], max_length=50)
    """Larger shifts at which to give the value: decimals a year."""
    group_by: Annotated[list[Name], *one_or_many(Name, 5)] | None = None
    """Columns or tags of the model points. Each combination of their values gets its own figures."""
    scenarios: HullWhite | None = None
    """With it, values are means over paths that are fitted to each shocked curve, on the same random numbers."""
    guarantee_cost: bool = False
    """Also value an interest-sensitive block without its guaranteed rate."""
    simulation: Simulation = Field(default_factory=Simulation)
    """For `scenarios`, and for an `annuity_claim` block."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct(self.group_by or [], "group_by")
        if self.guarantee_cost and self.block.type != "interest_sensitive_life":
            raise InputError("Only an interest-sensitive block has a guaranteed rate.", "guarantee_cost")
        return self


class ProjectedYear(Output):
    """Not discounted. With scenarios, means over the paths."""

    year: int
    """From 1."""
    net_outflow: Estimate
    """Money paid in the year, less money received."""
    components: dict[Component, Estimate]
    """The same by component."""
    policies_in_force: Estimate | None
    """At the year's start, in a block of policies."""
    fund_value: Estimate | None
    """Money at the year's start, in an interest-sensitive block."""


class GroupValue(Output):
    key: dict[str, str]
    """The group's value in each column of `group_by`."""
    model_points: int
    """How many it has."""
    total: ValueAndRisk
    """Of all the components together."""
    components: dict[Component, ValueAndRisk]
    """Each on its own value."""


class DurationsResult(Output):
    total: ValueAndRisk
    """Of all the components together."""
    components: dict[Component, ValueAndRisk]
    """Each on its own value; premiums are negative."""
    key_tenors: list[float]
    """In years: what the lists of key durations are by."""
    option_value: Estimate | None
    """Money, with `scenarios`: the value less the value on the curve alone."""
    guarantee_cost: Estimate | None
    """Money, on request: the value less the value with no guaranteed rate."""
    years: list[ProjectedYear]
    """The projection on the unshocked curve."""
    groups: list[GroupValue]
    """With `group_by`, in the order of their keys."""
    simulation: Sampling | None
    """Null if nothing had to be simulated: cash flows that ignore rates have their exact value in any scenarios."""


class Durations(Valuation[DurationsRequest, DurationsResult]):
    """Project a block on a curve, or on Hull-White scenarios, and give its market value by component with spread,
    effective, dampened, key-region and key-rate durations (Merfeld). Small blocks on a curve answer at once."""

    kind = "durations"
    title = "Market value and durations"
    request_type = DurationsRequest
    result_type = DurationsResult
    example: ClassVar[dict[str, Any]] = {
        "block": {
            "type": "annuity",
            "payments_per_year": 12,
            "mortality": {"tables": {"male": {"soa_id": 2581}, "female": {"soa_id": 2582}}},
            "model_points": [
                {"sex": "female", "issue_age": 65, "annual_payment": 12000, "certain_years": 10},
                {"sex": "male", "issue_age": 70, "months_in_force": 30, "annual_payment": 30000},
            ],
        },
        "curve": {"type": "par", "tenors": [0.5, 2, 10, 30], "rates": [0.038, 0.036, 0.042, 0.048]},
        "price_shifts": [-0.02, -0.01, 0.01, 0.02],
    }

    def __init__(self, request: DurationsRequest) -> None:
        super().__init__(request)
        self.projector = projector = Projector(request.block, self.warnings, request.horizon_months)
        self.block = block = projector.block
        self.groups = Groups(projector.points, block.size, request.group_by or [])
        self.cases = Cases(
            projector.years,
            request.measures,
            request.shift,
            request.key_tenors,
            request.dampening,
            request.price_shifts,
        )
        # The case with no guarantee, if there is one, comes last.
        order = [*range(len(self.cases.spreads)), *[0] * request.guarantee_cost]
        shocks, spreads = self.cases.curve_shocks[order], request.spread + self.cases.spreads[order, None]
        curve = projector.discounts(request.curve)
        self.crediting_curves = shocked(curve, shocks) if projector.rule else curve[None]
        self.discounts = shocked(curve, shocks + spreads)[:, : block.months + 1].T
        self.guarantees = np.full(len(order), projector.rule.guaranteed_rate if projector.rule else 0.0)
        self.guarantees[len(self.cases.spreads) :] = NO_GUARANTEE

        is_simulated = isinstance(block, AnnuityClaims) or bool(projector.rule and request.scenarios)
        values, most = (
            len(self.groups.keys) * len(order),
            _MOST_SIMULATED_GROUP_VALUES if is_simulated else _MOST_GROUP_VALUES,
        )
        if values > most:
            size = f"{len(self.groups.keys):,} groups on {len(order)} curves"
            raise LimitError(f"{size} is over {most:,} values: ask for fewer measures or groups.", "group_by")
        self.certain_cases = 1 if is_simulated else len(order)
        seconds = projector.seconds(self.certain_cases) + len(self.groups.keys) * block.months * len(order) * 5e-9
        self.certain_slices = projector.slices(seconds)
        chunks = len(self.certain_slices)
        if projector.rule and request.scenarios:
            self.warnings += request.scenarios.tail_warnings(block.months)
        if is_simulated:
            self.simulation, design = request.simulation, request.simulation.design(LANES)
            per_path = projector.seconds(LANES * len(order)) / LANES + values * block.months * 5e-9
            self.batches = Batches(design, block.path_seconds if isinstance(block, AnnuityClaims) else per_path)
            self.slices = projector.slices(self.batches.seconds / self.batches.count, longest=2)
            chunks, seconds = chunks + self.batches.count * len(self.slices), seconds + self.batches.seconds
        seconds += 0.003 + len(self.groups.keys) * 3e-4 + values * 3e-5
        self.plan = Plan(chunks, seconds, block.months, always_queued=is_simulated or request.scenarios is not None)

    @cached_property
    def directions(self) -> Floats:
        assert self.request.scenarios
        return self.request.scenarios.factor().directions(self.discounts[1:, 0])

    @cached_property
    def today(self) -> dict[int, Floats]:
        """The yields that crediting follows, on the unshocked curve."""
        tenors = self.projector.rule.tenors if self.projector.rule else ()
        return {tenor: RatePaths.certain(1).par_yields(self.crediting_curves[:1], tenor) for tenor in tenors}

    def run(self, chunk: int) -> Sums:
        sums, (round_, chunk) = Sums(), divmod(chunk, self.plan.chunks)
        if chunk < len(self.certain_slices):
            if round_ == 0:
                self._run_certain(chunk, sums)
            return sums
        batch, part = divmod(chunk - len(self.certain_slices), len(self.slices))
        design = self.batches.design
        for bundle in self.batches.bundles(round_ * self.batches.count + batch, LANES):
            if isinstance(self.block, AnnuityClaims):
                flows = np.hstack([self.block.simulate(design, replicate).benefits for replicate in bundle])
                found = {"values": (self.discounts[1:].T @ flows)[None, None], "years": yearly(flows)[None]}
            else:
                assert self.request.scenarios
                draws = side_by_side([design.normals(replicate, self.directions) for replicate in bundle])
                paths = RatePaths(self.request.scenarios.factor(), draws)
                values, years, _ = self._project(self.slices[part], paths, len(self.guarantees))
                found = {"values": values, "years": years}
            if part == 0:
                found["weight"] = found["paths"] = np.ones(found["years"].shape[-1])
            sums.add_paths(design, bundle, **found)
        return sums

    def _run_certain(self, part: int, sums: Sums) -> None:
        values, years, exhausted = self._project(self.certain_slices[part], self.projector.certain, self.certain_cases)
        self.projector.note_exhausted(sums, part, exhausted)
        sums.add(certain_values=values[..., 0], certain_years=years[..., 0])

    def _credit(self, paths: RatePaths, cases: slice) -> Credit | None:
        if not (rule := self.projector.rule):
            return None
        industry = rule.industry_rate(
            lambda tenor: paths.par_yields(self.crediting_curves[cases], tenor),
            self.today.__getitem__,
        )
        return rule.credit(industry, np.repeat(self.guarantees[cases], paths.state.shape[1]))

    def _project(self, part: slice, paths: RatePaths, count: int) -> tuple[Floats, Floats, Ints]:
        """For the first `count` cases: values [group, component, case, path]; the first case's flows and balances
        [component or balance, year, path]; and the points whose fund runs out in it."""
        block, width = self.block, paths.state.shape[1]
        values = np.zeros((len(self.groups.keys), len(block.components), count, width))
        years, exhausted = np.zeros((len(block.components) + 2, -(-block.months // 12), width)), []
        deflator = np.exp(paths.log_deflator)
        step = max(LANES // width, 1) if self.projector.rule else count
        for first in range(0, count, step):
            cases = slice(first, min(first + step, count))
            credit, discounts = self._credit(paths, cases), self.discounts[:, cases, None] * deflator[:, None]
            for group, rows in self.groups.within(part):
                found = block.project(rows, credit, balances_every=12 * (first == 0))
                present = block.present_values(found.flows, discounts.reshape(len(discounts), -1))
                values[group, :, cases] = present.reshape(len(present), -1, width)
                if first == 0:
                    years += np.vstack([yearly(found.flows[:, :, :width], axis=1), found.balances[:2, :, :width]])
                    exhausted.append(rows.start + found.exhausted if isinstance(rows, slice) else rows[found.exhausted])
        return values, years, np.concatenate(exhausted)

    def merge(self, sums: Sums, warnings: list[str]) -> DurationsResult:
        request, certain = self.request, sums.total("certain_values")
        self.projector.warn_of_exhausted(sums, len(self.certain_slices), warnings)
        values, years = (
            sums.means(name) if self.simulation else sums.total(f"certain_{name}")[None] for name in ("values", "years")
        )
        total = values.sum(axis=(1, 2))
        option_value = total[:, 0] - certain[..., 0].sum() if self.projector.rule else np.zeros(1)
        groups = (
            zip(self.groups.keys, self.groups.sizes, values.swapaxes(0, 1), strict=True) if request.group_by else ()
        )
        return DurationsResult(
            **self._figures(values.sum(axis=1), "", warnings),
            key_tenors=request.key_tenors,
            option_value=estimate(option_value) if request.scenarios else None,
            guarantee_cost=estimate(total[:, 0] - total[:, -1]) if request.guarantee_cost else None,
            years=self._years(years),
            groups=[
                GroupValue(key=key, model_points=size, **self._figures(group, " in some groups", warnings))
                for key, size, group in groups
            ],
            simulation=sampling(self.simulation, sums, warnings) if self.simulation else None,
        )

    def _figures(self, values: Floats, where: str, warnings: list[str]) -> dict[str, Any]:
        """`total` and `components`, from [row, component, case]."""

        def figures(name: str, part: Floats, scale: float) -> ValueAndRisk:
            if (is_zero := bool((np.abs(part[:, 0]) <= scale).any())) and self.request.measures:
                warnings.append(f"The value of {name} is zero{where}, so it has no durations or convexity.")
            return self.cases.figures(part, is_zero)

        return {
            "total": figures("the total", values.sum(axis=1), 1e-13 * np.abs(values[0, :, 0]).sum()),
            "components": {name: figures(name, values[:, at], 0) for at, name in enumerate(self.block.components)},
        }

    def _years(self, years: Floats) -> list[ProjectedYear]:
        names, shown = self.block.components, self.block.shown_balances
        columns = [estimates(column) for column in years.swapaxes(0, 1)]
        return [
            ProjectedYear(
                year=year + 1,
                net_outflow=net,
                components={name: column[year] for name, column in zip(names, columns, strict=False)},
                policies_in_force=columns[-2][year] if shown else None,
                fund_value=columns[-1][year] if shown > 1 else None,
            )
            for year, net in enumerate(estimates(years[:, : len(names)].sum(axis=1)))
        ]
