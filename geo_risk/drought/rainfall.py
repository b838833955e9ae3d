"""Reads a rainfall record, in any of its three forms, into the dry years of each area."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from geo_risk.drought import dry_years
from geo_risk.drought.faulttree.diagram import Floats
from geo_risk.drought.settings import DryYear, Rainfall
from geo_risk.errors import InputError, counted, listing, located
from geo_risk.sources.columns import Column, check_keys
from geo_risk.sources.files import File
from geo_risk.sources.geometry import check_overlap
from geo_risk.sources.rasters import RASTER_SUFFIXES, open_raster
from geo_risk.sources.reader import Reader
from geo_risk.sources.series import read_series
from geo_risk.sources.units import convert
from geo_risk.sources.values import as_dates, refuse_cells
from geo_risk.spatial.overlay import area_shares
from geo_risk.spatial.zonal import coverage_notes, zonal_means

KEY = "drought.rainfall"
_SHORT_RECORD = 30
_DATE_UNITS = {"day": "D", "month": "M", "year": "Y"}


@dataclass(frozen=True)
class Record:
    """`rain` is (dates, gauges), and `weights` (areas, gauges) has rows that add up to 1, or to 0 with no record."""

    label: str
    dates: NDArray[np.datetime64]
    rain: Floats
    weights: csr_array
    step: str

    def totals(self, months: list[int]) -> Floats:
        totals = (self.weights @ dry_years.season_totals(self.dates, self.rain, months, self.step).T).T
        return np.where(self.weights.sum(axis=1) > 0, totals, np.nan)


def read_record(source: Rainfall, areas: gpd.GeoSeries, label: str, reader: Reader) -> Record:
    """`areas` is indexed by id, and `label` names their file."""
    files = [] if isinstance(source.path, pd.DataFrame) else reader.files(source.path, KEY)
    name = listing(source.path, 2) if files else KEY
    if files and files[0].suffix in RASTER_SUFFIXES:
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
    return Record(name, dates, rain.to_numpy(dtype=float), weights, step)


def _from_table(source: Rainfall, areas: gpd.GeoSeries, label: str, reader: Reader) -> tuple[pd.DataFrame, csr_array]:
    ids = pd.Index(areas.index)
    shares = csr_array((np.ones(len(ids)), (np.arange(len(ids)),) * 2))
    if source.zones:
        zones = reader.table(source.zones, f"{KEY}.zones", [Column("id", "key")], "polygon")
        check_overlap(areas, label, zones.shapes, zones.label)
        ids, shares = pd.Index(zones.values["id"]), area_shares(areas, zones.shapes)
    needed = ids[np.unique(shares.indices)].tolist()
    rain = read_series(reader, source, KEY, Column("rain", "number", unit="mm", minimum=0), needed)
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
    means, covered, dates = [], [], []
    for file in files:
        with open_raster(file, source, reader.warn_of(file.label)) as raster:
            check_overlap(areas, label, raster.footprint, file.label)
            found = zonal_means(raster, areas)
            if (lowest := found.lowest.min()) < 0:
                raise InputError(f"{file.label}: it holds {lowest:g}, which is not rain. List it in `missing`.")
            means.append(found.means)
            covered.append(found.covered)
            dates += [] if source.start else [raster.dates(source.date_format)]
    rain, shares = np.concatenate(means), np.concatenate(covered)
    # A mean over less ground than usual would pass for a dry or a wet spell.
    rain[shares < 0.99 * shares.max(axis=0)] = np.nan
    for note in coverage_notes(areas.index, shares.max(axis=0), "the rainfall record"):
        reader.warn(f"{label}: {note}")
    with located(place):
        rain = convert(rain, source.units["rain"], "mm") if "rain" in source.units else rain
    return pd.DataFrame(rain, _band_dates(source, dates, len(rain), place)).sort_index()


def _band_dates(source: Rainfall, found: list[pd.Series], count: int, place: str) -> NDArray[np.datetime64]:
    if source.start and source.step:
        first = as_dates(pd.Series([source.start], [place], name="start")).to_numpy()
        return (first.astype(f"M8[{_DATE_UNITS[source.step]}]") + np.arange(count)).astype("M8[s]")
    dates = pd.concat(found).rename("date")
    refuse_cells(dates, dates.duplicated(), lambda date: f"{date} comes twice. Keep one band for each date.")
    return dates.to_numpy()


def dry_patterns(
    record: Record, rules: Mapping[str, DryYear], source: Rainfall, reader: Reader
) -> tuple[NDArray[np.int64], dict[str, Floats]]:
    """Return the record's years, and for each event whether each area was dry in them."""
    years, patterns = dry_years.record_years(record.dates), {}
    for event, rule in rules.items():
        with located(f"{reader.study}, drought.events.{event}.rainfall"):
            totals = record.totals(rule.months)
            if np.isnan(totals).all():
                raise InputError(
                    f"{record.label} never has every {record.step} of these months. Fill its gaps, or choose others."
                )
            patterns[event] = dry_years.is_dry(totals, _threshold(rule, years, totals, source))
    return years, patterns


def _threshold(rule: DryYear, years: NDArray[np.int64], totals: Floats, source: Rainfall) -> Floats:
    if rule.amount_mm is not None:
        if "rain" not in source.units:
            raise InputError(f'amount_mm needs the unit of the record. Add units = {{ rain = "mm" }} to [{KEY}].')
        return np.full(totals.shape[1], rule.amount_mm)
    first, last = rule.normal_years or (years[0], years[-1])
    if first < years[0] or last > years[-1]:
        raise InputError(f"the record runs from {years[0]} to {years[-1]}. Choose normal_years within it.")
    normal = totals[(years >= first) & (years <= last)]
    return dry_years.thresholds(normal, share_of_normal=rule.share_of_normal, quantile=rule.quantile)


def record_notes(event: str, dry: Floats, ids: pd.Index) -> list[str]:
    """Return what a reader should know before trusting one event's dry years."""
    known, share = (~np.isnan(dry)).sum(axis=0), dry_years.frequency(dry)
    concerns = (
        ((known > 0) & (known < len(dry)), f"has gaps, and uses fewer than all {len(dry)} years,"),
        ((known > 0) & (known < _SHORT_RECORD), f"rests on fewer than {_SHORT_RECORD} years"),
        (share == 0, "never occurs in the record, which does not show that it cannot,"),
        (share == 1, "occurs in every year, so check its threshold and the unit,"),
    )
    return [
        f"The event {event} {concern} in {counted(int(where.sum()), 'area')} ({listing(ids[where], 5)})."
        for where, concern in concerns
        if where.any()
    ]
