"""From entries to groundings and their cost, summed over the stations of each segment (eqs. 15 and 16)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geo_risk.arrays import Floats, Indices
from geo_risk.canal.entries import Channel, Ships, Steering, entry_rates


@dataclass(frozen=True)
class Canal:
    """Stations are short pieces, each with its `lengths`, its `segment` from 0 up, and a factor on the `losses` there.

    `transits` a year and the mean `losses` in a grounding are by class. With `linear`, eq. 15 is as printed.
    """

    channel: Channel
    lengths: Floats
    segment: Indices
    loss_factors: Floats
    ships: Ships
    transits: Floats
    losses: Floats
    steering: Steering
    avoidance_failure: float
    linear: bool = False

    @cached_property
    def firsts(self) -> Indices:
        return np.flatnonzero(np.diff(self.segment, prepend=-1))

    def summed(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.firsts, axis=-1)

    def only(self, segments: Indices) -> "Canal":
        """Return some segments, which must be in rising order."""
        kept = np.flatnonzero(np.isin(self.segment, segments))
        return replace(
            self,
            channel=self.channel.at(kept),
            lengths=self.lengths[kept],
            segment=np.searchsorted(segments, self.segment[kept]),
            loss_factors=self.loss_factors[kept],
        )

    def whole(self) -> "Canal":
        """Return it as one segment, in which no ship grounds twice."""
        return replace(self, segment=np.zeros_like(self.segment))

    @cached_property
    def kilometres(self) -> Floats:
        return self.summed(self.lengths) / 1000

    @cached_property
    def station_entries(self) -> Floats:
        return entry_rates(self.ships, self.channel, self.steering) * self.lengths

    @cached_property
    def entries(self) -> Floats:
        return self.summed(self.station_entries)

    @cached_property
    def blocked(self) -> np.ndarray:
        return self.ships.draught[:, None] >= np.minimum.reduceat(self.channel.depth, self.firsts)

    @cached_property
    def chances(self) -> Floats:
        expected = self.avoidance_failure * self.entries
        return np.where(self.blocked, 1.0, np.minimum(expected, 1) if self.linear else -np.expm1(-expected))

    def averaged(self, by_class: Floats) -> Floats:
        return self.transits @ by_class / self.transits.sum()

    @property
    def chance_per_km(self) -> Floats:
        return self.averaged(self.chances) / self.kilometres

    @property
    def groundings(self) -> Floats:
        return self.transits @ self.chances

    @cached_property
    def exposures(self) -> Floats:
        """Groundings a year by class, each weighted by the factor on losses where it happens."""
        weights = self.station_entries + 1e-300
        return self.transits[:, None] * self.chances * (self.summed(weights * self.loss_factors) / self.summed(weights))

    @property
    def risks(self) -> Floats:
        return self.losses @ self.exposures


def calibrated(groundings: float, entries: float) -> tuple[float, float, float]:
    """Return the chance that an entry ends aground (eq. 16), with its exact Poisson 95% interval.

    >>> [round(each, 4) for each in calibrated(25, 1000)]
    [0.025, 0.0162, 0.0369]
    """
    from scipy.special import gammaincinv

    low, high = gammaincinv([groundings, groundings + 1], [0.025, 0.975]).tolist()
    return groundings / entries, low / entries, high / entries
