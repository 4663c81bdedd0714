"""A small block of each type, with every option in use."""

from hypothesis import strategies as st

from tests.support import example

ULTIMATE = {"first_age": 20, "rates": [0.0004 * 1.09**age for age in range(76)]}
SELECT = ULTIMATE | {
    "select": {"first_age": 25, "rates": [[0.0002 * 1.09**age, 0.0003 * 1.09**age] for age in range(30)]}
}
MORTALITY = {"tables": {"male": SELECT, "female": ULTIMATE}, "multiplier": 0.9}
EXPENSES = {"annual_per_policy": 40, "inflation": 0.03, "acquisition_per_policy": 200}
CURVE = {"type": "par", "tenors": [0.25, 1, 2, 5, 10, 30], "rates": [0.032, 0.036, 0.045, 0.06, 0.067, 0.074]}
HULL_WHITE = {"model": "hull_white", "mean_reversion": 0.1, "volatility": 0.01}

_MALE = {"sex": "male", "issue_age": 32, "months_in_force": 125, "policies": 70}
_FEMALE = {"sex": "female", "issue_age": 58, "months_in_force": 7, "policies": 20}

CASH_FLOWS = {
    "type": "cash_flows",
    "periods_per_year": 2,
    "net_outflow": [-30, 10, 20, 30, 40, 50, 60, 70, 80, 90],
    "statutory_reserve": [400, 440, 430, 410, 380, 340, 290, 230, 160, 90],
    "economic_reserve": [300, 340, 330, 320, 300, 270, 240, 200, 150, 85],
}
ANNUITY = {
    "type": "annuity",
    "payments_per_year": 4,
    "mortality": MORTALITY,
    "model_points": [
        _MALE | {"issue_age": 60, "annual_payment": 70000, "certain_years": 0},
        _FEMALE | {"annual_payment": 30000, "certain_years": 10},
    ],
}
TERM_LIFE = {
    "type": "term_life",
    "mortality": MORTALITY,
    "expenses": EXPENSES,
    "lapse_rates": [0.1, 0.06],
    "commission": [0.8, 0.04],
    "premium_mode": "quarterly",
    "claim_timing": "end",
    "model_points": [
        _MALE | {"term_years": 30, "face_amount": 7e6, "annual_premium": 9000},
        _FEMALE | {"term_years": 10, "face_amount": 2e6, "annual_premium": 24000, "premium_mode": "annual"},
    ],
}
INTEREST_SENSITIVE = {
    "type": "interest_sensitive_life",
    "mortality": MORTALITY,
    "expenses": EXPENSES,
    "product": example("durations")["block"]["product"] | {"premium_mode": "monthly", "maturity_age": 90},
    "crediting": {
        "terms": [
            {"tenor": 5, "lag_months": 0, "weight": 0.5},
            {"tenor": 5, "lag_months": 6, "weight": 0.3},
            {"tenor": 0.25, "lag_months": 3, "weight": 0.2},
        ],
        "intercept": 0.004,
        "spread": 0.0125,
    },
    "surrender": {
        "base_rates": [0.12, 0.1, 0.075],
        "multiplier": 1.1,
        "age_multipliers": [{"from_age": 60, "multiplier": 1.5}, {"from_age": 70, "multiplier": 0.5}],
        "linear": 0.25,
        "quadratic": 50,
        "dynamic": True,
    },
    "model_points": [
        _MALE | {"face_amount": 7605500, "annual_premium": 42590.8, "fund_value": 266633, "loan_balance": 22664},
        _FEMALE | {"face_amount": 2e6, "annual_premium": 90000, "fund_value": 30000, "loan_balance": 0},
    ],
}
ANNUITY_CLAIM = {
    "type": "annuity_claim",
    "lives": 10000,
    "monthly_benefit": 0.005,
    "contract_months": 24,
    "benefit_months": 36,
    "incidence": {
        "jump_weight": 0.5,
        "jump_scale": 0.1,
        "jump_probability": 0.1,
        "level": 0.01,
        "drift": 0.05,
        "volatility": 0.2,
    },
    "survival": {
        "jump_weight": 0.5,
        "jump_scale": 0.2,
        "jump_probability": 0.007,
        "cohort": 1000,
        "volatility": 0.4,
        "decay": [{"months": 6, "rate": 3}, {"months": 6, "rate": 0.5}, {"months": 6, "rate": 0.2}, {"rate": 0.02}],
    },
}
OF_POLICIES = {block["type"]: block for block in (ANNUITY, TERM_LIFE, INTEREST_SENSITIVE)}
ALL = {block["type"]: block for block in (CASH_FLOWS, *OF_POLICIES.values(), ANNUITY_CLAIM)}
AMOUNTS = ("face_amount", "annual_premium", "fund_value", "loan_balance", "annual_payment")


def scaled_point(point, factor):
    return {name: value * factor if name in (*AMOUNTS, "policies") else value for name, value in point.items()}


def scaled(block, factor):
    if "model_points" in block:
        return block | {"model_points": [scaled_point(point, factor) for point in block["model_points"]]}
    if "net_outflow" in block:
        return block | {"net_outflow": [flow * factor for flow in block["net_outflow"]]}
    return block | {"monthly_benefit": block["monthly_benefit"] * factor}


@st.composite
def random_blocks(draw):
    block, points = OF_POLICIES[draw(st.sampled_from(list(OF_POLICIES)))], []
    for _ in range(draw(st.integers(1, 4))):
        months = draw(st.integers(0 if block is ANNUITY else -20, 100))
        point = {
            "sex": draw(st.sampled_from(["male", "female"])),
            "issue_age": draw(st.integers(20, 70)),
            "months_in_force": months,
            "policies": draw(st.integers(1, 50)),
        }
        cover = {
            "face_amount": draw(st.floats(1e5, 1e7)),
            "annual_premium": draw(st.floats(1e3, 1e5)),
            "premium_mode": draw(st.sampled_from(["monthly", "quarterly", "semiannual", "annual"])),
        }
        if block is ANNUITY:
            point |= {"annual_payment": draw(st.floats(1, 1e6)), "certain_years": draw(st.integers(0, 60))}
        elif block is TERM_LIFE:
            point |= cover | {"term_years": draw(st.integers(9, 40))}
        else:
            fund = draw(st.floats(1, 1e6)) * (months > 0)
            point |= cover | {"fund_value": fund, "loan_balance": fund * draw(st.floats(0, 0.5))}
        points.append(point)
    return block | {"model_points": points}
