"""Places a table's rows on the levees: by chainage or, for points, by where they lie."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geo_risk.errors import InputError, counted, listing, suggestion
from geo_risk.levee.lines import Levee, Lines
from geo_risk.sources.columns import Column, Table
from geo_risk.sources.identifiers import match_ids
from geo_risk.sources.reader import Reader
from geo_risk.sources.source import Source
from geo_risk.sources.values import refuse_cells
from geo_risk.spatial import chainage

_PLACE = (
    Column("levee", "id", required=False, blanks="refused"),
    Column("chainage_m", "chainage", required=False, unit="m", blanks="refused"),
)
# A survey further from a section than this, in m, says little about it.
FAR = 1000.0
_ON_THE_LEVEE, _ONE_RIVER = 50.0, 300.0
_EARTH = 6_371_000.0


@dataclass(frozen=True)
class Stations:
    """The distinct `chainages` of a table on one levee, rising, and the positions of the `rows` at each."""

    levee: Levee
    chainages: np.ndarray
    rows: Sequence[np.ndarray]

    def having(self, wanted: np.ndarray) -> "Stations":
        """Return only the rows marked in `wanted`, and the stations that have some."""
        rows = [each[wanted[each]] for each in self.rows]
        return Stations(
            self.levee, self.chainages[[len(each) > 0 for each in rows]], [each for each in rows if len(each)]
        )

    def nearest(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the station nearest to each section's middle, and its distance."""
        return chainage.nearest(self.chainages, self.levee.middles, self.levee.route.period)

    def nearest_within(self, zones: Sequence[str | None]) -> tuple[np.ndarray, np.ndarray]:
        """Like `nearest`, but a section keeps to the stations in its own zone, if that has any."""
        (found, distances), zone_of = self.nearest(), pd.Series(zones, dtype="str")
        stations_zone = zone_of.iloc[chainage.piece_holding(self.levee.cuts, self.chainages)]
        sections = zone_of.groupby(zone_of.to_numpy()).indices
        for zone, inside in stations_zone.groupby(stations_zone.to_numpy()).indices.items():
            own = sections[zone]
            chosen, distances[own] = chainage.nearest(
                self.chainages[inside], self.levee.middles[own], self.levee.route.period
            )
            found[own] = inside[chosen]
        return found, distances

    def between(self) -> tuple[np.ndarray, ...]:
        return chainage.between(self.chainages, self.levee.middles, self.levee.route.period)

    def interpolated(self, values: np.ndarray) -> np.ndarray:
        before, after, share = self.between()
        return values[before] * (1 - share) + values[after] * share

    @property
    def holders(self) -> np.ndarray:
        """The levee's section that each station is in, or -1. Lengths differ between maps, so ends have slack."""
        route, cuts = self.levee.route, self.levee.cuts
        slack = min(1 + 0.005 * route.length, np.diff(cuts).max() / 2)
        on_line = (self.chainages >= route.start - min(slack, 25)) & (self.chainages <= route.end + slack)
        return np.where(on_line, chainage.piece_holding(cuts, self.chainages), -1)

    @property
    def unreached(self) -> np.ndarray:
        """The sections, among all, that lie well past the first or last station."""
        middles, reach = self.levee.middles, np.diff(self.levee.cuts).max()
        past = np.maximum(self.chainages[0] - middles, middles - self.chainages[-1]) > reach
        return self.levee.sections[past & (self.levee.route.period is None or len(self.chainages) == 1)]


@dataclass(frozen=True)
class Placed:
    table: Table
    stations: Sequence[Stations]

    def column(self, name: str) -> np.ndarray:
        return self.table.values[name].to_numpy() if name in self.table.values else np.full(len(self.table), np.nan)

    def having(self, wanted: np.ndarray) -> Iterator[Stations]:
        return (found for each in self.stations if (found := each.having(wanted)).rows)

    def place(self, row: int) -> str:
        return str(self.table.values.index[row])


