"""A cash account's flows, already discounted: [time 0..M, path] (Anazawa, Table 3)."""

import numpy as np

from lifemark.actuarial.arrays import Floats


def level_account(balance: float, spread: float, discounts: Floats) -> Floats:
    """Interest is balance × (exp(∫R + spread/12) − 1), whose value is linear in the discount factors."""
    values = np.zeros_like(discounts)
    values[1:] = balance * (discounts[:-1] * np.exp(spread / 12) - discounts[1:])
    values[-1] += balance * discounts[-1]
    return values


def drawn_account(balance: float, spread: float, discounts: Floats, claims: Floats) -> Floats:
    """Interest accrues on a running balance that also pays the `claims` [time, path]."""
    earned = discounts[:-1] / discounts[1:] * np.exp(spread / 12) - 1
    flows, running = np.zeros_like(discounts), balance - claims[0]
    for month in range(1, len(flows)):
        flows[month] = running * earned[month - 1]
        running = running + flows[month] - claims[month]
    flows[-1] += balance
    return flows * discounts
