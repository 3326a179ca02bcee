"""Value at risk and conditional value at risk, after Rockafellar and Uryasev (2002)."""

import numpy as np

from gridbrace.indices.estimate import Estimate
from gridbrace.models.arrays import FloatArray


def value_at_risk(losses: FloatArray, level: float) -> FloatArray:
    """The least loss that at least `level` of the storms (the last axis) do not exceed."""
    place = max(0, int(np.ceil(level * losses.shape[-1] - 1e-9)) - 1)
    return np.partition(losses, place, axis=-1)[..., place]


def tail_scores(losses: FloatArray, level: float) -> FloatArray:
    """A number for each storm whose mean is the CVaR, and whose spread gives its interval.

    This form splits an atom at the quantile.
    """
    threshold = value_at_risk(losses, level)[..., None]
    return threshold + np.maximum(losses - threshold, 0) / (1 - level)


def risk_scores(losses: FloatArray, cvar_weight: float, level: float) -> FloatArray:
    """Their mean is (1 − weight) × the mean + weight × the CVaR."""
    if cvar_weight == 0:
        return losses
    return (1 - cvar_weight) * losses + cvar_weight * tail_scores(losses, level)


def value_at_risk_estimate(losses: FloatArray, level: float) -> Estimate:
    """The interval lies between two order statistics, so it assumes no distribution."""
    half = 1.96 * np.sqrt(level * (1 - level) / len(losses))
    levels = level, max(level - half, 0.0), min(level + half, 1.0)
    return Estimate(*(float(value_at_risk(losses, share)) for share in levels))


def tail_weights(probability: FloatArray, level: float) -> FloatArray:
    """For outcomes from best to worst: the weight of each in the mean over the worst 1 − level."""
    beyond = np.maximum(np.cumsum(probability) / probability.sum() - level, 0)
    return np.diff(beyond, prepend=0.0) / beyond[-1]
