"""What a study's AIS reports say: the ships' tracks in each section, and a start for the fleet."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats, Indices
from geo_risk.canal.line import Line
from geo_risk.canal.passages import GATE, Crossings, Rules, Track, crossings_of
from geo_risk.canal.sections import STEP, Sections, Stations
from geo_risk.canal.settings import Tracks
from geo_risk.canal.track_fit import fit_tracks
from geo_risk.errors import InputError
from geo_risk.sources.ais import SIZES, Reports
from geo_risk.spatial.corridor import Corridor

_DAY = 86_400
_LENGTHS = (0, 50, 100, 150, 200, 250, 300)
# The first digit of an AIS ship type, or the whole of it.
_GROUPS = {"6": "passenger", "7": "cargo", "8": "tanker"}
_KINDS = {"30": "fishing", "31": "tug", "32": "tug", "52": "tug", "36": "pleasure", "37": "pleasure"}


@dataclass(frozen=True)
class Traffic:
    """`fits` has a row for each section.

    `fates` count the reports by what became of them, and `blanked` their fields. The `small_passages` were by craft
    under `min_length`, and are not fitted. `spacing` is the usual m between the reports of those that are.
    """

    label: str
    fits: pd.DataFrame
    classes: pd.DataFrame
    fates: dict[str, int]
    blanked: dict[str, int]
    days: float
    min_length: float
    small_passages: int
    forward_share: float | None
    spacing: float


def traffic_of(
    reports: Reports,
    rules: Tracks,
    line: Line,
    sections: Sections,
    stations: Stations,
    widths: Floats,
    min_length: float,
) -> Traffic:
    """`widths` are the stations' surface widths."""
    columns, route, corridor = reports.columns, line.route, Corridor.of(line.route)
    reach = np.full(len(widths), rules.max_offset) if rules.max_offset else np.nan_to_num(widths)
    rows, track = _on_the_canal(reports, corridor, stations, reach)
    fates = dict(reports.dropped) | {"elsewhere": len(columns["ship"]) - len(rows)}
    crossings, counts = crossings_of(track, Rules(rules.min_speed, rules.max_speed, rules.max_interval))
    gates = route.start + GATE * (np.arange(int(route.length / GATE) + 1) + 0.5)
    crossings.offset[:] -= corridor.shifts(gates).astype(np.float32)[crossings.gate]
    # Yachts and tugs go where ships cannot.
    large = ~(columns["length"][rows[crossings.last]] < min_length)
    fitted = crossings.only(large)
    fits = pd.DataFrame(fit_tracks(fitted, sections.holding(gates), len(sections)))
    fits.loc[(fits["passages"] < rules.min_passages) | ~(fits["sigma"] > 0), fits.columns.drop("passages")] = np.nan
    days = rules.days or _days_covered(track)
    forward = float(fitted.forward[fitted.passage].mean()) if fits["sigma"].count() else None
    classes = _classes(reports, rows, track, crossings, 365.25 / days)
    return Traffic(
        label=reports.label,
        fits=fits,
        classes=classes,
        fates=fates | counts,
        blanked=dict(reports.blanked),
        days=days,
        min_length=min_length,
        small_passages=int((~large).sum()),
        forward_share=forward,
        spacing=float(np.median(crossings.spacing[large])) if large.any() else np.nan,
    )


def _on_the_canal(reports: Reports, corridor: Corridor, stations: Stations, reach: Floats) -> tuple[Indices, Track]:
    """Return the rows within their station's `reach` of the line. To save memory, positions leave the `reports`."""
    columns, route = reports.columns, corridor.route
    degrees = np.column_stack([columns.pop("longitude"), columns.pop("latitude")])
    along, across = corridor.locate(degrees, reach.max())
    rows = np.flatnonzero((along >= route.start) & (along < route.end))
    limits = reach[np.searchsorted(stations.edges[1:-1], np.arange(route.start, route.end + STEP, STEP))]
    rows = rows[np.abs(across[rows]) <= limits[((along[rows] - route.start) / STEP).astype(np.intp)]]
    if not len(rows):
        swapped = np.isfinite(corridor.locate(degrees[:500_000, ::-1], reach.max())[0]).any()
        remedy = "Latitude and longitude look swapped: set swap_xy = true." if swapped else "Check `crs` and `columns`."
        raise InputError(f"{reports.label}: none of its reports is on the canal. {remedy}")
    del degrees
    rows = rows[_by_ship_and_time(columns["ship"][rows], columns["seconds"][rows])]
    return rows, Track(
        columns["ship"][rows], columns["seconds"][rows], along[rows] - route.start, across[rows], columns["speed"][rows]
    )


def _by_ship_and_time(ship: np.ndarray, seconds: Floats) -> np.ndarray:
    """Two stable sorts are quick on the orders in which archives come."""
    order = np.argsort(seconds, kind="stable")
    return order[np.argsort(ship[order].astype(np.uint16 if ship.max() < 2**16 else np.int32), kind="stable")]


def _days_covered(track: Track) -> float:
    """A silence of over a day, and ten times the usual wait for a ship, is a gap in the record."""
    span, hours = np.ptp(track.seconds) / _DAY, (track.seconds // 3600).astype(np.int64)
    visits = 1 + np.count_nonzero((np.diff(track.ship) != 0) | (np.diff(hours) > 1))
    gaps = (np.diff(np.sort(pd.unique(hours))) - 1) / 24
    return max(float(span - gaps[gaps >= max(1, 10 * span / visits)].sum()), 1 / 1440)


def _kind(code: str) -> str:
    return _KINDS.get(code, _GROUPS.get(code[0], "other") if len(code) == 2 else "other") if code.isdigit() else code


def _classes(reports: Reports, rows: np.ndarray, track: Track, crossings: Crossings, per_year: float) -> pd.DataFrame:
    """A passage counts as the share of the canal that it covers."""
    first, last = crossings.first, crossings.last
    sizes = {name: reports.columns[name][rows[last]].astype(float) for name in SIZES}
    metres = np.abs(track.along[last] - track.along[first])
    covered = len(np.flatnonzero(np.bincount(crossings.gate))) * GATE
    passages = pd.DataFrame(
        sizes
        | {
            "ship": track.ship[first],
            "kind": np.array([*map(_kind, reports.types), "unknown"])[reports.columns["type"][rows[last]]],
            "band": np.searchsorted(_LENGTHS, np.nan_to_num(sizes["length"])),
            "speed": metres / (track.seconds[last] - track.seconds[first]),
            "transits": np.bincount(crossings.passage, minlength=len(first)) * GATE / max(covered, GATE) * per_year,
        }
    )
    groups = passages.groupby(["kind", "band"])
    table = (
        groups[[*SIZES, "speed"]]
        .median()
        .assign(ships=groups["ship"].nunique(), passages=groups.size(), transits=groups["transits"].sum())
    )
    bands = [
        "length unknown",
        *(f"{low}–{high} m" for low, high in pairwise(_LENGTHS)),
        f"over {_LENGTHS[-1]} m",
    ]
    names = pd.Series([f"{kind}, {bands[band]}" for kind, band in table.index], dtype="str")
    return table.reset_index(drop=True).assign(**{"class": names})
