"""Reads the gauges' record, and brings it to the study's step."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geo_risk.errors import InputError, counted, listing, suggestion
from geo_risk.sources.columns import Column
from geo_risk.sources.reader import Reader
from geo_risk.sources.series import dated_cells, read_series
from geo_risk.supply.settings import SupplySettings
from geo_risk.supply.year import Record, Year

_KEY = "supply.flows"
_FLOW = Column("flow", "number", unit="m3/s", minimum=0)
# The longest usual spacing, in days, of a record that each step can be made from.
_SPACINGS = {"day": 1, "pentad": 6, "dekad": 11, "month": 31}
_ENOUGH_OF_A_STEP = 0.75


def read_record(settings: SupplySettings, gauges: Sequence[str], reader: Reader) -> tuple[Record, list[str]]:
    """Return the record and its gauges, the leading one first."""
    label = settings.flows.label(_KEY)
    flows = read_series(reader, settings.flows, _KEY, _FLOW, gauges)
    if absent := [each for each in gauges if each not in flows]:
        raise InputError(
            f"{label}: it has no flows for the gauge {listing(absent)}. Correct the name, or add its record."
        )
    for name in filter(None, (settings.leading_gauge, *settings.persistent)):
        if name not in gauges:
            raise InputError(
                f'{reader.study}, supply: "{name}" is not a gauge that feeds the river. {suggestion(name, gauges)}'
            )
    spacing = float(np.median(np.diff(flows.index) / np.timedelta64(1, "D"))) if len(flows) > 1 else 1.0
    possible = [step for step, most in _SPACINGS.items() if spacing <= most]
    if not possible or (settings.step and settings.step not in possible):
        remedy = f'Set step = "{possible[0]}"' if possible else "Give a record of months or shorter steps"
        raise InputError(f"{label}: its dates are {spacing:g} days apart, which is longer than a step. {remedy}.")
    year = Year(settings.step or possible[0], [month - 1 for month in settings.seasons])
    means = _by_step(flows, year, spacing, label, reader)
    leading = settings.leading_gauge or means.mean().idxmax()
    names = [leading, *(each for each in gauges if each != leading)]
    record = Record(year, means.index.to_numpy(), means[names].to_numpy().T.copy())
    pairs = np.bincount(record.seasons[1:][record.unbroken], minlength=len(year.starts))
    if pairs.min() < 2:
        raise InputError(
            f"{label}: the season that starts in month {settings.seasons[pairs.argmin()]} has under two pairs of "
            "neighbouring steps. Give a longer record, or fewer `seasons`."
        )
    if (years := len(means) / len(year.months)) < 10:
        reader.warn(f"{label}: it covers only {years:.2g} years, too few to show the rarer droughts.")
    return record, names


def check_flows(settings: SupplySettings, gauges: Sequence[str], reader: Reader) -> None:
    """Check the dates, and the flows of those `gauges` that are known to be needed."""
    cells, _ = dated_cells(reader, settings.flows, _KEY, _FLOW)
    if any(map(cells.find, gauges)) or (gauges and cells.find(settings.flows.columns.get("id", "id"))):
        read_series(reader, settings.flows, _KEY, _FLOW, gauges)


def _by_step(flows: pd.DataFrame, year: Year, spacing: float, label: str, reader: Reader) -> pd.DataFrame:
    groups = flows.groupby(year.step_of(flows.index.to_numpy()))
    means, counts = groups.mean(), groups.count()
    needed = np.maximum(np.floor(_ENOUGH_OF_A_STEP * year.days_in(means.index.to_numpy()) / spacing + 0.25), 1)
    known = counts.ge(needed, axis=0)
    if not (complete := known.all(axis=1)).any():
        raise InputError(
            f"{label}: there is no step in which every gauge has a flow. Use gauges whose records overlap."
        )
    if gaps := int(np.ptp(means.index) + 1 - complete.sum()):
        reader.warn(
            (
                f"{label}: {gaps:,} of its {counted(gaps + int(complete.sum()), year.step)} were left out, "
                "as some gauge has too little data in them"
            )
            + (f", most often {known.sum().idxmin()}." if known.sum().nunique() > 1 else ".")
        )
    return means[complete]
