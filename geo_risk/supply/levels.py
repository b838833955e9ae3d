"""Levels of flow and storage, and the split of a value between its two neighbours that keeps the mean."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from geo_risk.arrays import Floats, Indices, sums_by

_ON_A_LEVEL = 1e-9
_OFTEN = 0.02
# Levels that crowd more than this near empty leave steps near full so wide that storage drifts between them.
_STEEPEST = 1.6


def split(values: Floats, levels: Floats) -> tuple[Indices, Floats]:
    """Return the level below each value, and the share that goes to the one above.

    >>> split(np.array([0.0, 2.5, 10.0]), np.array([0.0, 2.0, 4.0]))
    (array([0, 1, 1]), array([0.  , 0.25, 1.  ]))
    """
    place = np.interp(values, levels, np.arange(len(levels)))
    nearest = np.rint(place)
    place = np.where(np.abs(place - nearest) < _ON_A_LEVEL, nearest, place)
    below = np.minimum(place.astype(np.intp), max(len(levels) - 2, 0))
    return below, place - below


def tabulated(values: Sequence[Floats], levels: Sequence[Floats]) -> Floats:
    """Return the joint distribution of some series over their levels.

    The series are split by one and the same toss. Separate tosses would add noise, and so weaken their dependence.
    """
    below, shares = (np.array(each) for each in zip(*map(split, values, levels), strict=True))
    shape, tosses = (
        tuple(map(len, levels)),
        np.pad(np.sort(shares, axis=0), ((1, 1), (0, 0)), constant_values=((0, 1), (0, 0))),
    )
    found = np.zeros(math.prod(shape))
    for low, high in pairwise(tosses):
        cell = np.ravel_multi_index(tuple(below + (shares > low)), shape)
        found += sums_by(cell, high - low, len(found))
    return found.reshape(shape) / found.sum()


def even_levels(values: Floats, width: float) -> Floats:
    """Return the multiples of `width` that some value is next to."""
    steps = np.round(values / width, 9)
    return width * np.union1d(np.floor(steps), np.ceil(steps))


def flow_levels(values: Floats, weights: Floats, count: int) -> Floats:
    """Return levels from the least to the greatest value: close among low flows, and in even ratios among floods."""
    distinct, which = np.unique(values, return_inverse=True)
    if len(distinct) <= count:
        return distinct
    below = np.cumsum(sums_by(which, weights, len(distinct)))
    rank, size = np.sqrt(below / below[-1]), np.log(distinct + 0.5 * np.average(values, weights=weights))
    scale = 0.72 * (rank - rank[0]) / np.ptp(rank) + 0.28 * (size - size[0]) / np.ptp(size)
    levels = np.interp(np.linspace(0, scale[-1], count), scale, distinct)
    # A flow that is often held exactly, as at a legal minimum, would be split to both sides of its limit.
    shares, free = np.diff(below, prepend=0) / below[-1], list(range(1, count - 1))
    for held in (each for each in np.argsort(-shares)[: (count - 2) // 2] if shares[each] >= _OFTEN):
        free.remove(nearest := min(free, key=lambda each: abs(levels[each] - distinct[held])))
        levels[nearest] = distinct[held]
    return np.unique(levels)


def storage_levels(capacity: float, count: int, finest: float, edges: Sequence[float] = ()) -> Floats:
    """Return levels that are about `finest` apart near empty, where supply fails.

    A level stands for the storages on both sides of it. So `edges`, where the outcome changes, come midway between two.
    """
    power = (
        np.clip(math.log(capacity / finest) / math.log(count - 1), 1, _STEEPEST)
        if count > 2 and capacity > finest > 0
        else 1
    )
    levels = capacity * np.linspace(0, 1, count) ** power
    middles = (levels[1:] + levels[:-1]) / 2
    moved = {
        middles[np.abs(middles - edge).argmin()]: edge for edge in sorted(edges) if middles[0] < edge < middles[-1]
    }
    return np.interp(levels, [0, *moved, capacity], [0, *moved.values(), capacity])
