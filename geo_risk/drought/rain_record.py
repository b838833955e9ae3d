"""Reads a rainfall record, in any of its three forms, as the rain over each area."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from geo_risk.arrays import Floats
from geo_risk.drought import doubts, dry_years
from geo_risk.drought.settings import Rainfall
from geo_risk.errors import InputError, Problems, also_checking, located
from geo_risk.sources.columns import Column, Table, check_keys
from geo_risk.sources.files import File
from geo_risk.sources.geometry import check_overlap
from geo_risk.sources.rasters import is_raster, open_raster
from geo_risk.sources.reader import Reader
from geo_risk.sources.series import dated_cells, read_series
from geo_risk.sources.source import Source
from geo_risk.sources.units import convert
from geo_risk.sources.values import as_dates, refuse_cells
from geo_risk.spatial.overlay import area_shares
from geo_risk.spatial.zonal import coverage_notes, zonal_means

KEY = "drought.rainfall"
# A zone with this little of an area does not cost it a year by having a gap.
_NEGLIGIBLE = 0.01
_FILL_VALUES = (99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 32767, 65535)
_RAIN = Column("rain", "number", unit="mm", minimum=0)
_DATE_UNITS = {"day": "D", "month": "M", "year": "Y"}


@dataclass(frozen=True)
class Record:
    """`rain` is (dates, gauges), and `weights` (areas, gauges) has rows that add up to 1, or to 0 with no record."""

    label: str
    dates: NDArray[np.datetime64]
    rain: Floats
    weights: csr_array
    step: str
    in_mm: bool

    @property
    def years(self) -> NDArray[np.int64]:
        return dry_years.record_years(self.dates)

    def totals(self, months: list[int]) -> Floats:
        """Return the rain over `months`: (years, areas)."""
        gauges = dry_years.season_totals(self.dates, self.rain, months, self.step).T
        if np.isnan(gauges).all():
            raise InputError(
                f"{self.label} never has every {self.step} of these months. Fill its gaps, or choose others."
            )
        known = self.weights @ (~np.isnan(gauges)).astype(float)
        return ((self.weights @ np.nan_to_num(gauges)) / np.where(known >= 1 - _NEGLIGIBLE, known, np.nan)).T


def read_record(source: Rainfall, areas: gpd.GeoSeries, label: str, reader: Reader) -> Record:
    """`areas` is indexed by id, and `label` names their file."""
    files = [] if isinstance(source.path, pd.DataFrame) else reader.files(source.path, KEY)
    name = source.label(KEY)
    if files and is_raster(files[0]):
        rain = _from_rasters(source, files, areas, label, reader)
        weights = csr_array((np.ones(len(areas)), (np.arange(len(areas)),) * 2))
    elif source.start:
        raise InputError(f"{reader.study}, {KEY}: `start` dates a raster's bands, and {name} is a table. Remove it.")
    else:
        rain, weights = _from_table(source, areas, label, reader)
    dates = rain.index.to_numpy()
    step = dry_years.step_of(dates)
    if source.step and source.step != step:
        raise InputError(f"{name}: it has one value a {step}, not one a {source.step}. Correct `step`, or the dates.")
    in_mm = "rain" in source.units
    for doubt in doubts.of_record(rain, step, in_mm):
        reader.warn(f"{name}: {doubt}")
    return Record(name, dates, rain.to_numpy(dtype=float), weights, step, in_mm)


def check_tables(source: Rainfall, reader: Reader) -> None:
    """Check a record's dates and zones, which do not depend on the areas."""
    problems = Problems()
    with problems.collect():
        if source.zones:
            _read_zones(source.zones, reader)
    with problems.collect():
        if isinstance(source.path, pd.DataFrame) or not is_raster(reader.files(source.path, KEY)[0]):
            dated_cells(reader, source, KEY, _RAIN)
    problems.raise_any()


def _read_zones(source: Source, reader: Reader) -> Table:
    return reader.table(source, f"{KEY}.zones", [Column("id", "key")], "polygon")


def _refuse_fill_values(values: Floats, label: str) -> None:
    """Refuse a well-known no-data value that towers over the rest: one is enough to shift a normal."""
    highest = np.unique(values[np.isfinite(values)])[::-1][:50]
    is_fill = (highest > 1e9) | np.isclose(highest[:, None], _FILL_VALUES, rtol=1e-7, atol=0).any(axis=1)
    if is_fill.any() and is_fill[0] and highest[0] > 2 * highest[~is_fill].max(initial=0):
        raise InputError(
            f"{label}: it holds {highest[0]:.7g}, which looks like a mark for no data. List it in `missing`."
        )


