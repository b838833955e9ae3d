"""The centreline, joined and cut into segments."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geo_risk.canal.settings import CanalSettings
from geo_risk.errors import InputError, counted, listing, located
from geo_risk.sources.columns import Table
from geo_risk.sources.reader import Reader
from geo_risk.spatial.chainage import Route, kilometres, on_a_plane, position
from geo_risk.spatial.joining import joined, vertices
from geo_risk.spatial.measure import moved

_MOST_SEGMENTS, _LONGEST = 100_000, 5e6


@dataclass(frozen=True)
class Line:
    table: Table
    route: Route
    cuts: np.ndarray

    def __len__(self) -> int:
        return len(self.cuts) - 1

    @cached_property
    def middles(self) -> np.ndarray:
        return (self.cuts[:-1] + self.cuts[1:]) / 2

    def stretch(self, first: int, last: int) -> str:
        return f"km {kilometres(self.cuts[first])}–{kilometres(self.cuts[last + 1])}"

    def describe(self, segments: Iterable[int]) -> str:
        """Return such as "3 segments (km 0–2, km 7–8)"."""
        numbers = np.unique(list(segments))
        if len(numbers) == len(self):
            return "every segment"
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
        return f"{counted(len(numbers), 'segment')} ({listing((self.stretch(run[0], run[-1]) for run in runs), 4)})"


def read_line(settings: CanalSettings, reader: Reader) -> Line:
    table = reader.table(settings.centerline, "canal.centerline", (), "line")
    features = vertices(table.shapes)
    with located(table.label):
        route = joined(features, settings.max_gap, apart="keep one way through with `where`")[0]
        if route.length > min(_LONGEST, _MOST_SEGMENTS * settings.segment_length):
            raise InputError(
                f"it is {route.length / 1000:,.0f} km long, and the most is {_LONGEST / 1000:,.0f} km or "
                f"{_MOST_SEGMENTS:,} segments. Check `crs`, or raise `segment_length`."
            )
    if settings.start is None:
        backwards = _against_first_feature(route, features[0][0][:, 2:], settings.max_gap, reader.warn_of(table.label))
    else:
        with located(f"{reader.study}, canal.start"):
            backwards = _ends_at(route, settings.start, table)
    route = replace(route.reversed() if backwards else route, start=1000 * settings.start_km)
    return Line(table, route, route.cuts(settings.segment_length))


def _gaps_to_ends(route: Route, degrees: np.ndarray) -> np.ndarray:
    flat = on_a_plane(np.array([degrees, *route.degrees[[0, -1]]]), route.degrees)
    return np.hypot(*(flat[1:] - flat[0]).T)


def _against_first_feature(route: Route, degrees: np.ndarray, max_gap: float, warn: Callable[[str], None]) -> bool:
    if not route.period and (gaps := _gaps_to_ends(route, degrees[0])).min() <= max_gap + 0.01:
        return bool(gaps[1] < gaps[0])
    second = degrees[(degrees != degrees[0]).any(axis=1).argmax()]
    behind, ahead = route.locate(degrees[0] + np.array([[0.4], [0.6]]) * (second - degrees[0]))[0]
    if not route.period:
        warn(
            "its first feature does not begin at an end of the canal. Chainage runs the way that feature is drawn, "
            f"from {position(route.degrees[-1 if ahead < behind else 0])}. If that is the wrong end, set `start`."
        )
    return bool(ahead < behind)


def _ends_at(route: Route, start: str | list[float], table: Table) -> bool:
    if route.period:
        raise InputError("a ring starts at its first vertex. Remove `start`.")
    if isinstance(start, str):
        east, north = np.diff(on_a_plane(route.degrees[[0, -1]], route.degrees), axis=0)[0]
        towards = {"north": north, "south": -north, "east": east, "west": -east}[start]
        if abs(towards) < 0.1 * np.hypot(east, north):
            raise InputError(f"neither end is clearly to the {start}. Give its [longitude, latitude].")
        return bool(towards > 0)
    in_degrees = abs(start[0]) <= 360 and abs(start[1]) <= 90
    gaps = _gaps_to_ends(
        route, moved(np.array([start], dtype=float), 4326 if in_degrees else table.shapes.crs, 4326)[0]
    )
    if not gaps.min() < 0.5 * gaps.max():
        raise InputError(
            f"it is not near an end. Give [longitude, latitude] near {position(route.degrees[0])}, "
            f"or near {position(route.degrees[-1])}."
        )
    return bool(gaps[1] < gaps[0])
