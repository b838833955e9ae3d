"""Daily and weekly patterns, and the clock that turns a varying efficiency into an even one.

Times are hours since the earthquake.
"""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.arrays import Floats
from geo_risk.errors import InputError

WEEK = 168
_CENTURY = 876_600.0


@dataclass(frozen=True)
class Pattern:
    """A value for each hour of the week from Monday. The earthquake strikes `offset` hours into it."""

    hours: Floats
    offset: float = 0.0

    @classmethod
    def of(
        cls, start: datetime.datetime, by_hour: Sequence[float] | None, by_weekday: Sequence[float] | None = None
    ) -> "Pattern":
        offset = 24 * start.weekday() + start.hour + start.minute / 60 + start.second / 3600
        return cls(np.outer(by_weekday or [1.0] * 7, by_hour or [1.0] * 24).ravel(), offset)

    def means(self, edges: Floats) -> Floats:
        """Return its mean between each two neighbouring times."""
        if not np.ptp(self.hours):
            return np.full(len(edges) - 1, self.hours[0])
        weeks, hour = np.divmod(edges + self.offset, WEEK)
        running = np.interp(hour, np.arange(WEEK + 1), np.append(0, np.cumsum(self.hours)))
        return ((np.diff(weeks) * self.hours.sum() + np.diff(running)) / np.diff(edges)).clip(
            self.hours.min(), self.hours.max()
        )


class Clock:
    """Counts hours of work at full efficiency. `road_access` holds factors, each from an hour on.

    >>> day_shift = Clock(datetime.datetime(2030, 1, 1, 6), by_hour=[0] * 8 + [1] * 10 + [0] * 6)
    >>> day_shift.when([0, 10, 10.5])
    array([ 0. , 12. , 26.5])
    """

    def __init__(
        self,
        start: datetime.datetime,
        by_hour: Sequence[float] | None = None,
        by_month: Sequence[float] | None = None,
        road_access: Sequence[Sequence[float]] = (),
        delay: float = 0.0,
    ) -> None:
        self._start, self._by_hour, self._by_month, self._delay = start, by_hour, by_month, delay
        self._roads = np.array([(-1.0, 1.0), *road_access])
        self._reach(float(WEEK))

    def worked(self, hours: ArrayLike) -> Floats:
        """Return the hours of full work that have been possible by each time."""
        while self._times[-1] < np.max(hours):
            self._reach(4 * self._times[-1])
        return np.interp(np.asarray(hours, dtype=float), self._times, self._worked)

    def when(self, worked: ArrayLike) -> Floats:
        """Return the first time by which so much work has been possible."""
        work = np.asarray(worked, dtype=float)
        while self._worked[-1] < work.max(initial=0):
            if self._times[-1] >= _CENTURY:
                raise InputError("the repairs would take over a century. Check `crew`, `repair_rate` and the damage.")
            self._reach(min(4 * self._times[-1], _CENTURY))
        # Work that ends with a shift must not be put off until the next one by a rounding error.
        step = (np.searchsorted(self._worked, work * (1 - 1e-11)) - 1).clip(0)
        late = (work - self._worked[step]) / np.where(self._rates[step] > 0, self._rates[step], 1)
        return np.minimum(self._times[step] + late, self._times[step + 1])

    def _reach(self, horizon: float) -> None:
        hour = self._start.replace(minute=0, second=0, microsecond=0)
        past = (self._start - hour).total_seconds() / 3600
        hourly = np.arange(1 - past, horizon) if self._by_hour or self._by_month else np.empty(0)
        times = np.unique(np.concatenate([[0, self._delay, horizon], self._roads[1:, 0], hourly]).clip(0, horizon))
        middles = (times[:-1] + times[1:]) / 2
        rates = self._roads[np.searchsorted(self._roads[:, 0], middles) - 1, 1] * (middles > self._delay)
        stamps = np.datetime64(hour, "h") + (middles + past).astype("m8[h]")
        if self._by_hour:
            rates *= np.take(self._by_hour, stamps.astype(int) % 24)
        if self._by_month:
            rates *= np.take(self._by_month, stamps.astype("M8[M]").astype(int) % 12)
        self._times, self._rates, self._worked = times, rates, np.append(0, np.cumsum(rates * np.diff(times)))
