"""What a flood does to assets, and losses between the floods that were routed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geo_risk.arrays import Floats, Indices
from geo_risk.levee.water import Levels

# The residential curves of Huizinga, de Moel and Szewczyk, "Global flood depth-damage functions" (JRC, 2017).
_JRC_DEPTHS = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 5, 6])
CURVES = {
    "jrc_asia": (_JRC_DEPTHS, np.array([0, 0.327, 0.494, 0.617, 0.721, 0.870, 0.932, 0.984, 1])),
    "jrc_europe": (_JRC_DEPTHS, np.array([0, 0.25, 0.4, 0.5, 0.6, 0.75, 0.85, 0.95, 1])),
}
# Shallower water than this, in m, does not count as flooding.
WET = 0.1


@dataclass(frozen=True)
class Assets:
    """Each is an asset or, of a large one, the part in one `cell`. `ground` and `floor` are above that cell's level."""

    cell: Indices
    ground: Floats
    floor: Floats
    value: Floats
    people: Floats
    curve: Indices
    curves: Sequence[tuple[Floats, Floats]]

    def harmed(self, depths: np.ndarray) -> tuple[Indices, Floats, Floats]:
        """Return those that the water reaches, with their losses and their flooded people. Dry cells are NaN."""
        water = depths.ravel()[self.cell]
        wet = np.flatnonzero(water > self.ground)
        over, fractions = water[wet] - self.floor[wet], np.zeros(len(wet))
        for number in np.unique(self.curve[wet]):
            own = self.curve[wet] == number
            known_depths, known_fractions = self.curves[number]
            fractions[own] = np.interp(over[own], known_depths, known_fractions, left=0)
        return wet, fractions * self.value[wet], self.people[wet] * (water[wet] - self.ground[wet] >= WET)


def weights(x: Floats, xs: Floats) -> Floats:
    """Return the matrix that interpolates linearly from values at `xs` to `x`, and holds them past both ends."""
    return np.column_stack([np.interp(x, xs, column) for column in np.eye(len(xs))])


def by_rarity(river: Levels, sill: float, levels: Floats) -> tuple[Floats, Floats]:
    """Return some rarities, and the matrix that takes results at rising `levels` to them. There is none at the sill."""
    above = levels > sill
    rarities = np.unique(np.minimum([0, *river.rarity([sill, *levels[above]])], 100))
    found = np.zeros((len(rarities), len(levels)))
    found[:, above] = weights(river.level(rarities), np.append(sill, levels[above]))[:, 1:]
    return rarities, found
