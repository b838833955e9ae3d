"""Shared weather, as a weighted list of scenarios within each of which the events are independent.

A scenario is one year of the rainfall record and one value of each correlated group's Gaussian factor.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from geo_risk.arrays import Floats
from geo_risk.errors import TooLargeError

MAX_SCENARIOS = 500_000


@dataclass(frozen=True)
class Factor:
    """Event i occurs when √ρ Z + √(1 − ρ) ε_i < Φ⁻¹(q_i), with one Z for all of `events` in all areas."""

    events: Sequence[int]
    correlation: float

    def nodes(self, q: Floats, copies: int) -> tuple[Floats, Floats]:
        """Return values of Z and their weights. `copies` is how many areas' events can meet in one top event."""
        chances = np.unique(q[:, self.events])
        chances = chances[(chances > 0) & (chances < 1)]
        if not len(chances):
            return np.zeros(1), np.ones(1)
        if self.correlation == 1:
            # Each event is then a step in Z, and the intervals between the steps are exact.
            edges = np.concatenate([[0.0], chances, [1.0]])
            return ndtri((edges[:-1] + edges[1:]) / 2), np.diff(edges)
        count, rho = len(self.events) * copies, self.correlation
        sharpness = 1 + count * rho / (1 - rho)
        # Where Z most likely lies when all of the rarest events occur. The grid must reach beyond it.
        tail = abs(ndtri(chances[0])) * count * math.sqrt(rho) / (1 - rho) / sharpness
        # The trapezoid rule converges exponentially here, and unlike Gauss-Hermite stays good as ρ nears 1.
        step = 0.7 / math.sqrt(sharpness)
        if (16 + tail) / step > MAX_SCENARIOS:
            raise _too_many((16 + tail) / step)
        z = np.arange(-min(8 + tail, 38), 8 + step, step)
        weights = np.exp(-(z**2) / 2)
        return z, weights / weights.sum()

    def given(self, q: Floats, z: Floats) -> Floats:
        """Return the events' probabilities, (scenarios, areas, events), at each value of Z."""
        limits = ndtri(q[:, self.events]) - math.sqrt(self.correlation) * z[:, None, None]
        if self.correlation == 1:
            return np.where(np.isnan(limits), np.nan, limits > 0)
        return ndtr(limits / math.sqrt(1 - self.correlation))


@dataclass(frozen=True)
class Dependence:
    """`dry` holds, for each event that the record decides, whether it occurred: (years, areas) of 1, 0 or NaN."""

    years: Sequence[int] = ()
    dry: Mapping[int, Floats] = field(default_factory=dict)
    factors: Sequence[Factor] = ()

    def __bool__(self) -> bool:
        return bool(self.dry or self.factors)

    def of_areas(self, areas: NDArray[np.intp]) -> "Dependence":
        return replace(self, dry={event: pattern[:, areas] for event, pattern in self.dry.items()})


class Scenarios:
    """Every pairing of a year with the factors' values. Each year's `weights` add up to 1."""

    def __init__(self, dependence: Dependence, q: Floats, copies: int) -> None:
        self._dependence, self._q = dependence, q
        nodes = [factor.nodes(q, copies) for factor in dependence.factors]
        self.year_count = len(dependence.years) if dependence.dry else 1
        shape = (self.year_count, *(len(z) for z, _ in nodes))
        if math.prod(shape) > MAX_SCENARIOS:
            raise _too_many(math.prod(shape))
        self.year, *chosen = np.indices(shape).reshape(len(shape), -1)
        self._z = [z[each] for (z, _), each in zip(nodes, chosen, strict=True)]
        self.weights = np.ones(len(self.year))
        for (_, weights), each in zip(nodes, chosen, strict=True):
            self.weights *= weights[each]

    def __len__(self) -> int:
        return len(self.year)

    def probabilities(self, batch: slice) -> Floats:
        """Return every event's probability in some of the scenarios: (scenarios, areas, events)."""
        year = self.year[batch]
        q = np.repeat(self._q[None], len(year), axis=0)
        for factor, z in zip(self._dependence.factors, self._z, strict=True):
            q[:, :, factor.events] = factor.given(self._q, z[batch])
        for event, pattern in self._dependence.dry.items():
            q[:, :, event] = pattern[year]
        return q


def _too_many(count: float) -> TooLargeError:
    return TooLargeError(
        f"the years and correlated groups give {count:,.0f} scenarios, past the limit of {MAX_SCENARIOS:,}. "
        "Correlate fewer groups, or move a correlation that is close to 1 away from it."
    )
