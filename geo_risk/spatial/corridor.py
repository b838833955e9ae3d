"""Places millions of points along and across a line."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from geo_risk.spatial.chainage import Route, on_a_plane

_STEP, _CELL = 20.0, 50.0
_AT_ONCE = 100_000
# Distances along a line with corners would jump beside each of them, so it is smoothed over this many m.
_SMOOTHING = 150.0


@dataclass(frozen=True)
class Corridor:
    """A smoothed line at even `chainages`.

    `scale` takes the plane to ground metres at each, and `tangents` are in those.
    """

    route: Route
    chainages: np.ndarray
    points: np.ndarray
    scale: np.ndarray
    tangents: np.ndarray

    @classmethod
    def of(cls, route: Route) -> "Corridor":
        chainages = np.linspace(route.start, route.end, max(math.ceil(route.length / _STEP), 2) + 1)
        degrees = route.at(chainages, in_degrees=True)
        pad = int(5 * _SMOOTHING / _STEP)
        padded = np.pad(on_a_plane(degrees, route.degrees), ((pad, pad), (0, 0)), "reflect", reflect_type="odd")
        points = gaussian_filter1d(padded, _SMOOTHING / _STEP, axis=0)[pad:-pad]
        eastward = np.cos(np.radians(degrees[:, 1])) / np.cos(np.radians(route.degrees[:, 1].mean()))
        scale = np.column_stack([eastward, np.ones(len(points))])
        tangents = np.gradient(points, axis=0) * scale
        return cls(route, chainages, points, scale, tangents / np.maximum(np.hypot(*tangents.T), 1e-9)[:, None])

    def locate(self, degrees: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each point's chainage, and its distance to the left of the smoothed line. Far ones get NaN."""
        found, tree = np.full((2, len(degrees)), np.nan), KDTree(self.points)
        low, high = self.points.min(axis=0) - 2 * reach, self.points.max(axis=0) + 2 * reach
        for start in range(0, len(degrees), _AT_ONCE):
            flat = on_a_plane(degrees[start : start + _AT_ONCE], self.route.degrees)
            rows = np.flatnonzero(
                (flat[:, 0] >= low[0]) & (flat[:, 0] <= high[0]) & (flat[:, 1] >= low[1]) & (flat[:, 1] <= high[1])
            )
            nearest = self._nearest(tree, flat.take(rows, axis=0), low, 1.2 * reach + _CELL)
            near = nearest < len(self.points)
            found[:, start + rows[near]] = self._refined(flat.take(rows[near], axis=0), nearest[near])
        return found[0], found[1]

    def shifts(self, chainages: np.ndarray) -> np.ndarray:
        """Return how far the line as drawn lies to the left of the smoothed one."""
        flat = on_a_plane(self.route.at(chainages, in_degrees=True), self.route.degrees)
        return self._refined(flat, np.searchsorted(self.chainages, chainages).clip(0, len(self.points) - 1))[1]

    @staticmethod
    def _nearest(tree: KDTree, flat: np.ndarray, corner: np.ndarray, reach: float) -> np.ndarray:
        """Reports crowd into few cells, so each cell is looked up once."""
        cells = ((flat - corner) / _CELL).astype(np.int64)
        which, keys = pd.factorize(cells[:, 0] << 32 | cells[:, 1])
        centres = corner + (np.column_stack([keys >> 32, keys & 0xFFFFFFFF]) + 0.5) * _CELL
        return tree.query(centres, distance_upper_bound=reach)[1][which]

    def _refined(self, flat: np.ndarray, nearest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        step = self.chainages[1] - self.chainages[0]
        for _ in range(2):
            east, north = ((flat - self.points.take(nearest, axis=0)) * self.scale.take(nearest, axis=0)).T
            ahead, tangents = nearest, self.tangents.take(nearest, axis=0).T
            along = east * tangents[0] + north * tangents[1]
            nearest = (ahead + np.rint(along / step).astype(np.intp)).clip(0, len(self.points) - 1)
        return self.chainages[ahead] + along, north * tangents[0] - east * tangents[1]
