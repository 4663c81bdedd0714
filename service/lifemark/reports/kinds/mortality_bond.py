from collections.abc import Iterator

from lifemark.reports.exhibits import Chart, Column, Exhibit, Table, columns
from lifemark.valuations.mortality_bond import MortalityBondResult

_IN_HEADLINE = 7


def _prices(result: MortalityBondResult) -> list[Column]:
    """What was solved for comes last."""
    implied, fair = columns(result.series, implied_market_price_of_risk=("amount", "Implied λ"), fair_spread="chance")
    return [implied, fair] if result.series[0].fair_spread else [fair, implied]


def headline(result: MortalityBondResult) -> list[Column]:
    solved = _prices(result)[-1]
    each = [
        Column(f"{solved.name}_{series.name}", solved.unit, [cell], f"{solved.heading}, series {series.name}")
        for series, cell in zip(result.series[:_IN_HEADLINE], solved.cells, strict=False)
    ]
    return [*each, *columns([result], base_index="chance")]


def exhibits(result: MortalityBondResult) -> Iterator[Exhibit]:
    name, loss, rating = columns(result.series, name=("text", "Series"), expected_loss="chance", rating="text")
    solved = _prices(result)[-1]
    yield Table("series", "By series", [name, solved, loss, rating], "always")
    yield Chart(solved.heading, name, bars=[solved])
    yield Chart("Expected loss under P", name, bars=[loss])
