"""Draws quantities along a line: a panel for each, and one of their shares."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geo_risk.export.axes import WIDTH, logarithmic
from geo_risk.export.classes import CATEGORY_COLOURS, NO_DATA_COLOUR
from geo_risk.export.lettering import FAINT_INK
from geo_risk.results import ProfileChart

_DECADES = 5


def draw_profile(chart: ProfileChart) -> Figure:
    series = {label: np.asarray(values, dtype=float) for label, values in chart.series.items()}
    known = [not np.isnan(values).all() for values in series.values()]
    heights = [(1.45 if series.keys() - {chart.field.label} else 3.2) if each else 0.22 for each in known] + [0.75] * (
        sum(known) > 1
    )
    figure = Figure(figsize=(WIDTH, 0.5 + sum(heights) + 0.3 * len(heights)), layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    top = math.ceil(math.log10(max(chart.highest, 1e-7)))
    for axes, (label, values), colour in zip(panels, series.items(), CATEGORY_COLOURS, strict=False):
        axes.set_title(label, loc="left", fontsize=10, fontweight="bold", pad=4)
        _draw_panel(axes, chart, values, colour, _limits(chart, top))
    if sum(known) > 1:
        _draw_shares(panels[-1], chart, np.nan_to_num(list(series.values())))
    panels[-1].set(xlim=(chart.edges[0], chart.edges[-1]), xlabel="Distance along the line (km)")
    return figure


def _limits(chart: ProfileChart, top: int) -> tuple[float, float]:
    """One series fills its panel. Several share a scale of whole decades."""
    if len(chart.series) > 1:
        return 10.0 ** (top - _DECADES), 10.0**top
    values = np.append(list(chart.series.values()), chart.limit or np.nan)
    high = max(np.nanmax(values), 1e-8) * 1.5
    return max(min(np.nanmin(values) / 1.5, high / 10), min(high / 1000, (chart.limit or 1) / 3)), high


def _draw_panel(axes: Axes, chart: ProfileChart, values: np.ndarray, colour: str, limits: tuple[float, float]) -> None:
    low, high = limits
    absent = np.isnan(values)
    axes.stairs(
        np.where(absent, high, low), chart.edges, baseline=low, fill=True, color=NO_DATA_COLOUR, alpha=0.5, linewidth=0
    )
    axes.stairs(np.fmax(values, low), chart.edges, baseline=low, fill=True, color=colour, linewidth=0)
    logarithmic(axes, "y", chart.field, low, high)
    axes.grid(axis="y")
    if chart.limit:
        axes.axhline(chart.limit, color="#1f2933", linewidth=1, label=f"Allowable: {chart.field.show(chart.limit)}")
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1), fontsize=9)
    if absent.any():
        axes.set_title(f"grey: {chart.field.absent}", loc="right", fontsize=8.5, color=FAINT_INK, pad=4)
    if absent.all():
        axes.set_yticks([])
    elif np.nanmax(values) < low:
        axes.text(
            0.5, 0.5, "everywhere below the scale", transform=axes.transAxes, ha="center", va="center", color=FAINT_INK
        )


def _draw_shares(axes: Axes, chart: ProfileChart, values: np.ndarray) -> None:
    tops = np.cumsum(values, axis=0) / np.maximum(values.sum(axis=0), 1e-300)
    for below, top, colour in zip([np.zeros(values.shape[1]), *tops], tops, CATEGORY_COLOURS, strict=False):
        axes.stairs(top, chart.edges, baseline=below, fill=True, color=colour, linewidth=0)
    axes.set_title("Share of each", loc="left", fontsize=10, fontweight="bold", pad=4)
    axes.set_ylim(0, 1)
    axes.set_yticks([0, 0.5, 1], ["0%", "50%", "100%"], fontsize=8.5)
