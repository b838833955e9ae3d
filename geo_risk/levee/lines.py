"""The levee lines, joined and cut into sections."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.errors import InputError, Problems, counted, listing, located, suggestion
from geo_risk.levee.settings import LeveeSettings
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.reader import Reader
from geo_risk.spatial.chainage import Route, kilometres
from geo_risk.spatial.joining import Vertices, joined, vertices

_COLUMNS = (
    Column("id", "id", required=False, blanks="refused"),
    Column("name", "text", required=False),
    Column("start_m", "chainage", required=False, unit="m"),
    Column("polder", "id", required=False),
    Column("land_side", "text", required=False),
)
_MOST_SECTIONS = 1_000_000


@dataclass(frozen=True)
class Levee:
    """`first` is its first section's number among all. `features` gives the row of the lines that each lies on."""

    id: str
    name: str
    route: Route
    cuts: np.ndarray
    features: np.ndarray
    first: int

    @cached_property
    def middles(self) -> np.ndarray:
        return (self.cuts[:-1] + self.cuts[1:]) / 2

    @property
    def sections(self) -> np.ndarray:
        return self.first + np.arange(len(self.middles))

    def stretch(self, first: int, last: int) -> str:
        """Name its sections from `first` to `last`, counted from its own start."""
        return f"{self.name} at {kilometres(self.cuts[first])}–{kilometres(self.cuts[last + 1])} km"


@dataclass(frozen=True)
class Lines:
    table: Table
    levees: Sequence[Levee]

    def __len__(self) -> int:
        return self.levees[-1].first + len(self.levees[-1].middles)

    @cached_property
    def owner(self) -> np.ndarray:
        """The position of each section's levee."""
        return np.repeat(np.arange(len(self.levees)), [len(levee.middles) for levee in self.levees])

    @cached_property
    def names(self) -> list[str]:
        return [levee.stretch(each, each) for levee in self.levees for each in range(len(levee.middles))]

    @cached_property
    def pieces(self) -> Table:
        """A row for each section, with its shape and the columns of the feature that its middle is on."""
        rows = np.concatenate([levee.features for levee in self.levees])
        shapes = np.concatenate([levee.route.pieces(levee.cuts) for levee in self.levees])
        values, own = (each.iloc[rows].reset_index(drop=True) for each in (self.table.values, self.table.own))
        return replace(self.table, values=values, own=own, shapes=gpd.GeoSeries(shapes, crs=self.table.shapes.crs))

    def describe(self, sections: Iterable[int]) -> str:
        """Return such as "3 sections (left at 0–0.4 km, right at 1–1.2 km)"."""
        numbers = np.unique(list(sections))
        if len(numbers) == len(self):
            return "every section"
        runs = np.split(numbers, np.flatnonzero((np.diff(numbers) > 1) | (np.diff(self.owner[numbers]) > 0)) + 1)
        levees = [self.levees[self.owner[run[0]]] for run in runs]
        names = [levee.stretch(*(run[[0, -1]] - levee.first)) for levee, run in zip(levees, runs, strict=True)]
        return f"{counted(len(numbers), 'section')} ({listing(names, 4)})"


class Remarks:
    """Gathers the sections that each message is about, so that it is said once. `{}` stands for them."""

    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        self._sections: dict[str, list[int]] = defaultdict(list)

    def add(self, message: str, sections: int | np.ndarray) -> None:
        self._sections[message].extend(np.ravel(sections).tolist())

    @property
    def messages(self) -> list[str]:
        return [self._lines.describe(each).join(text.rsplit("{}", 1)) for text, each in self._sections.items() if each]


