"""Reliability, resiliency and vulnerability (eqs. 34, 35 and 41 to 44)."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geo_risk.arrays import Floats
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
