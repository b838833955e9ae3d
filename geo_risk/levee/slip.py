"""The three ways to the head, in m above the land, at which the land slope slips (eq. 5)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import ndtri

from geo_risk.arrays import Floats
from geo_risk.levee.bishop import Circles, Embankment
from geo_risk.levee.water import extended, rising

# Stands for "at no level". It grows with the margin of safety, so that a search can still find its way down.
NEVER = 1e6
STANDARDISED = (
    "friction_angle",
    "permeability_ratio",
    "toe_slope",
    "hydraulic_gradient",
    "wall_height",
    "toe_width",
    "head",
)
Standards: TypeAlias = Mapping[str, tuple[float, float]]
_HEADS = 17


def published_safety_factor(value: Callable[[str], Floats], head: Floats | float, standards: Standards) -> Floats:
    """Return the paper's polynomial. `standards` gives the mean and sd that each of its variables is scaled by."""
    raw = {"head": head, "hydraulic_gradient": head / value("base_width")}
    friction, ratio, toe, gradient, wall, width, rise = (
        ((raw[name] if name in raw else value(name)) - standards[name][0]) / standards[name][1] for name in STANDARDISED
    )
    return np.asarray(
        1.382 + 0.066 * friction - 0.030 * ratio - 0.161 * toe - 0.081 * gradient + 0.027 * toe * gradient
        - 0.049 * wall + 0.044 * toe * wall + 0.125 * wall * width - 0.085 * rise
    )  # fmt: skip


def published_critical_head(value: Callable[[str], Floats], standards: Standards) -> Floats:
    """The polynomial is a straight line in the head. A slope that fails with no flood fails in every one."""
    spare = published_safety_factor(value, 0.0, standards) - 1
    fall = spare + 1 - published_safety_factor(value, 1.0, standards)
    return np.where(spare < 0, -NEVER * (1 - spare), spare / np.maximum(fall, 1 / NEVER))