def read_lines(settings: LeveeSettings, reader: Reader) -> Lines:
    table = reader.table(settings.lines, "levee.lines", _COLUMNS, "line")
    values = table.values.reindex(columns=[column.name for column in _COLUMNS]).reset_index(drop=True)
    drawn, levees, problems = vertices(table.shapes), list[Levee](), Problems()
    for key, rows in values.groupby(
        table.values["id"].to_numpy() if "id" in table.values else lambda _: "levee", sort=False
    ):
        place = (
            f'{table.label}, "{key}"'
            if "id" in table.values
            else f"{table.label}, read as one levee since it has no `id`"
        )
        with problems.collect(), located(place):
            route = _route(
                [drawn[row] for row in rows.index], rows["start_m"].to_numpy(), settings, reader.warn_of(place)
            )
            route = route.reversed() if key in settings.reverse else route
            first = levees[-1].first + len(levees[-1].middles) if levees else 0
            if first + route.length / settings.section_length > _MOST_SECTIONS:
                raise InputError(f"it makes over {_MOST_SECTIONS:,} sections. Check `crs`, or raise `section_length`.")
            cuts, names = route.cuts(settings.section_length), rows["name"].dropna().unique()
            middles = shapely.points(route.at((cuts[:-1] + cuts[1:]) / 2))
            features = rows.index.to_numpy()[shapely.STRtree(table.shapes.iloc[rows.index]).nearest(middles)]
            levees.append(
                Levee(str(key), names[0] if len(names) == 1 else _name(str(key)), route, cuts, features, first)
            )
    problems.raise_any()
    ids = [levee.id for levee in levees]
    known = {*ids, *table.left_out}
    if unknown := [name for name in settings.reverse if name not in known]:
        raise InputError(
            f'{reader.study}, levee.reverse: there is no levee "{unknown[0]}". {suggestion(unknown[0], ids)}'
        )
    shared = pd.Series([levee.name for levee in levees]).duplicated(keep=False)
    return Lines(
        table,
        [
            replace(each, name=f"{each.name} ({each.id})") if twice else each
            for each, twice in zip(levees, shared, strict=True)
        ],
    )


def _name(key: str) -> str:
    """A bare code would run into the chainage that follows it."""
    return f"Levee {key}" if key[0].isdigit() else key


def _route(features: list[Vertices], starts: np.ndarray, settings: LeveeSettings, warn: Callable[[str], None]) -> Route:
    """`starts` is the chainage at which each feature begins, where that is stated."""
    order = np.argsort(starts, kind="stable")
    route, one_way = joined([features[each] for each in order], settings.max_gap)
    stated = order[~np.isnan(starts[order])]
    if len(np.unique(starts[stated])) > 1:
        routes = [route]
        if route.period:
            # A ring starts where its first part does, and that part may be drawn backwards.
            backwards = (features[order[0]][0][::-1], features[order[0]][1][::-1])
            routes.append(joined([backwards, *(features[each] for each in order[1:])], settings.max_gap)[0])
        return _calibrated(routes, [features[each] for each in stated], starts[stated], settings.section_length, warn)
    if not one_way:
        warn(
            "its parts are drawn in both directions. Chainage follows most of their length, "
            f"and starts at {route.origin}. "
            "If that is the wrong end, list the levee in `reverse`."
        )
    if len(stated) in (0, len(starts)) or route.period:
        return replace(route, start=starts[stated[0]] if len(stated) else 0.0)
    return replace(route, start=starts[stated[0]] - _span(route, features[stated[0]])[0])


def _span(route: Route, feature: Vertices) -> tuple[float, float]:
    """Return where a feature begins and ends on the route."""
    degrees = feature[0][:, 2:]
    if route.period:
        # The start of a ring is also its end, so points just inside the feature stand in.
        degrees = np.concatenate([degrees[:-1] + share * np.diff(degrees, axis=0) for share in (1e-4, 1 - 1e-4)])
    chainages = route.locate(degrees)[0]
    return float(chainages.min()), float(chainages.max())


def _calibrated(
    routes: list[Route], features: list[Vertices], starts: np.ndarray, length: float, warn: Callable[[str], None]
) -> Route:
    """Return the route, turned and started, that agrees best with its features' rising `starts`."""
    tried = []
    for route in routes:
        spans = np.array([_span(route, feature) for feature in features])
        for turned, begins in ((route, spans[:, 0]), (route.reversed(), route.length - spans[:, 1])):
            start = starts[0] - (0 if route.period else begins[0])
            tried.append((replace(turned, start=float(start)), starts - begins - start))
    route, drift = min(tried, key=lambda each: np.abs(each[1]).max())
    if abs(drift[worst := np.abs(drift).argmax()]) > length / 4:
        warn(
            f"the part with start_m = {starts[worst]:,.0f} begins at {starts[worst] - drift[worst]:,.0f} m along the "
            "ground. Tables are placed by ground distance, so check their chainages, or give them as points."
        )
    return route