def read_table(source: Source, key: str, columns: Sequence[Column], reader: Reader) -> Table:
    """Return a table that has `chainage_m`, points, or both."""
    columns = [*_PLACE, *columns]
    if source.columns.keys() & {"x", "y"}:
        return reader.table(source, key, columns, "point")
    if "chainage_m" in (table := reader.table(source, key, columns)).values:
        # Its points, if it has usable ones, only serve to check the chainages.
        with suppress(InputError):
            return replace(reader, warn=lambda _: None).table(source, key, columns, "point")
        return table
    try:
        return reader.table(source, key, columns, "point")
    except InputError as error:
        raise InputError(
            f'{table.label}: it has no column "chainage_m", and cannot be read as points. Say which column it is with '
            'columns = { chainage_m = "…" }, or put all its rows at one place with defaults = { chainage_m = 0 }. '
            f"It has: {listing(table.own.columns, 20)}.",
            *(problem for problem in error.problems[:1] if "it has no geometry" not in problem),
        ) from None


def place(table: Table, lines: Lines, max_offset: float, reader: Reader, of_the_river: bool = False) -> Placed:
    """A table `of_the_river` that names no levee serves them all. Any other row belongs to one."""
    candidates = _candidates(table, lines, reader)
    if "chainage_m" not in table.values:
        found = _by_position(table, lines, candidates, max_offset, of_the_river, reader)
    else:
        if "levee" not in table.values and len(lines.levees) > 1:
            if not of_the_river:
                raise InputError(
                    f'{table.label}: it has no column "levee", and there are {len(lines.levees)} levees. '
                    'Say which it is with columns = { levee = "…" }, or defaults = { levee = "…" } for all rows.'
                )
            reader.warn(f'{table.label}: it has no column "levee", so it serves every levee, each by its own chainage.')
        found = [(rows, table.values["chainage_m"].to_numpy()[rows]) for rows in candidates]
        if table.shapes is not None:
            _compare_with_points(table, lines, found, reader)
    stations = [_stations(levee, *each) for levee, each in zip(lines.levees, found, strict=True) if len(each[0])]
    if not stations:
        raise InputError(f"{table.label}: none of its rows is about the levees in this study. Check its `levee`.")
    for each in stations:
        _check_chainages(each, table.label, reader)
    return Placed(table, stations)


def _candidates(table: Table, lines: Lines, reader: Reader) -> list[np.ndarray]:
    """Return the rows that may lie on each levee."""
    if "levee" not in table.values:
        return [np.arange(len(table))] * len(lines.levees)
    named, ids = table.values["levee"], [levee.id for levee in lines.levees]
    if "id" not in lines.table.values and named.nunique() == 1:
        return [np.arange(len(table))]
    owner = match_ids(named, ids, reader.warn_of(table.label))
    unknown = (owner < 0) & ~named.isin(lines.table.left_out) & ~named.duplicated()
    refuse_cells(
        named, unknown, lambda name: f'"{name}" is not an `id` in {lines.table.label}. {suggestion(name, ids)}'
    )
    rows = pd.Series(owner).groupby(owner).indices
    return [rows.get(number, np.empty(0, dtype=int)) for number in range(len(ids))]


def _by_position(
    table: Table, lines: Lines, candidates: list[np.ndarray], max_offset: float, of_the_river: bool, reader: Reader
) -> list[tuple[np.ndarray, np.ndarray]]:
    degrees = _degrees(table)
    if "levee" not in table.values and len(lines.levees) > 1:
        candidates = _within_reach(degrees, lines, max_offset)
    found = [levee.route.locate(degrees[rows]) for levee, rows in zip(lines.levees, candidates, strict=True)]
    least, owner = np.full(len(table), np.inf), np.full(len(table), -1)
    for number, (rows, (_, offsets)) in enumerate(zip(candidates, found, strict=True)):
        nearer = np.abs(offsets) < least[rows]
        least[rows[nearer]], owner[rows[nearer]] = np.abs(offsets[nearer]), number
    refuse_cells(
        pd.Series(least.round(), table.values.index, name="geometry"),
        (least > max_offset) & (owner >= 0),
        lambda metres: (
            f"it lies {metres} m from the levee. Check `crs` and `swap_xy`, remove it, or raise `max_offset`."
        ),
    )
    # A gauge serves both banks, but not a levee that is much further from it than its own, as on another river.
    kept = [
        np.abs(offsets) <= np.minimum(least[rows] + _ONE_RIVER, max_offset) if of_the_river else owner[rows] == number
        for number, (rows, (_, offsets)) in enumerate(zip(candidates, found, strict=True))
    ]
    furthest = max(np.abs(offsets[near]).max(initial=0) for (_, offsets), near in zip(found, kept, strict=True))
    if "levee" not in table.values and furthest > (_ONE_RIVER if of_the_river else _ON_THE_LEVEE):
        reader.warn(
            f"{table.label}: points up to {furthest:,.0f} m from a levee were taken as its own. "
            'If some belong to another bank or river, remove them or add a column "levee".'
        )
    return [(rows[near], along[near]) for rows, (along, _), near in zip(candidates, found, kept, strict=True)]


