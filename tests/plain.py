"""The monthly steps in plain Python, one model point at a time, straight from docs/blocks.md."""

import numpy as np


def at(values, year):
    return values[min(year, len(values)) - 1]


def monthly(rate):
    return 1 - (1 - min(rate, 1)) ** (1 / 12)


def table_rate(block, point, year, multiplier):
    table = block["mortality"]["tables"][point["sex"]]
    if select := table.get("select"):
        row = point["issue_age"] - select["first_age"]
        if 0 <= row < len(select["rates"]) and year <= len(select["rates"][row]):
            return multiplier * select["rates"][row][year - 1]
    age = point["issue_age"] + year - 1 - table["first_age"]
    return multiplier * table["rates"][age] if age < len(table["rates"]) else 1


def premium_due(point, mode, age):
    every = {"monthly": 1, "quarterly": 3, "semiannual": 6, "annual": 12}[point.get("premium_mode", mode)]
    return point["annual_premium"] * every / 12 * (age % every == 0)


def expense(block, policies, month, age):
    expenses = block["expenses"]
    upkeep = expenses["annual_per_policy"] / 12 * (1 + expenses["inflation"]) ** (month / 12)
    return policies * (upkeep + (age == 0) * expenses["acquisition_per_policy"])


def term_life(block, point):
    """(component, time in months, amount)."""
    alive = 1
    for age in range(max(point["months_in_force"], 0), 12 * point["term_years"]):
        month, year = age - point["months_in_force"], age // 12 + 1
        premium = alive * premium_due(point, block["premium_mode"], age)
        deaths = alive * monthly(table_rate(block, point, year, block["mortality"]["multiplier"]))
        yield "premium", month, -premium
        yield "expense", month, expense(block, alive * point["policies"], month, age)
        yield "expense", month, premium * at(block["commission"], year)
        yield "death_benefit", month + (block["claim_timing"] == "end"), deaths * point["face_amount"]
        alive = (alive - deaths) * (1 - monthly(at(block["lapse_rates"], year)))


def annuity(block, point):
    alive, per_year = 1, block["payments_per_year"]
    for month in range(1, 1500):
        year = (point["months_in_force"] + month - 1) // 12 + 1
        alive *= 1 - monthly(table_rate(block, point, year, block["mortality"]["multiplier"]))
        if month % (12 // per_year) == 0:
            paid = 1 if month <= 12 * point["certain_years"] else alive
            yield "annuity_benefit", month, paid * point["annual_payment"] / per_year


def par_yield(discount, years, tenor):
    """Forward, from a function of years."""
    if tenor <= 0.5:
        return (discount(years) / discount(years + tenor) - 1) / tenor
    coupons = sum(discount(years + half / 2) for half in range(1, round(2 * tenor) + 1)) / 2
    return (discount(years) - discount(years + tenor)) / coupons


def interest_sensitive_life(block, point, market, horizon):
    """`market(month, tenor)` is the par yield, for months before 0 too. Amounts are totals for those in force."""
    product, crediting, surrender = block["product"], block["crediting"], block["surrender"]
    fund, loan, alive = point["fund_value"], point["loan_balance"], 1
    first_charge = at(product["surrender_charges"], max(point["months_in_force"], 0) // 12 + 1)
    share = loan and loan / (fund * (1 - first_charge))
    end = min(12 * (product["maturity_age"] - point["issue_age"]) - point["months_in_force"], horizon)
    for month in range(max(-point["months_in_force"], 0), end):
        age = point["months_in_force"] + month
        year = age // 12 + 1
        lagged = [term["weight"] * market(month - term["lag_months"], term["tenor"]) for term in crediting["terms"]]
        industry = crediting["intercept"] + sum(lagged)
        credited = np.maximum(industry - crediting["spread"], product["guaranteed_rate"])
        loaned = np.maximum(np.minimum(credited, product["loaned_crediting_rate"]), product["guaranteed_rate"])

        premium, policies = alive * premium_due(point, product["premium_mode"], age), alive * point["policies"]
        yield "premium", month, -premium
        yield "expense", month, expense(block, policies, month, age) + premium * at(product["commission"], year)
        face = alive * point["face_amount"] * at(product["face_schedule"], year)
        fund = fund + premium * (1 - product["premium_load"]) - policies * product["annual_policy_fee"] / 12
        cost = monthly(table_rate(block, point, year, product["coi_multiplier"])) * np.maximum(face - fund, 0)
        charge = at(product["surrender_charges"], year)
        b = share * (1 - charge)
        fund = np.maximum(fund - cost, 0) * ((1 - b) * (1 + credited) ** (1 / 12) + b * (1 + loaned) ** (1 / 12))
        loan, cash_value = loan * (1 + product["loan_rate"]) ** (1 / 12), fund * (1 - charge)

        q = monthly(table_rate(block, point, year, block["mortality"]["multiplier"]))
        yield "death_benefit", month + 1, q * (np.maximum(face, fund) - loan)
        gap = industry - credited if surrender["dynamic"] else crediting["spread"]
        extra = np.minimum(surrender["linear"] * gap + surrender["quadratic"] * np.maximum(gap, 0) ** 2, 1)
        by_age = [
            one["multiplier"] for one in surrender["age_multipliers"] if one["from_age"] < point["issue_age"] + year
        ]
        base = min(at(surrender["base_rates"], year) * surrender["multiplier"] * [1, *by_age][-1], 1)
        stay = (1 - q) * np.minimum(((1 - base) * (1 - extra)) ** (1 / 12), 1) * (month + 1 < end)
        leaving = (1 - q - stay) * np.maximum(cash_value - loan, 0)
        yield "surrender_benefit", month + 1, leaving + stay * (share * cash_value - loan)
        alive, fund, loan = alive * stay, fund * stay, share * cash_value * stay


def values(flows, discount):
    """By component, with a discount function of the month."""
    found = {}
    for component, month, amount in flows:
        found[component] = found.get(component, 0) + amount * discount(month)
    return found
