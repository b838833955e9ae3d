"""Applies each event's rule for a dry year to the rainfall record."""

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geo_risk.arrays import Floats
from geo_risk.drought import doubts, dry_years
from geo_risk.drought.dependence import Dependence
from geo_risk.drought.faulttree.formula import names_under
from geo_risk.drought.logic import Logic
from geo_risk.drought.rain_record import KEY, Record, read_record
from geo_risk.drought.settings import DroughtSettings, DryYear
from geo_risk.errors import InputError, counted, listing, located
from geo_risk.sources.reader import Reader

# The shares of `normal_years` below which a normal is doubted, and refused.
_THIN_NORMAL, _NO_NORMAL = 0.8, 0.5


def read_dry_years(
    settings: DroughtSettings, logic: Logic, shapes: gpd.GeoSeries, homes: NDArray[np.intp], label: str, reader: Reader
) -> Dependence:
    """`shapes` is indexed by id, `label` names their file, and `homes` gives each event's area in a system tree."""
    rules = {name: event.rainfall for name, event in logic.events.items() if event.rainfall}
    if not settings.rainfall:
        return Dependence()
    if not rules:
        raise InputError(
            f"{reader.study}, {KEY}: no event uses the record. "
            "Give one a rule such as rainfall = { share_of_normal = 0.8 }, or remove the record."
        )
    position = {name: list(logic.events).index(name) for name in rules}
    areas = np.arange(len(shapes)) if settings.per_area else np.unique(homes[list(position.values())])
    record = read_record(settings.rainfall, shapes.iloc[areas], label, reader)
    own = {name: areas if settings.per_area else homes[[position[name]]] for name in rules}
    dry = {}
    for name, rule in rules.items():
        place = f"{reader.study}, drought.events.{name}.rainfall"
        for doubt in doubts.of_rule(rule):
            reader.warn(f"{place}: {doubt}")
        with located(place):
            totals = record.totals(rule.months)[:, np.searchsorted(areas, own[name])]
            dry[name] = dry_years.is_dry(totals, _threshold(rule, record, totals))
            if note := _normal_note(rule, record, totals, shapes.index[own[name]]):
                reader.warn(f"{place}: {note}")
    # Events that meet in the top event are counted over the same years. One with no record at all is reported later.
    gap = np.zeros(next(iter(dry.values())).shape, dtype=bool)
    for name in rules.keys() & set(names_under(logic.top, logic.gates)):
        gap |= np.isnan(dry[name]) & ~np.isnan(dry[name]).all()
    if not (used := np.asarray(~gap.all(axis=1))).any():
        raise InputError(f"{record.label}: no year is complete for all of {listing(rules)}. Fill the gaps.")
    if lost := record.years[1:-1][~used[1:-1]].tolist():
        reader.warn(f"{record.label}: gaps leave out {counted(len(lost), 'year')} ({listing(lost)}).")
    patterns = {position[name]: np.where(gap, np.nan, pattern)[used] for name, pattern in dry.items()}
    for name in rules:
        for doubt in doubts.of_dry_years(name, patterns[position[name]], shapes.index[own[name]]):
            reader.warn(doubt)
    return Dependence(record.years[used].tolist(), patterns)


def _threshold(rule: DryYear, record: Record, totals: Floats) -> Floats:
    if rule.amount_mm is None:
        normal = _normal_seasons(rule, record, totals)
        return dry_years.thresholds(normal, share_of_normal=rule.share_of_normal, quantile=rule.quantile)
    if not record.in_mm:
        raise InputError(f'amount_mm needs the unit of the record. Add units = {{ rain = "mm" }} to [{KEY}].')
    return np.full(totals.shape[1], rule.amount_mm)


def _normal_seasons(rule: DryYear, record: Record, totals: Floats) -> Floats:
    years = record.years
    first, last = rule.normal_years or (years[0], years[-1])
    if first < years[0] or last > years[-1]:
        raise InputError(f"the record runs from {years[0]} to {years[-1]}. Choose normal_years within it.")
    return totals[(years >= first) & (years <= last)]


def _normal_note(rule: DryYear, record: Record, totals: Floats, ids: pd.Index) -> str | None:
    if not rule.normal_years:
        return None
    complete = (~np.isnan(_normal_seasons(rule, record, totals))).mean(axis=0)
    complete[np.isnan(totals).all(axis=0)] = 1.0
    if len(none := ids[complete < _NO_NORMAL]):
        raise InputError(
            f"most of normal_years are incomplete in {listing(none)}. Choose other years, or fill the gaps."
        )
    thin = ids[complete < _THIN_NORMAL]
    return f"under {_THIN_NORMAL:.0%} of normal_years are complete in {listing(thin)}." if len(thin) else None