def _within_reach(degrees: np.ndarray, lines: Lines, reach: float) -> list[np.ndarray]:
    """Return the points that may be within `reach` m of each levee, so that not all are tried on every one.

    A point that is near none goes to the nearest, which gives the distance to refuse it with.
    """
    from scipy.spatial import KDTree

    reach = max(reach, _ON_THE_LEVEE)
    routes = [levee.route for levee in lines.levees]
    posts = [
        _on_the_globe(route.at(np.linspace(route.start, route.end, int(route.length / reach) + 2), in_degrees=True))
        for route in routes
    ]
    points, owner = _on_the_globe(degrees), np.repeat(np.arange(len(posts)), list(map(len, posts)))
    nearest = pd.Series(owner[KDTree(np.concatenate(posts)).query(points)[1]])
    own, tree = nearest.groupby(nearest).indices, KDTree(points)
    # Posts are up to a reach apart, and the rest is room for the globe's not being a sphere.
    return [
        np.unique(np.concatenate([own.get(number, []), *tree.query_ball_point(each, 2 * reach)])).astype(int)
        for number, each in enumerate(posts)
    ]


def _on_the_globe(degrees: np.ndarray) -> np.ndarray:
    east, north = np.radians(degrees).T
    return _EARTH * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _degrees(table: Table) -> np.ndarray:
    return table.shapes.representative_point().to_crs(4326).get_coordinates().to_numpy()


def _compare_with_points(
    table: Table, lines: Lines, found: list[tuple[np.ndarray, np.ndarray]], reader: Reader
) -> None:
    degrees = _degrees(table)
    for levee, (rows, stated) in zip(lines.levees, found, strict=True):
        apart = np.abs(levee.route.locate(degrees[rows])[0] - stated)
        apart = np.minimum(apart, np.abs(levee.route.period - apart)) if levee.route.period else apart
        if apart.max(initial=0) > np.diff(levee.cuts).max():
            reader.warn(
                f'{table.label}: its chainages on "{levee.id}" were used, but lie up to {apart.max():,.0f} m from its '
                "points. Check `start_m`, and list the levee in `reverse` if it is drawn from the other end."
            )


def _stations(levee: Levee, rows: np.ndarray, chainages: np.ndarray) -> Stations:
    distinct, station = np.unique(chainages.round(3), return_inverse=True)
    return Stations(
        levee, distinct, np.split(rows[np.argsort(station, kind="stable")], np.cumsum(np.bincount(station))[:-1])
    )


def _check_chainages(stations: Stations, label: str, reader: Reader) -> None:
    route, chainages = stations.levee.route, stations.chainages
    spans = (
        f'its chainages on "{stations.levee.id}" run from {chainages[0]:,.7g} to {chainages[-1]:,.7g} m, and the line '
        f"from {route.start:,.0f} to {route.end:,.0f} m"
    )
    remedy = 'Check `start_m`, and name any other unit as in units = { chainage_m = "km" }.'
    if max(chainages[0] - route.end, route.start - chainages[-1]) > FAR:
        raise InputError(f"{label}: {spans}. {remedy}")
    if off_line := int((stations.holders < 0).sum()):
        reader.warn(f"{label}: {spans}, so it has {counted(off_line, 'place')} off the line. {remedy}")
    elif (len(chainages) > 2 or (chainages % 1).any()) and chainages[-1] - route.start < route.length / 500:
        reader.warn(f"{label}: {spans}. {remedy}")
