"""Bishop's simplified method for the land side of a levee of one soil, which goes on below it.

x runs from the landside toe towards the river, and y up from the land. In a flood the phreatic line
runs straight from where the river meets the levee to the levee's own toe, and the water table is at land level
beyond it: a berm drains.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.arrays import Floats
from geo_risk.errors import InputError
from geo_risk.levee.variables import WATER_WEIGHT

_SLICES = 24
# A circle is a point of the unit cube: where it leaves the ground, where it enters, and how much it bulges.
_GRID = np.array(list(product(np.linspace(0, 1, 9), np.linspace(0, 1, 9), np.linspace(0, 1, 6))))
_GRID_STEP = np.array([1 / 8, 1 / 8, 1 / 5])
_NEIGHBOURS = np.array(list(product((-1, 0, 1), repeat=3)))
_STEEPEST_ENTRY, _STEEPEST_EXIT = np.radians(85), np.radians(50)
# Shallower slips, as a share of the height, only scar the surface.
_LEAST_DEPTH = 0.05
# The usual limit on m_α, below which the method gives nonsense.
_LEAST_M = 0.2


@dataclass(frozen=True)
class Embankment:
    """Lengths are in m, and slopes are horizontal over vertical: 2 is 1:2. A berm lies against the land slope.

    >>> float(Embankment(10, 20, 2, 2).safety_factor(cohesion=10, friction_angle=20, unit_weight=20).round(2))
    1.37
    """

    height: float
    crest_width: float
    land_slope: float
    river_slope: float
    berm_width: float = 0.0
    berm_height: float = 0.0

    def __post_init__(self) -> None:
        if (
            min(self.height, self.land_slope, self.river_slope) <= 0
            or min(self.crest_width, self.berm_width, self.berm_height) < 0
        ):
            raise InputError(f"{self} is not a levee. Give a height and slopes above 0, and no negative width.")

    def safety_factor(
        self, cohesion: ArrayLike, friction_angle: ArrayLike, unit_weight: ArrayLike, head: ArrayLike | None = None
    ) -> Floats:
        """Return the least factor of any circle, from kPa, degrees, kN/m³ and the river's m above the land.

        With no `head` the levee and its ground are dry.
        """
        cases = np.broadcast_arrays(
            cohesion, np.tan(np.radians(friction_angle)), unit_weight, np.nan if head is None else head
        )
        c, friction, weight, heads = (np.ravel(each).astype(float) for each in cases)
        _, found = self.search(lambda circles: circles.safety_factors(c, friction, weight, heads), rounds=5)
        return found.reshape(cases[0].shape)

    def search(self, scores: Callable[["Circles"], Floats], rounds: int) -> tuple["Circles", Floats]:
        """Return the circle with the least of each column of `scores`, and that least. `rounds` refine a grid."""
        circles = _on_the_grid(self)
        found = scores(circles)
        for step in _GRID_STEP / 2 ** np.arange(1, rounds + 1)[:, None]:
            circles = Circles(self, _around(circles.best_points(found), step))
            found = scores(circles)
        return Circles(self, circles.best_points(found)), found.min(axis=0)

    @cached_property
    def outline(self) -> tuple[Floats, Floats]:
        """The x and y of the toe, the berm's two edges, the crest's two edges and the river toe."""
        berm = min(self.berm_height, self.height)
        runs = [0, berm * self.land_slope, self.berm_width * (berm > 0), (self.height - berm) * self.land_slope]
        x = np.cumsum([*runs, self.crest_width, self.height * self.river_slope])
        return x, np.array([0, berm, berm, self.height, self.height, 0])

    def ground(self, x: Floats) -> Floats:
        return np.interp(x, *self.outline)


@lru_cache(8)
def _on_the_grid(levee: Embankment) -> "Circles":
    """Every search on a levee starts from these."""
    return Circles(levee, _GRID)


def _around(points: Floats, step: Floats) -> Floats:
    """Return some points and their neighbours a `step` away, each once."""
    found = (points[:, None] + _NEIGHBOURS * step).reshape(-1, 3).clip(0, 1).round(9)
    # One number for each point is far quicker to sort than three.
    keys = np.rint(found / step) @ [2.0**32, 2.0**16, 1.0]
    return found[np.unique(keys, return_index=True)[1]]


class Circles:
    """Slip circles cut into slices. Arrays are (circles, slices); those that make no slip are left out."""

    def __init__(self, levee: Embankment, points: Floats) -> None:
        (_, _, foot, crest, brink, river_toe), height = levee.outline[0], levee.height
        # The toe and the top of the berm, where critical circles often end, are on the grid.
        exits = [-2 * height, -0.5 * height, 0, foot or 0.2 * crest, foot + 0.7 * (crest - foot)]
        left = np.interp(points[:, 0], [0, 0.25, 0.5, 0.75, 1], exits)
        top = np.minimum(crest + 3 * height, (brink + river_toe) / 2)
        nearest = np.maximum(left, 0) + 0.3 * height
        right = np.where(
            points[:, 1] < 0.5,
            nearest + 2 * points[:, 1] * (crest - nearest),
            crest + np.abs(2 * points[:, 1] - 1) ** 1.5 * (top - crest),
        )
        right = np.maximum(right, left + 0.1 * height)
        low, high = levee.ground(left), levee.ground(right)
        tilt, chord = np.arctan2(high - low, right - left), np.hypot(right - left, high - low)
        half = (0.12 + 0.88 * points[:, 2]) * np.minimum(_STEEPEST_ENTRY - tilt, _STEEPEST_EXIT + tilt)
        radius = chord / 2 / np.sin(half)
        centre_x, centre_y = left - radius * np.sin(tilt - half), low + radius * np.cos(tilt - half)
        # Slices of equal angle are narrow where the arc is steep.
        angles = (tilt - half)[:, None] + 2 * half[:, None] * (np.arange(_SLICES) + 0.5) / _SLICES
        sin, cos = np.sin(angles), np.cos(angles)
        x, base = centre_x[:, None] + radius[:, None] * sin, centre_y[:, None] - radius[:, None] * cos
        depth = levee.ground(x) - base
        kept = (
            (depth.min(axis=1) > 0)
            & (depth.max(axis=1) >= _LEAST_DEPTH * height)
            & ((depth * cos * sin).sum(axis=1) > 0)
        )
        self.levee, self.points = levee, points[kept]
        self.sin, self.cos, self.x, self.base, self.depth = (each[kept] for each in (sin, cos, x, base, depth))
        self.radius, self.centre_y, self.entry_x, self.entry_y = (
            each[kept, None] for each in (radius, centre_y, right, high)
        )
        self.width = self.cos * (2 * half * radius / _SLICES)[kept, None]

    def best_points(self, scores: Floats) -> Floats:
        """Return the points of the circles that have the least of some column of `scores`."""
        return self.points[np.unique(scores.argmin(axis=0))]

    def water(self, heads: Floats) -> tuple[Floats, Floats]:
        """Return the water's lift on each slice (heads, circles, slices) and its driving force (heads, circles).

        A head of NaN is no water at all.
        """
        dry = np.isnan(heads)[:, None, None]
        level, wet = np.where(dry, 0, heads[:, None, None]).clip(0, self.levee.height), WATER_WEIGHT * ~dry
        *_, brink, river_toe = self.levee.outline[0]
        toe = self.levee.berm_width * (self.levee.berm_height > 0)
        slope = level / (river_toe - level * self.levee.river_slope - toe)
        over_base = np.minimum(slope * np.maximum(self.x - toe, 0), level) - self.base
        # Water above the ground weighs as much as it lifts.
        in_soil = np.minimum(over_base, self.depth)
        lift = np.maximum(in_soil, 0) * self.width * wet
        # The river lies on those slices that reach its own slope, and pushes on the end of the circle.
        pond = np.einsum("cs,hcs->hc", self.width * self.sin * (self.x > brink), over_base - in_soil)
        depth = np.maximum(level - self.entry_y, 0) * (self.entry_x > brink)
        thrust = depth**2 / 2 * (self.centre_y - self.entry_y - depth / 3) / self.radius
        return lift, wet[..., 0] * (pond + thrust[..., 0])

    def safety_factors(self, cohesion: Floats, friction: Floats, unit_weight: Floats, heads: Floats) -> Floats:
        """Return each circle's factor in each case: (circles, cases). `friction` is tan φ′."""
        lift, push = self.water(heads)
        cohesion, friction, unit_weight = (each[:, None, None] for each in (cohesion, friction, unit_weight))
        weight = self.width * self.depth * unit_weight
        strength = cohesion * self.width + np.maximum(weight - lift, 0) * friction
        driving = np.maximum((weight * self.sin).sum(axis=2) + push, 1e-9)
        factor = np.maximum((strength / np.maximum(self.cos, _LEAST_M)).sum(axis=2) / driving, 1e-9)
        for _ in range(50):
            m = np.maximum(self.cos + self.sin * (friction / factor[..., None]), _LEAST_M)
            before, factor = factor, np.maximum((strength / m).sum(axis=2) / driving, 1e-9)
            if np.abs(factor / before - 1)[factor < 1.3 * factor.min(axis=1, keepdims=True)].max() < 1e-4:
                break
        return factor.T

    @property
    def leverage(self) -> Floats:
        """Each circle's gain in safety factor from a unit of cohesion over unit weight, roughly."""
        return (self.width / self.cos).sum(axis=1) / (self.width * self.depth * self.sin).sum(axis=1)

    def needed_cohesion(self, friction: Floats, unit_weights: Floats, heads: Floats) -> Floats:
        """Return the cohesion that gives a factor of 1: (circles, frictions, unit weights, heads).

        At a factor of 1 Bishop's equation is linear in the cohesion, so this needs no iteration.
        """
        lift, push = self.water(heads)
        share = 1 / np.maximum(self.cos + self.sin * friction[:, None, None], _LEAST_M)
        area = self.width * self.depth
        sums = share.swapaxes(0, 1) @ np.concatenate([[self.width, area], lift]).transpose(1, 2, 0)
        by_weight = (area * self.sin).sum(axis=1)[:, None] - friction * sums[..., 1]
        by_water = push.T[:, None] + friction[:, None] * sums[..., 2:]
        return (by_weight[..., None, None] * unit_weights[:, None] + by_water[:, :, None]) / sums[..., :1, None]
