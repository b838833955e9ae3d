"""From a record of rain to the years that were dry. Arrays are (years, areas), with NaN for a gap."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from geo_risk.arrays import Floats
from geo_risk.errors import InputError

# A total that equals its threshold is not below it, however the sum was rounded.
_ROUNDING = 1e-9


def step_of(dates: NDArray[np.datetime64]) -> str:
    """Return "year", "month" or "day": the longest period that never holds two of the dates."""
    for step, unit in (("year", "M8[Y]"), ("month", "M8[M]")):
        if len(np.unique(dates.astype(unit))) == len(dates):
            return step
    return "day"


def record_years(dates: NDArray[np.datetime64]) -> NDArray[np.int64]:
    first, last = np.array([dates.min(), dates.max()]).astype("M8[Y]").astype(np.int64) + 1970
    return np.arange(first, last + 1)


def season_totals(dates: NDArray[np.datetime64], rain: Floats, months: Sequence[int], step: str) -> Floats:
    """Return the rain over `months` in each of `record_years`: NaN unless every day or month is there.

    A season that runs over the new year belongs to the year in which it ends.
    """
    years = record_years(dates)
    if step == "year":
        if list(months) != list(range(1, 13)):
            raise InputError("the record has one value a year, so it has no seasons. Remove `months`.")
        totals = np.full((len(years), rain.shape[1]), np.nan)
        totals[dates.astype("M8[Y]").astype(np.int64) + 1970 - years[0]] = rain
        return totals
    # The calendar starts a year early, so that a first season which began before the record is incomplete.
    calendar = np.arange(f"{years[0] - 1}-01", f"{years[-1] + 1}-02", dtype="M8[M]")
    if step == "month" and np.diff(np.sort(dates).astype("M8[M]")).min() > np.timedelta64(1, "M"):
        raise InputError("the record never has two months running, so it is not monthly. Give days, months or years.")
    month = (dates.astype("M8[M]") - calendar[0]).astype(np.int64)
    monthly = np.zeros((len(calendar) - 1, rain.shape[1]))
    np.add.at(monthly, month, rain)
    expected = np.diff(calendar.astype("M8[D]")).astype(np.int64) if step == "day" else 1
    monthly[np.bincount(month, minlength=len(monthly)) != expected] = np.nan
    offsets = [each - 1 + (0 if each > months[-1] else 12) for each in months]
    return sum((monthly[12 * np.arange(len(years)) + offset] for offset in offsets), np.zeros(1))


def thresholds(totals: Floats, *, share_of_normal: float | None = None, quantile: float | None = None) -> Floats:
    """Return for each area a share of the mean of `totals`, or their quantile."""
    known = ~np.isnan(totals).all(axis=0)
    found = np.full(totals.shape[1], np.nan)
    if known.any() and share_of_normal is not None:
        found[known] = share_of_normal * np.nanmean(totals[:, known], axis=0)
    elif known.any() and quantile is not None:
        found[known] = np.nanquantile(totals[:, known], quantile, axis=0)
    return found


def is_dry(totals: Floats, threshold: Floats) -> Floats:
    """Return 1 where the total falls below the threshold, 0 where it does not, and NaN where either is unknown.

    >>> is_dry(np.array([[79.0], [80.0], [np.nan]]), np.array([80.0])).ravel()
    array([ 1.,  0., nan])
    """
    return np.where(np.isnan(totals + threshold), np.nan, totals < threshold * (1 - _ROUNDING))


def mean_of_known(by_year: Floats) -> Floats:
    """Return the mean over the years that are not NaN: for dry years, their frequency."""
    known = (~np.isnan(by_year)).sum(axis=0)
    return np.nansum(by_year, axis=0) / np.where(known > 0, known, np.nan)
