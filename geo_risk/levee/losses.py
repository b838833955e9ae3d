"""The loss from a breach, by the size of the flood (eq. 16)."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from geo_risk.arrays import Floats

# Floods are followed up to a rarity of 25, once in 7e10 years.
RARITIES = np.linspace(0, 25, 1001)
# The yearly chance of a flood between each of them and the next.
CHANCES = -np.diff(np.exp(-RARITIES), append=0)
# A ceiling further above the data than this is an artefact of the fit, and so is a curve that misses them by more.
_HIGHEST_CEILING, _WORST_MISS = 3.0, 0.15


@dataclass(frozen=True)
class LossCurve:
    """`logistic` is the ceiling a, the size at half of it, and the steepness; with none, the table is interpolated."""

    sizes: Floats
    losses: Floats
    logistic: tuple[float, float, float] | None = None

    def __call__(self, size: Floats) -> Floats:
        if self.logistic is None:
            return np.interp(size, self.sizes, np.maximum.accumulate(self.losses))
        ceiling, middle, steepness = self.logistic
        return ceiling * expit(steepness * (size - middle))


def fitted_losses(discharges: Floats, losses: Floats) -> LossCurve:
    """Return the least-squares logistic through losses by rising discharge, where a finite one fits."""
    from scipy.optimize import leastsq

    if len(losses) < 3 or np.ptp(losses) == 0:
        return LossCurve(discharges, losses)
    span, most = np.ptp(discharges), losses.max()
    x, y = (discharges - discharges[0]) / span, losses / most
    guess = (1.1, np.interp(0.55, np.maximum.accumulate(y), x), 5.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        (ceiling, middle, steepness), status = leastsq(lambda p: p[0] * expit(p[2] * (x - p[1])) - y, guess)
    fitted = ceiling * expit(steepness * (x - middle))
    # With under two points on its rise, ever steeper curves fit ever better.
    on_the_rise = ((fitted > 0.005 * ceiling) & (fitted < 0.995 * ceiling)).sum()
    if (
        status > 4
        or steepness <= 0
        or ceiling > _HIGHEST_CEILING
        or on_the_rise < 2
        or np.abs(fitted - y).max() > _WORST_MISS
    ):
        return LossCurve(discharges, losses)
    return LossCurve(discharges, losses, (ceiling * most, discharges[0] + middle * span, steepness / span))


def mean_beyond(losses: Floats) -> Floats:
    """Return, for each of `RARITIES`, the mean loss of all rarer floods. `losses` are at the same rarities."""
    return np.cumsum((CHANCES * between_rarities(losses))[::-1])[::-1] / np.exp(-RARITIES)


def between_rarities(losses: Floats) -> Floats:
    """Return the mean loss from each of `RARITIES` to the next. The last is held."""
    return np.append((losses[:-1] + losses[1:]) / 2, losses[-1])
