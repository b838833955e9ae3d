"""From sections to a whole levee, and to the polder behind several of them."""

from collections.abc import Mapping

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.levee.losses import CHANCES

# The share of a levee that is prone to the mode, and the length in m of one independent stretch.
_LENGTH_EFFECT = {"slip": (0.033, 50.0), "piping": (0.4, 300.0)}
_CELLS_AT_ONCE = 500_000


def any_of(chances: Floats) -> float:
    """Return the chance of at least one of some independent events."""
    return 1.0 if (chances >= 1).any() else float(-np.expm1(np.log1p(-chances).sum()))


def length_factor(mode: str, length: float) -> float:
    """Return N = 1 + a L / b. One flood overtops the lowest spot first, so overflow has none.

    >>> length_factor("piping", 3000), length_factor("overflow", 3000)
    (5.0, 1.0)
    """
    share, stretch = _LENGTH_EFFECT.get(mode, (0.0, 1.0))
    return 1 + share * length / stretch


def with_length_effect(modes: Mapping[str, Floats], failure: Floats, length: float) -> float:
    """Scale up each mode's worst section by N, to no more than if its sections were independent, and combine them."""
    scaled = [min(length_factor(mode, length) * each.max(), any_of(each)) for mode, each in modes.items() if len(each)]
    return float(np.clip(any_of(np.array(scaled)), failure.max(), any_of(failure)))


def polder_risk(fragilities: Floats, losses: Floats) -> tuple[float, float]:
    """Return the yearly chance of any breach, and the expected largest loss among those of one flood.

    Rows are sections, and columns the floods of `CHANCES`. Each is equally rare everywhere, and soils are independent.
    """
    flooding = risk = 0.0
    for start in range(0, len(CHANCES), step := max(1, _CELLS_AT_ONCE // len(losses))):
        floods = slice(start, start + step)
        order = np.argsort(-losses[:, floods], axis=0)
        loss, fails = (np.take_along_axis(each[:, floods], order, 0).astype(float) for each in (losses, fragilities))
        the_worst = fails.clip(0, 1)
        the_worst[1:] *= np.cumprod(1 - the_worst[:-1], axis=0)
        flooding += the_worst.sum(axis=0) @ CHANCES[floods]
        risk += (the_worst * loss).sum(axis=0) @ CHANCES[floods]
    return flooding, risk
