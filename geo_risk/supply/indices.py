"""Reliability, resiliency and vulnerability (eqs. 34, 35 and 41 to 44)."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.arrays import Floats
from geo_risk.errors import InputError
from geo_risk.supply.river import Place

INDICES = ("reliability", "resiliency", "vulnerability")
# Equality is success, even if rounding leaves the water a hair short.
_A_HAIR = 1e-9
# A chance of failure below this is rounding error in the long-run solution.
_NEVER = 1e-8


@dataclass(frozen=True)
class Question:
    """The timeline follows `places` for `steps` from the start of `month`. `exponent` is r in eq. 6."""

    exponent: float = 1.0
    places: Collection[Place] = ()
    month: int = 0
    steps: int = 0


@dataclass
class Answers:
    """The three indices and the mean amount: in the long run and at each step, with any standard errors."""

    long_run: dict[Place, Floats] = field(default_factory=dict)
    timeline: dict[Place, Floats] = field(default_factory=dict)
    errors: dict[Place, Floats] = field(default_factory=dict)
    timeline_errors: dict[Place, Floats] = field(default_factory=dict)

    def gap(self, other: "Answers") -> tuple[float, Place | None]:
        """Return the largest difference in reliability from other answers, and where it is."""
        gaps = (
            (abs(own[0] - other.long_run[place][0]), place)
            for place, own in self.long_run.items()
            if not np.isnan(own[0])
        )
        return max(gaps, key=lambda each: each[0], default=(0.0, None))


def shortfall(value: Any, limit: Any, is_quality: bool, exponent: float) -> Floats:
    """Return how far each value fails, as a share of the limit, to the power r. It is 0 for success."""
    short = (value - limit) * ((1 if is_quality else -1) / np.maximum(limit, 1e-300))
    short = np.where(short > _A_HAIR, short, 0.0)
    return short if exponent == 1 else short**exponent


def from_chances(failing: Floats, recovering: Floats, severity: Floats, amount: Floats) -> Floats:
    """Return the indices along a last axis, from the chances of failing, and of failing and then succeeding."""
    fails = failing > _NEVER
    resiliency = np.where(fails, recovering / np.where(fails, failing, 1), np.nan).clip(0, 1)
    return np.stack([(1 - failing * fails).clip(0, 1), resiliency, severity * fails, amount], axis=-1)


def record_indices(
    values: ArrayLike, limit: ArrayLike, *, exponent: float = 1.0, is_quality: bool = False
) -> dict[str, float]:
    """Return the three indices of a series, in which NaN is a gap. A flow fails below its limit, a concentration above.

    >>> record_indices([5, 1, 2, 4], 4)
    {'reliability': 0.5, 'resiliency': 0.5, 'vulnerability': 0.3125}
    """
    series = np.asarray(values, dtype=float)
    if (
        series.ndim != 1
        or np.shape(limit) not in {(), series.shape}
        or np.isnan(series).all()
        or not (np.asarray(limit) > 0).all()
    ):
        raise InputError("Give one series with some values, and a limit above 0: one number, or one for each step.")
    if (series < 0).any() or np.isinf(series).any():
        raise InputError("The series has a value that is below 0 or infinite. Write NaN for a gap.")
    if not exponent > 0:
        raise InputError(f"exponent is {exponent:g}. Give a power above 0.")
    known, severity = ~np.isnan(series), shortfall(series, np.asarray(limit), is_quality, exponent)
    now = (severity[:-1] > 0) & known[1:]
    resiliency = np.mean(severity[1:][now] == 0) if now.any() else np.nan
    return dict(
        zip(INDICES, map(float, (np.mean(severity[known] == 0), resiliency, severity[known].mean())), strict=True)
    )