def _from_table(source: Rainfall, areas: gpd.GeoSeries, label: str, reader: Reader) -> tuple[pd.DataFrame, csr_array]:
    ids = pd.Index(areas.index)
    shares = csr_array((np.ones(len(ids)), (np.arange(len(ids)),) * 2))
    if source.zones:
        with also_checking(lambda: check_tables(source, reader)):
            zones = _read_zones(source.zones, reader)
            check_overlap(areas, label, zones.shapes, zones.label)
        ids, shares = pd.Index(zones.values["id"]), area_shares(areas, zones.shapes)
    needed = ids[np.unique(shares.indices)].tolist()
    rain = read_series(reader, source, KEY, _RAIN, needed)
    scale = convert(1.0, source.units["rain"], "mm") if "rain" in source.units else 1.0
    _refuse_fill_values(rain.to_numpy() / scale, source.label(KEY))
    shares = shares[:, ids.get_indexer(rain.columns)]
    covered = shares.sum(axis=1)
    for note in coverage_notes(areas.index, covered, "the rainfall record"):
        reader.warn(f"{label}: {note}")
    return rain, csr_array(shares / np.where(covered > 0, covered, 1)[:, None])


def _from_rasters(
    source: Rainfall, files: list[File], areas: gpd.GeoSeries, label: str, reader: Reader
) -> pd.DataFrame:
    place = f"{reader.study}, {KEY}"
    check_keys(source, ["rain"], place)
    if source.zones:
        raise InputError(f"{place}: a raster is averaged over the areas themselves. Remove `zones`.")
    if source.start and not source.step:
        raise InputError(f'{place}: `start` needs a `step`. Add step = "day", "month" or "year".')
    means, covered, peaks, dates = [], [], [], []
    for file in files:
        with open_raster(file, source, reader.warn_of(file.label)) as raster:
            check_overlap(areas, label, raster.footprint, file.label)
            found = zonal_means(raster, areas)
            if (lowest := found.lowest.min()) < 0:
                raise InputError(f"{file.label}: it holds {lowest:g}, which is not rain. List it in `missing`.")
            means.append(found.means)
            covered.append(found.covered)
            peaks.append(found.highest)
            dates.append(raster.dates(source.date_format))
            stated, named = raster.dataset.units[0], source.units.get("rain")
            if stated and named and stated != named:
                reader.warn(
                    f'{source.label(KEY)}: it states its unit as "{stated}", and was read as totals in "{named}".'
                )
    _refuse_fill_values(np.concatenate(peaks), source.label(KEY))
    rain, shares = np.concatenate(means), np.concatenate(covered)
    # A mean over less ground than usual would pass for a dry or a wet spell.
    rain[shares < 0.99 * shares.max(axis=0)] = np.nan
    for note in coverage_notes(areas.index, shares.max(axis=0), "the rainfall record"):
        reader.warn(f"{label}: {note}")
    with located(place):
        rain = convert(rain, source.units["rain"], "mm") if "rain" in source.units else rain
    return pd.DataFrame(rain, _band_dates(source, dates, len(rain), place), areas.index).sort_index()


def _band_dates(source: Rainfall, found: list[pd.Series | None], count: int, place: str) -> NDArray[np.datetime64]:
    own = None if any(each is None for each in found) else pd.concat(found).rename("date")
    if source.start and source.step:
        unit = f"M8[{_DATE_UNITS[source.step]}]"
        dates = as_dates(pd.Series([source.start], [place], name="start")).to_numpy().astype(unit) + np.arange(count)
        if own is not None:
            differs = own.to_numpy().astype(unit) != dates
            refuse_cells(
                own, differs, lambda date: f"it is dated {date}, not as `start` and `step` would have it. Remove them."
            )
        return dates.astype("M8[s]")
    if own is None:
        raise InputError(f'{place}: not every band has a date. Add, for example, start = "1981-01" and step = "month".')
    refuse_cells(own, own.duplicated(), lambda date: f"{date} comes twice. Keep one band for each date.")
    return own.to_numpy()
