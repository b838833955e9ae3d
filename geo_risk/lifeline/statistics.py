"""How realisations are shared among workers, and percentiles with their standard errors."""

import math
from collections.abc import Iterable

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.lifeline.system import System

_BLOCKS = 20
# With fewer links and meshes than this over all realisations, starting processes takes longer than the work.
_WORTH_PROCESSES = 10_000_000


def blocks(realisations: int) -> list[range]:
    """The blocks do not depend on the workers, so neither does the rounding of their sums."""
    size = -(-realisations // _BLOCKS)
    return [range(start, min(start + size, realisations)) for start in range(0, realisations, size)]


def is_heavy(systems: Iterable[System], realisations: int) -> bool:
    return realisations * sum(len(each.damage) + len(each.network.ends) for each in systems) > _WORTH_PROCESSES


def percentile(samples: np.ndarray, share: float) -> tuple[Floats, Floats]:
    """Return it along the first axis, and half the gap between the samples one standard error of rank either side."""
    reach = math.sqrt(share * (1 - share) / len(samples))
    low, middle, high = np.quantile(samples, np.clip([share - reach, share, share + reach], 0, 1), axis=0).astype(float)
    return middle, (high - low) / 2
