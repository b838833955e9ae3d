"""The steps and seasons of a year. Months count from 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geo_risk.arrays import Floats, Indices

DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# The days in each step but the last of a month, and the steps in a month. Pentads are as in Japan: six a month.
_CUTS = {"pentad": (5, 6), "dekad": (10, 3), "month": (31, 1)}
DAY = 86_400.0


@dataclass(frozen=True)
class Year:
    """`starts` are the months in which the seasons begin, rising."""

    step: str
    starts: Sequence[int]

    @cached_property
    def months(self) -> Indices:
        """The month of each step. In the chain, a year of days has no 29 February."""
        return np.repeat(np.arange(12), DAYS_IN_MONTH if self.step == "day" else _CUTS[self.step][1])

    @cached_property
    def season_of_month(self) -> Indices:
        return (np.searchsorted(self.starts, np.arange(12), side="right") - 1) % len(self.starts)

    @property
    def seconds(self) -> float:
        """The mean length of a step."""
        return DAY if self.step == "day" else 365.25 * DAY / len(self.months)

    @property
    def days(self) -> float:
        return self.seconds / DAY

    def months_from(self, month: int, steps: int) -> Indices:
        """Return the months of some steps, the first being the first of `month`."""
        return self.months[(np.searchsorted(self.months, month) + np.arange(steps)) % len(self.months)]

    def step_of(self, days: np.ndarray) -> Indices:
        """Return the number of the step that each date is in. Neighbouring steps have neighbouring numbers."""
        if self.step == "day":
            return days.astype("M8[D]").astype(np.intp)
        (length, count), month = _CUTS[self.step], days.astype("M8[M]")
        return month.astype(np.intp) * count + np.minimum(
            (days.astype("M8[D]") - month).astype(np.intp) // length, count - 1
        )

    def first_days(self, steps: Indices) -> np.ndarray:
        if self.step == "day":
            return steps.astype("M8[D]")
        length, count = _CUTS[self.step]
        return (steps // count).astype("M8[M]") + (steps % count * length).astype("m8[D]")

    def days_in(self, steps: Indices) -> Floats:
        return (self.first_days(steps + 1) - self.first_days(steps)).astype(float)


@dataclass(frozen=True)
class Record:
    """The steps in which every gauge has a flow: `flows` is (gauges, steps), the leading gauge first."""

    year: Year
    steps: Indices
    flows: Floats

    @cached_property
    def months(self) -> Indices:
        return self.year.first_days(self.steps).astype("M8[M]").astype(np.intp) % 12

    @cached_property
    def seasons(self) -> Indices:
        return self.year.season_of_month[self.months]

    @cached_property
    def seconds(self) -> Floats:
        """The true length of each step."""
        return DAY * self.year.days_in(self.steps)

    @cached_property
    def unbroken(self) -> np.ndarray:
        """Whether each step but the last is followed by the next, and not by a gap."""
        return np.diff(self.steps) == 1

    @cached_property
    def is_lopsided(self) -> bool:
        """Whether the gaps leave some month with far less of its steps than another."""
        months = self.year.first_days(np.arange(self.steps[0], self.steps[-1] + 1)).astype("M8[M]").astype(int) % 12
        possible = np.bincount(months, minlength=12)
        covered = np.bincount(self.months, minlength=12)[possible > 0] / possible[possible > 0]
        return bool(covered.min() < 0.75 * covered.max())
