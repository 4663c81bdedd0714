"""Statutory reserves of a block at the start of each month, after that month's premiums.

Each policy's reserve is on the valuation basis, without lapses; the policies in force are the best estimate's.
"""

import numpy as np

from lifemark.actuarial.arrays import Floats
from lifemark.actuarial.blocks import Annuities, TermLife
from lifemark.actuarial.compiling import Records, kernel


@kernel("points rates points rates float int int 1d")
def _term_reserve(
    points: Records,
    rates: Records,
    valued: Records,
    valuation: Records,
    discount: float,
    preliminary_months: int,
    claims_at_start: int,
    out: Floats,
) -> None:
    benefits, premiums = np.empty((2, 12 * valuation.shape[1]))
    for p in range(len(points)):
        point, later_benefits, later_premiums = points[p], 0.0, 0.0
        if point["end"] == 0:
            continue
        since_issue, every = point["months_in_force"], point["premium_every"]
        net_premium = renewal_premium = 0.0
        for age in range(since_issue + point["end"] - 1, -1, -1):
            q = valuation[valued[p]["life"], age // 12]["death"]
            benefits[age] = discount * ((1 - claims_at_start) * q + (1 - q) * later_benefits)
            premiums[age] = discount * (1 - q) * later_premiums
            later_benefits, later_premiums = benefits[age] + claims_at_start * q, premiums[age] + (age % every == 0)
            if age == 0:
                net_premium = later_benefits / later_premiums
            elif age == preliminary_months:  # the first year is one-year term, with a premium of its own
                renewal_premium, later_benefits, later_premiums = later_benefits / later_premiums, 0.0, 0.0
        alive = 1.0
        for month in range(max(-since_issue, 0), point["end"]):
            age = since_issue + month
            premium = renewal_premium if 0 < preliminary_months <= age else net_premium
            out[month] += alive * point["face"] * max(benefits[age] - premium * premiums[age], 0.0)
            rate = rates[point["life"], age // 12]
            alive *= (1 - rate["death"]) * rate["stay"]


@kernel("points rates points rates float int 1d")
def _annuity_reserve(
    points: Records, rates: Records, valued: Records, valuation: Records, discount: float, every: int, out: Floats
) -> None:
    for p in range(len(points)):
        point, end = points[p], max(points[p]["end"], valued[p]["end"])
        certain, for_life = np.zeros((2, end + 1))
        for month in range(valued[p]["end"] - 1, -1, -1):
            payment, is_certain = (
                point["face"] * every / 12 * ((month + 1) % every == 0),
                month < point["certain_months"],
            )
            survival = 1 - valuation[valued[p]["life"], (point["months_in_force"] + month) // 12]["death"]
            certain[month] = discount * (payment * is_certain + certain[month + 1])
            for_life[month] = discount * survival * (payment * (not is_certain) + for_life[month + 1])
        alive = 1.0
        for month in range(point["end"]):
            out[month] += certain[month] + alive * for_life[month]
            alive *= 1 - rates[point["life"], (point["months_in_force"] + month) // 12]["death"]


def statutory_reserve(
    block: TermLife | Annuities, valued: TermLife | Annuities, rows: slice, rate: float, preliminary_term: bool
) -> Floats:
    """`valued` is the same block on the valuation table. A net premium reserve is floored at zero for each policy."""
    reserve = np.zeros(block.months)
    both = (block.points[rows], block.rates, valued.points[rows], valued.rates, (1 + rate) ** (-1 / 12))
    if isinstance(block, TermLife):
        _term_reserve(*both, 12 * preliminary_term, int(block.at_start[1]), reserve)
    else:
        _annuity_reserve(*both, 12 // block.payments_per_year, reserve)
    return reserve
