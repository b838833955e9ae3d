"""Scrambled Sobol points as standard normal scores, and the search for where to centre them."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from geo_risk.arrays import Floats

SCRAMBLINGS = 32
# A search that is slow to settle is a hard one, and gets more points in its later rounds.
_PILOT_POINTS = (256,) * 4 + (1024,) * 4 + (4096,) * 10
# Nothing of any consequence lies this many standard deviations out.
_FARTHEST = 9.0
_ENOUGH, _PLENTY = 24, 64
_COOLING = 1.25 ** np.arange(32)
_SAME_PLACE = 0.5
_SCAN = np.arange(-7, 7.1, 0.25)
# A peak whose density is lower than the best by this, in the logarithm, adds nothing.
_NEGLIGIBLE_DEPTH = 10.0


class Points:
    """The same points serve every section, so a result depends on neither its neighbours nor the workers."""

    def __init__(self, seed: int, dimensions: int) -> None:
        from scipy.stats import qmc

        generators = np.random.default_rng(seed).spawn(SCRAMBLINGS + 1)
        first, *self._engines = (qmc.Sobol(dimensions, rng=generator) for generator in generators)
        self.pilot = _scores(first.random(_PILOT_POINTS[-1])).T.copy()
        self._drawn = np.stack([_scores(engine.random(1)).T for engine in self._engines], axis=1)

    def between(self, start: int, stop: int) -> Floats:
        """Return some of each scrambling's points: (dimensions, scramblings, points)."""
        while (count := self._drawn.shape[2]) < stop:
            more = np.stack([_scores(engine.random(count)).T for engine in self._engines], axis=1)
            self._drawn = np.concatenate([self._drawn, more], axis=2)
        return self._drawn[:, :, start:stop]


def _scores(uniform: Floats) -> Floats:
    # Sobol points are multiples of 2⁻³⁰, and may be 0.
    return ndtri(uniform + 2.0**-31)


@lru_cache(4)
def points_for(seed: int, dimensions: int) -> Points:
    return Points(seed, dimensions)


def find_shift(cost: Callable[[Floats], Floats], pilot: Floats, start: Floats, free: Sequence[int]) -> Floats:
    """Return the mean of the density φ(u) exp(−cost(u)), which is the best centre for sampling it.

    Where too few pilot points would carry the weight, the cost is first scaled down, and brought back by
    rounds. The centre so walks out to a rare event, and cannot overshoot it. Only the `free` axes move.
    """
    shift, heat = start.copy(), 0.0
    for count in _PILOT_POINTS if free else ():
        points = pilot[:, :count]
        costs = cost(points + shift[:, None])
        costs = costs - costs.min()
        log_ratio = -(shift @ points)
        weights, size = _weights(log_ratio - costs)
        enough, worth = _ENOUGH * (count / _PILOT_POINTS[0]) ** 0.25, size
        if size < enough:
            heat = heat or 0.02 / max(float(np.median(costs)), float(costs.mean()) * 1e-3, 0.02)
            heats = np.minimum(heat * _COOLING, 1.0)
            tried, sizes = _weights(log_ratio - heats[:, None] * costs)
            chosen = np.flatnonzero(sizes >= min(enough, sizes.max() / 2))[-1]
            weights, heat, worth = tried[chosen], heats[chosen], sizes[chosen]
        # A mean of very few points is mostly noise, and is only partly followed.
        shift[free] += (points @ weights)[free] * min(1.0, 2 * float(worth) / _ENOUGH)
        if size >= _PLENTY or shift @ shift > _FARTHEST**2:
            break
    return shift


def side_peaks(cost: Callable[[Floats], Floats], start: Floats, found: Floats, axes: Sequence[int]) -> list[Floats]:
    """Return the places where one variable alone brings failure, and that the centre `found` does not cover.

    A normal variable that runs down to 0 makes such a place, which a search from the middle can miss altogether.
    """
    if not axes:
        return []
    points = np.repeat(start[:, None, None], len(axes), axis=1).repeat(len(_SCAN), axis=2)
    points[axes, range(len(axes))] = _SCAN
    tried = np.column_stack([points.reshape(len(start), -1), found])
    depths = cost(tried) + (tried**2).sum(axis=0) / 2
    scans = np.pad(depths[:-1].reshape(len(axes), -1), ((0, 0), (1, 1)), constant_values=np.inf)
    peaks = (scans[:, 1:-1] <= np.minimum(scans[:, :-2], scans[:, 2:])) & (
        scans[:, 1:-1] < depths[-1] + _NEGLIGIBLE_DEPTH
    )
    peaks &= (np.abs(_SCAN) >= 2) & (np.linalg.norm(points - found[:, None, None], axis=0) > 2)
    return list(points[:, peaks].T)


def _weights(logs: Floats) -> tuple[Floats, Floats]:
    """Return weights that add up to 1, and the number of equal ones that they are worth."""
    weights = np.exp(np.maximum(logs - logs.max(axis=-1, keepdims=True), -300))
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights, 1 / (weights * weights).sum(axis=-1)


def distinct(shifts: Sequence[Floats]) -> Floats:
    """Return the shifts, without those that an earlier one serves as well."""
    kept: list[Floats] = []
    for shift in shifts:
        if all((shift - other) @ (shift - other) > _SAME_PLACE**2 for other in kept):
            kept.append(shift)
    return np.array(kept)


def mixture_weights(scores: Floats, shifts: Floats) -> Floats:
    """Return the standard normal density over that of an equal mixture centred on `shifts`."""
    exponents = np.einsum("kd,dn->kn", shifts, scores) - (shifts**2).sum(axis=1)[:, None] / 2
    return 1 / np.exp(exponents).mean(axis=0)
