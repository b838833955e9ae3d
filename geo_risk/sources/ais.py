"""Reads AIS position reports by the million, keeping only numbers. A faulty report is counted, never refused."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from pyproj import Transformer

from geo_risk.errors import InputError, listing, located
from geo_risk.sources.batches import csv_batches
from geo_risk.sources.cells import Cells
from geo_risk.sources.columns import check_keys
from geo_risk.sources.files import unpacked
from geo_risk.sources.reader import Reader
from geo_risk.sources.source import Source
from geo_risk.sources.tables import TEXT_SUFFIXES
from geo_risk.sources.units import convert
from geo_risk.sources.values import MISSING_MARKERS, as_ids, as_text, name_key, plain, refuse_rounded_codes

# Ours, then the names in the files of the US Coast Guard, the Danish Maritime Authority and others.
_NAMES = {
    "mmsi": ("mmsi", "userid", "ship_id", "id"),
    "time": ("time", "BaseDateTime", "base_date_time", "timestamp", "# Timestamp", "datetime", "date_time_utc"),
    "x": ("longitude", "lon", "lng", "long", "経度", "easting", "x"),
    "y": ("latitude", "lat", "緯度", "northing", "y"),
    "speed": ("speed", "sog"),
    "course": ("course", "cog"),
    "heading": ("heading", "true_heading"),
    "length": ("length",),
    "beam": ("beam", "width"),
    "draught": ("draught", "draft"),
    "type": ("type", "VesselType", "vessel_type", "ship_type", "ShipType"),
}
# Each quantity's unit in AIS, the factor to ours if it is kept, and the value from which it means "not available". A
# size of 0 means that too.
_QUANTITIES = {
    "speed": ("knot", 1852 / 3600, 102.3),
    "course": ("degree", None, 360),
    "heading": ("degree", None, 360),
    "length": ("m", 1.0, 1022),
    "beam": ("m", 1.0, 126),
    "draught": ("m", 1.0, 25.6),
}
_HUGE = 1e9
SIZES = ("length", "beam", "draught")


@dataclass
class Reports:
    """`columns` are ship, seconds, longitude, latitude, speed in m/s, the `SIZES`, and type: a position in `types`."""

    label: str
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    types: dict[str, int] = field(default_factory=dict)
    ships: dict[str, int] = field(default_factory=dict)
    dropped: Counter[str] = field(default_factory=Counter)
    blanked: Counter[str] = field(default_factory=Counter)


def read_reports(reader: Reader, source: Source, key: str) -> Reports:
    check_keys(source, list(_NAMES), f"{reader.study}, {key}")
    if source.defaults:
        raise InputError(f"{reader.study}, {key}: a report has no defaults. Remove `defaults`.")
    reports = Reports(source.label(key))
    parts = [_cleaned(cells, source, reports) for cells in _batches(reader, source, key, reports.dropped)]
    for name in list(parts[0]) if parts else ():
        reports.columns[name] = np.concatenate([each.pop(name) for each in parts])
    if reports.dropped["uneven"] > len(reports.columns.get("ship", ())):
        raise InputError(f"{reports.label}: most rows have more or fewer cells than the header. Make them match.")
    if not (kept := len(reports.columns.get("ship", ()))) or reports.dropped["bad_time"] > kept:
        remedy = 'Write times as 2020-06-30 14:05:00, or give their `date_format`, such as "%d/%m/%Y %H:%M:%S".'
        raise InputError(
            f"{reports.label}: most of its times cannot be read. {remedy}"
            if reports.dropped["bad_time"] > kept
            else f"{reports.label}: no report has a position and a ship. Check `columns`, `crs` and `where`."
        )
    return reports


def _batches(reader: Reader, source: Source, key: str, dropped: Counter[str]) -> Iterator[Cells]:
    """Text files are streamed. Anything else, and any join, goes the way of every other source."""
    wanted = [*(name for names in _NAMES.values() for name in names), *source.columns.values()]
    if isinstance(source.path, pd.DataFrame) or source.join:
        yield _whole(reader, source, key, wanted)
        return
    for found in reader.files(source.path, key):
        with unpacked(found, source.layer) as (file, _):
            if file.suffix not in TEXT_SUFFIXES:
                yield _whole(reader, source.model_copy(update={"path": [found.label]}), key, wanted)
                continue
            needed = set(map(name_key, wanted))
            for frame in csv_batches(
                file, source, wanted, reader.warn_of(file.label), dropped, None if source.where else needed
            ):
                cells = Cells(file.label, source, frame, untyped=frozenset(frame.columns))
                yield cells.rows(cells.meeting_where(source.columns, or_none=True)) if source.where else cells


def _whole(reader: Reader, source: Source, key: str, wanted: list[str]) -> Cells:
    cells = reader.cells(source, key, wanted)[0]
    return cells if _find(cells, source, "x") is not None else reader.cells(source, key, wanted, spatial=True)[0]


def _find(cells: Cells, source: Source, name: str) -> pd.Series | None:
    theirs = source.columns.get(name) or next(filter(cells.find, _NAMES[name]), None)
    return None if theirs is None else cells.column(theirs)


def _needed(cells: Cells, source: Source, name: str) -> pd.Series:
    if (found := _find(cells, source, name)) is None:
        raise InputError(
            f'{cells.label}: it has no column "{_NAMES[name][0]}". Say which it is with columns = {{ {name} = "…" }}. '
            f"Of the usual ones, it has: {listing(cells.frame.columns, 20) or 'none'}."
        )
    return found


def _cleaned(cells: Cells, source: Source, reports: Reports) -> dict[str, np.ndarray]:
    longitude, latitude = _positions(cells, source)
    with located(cells.label):
        found = {
            "longitude": longitude,
            "latitude": latitude,
            "seconds": _seconds(_needed(cells, source, "time"), source),
        }
    found["ship"] = _coded(_needed(cells, source, "mmsi"), reports.ships, source, cells.label)
    kinds = _find(cells, source, "type")
    found["type"] = (
        np.full(len(longitude), -1, np.int32) if kinds is None else _coded(kinds, reports.types, source, cells.label)
    )
    kept = np.ones(len(longitude), dtype=bool)
    for reason, bad in (
        ("bad_position", np.isnan(longitude)),
        ("bad_time", np.isnan(found["seconds"])),
        ("no_ship", found["ship"] < 0),
    ):
        reports.dropped[reason] += int((bad & kept).sum())
        kept &= ~bad
    for name, (unit, factor, absent) in _QUANTITIES.items():
        values = np.full(len(kept), np.nan, np.float32)
        if (raw := _find(cells, source, name)) is not None:
            values = _numbers(raw, source).clip(-_HUGE, _HUGE).astype(np.float32)
            if name in source.units:
                with located(f"{cells.label}, units.{name}"):
                    values *= np.float32(convert(1.0, source.units[name], unit))
            # Some archives wrap a course past 204.7° round to a negative one.
            blank = (values >= np.float32(absent - 0.01)) | (
                values <= 0 if name in SIZES else (values < 0) & (name != "course")
            )
            reports.blanked[name] += int(((blank | _unreadable(raw, values)) & kept).sum())
            values[blank] = np.nan
        if factor:
            found[name] = values * np.float32(factor)
    return found if kept.all() else {name: values[kept] for name, values in found.items()}


def _positions(cells: Cells, source: Source) -> tuple[np.ndarray, np.ndarray]:
    """Return longitudes, which are NaN for a bad position, and latitudes."""
    if cells.shapes is not None:
        points = shapely.centroid(cells.shapes.to_numpy())
        points[shapely.is_empty(points)] = None
        x, y, crs = shapely.get_x(points), shapely.get_y(points), cells.shapes.crs
    else:
        x, y = (_numbers(_needed(cells, source, name), source) for name in ("yx" if source.swap_xy else "xy"))
        crs = source.crs
    nowhere = (x == 0) & (y == 0)
    if crs:
        x, y = Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    return np.where((np.abs(x) <= 180) & (np.abs(y) <= 90) & ~nowhere, x, np.nan), y


def _numbers(cells: pd.Series, source: Source) -> np.ndarray:
    """What is no number is NaN."""
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = _cast(cells, pa.float64(), lambda: _written_numbers(cells, source.decimal))
    if source.missing:
        return np.where(np.isin(values, pd.to_numeric(source.missing, errors="coerce")), np.nan, values)
    return values


def _written_numbers(cells: pd.Series, decimal: str | None) -> np.ndarray:
    text = plain(as_text(cells)).str.replace(",", "" if decimal == "." else ".", regex=False)
    return pd.to_numeric(text, errors="coerce").to_numpy(dtype=float)


def _unreadable(cells: pd.Series, values: np.ndarray) -> np.ndarray:
    """Return which cells hold something that is no number, such as "7 kn"."""
    found = np.isnan(values) & cells.notna().to_numpy()
    if found.any():
        found[found] = ~as_text(cells[found]).fillna("na").str.lower().isin(MISSING_MARKERS)
    return found


def _cast(cells: pd.Series, kind: pa.DataType, slowly: Callable[[], np.ndarray]) -> np.ndarray:
    try:
        return pa.array(cells).cast(kind).to_numpy(zero_copy_only=False)
    except pa.ArrowException:
        return slowly()


def _seconds(cells: pd.Series, source: Source) -> np.ndarray:
    """Return seconds since 1970. A plain number is that already, or milliseconds."""
    if not pd.api.types.is_datetime64_any_dtype(cells) and not source.date_format:
        if not np.isnan(_numbers(cells.dropna().head(100), source)).all():
            numbers = _numbers(cells, source)
            for size, layout in ((1e8, "%Y%m%d%H%M"), (1e10, "%Y%m%d%H%M%S")):
                # As milliseconds, 202103041005 would be in 1976.
                if 2 * ((numbers > 1990 * size) & (numbers < 2100 * size)).sum() > np.isfinite(numbers).sum():
                    return _since_1970(_times(as_ids(cells), layout))
            return np.where((numbers > 1e8) & (numbers < 1e13), numbers / np.where(numbers > 1e11, 1000, 1), np.nan)
        return _since_1970(
            _cast(
                cells,
                pa.timestamp("ms"),
                lambda: _times(
                    plain(as_text(cells)).str.replace("/", "-", regex=False).str.removesuffix(" UTC"), "ISO8601"
                ),
            )
        )
    return _since_1970(
        _times(cells if pd.api.types.is_datetime64_any_dtype(cells) else as_text(cells), source.date_format)
    )


def _times(cells: pd.Series, date_format: str | None) -> np.ndarray:
    try:
        return pd.to_datetime(cells, format=date_format, errors="coerce", utc=True).dt.tz_localize(None).to_numpy()
    except (ValueError, re.error):
        raise InputError(f'"{date_format}" cannot be the `date_format`. Write it like "%d/%m/%Y %H:%M:%S".') from None


def _since_1970(times: np.ndarray) -> np.ndarray:
    return (times - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def _coded(cells: pd.Series, known: dict[str, int], source: Source, label: str) -> np.ndarray:
    """Number each distinct id, the same in every batch. A blank, or 0, is -1."""
    which, distinct = pd.factorize(cells)
    names = distinct.tolist()
    if any(name not in known for name in names):
        ids = as_ids(pd.Series(distinct, [label] * len(distinct), name=cells.name), [*source.missing, "0"])
        refuse_rounded_codes(ids)
        names = ids.tolist()
    codes = [known.setdefault(name, len(known)) if isinstance(name, str) else -1 for name in names]
    return np.array([*codes, -1], dtype=np.int32)[which]
