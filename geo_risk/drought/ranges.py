"""Uncertain probabilities: the paper's patterns at each end of the ranges, and a sampled interval."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.drought.model import Model

Ranges: TypeAlias = Mapping[int, Sequence[float]]

LEVELS = (0.05, 0.95)
_SCRAMBLINGS = 8
_FEWEST, _USUAL = 128, 4096
_EVALUATIONS = 20_000_000
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class SampledInterval:
    """The top probability at `LEVELS`, and the standard error of each."""

    samples: int
    limits: Floats
    standard_errors: Floats


def at_limit(model: Model, ranges: Ranges, end: int) -> Model:
    """Return the model with every ranged event at its minimum (`end` 0) or its maximum (1)."""
    q = model.q.copy()
    for event, limits in ranges.items():
        q[:, event] = np.where(np.isnan(q[:, event]), np.nan, limits[end])
    return replace(model, q=q)


def affordable_samples(model: Model) -> int:
    """Return how many samples take seconds rather than minutes: 0 if too few would."""
    samples = min(_USUAL, _EVALUATIONS // model.evaluations)
    return 2 ** int(math.log2(samples)) if samples >= _FEWEST else 0


def sampled_interval(model: Model, ranges: Ranges, samples: int, seed: int) -> SampledInterval:
    """Return the interval for the first area, from independently scrambled Sobol points.

    Events are sampled independently of each other, and each takes the same point in all areas.
    """
    from scipy.stats import qmc

    power = max(1, math.ceil(math.log2(samples / _SCRAMBLINGS)))
    generators = np.random.default_rng(seed).spawn(_SCRAMBLINGS)
    points = np.concatenate([qmc.Sobol(len(ranges), rng=each).random_base2(power) for each in generators])
    # A perfect correlation needs a scenario for every distinct probability, so few samples go at once.
    perfect = sum(factor.correlation == 1 for factor in model.dependence.factors)
    step = max(1, _VALUES_AT_ONCE // (model.q.size + len(model.q) * len(model.dependence.years)))
    step = min(step, (step, 16, 1)[min(perfect, 2)])
    tops = np.concatenate([_tops(model, ranges, points[start : start + step]) for start in range(0, len(points), step)])
    each = np.quantile(tops.reshape(_SCRAMBLINGS, -1), LEVELS, axis=1)
    return SampledInterval(len(tops), np.quantile(tops, LEVELS), each.std(axis=1, ddof=1) / math.sqrt(_SCRAMBLINGS))


def _tops(model: Model, ranges: Ranges, points: Floats) -> Floats:
    q = np.repeat(model.q[None], len(points), axis=0)
    for column, (event, (low, high)) in enumerate(ranges.items()):
        q[:, :, event] = spread(points[:, column, None], low, model.q[:, event], high)
    return model.side_by_side(q).p_top()[:: len(model.q)]


def spread(level: Floats, low: float, stated: Floats, high: float) -> Floats:
    """Return the quantile of a probability that is as likely below `stated` as above, log-uniform on each side.

    A side that reaches 0 is uniform instead.

    >>> spread(np.array([0.0, 0.25, 0.5, 1.0]), 1e-4, np.array([1e-2]), 0.1).round(6).tolist()
    [0.0001, 0.001, 0.01, 0.1]
    """
    end, share = np.where(level < 0.5, low, high), np.abs(2 * level - 1)
    return np.where((end > 0) & (stated > 0), stated ** (1 - share) * end**share, stated + share * (end - stated))
