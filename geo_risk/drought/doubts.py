"""Rain and rules for a dry year that can be computed with, but would give a plausible wrong number."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from geo_risk.arrays import Floats
from geo_risk.drought.dry_years import mean_of_known
from geo_risk.drought.settings import DryYear
from geo_risk.errors import counted, listing

_SHORT_RECORD = 30
# How many times a place's usual wet spell a value must be to look like a mistake.
_OUTLIER = {"day": 25, "month": 8, "year": 3}
# The wettest places on Earth get about 12,000 mm a year, and few that have rivers get under 20.
_A_YEARS_RAIN = (20, 12_000)
_STEPS_A_YEAR = {"day": 365, "month": 12, "year": 1}


def of_record(rain: pd.DataFrame, step: str, in_mm: bool) -> Iterator[str]:
    """`rain` is (dates, gauges), with one total for each `step`."""
    if odd := _outliers(rain, step):
        yield f"some values are far above the rest ({listing(odd, 3)}). List any mistake in `missing`."
    yearly = rain.mean().median() * _STEPS_A_YEAR[step]
    if in_mm and (yearly < _A_YEARS_RAIN[0] or yearly > _A_YEARS_RAIN[1]):
        yield f"it comes to {yearly:,.0f} mm a year. Check `units`, and that each value is the total for its {step}."


def of_rule(rule: DryYear) -> Iterator[str]:
    if (rule.quantile or 0) > 0.5 or (rule.share_of_normal or 0) > 1:
        yield (
            "by this rule an ordinary year is dry. For the driest year in ten, write quantile = 0.1, "
            "and for 20% below normal, share_of_normal = 0.8."
        )


def of_dry_years(event: str, dry: Floats, ids: pd.Index) -> Iterator[str]:
    """`dry` is (years, areas)."""
    known, share = (~np.isnan(dry)).sum(axis=0), mean_of_known(dry)
    concerns = (
        ((known > 0) & (known < len(dry)), f"has gaps, and uses fewer than all {len(dry)} years,"),
        ((known > 0) & (known < _SHORT_RECORD), f"rests on fewer than {_SHORT_RECORD} years"),
        (share == 0, "never occurs in the record, which does not show that it cannot,"),
        (share == 1, "occurs in every year, so check its threshold and the unit,"),
    )
    for where, concern in concerns:
        if where.any():
            yield f"The event {event} {concern} in {counted(int(where.sum()), 'area')} ({listing(ids[where], 5)})."


def _outliers(rain: pd.DataFrame, step: str) -> list[str]:
    """Name the values far above a gauge's usual wet spell, which a tenth of its wet values pass."""
    ascending = np.sort(np.nan_to_num(rain.to_numpy(dtype=float)), axis=0)
    wet = (ascending > 0).sum(axis=0)
    wetter = np.minimum(wet // 10 + 1, np.maximum(wet - 1, 0))
    usual = ascending[-1 - wetter, np.arange(len(wet))]
    odd = np.argwhere(rain.to_numpy() > _OUTLIER[step] * usual)
    return [f"{rain.columns[gauge]} on {rain.index[row]:%Y-%m-%d}" for row, gauge in odd]
