"""One breach, one river level and the flood that follows. Lengths and levels are in m, and times in s."""

import hashlib
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.arrays import Floats, Indices
from geo_risk.errors import InputError

WALL, _ABYSS = 1e6, -1e4
# The ring of outlets, and one more so that every face has neighbours.
_MARGIN = 2


@dataclass(frozen=True)
class Ground:
    """`ridges` are the levels to pass on each cell's east and south faces. All have a margin around them."""

    bed: Floats
    ridges: Floats
    outlets: np.ndarray
    cell: float

    @classmethod
    def of(
        cls,
        levels: Floats,
        cell: float,
        ridges: Floats | None = None,
        outlets: np.ndarray | None = None,
        sealed: np.ndarray | None = None,
    ) -> "Ground":
        """Cells with no level are beyond the edge if they touch it, and are otherwise solid.

        So are those of them that are `sealed`, which has one more cell on every side.
        """
        from scipy.ndimage import label

        bed = np.pad(levels.astype(float), _MARGIN, constant_values=np.nan)
        parts = label(np.isnan(bed))[0]
        outside = parts == parts[0, 0]
        if sealed is not None:
            outside &= ~np.pad(sealed, _MARGIN - 1)
        ridges = np.full((2, *levels.shape), _ABYSS) if ridges is None else np.fmax(ridges, _ABYSS).clip(max=WALL)
        return cls(
            np.where(outside, _ABYSS, np.nan_to_num(bed, nan=WALL)),
            np.pad(ridges, ((0, 0), (_MARGIN,) * 2, (_MARGIN,) * 2), constant_values=_ABYSS),
            (outside | (False if outlets is None else np.pad(outlets, _MARGIN))).astype(np.uint8),
            cell,
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.bed.shape[0] - 2 * _MARGIN, self.bed.shape[1] - 2 * _MARGIN

    @property
    def levels(self) -> Floats:
        return inside(self.bed)

    def digest(self, window: tuple[int, ...]) -> bytes:
        part, found = (slice(*window[:2]), slice(*window[2:])), hashlib.sha256()
        for each in (self.bed, *self.ridges, self.outlets):
            found.update(each[part].tobytes())
        return found.digest()


def inside(values: np.ndarray) -> np.ndarray:
    return values[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]


@dataclass(frozen=True)
class Breach:
    """Water comes over the `sill` into the `inlets`, each with its part of the width.

    The `apron` is scoured to the sill, but for `banks` behind it: rows of a face's side, row, column and level.
    Cells are rows of row and column.
    """

    inlets: Indices
    widths: Floats
    sill: float
    apron: Indices = field(default_factory=lambda: np.empty((0, 2), np.intp))
    banks: Floats = field(default_factory=lambda: np.empty((0, 4)))


@dataclass(frozen=True)
class Flood:
    """The flat numbers of the wet `cells`, the greatest `depths` there, and the volumes in m³.

    Depths are above the ground as it was before the breach, and so may be negative where that was scoured.

    `window` is the part of the ground that it depends on, and `digest` stands for that.
    """

    is_result: ClassVar[bool] = True

    cells: np.ndarray
    depths: np.ndarray
    inflow: float
    returned: float
    outflow: float
    remaining: float
    window: tuple[int, ...]
    digest: bytes

    def over_beds(self, shape: tuple[int, int]) -> np.ndarray:
        """Return the highest water above each cell's level, and NaN where it stays dry."""
        found = np.full(shape, np.nan, np.float32)
        found.ravel()[self.cells] = self.depths
        return found

    def on_grid(self, shape: tuple[int, int]) -> np.ndarray:
        return np.fmax(self.over_beds(shape), 0)


@dataclass(frozen=True)
class Router:
    """At `times`, the river stands at `shares` of its peak's height above the sill."""

    ground: Ground
    roughness: float
    times: Floats
    shares: Floats

    @property
    def outline(self) -> object:
        return self.ground.shape, self.ground.cell, self.roughness, self.times, self.shares

    def still_holds(self, flood: Flood) -> bool:
        return flood.digest == self.ground.digest(flood.window)

    def __call__(self, run: tuple[Breach, float]) -> Flood:
        breach, peak = run
        water = np.zeros((3, *self.ground.bed.shape))
        volumes = self.advance(water, breach, breach.sill + self.shares * (peak - breach.sill))
        rows, columns = np.nonzero(water[1])
        touched = np.vstack([np.column_stack([rows, columns]), breach.inlets + _MARGIN, breach.apron + _MARGIN])
        (top, left), (bottom, right) = (touched.min(axis=0) - 2).tolist(), (touched.max(axis=0) + 3).tolist()
        deepest, window = inside(water[1]).ravel(), (top, bottom, left, right)
        cells = np.flatnonzero(deepest >= 0.01).astype(np.int32)
        scoured = np.ravel_multi_index(tuple(breach.apron.T), self.ground.shape)
        deepest[scoured] -= (self.ground.levels[tuple(breach.apron.T)] - breach.sill).clip(0)
        remaining = float(water[0].sum()) * self.ground.cell**2
        return Flood(cells, deepest[cells].astype(np.float32), *volumes, remaining, window, self.ground.digest(window))

    def advance(self, water: Floats, breach: Breach, levels: Floats) -> tuple[float, float, float]:
        from geo_risk.levee.flooding.solver import route

        bed, (east, south), outlets = self.ground.bed.copy(), self.ground.ridges.copy(), self.ground.outlets.copy()
        rows, columns = (breach.apron + _MARGIN).T
        bed[rows, columns], outlets[rows, columns] = np.minimum(bed[rows, columns], breach.sill), 0
        for ridges, own in (
            (east, (rows, columns)),
            (east, (rows, columns - 1)),
            (south, (rows, columns)),
            (south, (rows - 1, columns)),
        ):
            ridges[own] = np.where(ridges[own] < WALL, _ABYSS, WALL)
        for side, row, column, level in breach.banks:
            ridges, face = (east, south)[int(side)], (int(row) + _MARGIN, int(column) + _MARGIN)
            ridges[face] = max(ridges[face], level)
        inlets = np.ascontiguousarray(breach.inlets + _MARGIN, np.intp)
        widths, times, levels = (np.array(each, dtype=float) for each in (breach.widths, self.times, levels))
        return route(
            (bed, east, south, outlets),
            water,
            float(self.ground.cell),
            float(self.roughness),
            (inlets, widths, float(breach.sill)),
            (times, levels),
        )


def flood_depths(
    terrain: ArrayLike,
    cell_size: float,
    inlets: ArrayLike,
    *,
    width: float,
    sill: float,
    hours: ArrayLike,
    levels: ArrayLike,
    roughness: float = 0.06,
) -> Floats:
    """Return each cell's greatest depth when a river, at `levels` by `hours`, comes over a weir into some cells.

    >>> basin = np.pad(np.zeros((3, 3)), 1, constant_values=9)
    >>> flood_depths(basin, 10, [(1, 1)], width=1, sill=0, hours=[0, 2, 3], levels=[0, 2, 2])[2].round(1)
    array([0., 2., 2., 2., 0.])
    """
    heights, cells, times = (
        np.asarray(terrain, dtype=float),
        np.atleast_2d(inlets).astype(np.intp),
        3600 * np.asarray(hours, dtype=float),
    )
    if (
        heights.ndim != 2
        or cells.shape[1] != 2
        or (cells < 0).any()
        or (cells >= heights.shape).any()
        or np.isnan(heights[tuple(cells.T)]).any()
    ):
        raise InputError(
            "Give the terrain as rows and columns, and each inlet as the row and column of a cell with a level."
        )
    if (
        times.ndim != 1
        or times.shape != np.shape(levels)
        or not (np.diff(times) > 0).all()
        or times[0] < 0
        or len(times) < 2
        or not np.isfinite(times + np.asarray(levels)).all()
    ):
        raise InputError("Give rising `hours`, with one of `levels` for each.")
    if not (cell_size > 0 and width > 0 and roughness > 0):
        raise InputError("Give a cell size, a width and a roughness above 0.")
    router = Router(Ground.of(heights, cell_size), roughness, times, np.empty(0))
    water = np.zeros((3, *router.ground.bed.shape))
    router.advance(water, Breach(cells, np.full(len(cells), width / len(cells)), sill), np.asarray(levels, dtype=float))
    return np.where(np.isnan(heights), np.nan, inside(water[1]))
