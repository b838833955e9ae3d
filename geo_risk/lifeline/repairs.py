"""Structural restoration (eqs. 1 to 5), solved exactly.

Time is measured here as work: the number of repairs that the whole crew has made. A `Clock` turns it into hours.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.arrays import Floats, Indices, sums_by
from geo_risk.errors import InputError


@dataclass(frozen=True)
class Strategy:
    """Each area's share of the crew, and the areas by priority. With `trunk_first`, all start on the trunk lines."""

    shares: Floats
    order: Indices
    trunk_first: bool = False


class Backlog:
    """The damaged meshes of each area, and the work that the area must have had when each is finished."""

    def __init__(self, damage: Floats, area: Indices, areas: int) -> None:
        damaged = np.flatnonzero(damage)
        self.meshes = damaged[np.lexsort((damage[damaged], area[damaged]))]
        counts, owner = damage[self.meshes], area[self.meshes]
        self._starts = np.searchsorted(owner, np.arange(areas + 1))
        self.totals = sums_by(owner, counts, areas)
        # Spread evenly, an area has put min(dₖ, dᵢ) into each mesh k by the time that mesh i is finished.
        running = np.append(0, np.cumsum(counts))
        larger = self._starts[owner + 1] - 1 - np.arange(len(counts))
        self.needed = running[1:] - running[self._starts[owner]] + counts * larger

    def finished(self, strategy: Strategy) -> Floats:
        """Return the work at which each of `meshes` is finished.

        Spare shares always go to the best unfinished area. So an area works at its own share until all better ones
        are finished, and from then on has all that the worse ones are not using.
        """
        shares, found = strategy.shares, np.empty(len(self.meshes))
        total, sharing = self.totals.sum(), shares > 0
        knots = np.unique(np.append(np.minimum(self.totals[sharing] / shares[sharing], total), [0, total]))
        left_to_the_better, better = knots.copy(), total
        for area in strategy.order[::-1]:
            own, better = slice(self._starts[area], self._starts[area + 1]), better - self.totals[area]
            if own.start < own.stop:
                needed = self.needed[own]
                helped = np.interp(better + needed, left_to_the_better, knots)
                found[own] = np.minimum(helped, needed / shares[area]) if shares[area] else helped
                left_to_the_better -= np.minimum(shares[area] * knots, self.totals[area])
        return found

    def remaining(self, strategy: Strategy, work: Floats) -> Floats:
        """Return the repairs still open in each area after each amount of work: eq. 2, summed."""
        totals = self.totals[strategy.order, None]
        alone = np.minimum(strategy.shares[strategy.order, None] * work, totals)
        helped = work - (alone.sum(axis=0) - np.cumsum(alone, axis=0)) - (np.cumsum(totals, axis=0) - totals)
        return (totals - np.clip(helped, alone, totals))[np.argsort(strategy.order)]


class Repairs:
    """One pattern of damage. The meshes marked `first` are repaired before any other, by the whole crew."""

    def __init__(self, damage: Floats, area: Indices, areas: int, first: np.ndarray | None = None) -> None:
        self._damage, self._area = damage, area
        self._first = None if first is None else Backlog(damage * first, np.zeros_like(area), 1)
        self._rest = Backlog(damage if first is None else damage * ~first, area, areas)
        self._head_start = float(self._first.totals[0]) if self._first else 0.0

    def finished(self, strategy: Strategy) -> Floats:
        """Return the work at which each mesh is finished."""
        work = np.zeros(len(self._damage))
        work[self._rest.meshes] = self._head_start + self._rest.finished(strategy)
        if self._first:
            work[self._first.meshes] = self._first.needed
        return work

    def remaining(self, strategy: Strategy, work: Floats) -> Floats:
        """Return the repairs still open in each area after each of some rising amounts of work."""
        found = self._rest.remaining(strategy, np.maximum(work - self._head_start, 0))
        if self._first:
            counts, area = self._damage[self._first.meshes], self._area[self._first.meshes]
            each_has_had = np.interp(work, np.append(0, self._first.needed), np.append(0, counts))
            ends = (area, np.searchsorted(each_has_had, counts))
            meshes, repairs = np.zeros((2, len(found), len(work) + 1))
            np.add.at(meshes, ends, 1)
            np.add.at(repairs, ends, counts)
            meshes, repairs = (np.cumsum(each[:, :0:-1], axis=1)[:, ::-1] for each in (meshes, repairs))
            found += repairs - meshes * each_has_had
        return found


def repair_hours(
    damage: ArrayLike, area: ArrayLike, shares: ArrayLike, priorities: ArrayLike, repairs_per_hour: float
) -> Floats:
    """Return when each mesh is repaired. `area` is its area's position in `shares` and `priorities` (1 is first).

    >>> repair_hours([2, 4, 6], [0, 0, 1], shares=[0.5, 0.5], priorities=[1, 2], repairs_per_hour=1)
    array([ 8., 12., 12.])
    """
    counts, owner, parts = (
        np.asarray(damage, dtype=float),
        np.asarray(area, dtype=np.intp),
        np.asarray(shares, dtype=float),
    )
    if (
        counts.shape != owner.shape
        or parts.shape != np.shape(priorities)
        or not ((owner >= 0) & (owner < len(parts))).all()
    ):
        raise InputError("Give each mesh a damage and the position of its area, and each area a share and a priority.")
    if not ((counts >= 0).all() and (parts >= 0).all() and abs(parts.sum() - 1) < 1e-6 and repairs_per_hour > 0):
        raise InputError("Give damage of 0 or more, shares that add up to 1, and a rate above 0.")
    strategy = Strategy(parts, np.argsort(np.asarray(priorities), kind="stable"))
    return Repairs(counts, owner, len(parts)).finished(strategy) / repairs_per_hour
