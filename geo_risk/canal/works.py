"""The three kinds of works, and the least of each that meets the allowable chance (section 4.4)."""

from dataclasses import dataclass, replace

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.canal.grounding import Canal

MEASURES = ("widen", "deepen", "ease")
_TRIES, _HALVINGS = 12, 22


@dataclass(frozen=True)
class Works:
    """A size is the metres of widening or deepening, or the radius to which bends are eased."""

    canal: Canal
    max_widening: float
    max_deepening: float
    straight_radius: float

    def after(self, measure: str, sizes: Floats) -> Canal:
        """`sizes` has one for each segment."""
        channel, own = self.canal.channel, sizes[self.canal.segment]
        if measure == "ease":
            return replace(self.canal, channel=channel.eased(own, self.straight_radius))
        return replace(self.canal, channel=channel.widened(own) if measure == "widen" else channel.deepened(own))

    @property
    def tightest(self) -> Floats:
        return np.minimum.reduceat(np.abs(self.canal.channel.radius), self.canal.firsts)

    def span(self, measure: str) -> tuple[Floats, Floats]:
        """Return for each segment the size that changes nothing, and the greatest."""
        zeros = np.zeros(len(self.canal.firsts))
        if measure == "ease":
            return np.minimum(self.tightest, self.straight_radius), zeros + self.straight_radius
        return zeros, zeros + (self.max_widening if measure == "widen" else self.max_deepening)

    def least(self, measure: str, allowable: float) -> Floats:
        """Return 0 where nothing is needed, and NaN where no size will do."""
        over = np.flatnonzero(self.canal.chance_per_km > allowable)
        found = np.zeros(len(self.canal.firsts))
        if len(over):
            found[over] = replace(self, canal=self.canal.only(over))._searched(measure, allowable)
        return found

    def _searched(self, measure: str, allowable: float) -> Floats:
        none, most = self.span(measure)
        low, high = none.copy(), np.full(len(none), np.nan)
        # Small sizes come first: with a measured spread, more widening is not always better.
        for share in np.geomspace(0.002, 1, _TRIES):
            sizes = most if share == 1 else none + share * (most - none)
            enough, open_ = self.after(measure, sizes).chance_per_km <= allowable, np.isnan(high)
            high, low = np.where(open_ & enough, sizes, high), np.where(open_ & ~enough, sizes, low)
        for _ in range(_HALVINGS):
            sizes = np.where(np.isnan(high), low, (low + high) / 2)
            enough = self.after(measure, sizes).chance_per_km <= allowable
            high, low = np.where(enough, sizes, high), np.where(enough, low, sizes)
        return high

    def quantities(self, measure: str, sizes: Floats) -> Floats:
        """Return what each station adds to a measure's cost: km times m, or for a bend km times km of added radius."""
        own, kilometres = sizes[self.canal.segment], self.canal.lengths / 1000
        if measure == "ease":
            return kilometres * np.maximum(own - np.abs(self.canal.channel.radius), 0) / 1000
        return kilometres * own
