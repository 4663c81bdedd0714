import numpy as np
import pytest
from scipy import stats

from tests.blocks import CURVE, INTEREST_SENSITIVE
from tests.support import changed, outcome, refusal, result

RANDOM = np.random.default_rng(3)
LONG, SHORT = 0.07 + RANDOM.normal(0, 0.002, (2, 96)).cumsum(axis=1)
CREDITED = 0.01 + 0.5 * LONG[18:] + 0.3 * SHORT[:-18]
NOISY = CREDITED + RANDOM.normal(0, 0.001, 78)
FIT = {
    "crediting_rates": CREDITED.tolist(),
    "market_rates": [{"tenor": 5, "rates": LONG.tolist()}, {"tenor": 0.25, "rates": SHORT.tolist()}],
    "terms": [{"tenor": 5}, {"tenor": 0.25, "lag_months": 18}],
}


def test_known_weights_are_recovered_and_a_block_takes_them():
    found = outcome("crediting-fit", FIT)
    crediting = found["result"]["crediting"]
    assert [*(term["weight"] for term in crediting["terms"]), crediting["intercept"]] == pytest.approx([0.5, 0.3, 0.01])
    assert (found["result"]["t_statistics"], "exact" in found["warnings"][0]) == ([None] * 3, True)
    block = INTEREST_SENSITIVE | {"crediting": crediting}
    assert result("durations", {"block": block, "curve": CURVE})["total"]["market_value"]["value"] != 0


def test_one_term_equals_scipys_regression():
    found = result("crediting-fit", FIT | {"crediting_rates": NOISY.tolist(), "terms": [{"tenor": 5, "lag_months": 2}]})
    line = stats.linregress(LONG[16:-2], NOISY)
    assert found["t_statistics"] == pytest.approx([line.slope / line.stderr, line.intercept / line.intercept_stderr])
    assert found["r_squared"] == pytest.approx(line.rvalue**2)


def test_weights_that_halve_and_no_intercept():
    options = {"crediting_rates": NOISY.tolist(), "terms": [{"tenor": 5}], "intercept": False, "half_life_months": 12}
    found = result("crediting-fit", FIT | options)
    w, x = 2 ** (np.arange(-77, 1) / 12), LONG[18:]
    slope = (w * x) @ NOISY / (w @ x**2)
    squares = w @ (NOISY - slope * x) ** 2
    assert found["crediting"]["terms"][0]["weight"] == pytest.approx(slope)
    assert found["t_statistics"] == pytest.approx([slope / np.sqrt(squares / 77 / (w @ x**2))])
    assert found["r_squared"] == pytest.approx(1 - squares / (w @ NOISY**2), rel=1e-12)


def test_months_that_the_lags_do_not_reach_are_left_out_with_a_warning():
    found = outcome("crediting-fit", changed(FIT, {"/terms/1/lag_months": 20}))
    assert (len(found["result"]["months"]), "first 2 months" in found["warnings"][0]) == (76, True)


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"/terms/1": {"tenor": 5}}, "/terms"),
        ({"/terms/1/tenor": 2}, "/terms/1/tenor"),
        ({"/terms/1/lag_months": 94}, "/crediting_rates"),
    ],
)
def test_refusals(changes, pointer):
    assert refusal("crediting-fit", changed(FIT, changes)).pointer == pointer
