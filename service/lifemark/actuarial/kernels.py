"""The compiled monthly steps. tests/plain.py has the same steps in plain form, and the tests compare the two.

Every `pow` and `exp` is done outside them, where NumPy vectorises it.
"""

import numpy as np

from lifemark.actuarial.arrays import Floats
from lifemark.actuarial.compiling import Records, kernel

TILE = 256
"""Scenarios in the innermost loop."""


@kernel("points rates float 2d")
def term_life(points: Records, rates: Records, acquisition: float, out: Floats) -> None:
    """Adds, by month: premiums, claims, commission with acquisition costs, and policies in force."""
    for point in points:
        alive, month = 1.0, max(-point["months_in_force"], 0)
        if point["months_in_force"] <= 0 and month < point["end"]:
            out[2, month] += point["policies"] * acquisition
        policies, face, every = point["policies"], point["face"], point["premium_every"]
        instalment = point["premium"] * every / 12
        while month < point["end"]:
            year, into_year = divmod(point["months_in_force"] + month, 12)
            rate, stop = rates[point["life"], year], min(month + 12 - into_year, point["end"])
            death, commission, staying = rate["death"], rate["commission"], (1 - rate["death"]) * rate["stay"]
            next_premium = month + -into_year % every
            for at in range(month, stop):
                if at == next_premium:
                    out[0, at] -= alive * instalment
                    out[2, at] += alive * instalment * commission
                    next_premium += every
                out[1, at] += alive * death * face
                out[3, at] += alive * policies
                alive *= staying
            month = stop


@kernel("points rates 2d")
def annuity(points: Records, rates: Records, out: Floats) -> None:
    """Adds, by month: the yearly amount that is payable at its end, and policies in force at its start."""
    for point in points:
        alive = 1.0
        for month in range(point["end"]):
            certain = month < point["certain_months"]
            out[1, month] += point["policies"] * (1.0 if certain else alive)
            alive *= 1 - rates[point["life"], (point["months_in_force"] + month) // 12]["death"]
            out[0, month] += point["face"] * (1.0 if certain else alive)


@kernel("points rates 1d 1d 2d 2d 2d int 3d 3d 1d")
def interest_sensitive_life(
    points: Records,
    rates: Records,
    terms: Floats,
    upkeep: Floats,
    growth: Floats,
    loaned_growth: Floats,
    extra_stay: Floats,
    balances_every: int,
    flows: Floats,
    balances: Floats,
    exhausted: Floats,
) -> None:
    """Adds `flows` [premium, surrender, death, expense; month; scenario], and `balances` [policies, fund, cash value,
    loan; time; scenario] at the start of every so many months. Marks the points whose fund runs out in scenario 0."""
    load, monthly_fee, loan_growth, acquisition = terms
    # A month's inputs and outputs share one array at fixed offsets, so that the compiler can see that they do not
    # overlap, and vectorise. Lanes that pad the scenarios to whole vectors are computed and ignored.
    work, state = np.zeros(11 * TILE), np.empty((len(points), 2 * TILE))
    for first in range(0, growth.shape[1], TILE):
        width = min(TILE, growth.shape[1] - first)
        lanes = width if width < 4 else min((width + 7) // 8 * 8, TILE)
        for p in range(len(points)):
            state[p, :TILE], state[p, TILE:] = 1.0, points[p]["fund"]
        for month in range(growth.shape[0]):
            for row, factor in enumerate((growth, loaned_growth, extra_stay)):
                given, held_here = factor[month, first:], work[row * TILE :]
                for s in range(width):
                    held_here[s] = given[s]
            shown = month // balances_every if balances_every and month % balances_every == 0 else -1
            for p in range(len(points)):
                point = points[p]
                age = point["months_in_force"] + month
                if age < 0 or month >= point["end"]:
                    continue
                rate, policies = rates[point["life"], age // 12], point["policies"]
                every, share, kept = point["premium_every"], point["loan_share"], 1 - rate["charge"]
                premium = point["premium"] * every / 12 if every == 1 or age % every == 0 else 0.0
                deposit = premium * (1 - load) - policies * monthly_fee
                expense = policies * (upkeep[month] + (age == 0) * acquisition) + premium * rate["commission"]
                face, death, coi, stay = point["face"] * rate["face"], rate["death"], rate["coi"], rate["stay"]
                # The loan was last set on last month's cash value.
                loan_ratio = share * (1 - rates[point["life"], (age - (month > 0 and age > 0)) // 12]["charge"])
                loaned, most_stay = share * kept, 1.0 if month + 1 < point["end"] else 0.0
                if shown >= 0:
                    for s in range(lanes):
                        held = state[p, s] * state[p, TILE + s]
                        work[7 * TILE + s] += state[p, s] * policies
                        work[8 * TILE + s] += held
                        work[9 * TILE + s] += held * kept
                        work[10 * TILE + s] += held * loan_ratio
                for s in range(lanes):
                    alive, fund = state[p, s], state[p, TILE + s]
                    loan = fund * (loan_ratio * loan_growth)
                    fund += deposit
                    fund = max(min(fund, fund * (1 + coi) - coi * face), 0.0)  # less coi on the amount at risk
                    fund *= (1 - loaned) * work[s] + loaned * work[TILE + s]
                    survivors = alive * (1 - death)
                    stayers = survivors * min(stay * work[2 * TILE + s], most_stay)
                    with_borrowing = work[4 * TILE + s] + stayers * (loaned * fund - loan)
                    work[3 * TILE + s] -= alive * premium
                    work[4 * TILE + s] = with_borrowing + (survivors - stayers) * max(kept * fund - loan, 0.0)
                    work[5 * TILE + s] += alive * death * (max(face, fund) - loan)
                    work[6 * TILE + s] += alive * expense
                    state[p, s], state[p, TILE + s] = stayers, fund
                if first == 0 and state[p, TILE] == 0 and state[p, 0] * policies > 0:
                    exhausted[p] = 1.0
            for row in range(8 if shown >= 0 else 4):
                total = flows[row, month, first:] if row < 4 else balances[row - 4, shown, first:]
                added = work[(3 + row) * TILE :]
                for s in range(width):
                    total[s] += added[s]
                    added[s] = 0.0
