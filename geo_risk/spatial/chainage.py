"""Lines measured along the ground: cut into pieces, and used to locate points."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from geo_risk.spatial.measure import step_lengths, turns_at

# A remainder this small comes from the map projection or from rounding, and joins the piece before it.
_SLIVER = 0.01


@dataclass(frozen=True)
class Route:
    """One unbroken line. `points` are in the layer's own system, and `degrees` are the same as longitude, latitude."""

    points: np.ndarray
    degrees: np.ndarray
    start: float = 0.0

    @cached_property
    def chainages(self) -> np.ndarray:
        return self.start + np.concatenate([[0.0], np.cumsum(step_lengths(self.degrees))])

    @property
    def end(self) -> float:
        return float(self.chainages[-1])

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def period(self) -> float | None:
        """The length of a ring, after which its chainage comes round again."""
        return self.length if (self.points[0] == self.points[-1]).all() else None

    @property
    def origin(self) -> str:
        return position(self.degrees[0])

    @cached_property
    def turns(self) -> np.ndarray:
        """The radians that it turns to the left at each vertex but the ends."""
        return turns_at(self.degrees)

    def marks(self, step: float) -> list[float]:
        """Return its start, and the round chainages that are not too near that."""
        chainages = step * np.arange(math.ceil(self.start / step + 0.4), math.floor(self.end / step + 0.001) + 1)
        return [self.start, *chainages[: -1 if self.period else None].tolist()]

    def reversed(self) -> "Route":
        return replace(self, points=self.points[::-1], degrees=self.degrees[::-1])

    def cuts(self, every: float) -> np.ndarray:
        """Return the chainages that divide the line into pieces of one length, the last being the rest."""
        count = max(1, math.ceil(self.length / every - _SLIVER))
        return np.append(self.start + every * np.arange(count), self.end)

    def at(self, chainages: np.ndarray, in_degrees: bool = False) -> np.ndarray:
        points = self.degrees if in_degrees else self.points
        return np.column_stack([np.interp(chainages, self.chainages, axis) for axis in points.T])

    def pieces(self, cuts: np.ndarray) -> np.ndarray:
        """Return the lines between neighbouring `cuts`."""
        owner = np.searchsorted(cuts, self.chainages).clip(1, len(cuts) - 1) - 1
        inside = (self.chainages > cuts[owner] + 1e-6) & (self.chainages < cuts[owner + 1] - 1e-6)
        ends = np.arange(len(cuts) - 1)
        places = np.concatenate([cuts[:-1], self.chainages[inside], cuts[1:]])
        piece = np.concatenate([ends, owner[inside], ends])
        order = np.lexsort((places, piece))
        return shapely.linestrings(self.at(places[order]), indices=piece[order])

    def locate(self, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the chainage nearest to each point, and how far off the line it is: positive to the left.

        Past either end, the chainage runs on in the direction of that end.
        """
        line, points = (on_a_plane(each, self.degrees) for each in (self.degrees, degrees))
        steps = shapely.STRtree(shapely.linestrings(np.stack([line[:-1], line[1:]], axis=1)))
        step = steps.nearest(shapely.points(points))
        along, towards = line[step + 1] - line[step], points - line[step]
        reach = (along * towards).sum(axis=1) / (along**2).sum(axis=1)
        share = reach.clip(0, 1)
        past_an_end = (((step == 0) & (reach < 0)) | ((step == len(line) - 2) & (reach > 1))) & (self.period is None)
        side = np.where(along[:, 0] * towards[:, 1] >= along[:, 1] * towards[:, 0], 1, -1)
        chainage = self.chainages[step] + np.where(past_an_end, reach, share) * np.diff(self.chainages)[step]
        return chainage, side * np.hypot(*(towards - share[:, None] * along).T)


def on_a_plane(degrees: np.ndarray, around: np.ndarray) -> np.ndarray:
    """Return metres east and north on a plane that fits the neighbourhood of `around`."""
    longitude, latitude = around[0, 0], around[:, 1].mean()
    metres_per_degree = step_lengths(np.array([[1e-3, latitude], [0, latitude], [0, latitude - 1e-3]])) / 1e-3
    return metres_per_degree * np.column_stack(
        [(degrees[:, 0] - longitude + 180) % 360 - 180, degrees[:, 1] - latitude]
    )


def piece_holding(cuts: np.ndarray, chainages: np.ndarray) -> np.ndarray:
    """Return the piece that each chainage is in, or the nearest. One on a cut is in the piece that starts there."""
    return (np.searchsorted(cuts, chainages + 1e-3) - 1).clip(0, len(cuts) - 2)


def nearest(stations: np.ndarray, chainages: np.ndarray, period: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the nearest of the sorted `stations` to each chainage, the earlier of two, and the distance to it."""
    before, after, share = between(stations, chainages, period)
    chosen = np.where(share <= 0.5, before, after)
    distance = np.abs(stations[chosen] - chainages)
    return chosen, np.minimum(distance, np.abs(period - distance)) if period else distance


def between(stations: np.ndarray, chainages: np.ndarray, period: float | None) -> tuple[np.ndarray, ...]:
    """Return the stations either side of each chainage, and its share of the way. Past an end, that station holds."""
    number = np.arange(len(stations))
    if period and np.ptp(stations) < period:
        stations = np.concatenate([stations[-1:] - period, stations, stations[:1] + period])
        number = np.concatenate([number[-1:], number, number[:1]])
    place = np.interp(chainages, stations, np.arange(len(stations)))
    before = np.floor(place).astype(int)
    return number[before], number[np.minimum(before + 1, len(number) - 1)], place - before


def round_step(least: float) -> int:
    """Return the first of 1, 2, 5, 10, 20 and so on that is at least `least`."""
    return next(each * 10**power for power in range(12) for each in (1, 2, 5) if each * 10**power >= least)


def position(degrees: np.ndarray) -> str:
    return f"latitude {degrees[1]:.5f}, longitude {degrees[0]:.5f}"


def kilometres(chainage: float) -> str:
    """Return a chainage in km, to the metre.

    >>> kilometres(12_400), kilometres(1_189.6), kilometres(-0.01)
    ('12.4', '1.19', '0')
    """
    return f"{round(chainage) / 1000:.10g}"
