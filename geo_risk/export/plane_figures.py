"""Draws one quantity against another: as dots, or as lines."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from geo_risk.export.axes import WIDTH, brief, linear, logarithmic, round_ratios
from geo_risk.export.classes import CATEGORY_COLOURS, shade
from geo_risk.export.lettering import FAINT_INK, wrapped
from geo_risk.results import LineChart, ScatterChart

_LINE_STYLES = ((shade(0.6), "-"), ("#1f4e79", "--"), ("#7b8794", ":"))
# Dots further below the highest than this would squeeze those that matter into a corner.
_WIDEST_RANGE = 1e6


def draw_scatter(chart: ScatterChart) -> Figure:
    figure = Figure(figsize=(WIDTH, 6), layout="constrained")
    axes: Axes = figure.subplots()
    points = np.concatenate(list(chart.groups.values()))
    least = np.maximum(points.min(axis=0), points.max(axis=0) / _WIDEST_RANGE)
    (left, bottom), (right, top) = least / 1.6, points.max(axis=0) * (1.6, 2.5)
    size = 26 if len(points) < 1000 else 7
    for (label, group), colour in zip(chart.groups.items(), CATEGORY_COLOURS, strict=False):
        if len(group):
            axes.scatter(
                group[:, 0],
                group[:, 1],
                s=size,
                color=colour,
                edgecolors="white",
                linewidths=0.4,
                zorder=3,
                label=f"{label} ({len(group):,})",
            )
    _draw_products(axes, chart, (left, right), (bottom, top))
    if hidden := int((points < (left, bottom)).any(axis=1).sum()):
        axes.text(
            0.01, 0.01, f"{hidden:,} more lie below the scale", transform=axes.transAxes, fontsize=8.5, color=FAINT_INK
        )
    for rank, (name, spot) in enumerate(chart.named.items(), start=1):
        halo = [withStroke(linewidth=2.5, foreground="white")]
        axes.annotate(
            str(rank),
            tuple(spot),
            ((4, 3), (-11, 3), (4, -11))[(rank - 1) % 3],
            textcoords="offset points",
            fontsize=9,
            fontweight="bold",
            path_effects=halo,
        )
        axes.plot([], [], linestyle="", label=wrapped(f"{rank}: {name}", 30))
    logarithmic(axes, "x", chart.x, left, right)
    logarithmic(axes, "y", chart.y, bottom, min(top, 1.5) if chart.y.kind == "odds" else top)
    axes.set(xlabel=wrapped(chart.x.heading, 80), ylabel=wrapped(chart.y.heading, 50))
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1), fontsize=9)
    return figure


def _draw_products(axes: Axes, chart: ScatterChart, across: tuple[float, float], up: tuple[float, float]) -> None:
    """Draw the lines along which x times y is a round number, each marked at its upper end."""
    low, high = 2 * across[0] * up[0], across[1] * up[1] / 2
    for number, product in enumerate(round_ratios(low, high)):
        label = (
            None if number else wrapped(f"Equal {chart.product.heading[:1].lower()}{chart.product.heading[1:]}", 30, 3)
        )
        axes.plot(
            across, product / np.array(across), color=FAINT_INK, linewidth=0.7, linestyle=(0, (4, 3)), label=label
        )
        x = max(across[0] * (across[1] / across[0]) ** 0.06, product / (up[1] / (up[1] / up[0]) ** 0.06))
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.text(
            x,
            product / x,
            brief(chart.product, product),
            fontsize=8.5,
            color=FAINT_INK,
            ha="center",
            va="center",
            bbox=box,
            clip_on=True,
        )


def draw_lines(chart: LineChart) -> Figure:
    figure = Figure(figsize=(WIDTH, 4.8), layout="constrained")
    axes: Axes = figure.subplots()
    for number, ((label, points), (colour, dashes)) in enumerate(zip(chart.lines.items(), _LINE_STYLES, strict=False)):
        marker = "o" if chart.dots and len(points) < 80 else ""
        axes.plot(
            *points.T,
            color=colour,
            linestyle=dashes,
            linewidth=1.6 if number else 3,
            marker=marker,
            markersize=3 if number else 5,
            label=wrapped(label, 30),
            clip_on=chart.logarithmic,
        )
    if chart.band:
        label, rows = chart.band
        axes.fill_between(
            rows[:, 0], rows[:, 1], rows[:, 2], color=_LINE_STYLES[0][0], alpha=0.18, linewidth=0, label=label
        )
    if chart.cloud:
        axes.scatter(
            chart.cloud[1][:, 0],
            chart.cloud[1][:, 1],
            s=16,
            color=_LINE_STYLES[2][0],
            label=chart.cloud[0],
            clip_on=False,
        )
    if chart.goal is not None:
        axes.axhline(chart.goal, color="#1f2933", linewidth=0.9, label=f"{chart.goal_word}: {chart.y.show(chart.goal)}")
    for (label, spot), marker, colour in zip((chart.spots or {}).items(), "os^D", CATEGORY_COLOURS[2:], strict=False):
        axes.plot(*spot, marker, color=colour, markersize=9, markeredgecolor="white", label=label, clip_on=False)
    fitted = axes.get_ylim()
    for label, x in chart.marks.items():
        axes.axvline(x, color=FAINT_INK, linewidth=0.5, alpha=0.6)
        axes.text(x, 1.01, label, transform=axes.get_xaxis_transform(), ha="center", fontsize=8.5, color=FAINT_INK)
    axes.set(
        xlabel=wrapped(chart.x.heading, 80),
        ylabel=wrapped(chart.y.heading, 40),
        xlim=(0, None),
        ylim=(min(0, axes.dataLim.y0), None),
    )
    if chart.y.kind == "share":
        axes.set_ylim((max(fitted[0], 0), min(fitted[1], 1)) if chart.cloud else (0, 1.02))
    linear(axes.xaxis, chart.x)
    linear(axes.yaxis, chart.y)
    if chart.logarithmic:
        _fit_logarithms(axes, chart)
    axes.grid(axis="y")
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1), fontsize=9, handlelength=3)
    return figure


def _fit_logarithms(axes: Axes, chart: LineChart) -> None:
    values = np.concatenate([*(each[:, 1] for each in chart.lines.values()), [chart.goal or np.nan]])
    low, high = np.nanmin(values), np.nanmax(values)
    logarithmic(axes, "y", chart.y, max(low, (chart.goal or high / 100) / 30) / 1.6, high * 1.6)
