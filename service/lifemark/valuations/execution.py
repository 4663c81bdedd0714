"""From a valuation's chunks to its outcome: the same steps inline, on workers and on the command line."""

import math
from collections.abc import Callable, Iterable
from functools import partial

from jsonpointer import resolve_pointer
from pydantic_core import to_json

from lifemark.errors import InputError, ProblemError
from lifemark.inputs.base import Estimate, Output, arithmetic
from lifemark.valuations.base import AnyValuation
from lifemark.valuations.sums import Sums

FIGURE = ("simulation", "target_error", "figure")
_ROUND_MARGIN = 1.1

Each = Callable[[Callable[[int], Sums], range], Iterable[Sums]]
"""`map`, or whatever else runs chunks and gives their sums in order."""


def run(valuation: AnyValuation, chunk: int) -> Sums:
    with arithmetic():
        return valuation.run(chunk)


def failure(error: ProblemError) -> str:
    return to_json({"result": None, "warnings": [], "error": error.problem()}).decode()


def conclude(valuation: AnyValuation, total: Sums, chunks: int) -> str | int:
    """From the first `chunks`, added in order: JSON of `{result, warnings, error}`, or how many it takes in all."""
    if chunks < valuation.plan.chunks:
        return valuation.plan.chunks
    warnings = list(valuation.warnings)
    with arithmetic():
        result = valuation.merge(total, warnings)
    if chunks and (wanted := _rounds(valuation, result, chunks // valuation.plan.chunks, warnings)):
        return wanted * valuation.plan.chunks
    return to_json({"result": result, "warnings": list(dict.fromkeys(warnings)), "error": None}).decode()


def _rounds(valuation: AnyValuation, result: Output, done: int, warnings: list[str]) -> int | None:
    """The rounds that a target error takes, if more than are done. Error falls with their square root."""
    if not valuation.simulation or not (target := valuation.simulation.target_error):
        return None
    found = resolve_pointer(result.model_dump(), target.figure, None)
    if not isinstance(found, dict):
        raise InputError("The result has no simulated figure there.", *FIGURE)
    figure = Estimate(**found)
    goal = target.std_error or abs(figure.value) * (target.relative or 0)
    unseen = target.relative and figure.value == 0  # a rare loss that no path has met yet is not a precise zero
    if figure.std_error <= goal and not unseen:
        return None
    most = valuation.simulation.most_rounds
    if done >= most:
        warnings.append(f"The target error was not reached: {target.figure} stopped at `max_paths`.")
        return None
    ratio = min(figure.std_error / goal, 4) if goal else 2
    return min(math.ceil(done * ratio**2 * _ROUND_MARGIN), most)


def evaluate(valuation: AnyValuation, each: Each) -> str:
    """All the steps at once, here."""
    total, done = Sums(), 0
    while isinstance(outcome := conclude(valuation, total, done), int):
        for sums in each(partial(run, valuation), range(done, outcome)):
            total.absorb(sums)
        done = outcome
    return outcome
