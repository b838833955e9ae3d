"""The yearly highest water level at one place, as a function of rarity: the logarithm of the return period.

Rarity is exponentially distributed, so the chance of passing a level is exp(-rarity).
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.arrays import Floats
from geo_risk.errors import InputError

_RAREST = 1e150


def extended(x: ArrayLike, xs: Floats, ys: Floats) -> Floats:
    """Interpolate linearly, and carry the first and last slopes on beyond the ends."""
    x = np.asarray(x, dtype=float)
    first, last = (ys[1] - ys[0]) / (xs[1] - xs[0]), (ys[-1] - ys[-2]) / (xs[-1] - xs[-2])
    return np.interp(x, xs, ys) + first * np.minimum(x - xs[0], 0) + last * np.maximum(x - xs[-1], 0)


def rising(levels: Floats) -> Floats:
    """Part equal values by a hair, so that they can be interpolated between."""
    return levels - 1e-9 * np.arange(len(levels))[::-1]


class TableLevels:
    """Levels in m, linear in the logarithm of the return period and extended at both ends.

    >>> TableLevels([10, 100], [5.0, 6.0]).exceedance([5.5, 7.0]).round(5)
    array([0.03162, 0.001  ])
    """

    def __init__(self, return_periods: ArrayLike, levels: ArrayLike) -> None:
        periods, heights = np.asarray(return_periods, dtype=float), np.asarray(levels, dtype=float)
        if len(periods) < 2 or periods[0] < 1 or not ((np.diff(periods) > 0) & (np.diff(heights) >= 0)).all():
            raise InputError(
                "Give two or more return periods, of 1 year or more and rising, with levels that do not fall."
            )
        self.rarities, self.levels = np.log(periods), rising(heights)

    def level(self, rarity: ArrayLike) -> Floats:
        return extended(rarity, self.rarities, self.levels)

    def rarity(self, level: ArrayLike) -> Floats:
        return np.maximum(extended(level, self.levels, self.rarities), 0.0)

    def exceedance(self, level: ArrayLike) -> Floats:
        """Return the yearly chance that the water passes `level`."""
        return np.exp(-self.rarity(level))


@dataclass(frozen=True)
class WeibullLevels:
    """P(level > h) = exp(-((h - location) / scale) ** shape). Eq. 7 prints the distribution function instead."""

    location: float
    scale: float
    shape: float

    def __post_init__(self) -> None:
        if not (self.scale > 0 and self.shape > 0 and np.isfinite(self.location)):
            raise InputError(f"{self} does not rise with the return period. Give a scale and a shape above 0.")

    @classmethod
    def fitted(cls, return_periods: ArrayLike, levels: ArrayLike, bed_level: float | None = None) -> "WeibullLevels":
        """Fit by least squares: on Weibull paper above a known bed, or else in the level, location included."""
        rarities, heights = np.log(np.asarray(return_periods, dtype=float)), np.asarray(levels, dtype=float)
        if len(heights) < (3 if bed_level is None else 2) or rarities.min() <= 0 or np.ptp(heights) < 1e-6:
            raise InputError(
                "a Weibull curve needs rising levels for three return periods over 1 year, or two and a `bed_level`. "
                'Add some, or set water_level_model = "table".'
            )
        if bed_level is None:
            return cls._with_free_location(rarities, heights)
        if heights.min() <= bed_level:
            raise InputError(
                f"the bed, {bed_level:g} m, is not below the level {heights.min():g} m. Check their datums."
            )
        intercept, slope, _ = _lines(np.log(rarities)[None], np.log(heights - bed_level))
        return cls(bed_level, float(np.exp(intercept[0])), float(1 / slope[0]))

    @classmethod
    def _with_free_location(cls, rarities: Floats, heights: Floats) -> "WeibullLevels":
        # For a given shape the rest is a straight line, so only the shape is searched for.
        powers = np.geomspace(0.02, 4, 33)
        for _ in range(4):
            location, scale, misfit = _lines(rarities ** powers[:, None], heights)
            best = int(misfit.argmin())
            found = cls(float(location[best]), float(scale[best]), float(1 / powers[best]))
            powers = np.linspace(powers[max(best - 1, 0)], powers[min(best + 1, 32)], 33)
        return found

    def level(self, rarity: ArrayLike) -> Floats:
        return self.location + self.scale * np.asarray(rarity, dtype=float) ** (1 / self.shape)

    def rarity(self, level: ArrayLike) -> Floats:
        depth = np.maximum(np.asarray(level, dtype=float) - self.location, 0.0) / self.scale
        return np.minimum(depth, _RAREST ** min(1 / self.shape, 1)) ** self.shape

    def exceedance(self, level: ArrayLike) -> Floats:
        """Return the yearly chance that the water passes `level`."""
        return np.exp(-self.rarity(level))


Levels: TypeAlias = TableLevels | WeibullLevels


def _lines(xs: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the intercept, slope and squared misfit of `y` on each row of `xs`."""
    mean = xs.mean(axis=1)
    centred, rise = xs - mean[:, None], y - y.mean()
    slope = centred @ rise / (centred**2).sum(axis=1)
    return y.mean() - slope * mean, slope, ((rise - slope[:, None] * centred) ** 2).sum(axis=1)
