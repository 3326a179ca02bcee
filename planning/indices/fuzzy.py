"""One score from several parameters: Sugeno's λ-measure, Shapley values and Choquet's integral."""

from collections.abc import Iterable
from itertools import combinations
from math import comb, fsum

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from gridbrace.errors import InputError
from gridbrace.models.arrays import FloatArray

MOST_WEIGHTS = 12  # Shapley values visit every subset


def sugeno_lambda(weights: ArrayLike) -> float:
    """The λ ≥ −1 at which all the parameters together measure 1."""
    each = _checked(weights)
    if abs(fsum(each) - 1) < 1e-12:
        return 0.0
    if max(each) == 1:
        return -1.0

    def excess(sugeno: float) -> float:
        return _measure(each, sugeno) - 1

    if fsum(each) > 1:
        return float(brentq(excess, -1.0, 0.0, xtol=1e-15)) if excess(-1.0) < 0 else -1.0
    second, first = sorted([0.0, *each])[-2:]
    if first * second < 1e-24:
        raise InputError(
            f"No λ-measure fits the weights {each}. Give at least two above 0, or one of 1."
        )
    high = 1.0
    while excess(high) < 0:
        high *= 2
    return float(brentq(excess, 0.0, high, xtol=1e-15))


def shapley_values(weights: ArrayLike) -> FloatArray:
    """What each parameter adds to the measure, on average over all orders. They sum to 1."""
    each, sugeno = _checked(weights), sugeno_lambda(weights)
    count = len(each)
    return np.array(
        [
            fsum(
                weight * (1 + sugeno * _measure(others, sugeno)) / (count * comb(count - 1, size))
                for size in range(count)
                for others in combinations(each[:i] + each[i + 1 :], size)
            )
            for i, weight in enumerate(each)
        ]
    )


def shapley_score(values: ArrayLike, weights: ArrayLike) -> FloatArray:
    """The sum of the values (or of each column of them), weighted by their Shapley values."""
    return shapley_values(weights) @ np.asarray(values, dtype=float)


def choquet_score(values: ArrayLike, weights: ArrayLike) -> float:
    """Σ (value − the next lower value) × the measure of the parameters that reach it."""
    each, sugeno, levels = _checked(weights), sugeno_lambda(weights), _paired(values, weights)
    order = np.argsort(levels)
    steps = np.diff(levels[order], prepend=0.0)
    return fsum(
        step * _measure((each[i] for i in order[rank:]), sugeno) for rank, step in enumerate(steps)
    )


def _measure(weights: Iterable[float], sugeno: float) -> float:
    """g(A ∪ {i}) = g(A) + wᵢ + λ g(A) wᵢ."""
    total = 0.0
    for weight in weights:
        total += weight + sugeno * total * weight
    return total


def _checked(weights: ArrayLike) -> list[float]:
    each: list[float] = np.asarray(weights, dtype=float).ravel().tolist()
    if not 1 <= len(each) <= MOST_WEIGHTS or not all(0 <= weight <= 1 for weight in each):
        raise InputError(f"The weights are {each}. Give 1 to {MOST_WEIGHTS}, each from 0 to 1.")
    return each


def _paired(values: ArrayLike, weights: ArrayLike) -> FloatArray:
    levels = np.asarray(values, dtype=float)
    if levels.shape != np.shape(weights):
        raise InputError(
            f"There are {np.size(weights)} weights for {levels.size} parameters. Give one each."
        )
    return levels
