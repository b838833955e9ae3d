"""Axes that are marked in a field's own words."""

import math
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from geo_risk.results import Field

WIDTH = 10.0


def brief(field: Field, value: float) -> str:
    """Return a tick's text, with a word in place of many zeros."""
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if field.kind in {"number", "count"} and abs(value) >= size:
            return f"{value / size:g} {word}"
    return field.show(value, 4)


def linear(axis: Axis, field: Field, ticks: int = 6) -> None:
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: brief(field, float(f"{value:.6g}"))))


def logarithmic(axes: Axes, which: Literal["x", "y"], field: Field, low: float, high: float) -> None:
    axes.set(**{f"{which}scale": "log"})
    ticks = round_ratios(low, high)
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_ticks(ticks, [brief(field, tick) for tick in ticks], fontsize=8.5)
    axis.set_ticks([], minor=True)
    axes.set(**{f"{which}lim": (low, high)})


def round_ratios(low: float, high: float) -> list[float]:
    """Return the powers of ten in a range, with 2 and 5 between them if they are few.

    >>> round_ratios(3, 120), round_ratios(0.01, 10)
    ([5.0, 10.0, 20.0, 50.0, 100.0], [0.01, 0.1, 1.0, 10.0])
    """
    factors = (1, 2, 5) if high < 300 * low else (1,)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    return [
        tick
        for power in powers
        for each in factors
        if low * 0.999 <= (tick := float(f"{each}e{power}")) <= high * 1.001
    ]
