import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import DROP, at, changed, example, outcome, refusal, result

PAPER = example("mvl")
TABLES_3_AND_4 = {
    "/mvl1": -80,
    "/mvl2": 43,
    "/mvl3": -13,
    "/mvl4": -11,
    "/fair_values/fv2": -43,
    "/fair_values/fv4": 11,
    "/value_added": 54,
    "/financing_saving": 56,
    "/extra_surplus_cost": 2,
    "/carry/statutory_reserve": 115,
    "/carry/required_surplus": 8,
    "/carry/redundant_reserve": 11,
    "/carry/economic_reserve": 48,
    "/carry/minimum_surplus": 10,
}


def test_dutta_guptas_tables():
    found = result("mvl", PAPER)
    assert {path: at(found, path) for path in TABLES_3_AND_4} == pytest.approx(TABLES_3_AND_4, abs=0.5)


def test_two_half_years_by_hand():
    block = {
        "type": "cash_flows",
        "periods_per_year": 2,
        "net_outflow": [11, 24.2],
        "statutory_reserve": [100, 55],
        "economic_reserve": [40, 22],
        "required_surplus": [0, 0],
        "minimum_surplus": [22, 0],
    }
    rates = {"cost_of_capital": 0.21, "reserve_return": 0.0404, "surplus_return": 0.1025, "note_rate": 0.0609}
    found = result("mvl", {"block": block, **rates})  # 10%, 2%, 5% and 3% a half-year
    assert found["mvl1"] == pytest.approx(30)
    assert found["mvl2"] == pytest.approx(30 + 0.08 * (100 / 1.1 + 55 / 1.21))
    assert found["financing_saving"] == pytest.approx(0.07 * (60 / 1.1 + 33 / 1.21))
    assert found["extra_surplus_cost"] == pytest.approx(1)


def test_a_rate_by_year_holds_for_that_year_and_the_last_repeats():
    quarters = {"net_outflow": [0] * 12, "statutory_reserve": [100] * 12, "economic_reserve": [50] * 12}
    block = {"type": "cash_flows", "periods_per_year": 4, **quarters}
    found = result("mvl", PAPER | {"block": block, "cost_of_capital": 0, "reserve_return": [1.01**4 - 1, 1.02**4 - 1]})
    assert found["carry"]["statutory_reserve"] == pytest.approx(-(4 * 1 + 8 * 2))


@given(st.lists(st.tuples(st.floats(-100, 100), st.floats(0, 500), st.floats(0, 1)), min_size=1, max_size=30))
def test_mvl_is_opening_assets_less_the_value_of_earnings(periods):
    flows, reserves, shares = map(list, zip(*periods, strict=True))
    economic = [reserve * share for reserve, share in zip(reserves, shares, strict=True)]
    block = {"type": "cash_flows", "net_outflow": flows, "statutory_reserve": reserves, "economic_reserve": economic}
    found = result("mvl", PAPER | {"block": block, "reserve_return": [0.03, 0.05], "note_rate": [0.06, 0.04]})

    def worth(column):
        return sum(row[column] / 1.07 ** row["period"] for row in found["periods"])

    assert found["mvl2"] == pytest.approx(1.1 * reserves[0] - worth("distributable_earnings"), abs=1e-8)
    assert found["mvl4"] == pytest.approx(economic[0] + 0.125 * reserves[0] - worth("securitized_earnings"), abs=1e-8)


@pytest.mark.parametrize("periods_per_year", [1, 4])
def test_the_break_even_note_rate_adds_no_value(periods_per_year):
    request = changed(PAPER, {"/block/periods_per_year": periods_per_year})
    rate = result("mvl", request)["break_even_note_rate"]
    assert result("mvl", request | {"note_rate": rate})["value_added"] == pytest.approx(0, abs=1e-10)


def test_the_economic_reserve_is_capped_with_a_warning():
    found = outcome("mvl", changed(PAPER, {"/block/economic_reserve": [1000] * 25}))
    assert found["result"]["mvl3"] == pytest.approx(found["result"]["mvl2"])
    assert found["result"]["break_even_note_rate"] is None
    assert "capped" in found["warnings"][0]


@pytest.mark.parametrize("path", ["/block/statutory_reserve", "/required_surplus_factor"])
def test_what_mvl_needs_is_named(path):
    assert refusal("mvl", changed(PAPER, {path: DROP})).pointer == path