class BishopSurface:
    """One cross-section's own response surface: the cohesion that it needs, by friction angle, weight and head."""

    def __init__(self, levee: Embankment, angles: Floats, weights: Floats, fixed_cohesion: float | None) -> None:
        """`angles` and `weights` are the rising values to solve for, or a single one."""
        self.levee, self._angles, self._weights, self._fixed = levee, angles, weights, fixed_cohesion
        self._heads = np.linspace(0, levee.height, _HEADS)
        self._errors: dict[tuple[float, float], float] = {}
        friction = np.tan(np.radians(angles))
        # The critical circle moves slowly, so it is searched for at few nodes, and those found serve all the rest.
        few = (friction[::8], weights[[len(weights) // 2]], self._heads[::4])
        circles, _ = levee.search(lambda each: -self._need(each, *few).reshape(len(each.points), -1), rounds=3)
        self._needed = np.maximum.accumulate(self._need(circles, friction, weights, self._heads).max(axis=0), axis=2)

    def _need(self, circles: Circles, friction: Floats, weights: Floats, heads: Floats) -> Floats:
        """With a fixed cohesion only the sign of the shortfall matters, and it is scaled to a safety factor's.

        Otherwise the surface would have a kink just where a soil without cohesion fails.
        """
        needed = circles.needed_cohesion(friction, weights, heads)
        if self._fixed is None:
            return needed
        return self._fixed + (needed - self._fixed) * circles.leverage[:, None, None, None]

    def needed_cohesion(self, angle: Floats, weight: Floats, first: int = 0) -> Floats:
        """Return it for each sample at each of the surface's heads, from the `first` on."""
        (a0, a1, a), (w0, w1, w) = _cell(self._angles, angle), _cell(self._weights, weight)
        count, table = len(self._weights), self._needed.reshape(-1, _HEADS)[:, first:]

        def at_weight(node: np.ndarray) -> Floats:
            return _blend(table.take(a0 * count + node, axis=0), table.take(a1 * count + node, axis=0), a)

        return at_weight(w0) if count == 1 else _blend(at_weight(w0), at_weight(w1), w)

    def critical_head(self, cohesion: Floats, angle: Floats, weight: Floats) -> Floats:
        """The water in a levee rises no further than its crest, so one that stands then never slips."""
        at_the_crest = cohesion - self.needed_cohesion(angle, weight, _HEADS - 1)[:, 0]
        heads, slips = NEVER * (1 + at_the_crest), np.flatnonzero(at_the_crest < 0)
        spare = cohesion[slips, None] - self.needed_cohesion(angle[slips], weight[slips])
        failing = (spare < 0).argmax(axis=1).clip(1)
        rows = np.arange(len(spare))
        before, after = spare[rows, failing - 1], spare[rows, failing]
        head = self._heads[failing - 1] + self._heads[1] * before / np.maximum(before - after, 1e-12)
        heads[slips] = np.where(spare[:, 0] < 0, NEVER * (spare[:, 0] - 1), head)
        return heads

    def error(self, cohesion: float, weight: float) -> float:
        """Return how far from 1 a full search puts the safety factor, at three points between the surface's nodes.

        It is NaN if the surface puts none of them at the point of slipping.
        """
        if (cohesion, weight) not in self._errors:
            self._errors[cohesion, weight] = self._error(cohesion, weight)
        return self._errors[cohesion, weight]

    def _error(self, cohesion: float, weight: float) -> float:
        angles = (self._angles[1:] + self._angles[:-1]) / 2 if len(self._angles) > 1 else self._angles
        steps = np.array([2, _HEADS // 2 + 1, _HEADS - 3])
        needed = self.needed_cohesion(angles, np.full(len(angles), weight))
        needed = (needed[:, steps] + needed[:, steps + 1]) / 2
        if self._fixed is None:
            # At each head, the point whose cohesion is most like the soil's own.
            rows = np.abs(np.where(needed < 0, np.inf, needed) - cohesion).argmin(axis=0)
            cohesions, angles = needed[rows, range(3)], angles[rows]
        else:
            cohesions = np.full(3, cohesion)
            angles = np.array([np.interp(-cohesion, -each, angles, left=np.nan, right=np.nan) for each in needed.T])
        if not (real := (cohesions >= 0) & ~np.isnan(angles)).any():
            return math.nan
        heads = (steps + 0.5) * self._heads[1]
        return float(np.abs(self.levee.safety_factor(cohesions[real], angles[real], weight, heads[real]) - 1).max())


def _blend(low: Floats, high: Floats, share: Floats) -> Floats:
    """Interpolate in place: these are the largest arrays of a run."""
    high -= low
    high *= share
    high += low
    return high


def _cell(nodes: Floats, values: Floats) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Return the nodes either side of each value, or the last two, and its share of the way."""
    if len(nodes) == 1:
        first = np.zeros(len(values), dtype=int)
        return first, first, np.zeros((len(values), 1))
    after = np.searchsorted(nodes, values).clip(1, len(nodes) - 1)
    return after - 1, after, ((values - nodes[after - 1]) / (nodes[after] - nodes[after - 1]))[:, None]


@dataclass(frozen=True)
class Fragility:
    """The chance of slipping by level, as the level at which a slope with each standard normal score slips."""

    scores: Floats
    levels: Floats

    @classmethod
    def from_table(cls, levels: Floats, chances: Floats) -> "Fragility":
        """Interpolate in the reliability index, or in the chance itself next to a 0 or a 1, which have no index."""
        shares = np.concatenate(
            [np.geomspace(1e-12, 0.02, 30), np.linspace(0.03, 0.97, 48), 1 - np.geomspace(0.02, 1e-12, 30)]
        )
        certain = (chances == 0) | (chances == 1)
        between = [start + shares for start in np.flatnonzero(certain[:-1] | certain[1:])]
        places = np.sort(np.concatenate([np.arange(len(levels)), *between]))
        chances, levels = (np.interp(places, np.arange(len(levels)), each) for each in (chances, levels))
        usable = (chances > 0) & (chances < 1)
        if not usable.any():
            return cls(np.array([0.0, 1.0]), np.full(2, -NEVER if chances[0] else NEVER))
        return cls(rising(ndtri(chances[usable])), levels[usable])

    def critical_level(self, scores: Floats) -> Floats:
        return extended(scores, self.scores, self.levels)
