"""Draws charts as PNG."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from geo_risk.export.axes import WIDTH, linear
from geo_risk.export.classes import shade
from geo_risk.export.lettering import FAINT_INK, INK, wrapped
from geo_risk.export.plane_figures import draw_lines, draw_scatter
from geo_risk.export.profile_figure import draw_profile
from geo_risk.export.series_figure import draw_series
from geo_risk.export.tree_figure import draw_tree
from geo_risk.results import (
    BarChart,
    Chart,
    IntervalChart,
    LineChart,
    ProfileChart,
    ScatterChart,
    SeriesChart,
    TimelineChart,
    TreeChart,
)

_DPI = 150
_MAIN, _SECOND = shade(0.65), "#7b93ab"


def chart_png(chart: Chart, notice: str) -> bytes:
    return finished_png(_DRAW[type(chart)](chart), chart.title, notice)


def finished_png(figure: Figure, title: str, notice: str) -> bytes:
    """Add the title and the study's notice, which must stay with a figure that is pasted elsewhere."""
    figure.set_dpi(_DPI)
    if layout := figure.get_layout_engine():
        layout.execute(figure)
        figure.set_layout_engine(None)
    box = figure.get_tightbbox()
    columns, gap = int(box.width * 9), 0.1 / figure.get_figheight()
    texts = [figure.text(0.005, 1 + gap, wrapped(title, columns, 3), fontsize=12.5, fontweight="bold", va="bottom")]
    if notice:
        texts += [figure.text(0.005, -gap, wrapped(notice, columns * 5 // 3, 4), fontsize=8, color=FAINT_INK, va="top")]
    # Left to find the edges itself, savefig would draw everything twice.
    boxes = [box, *(each.get_window_extent().transformed(figure.dpi_scale_trans.inverted()) for each in texts)]
    stream = io.BytesIO()
    figure.savefig(
        stream, format="png", dpi=_DPI, bbox_inches=Bbox.union(boxes).padded(0.15), metadata={"Software": None}
    )
    return stream.getvalue()


def _bars(chart: BarChart) -> Figure:
    labels = [wrapped(label, 44) for label in chart.labels]
    row = 0.42 if any("\n" in label for label in labels) else 0.28
    figure = Figure(figsize=(WIDTH, 0.5 + row * len(labels)), layout="constrained")
    panels = figure.subplots(1, len(chart.panels), sharey=True, squeeze=False)[0]
    for number, (axes, (field, values)) in enumerate(zip(panels, chart.panels, strict=True)):
        lengths = np.nan_to_num(values)
        axes.barh(range(len(labels)), lengths, height=0.65, color=_SECOND if number else _MAIN)
        for position, (length, value) in enumerate(zip(lengths, values, strict=True)):
            axes.annotate(
                field.show(value),
                (max(length, 0), position),
                (3, 0),
                textcoords="offset points",
                va="center",
                fontsize=8.5,
            )
        low, high = min(lengths.min(), 0), max(lengths.max(), 0)
        axes.set(xlim=(low, high + 0.55 * (high - low or 1)), xticks=[])
        axes.set_title(field.heading, loc="left", fontsize=10, color=FAINT_INK)
        axes.spines["bottom"].set_visible(False)
        axes.tick_params(length=0)
    panels[0].set_yticks(range(len(labels)), labels, fontsize=9)
    panels[0].set_ylim(len(labels) - 0.5, -0.5)
    return figure


def _intervals(chart: IntervalChart) -> Figure:
    rows = sum(1 + len(intervals) for intervals in chart.groups.values())
    figure = Figure(figsize=(WIDTH, 0.8 + 0.4 * rows), layout="constrained")
    axes: Axes = figure.subplots()
    labels: list[str] = []
    headings = []
    for heading, intervals in chart.groups.items():
        headings.append(len(labels))
        labels.append(heading)
        for each in intervals:
            row = len(labels)
            labels.append(wrapped(each.label, 34))
            axes.plot([each.low, each.high], [row, row], color=shade(0.35), linewidth=9, solid_capstyle="butt")
            axes.plot(each.point, row, "o", color=INK, markersize=6)
            ends = (
                (min(each.low, each.point), each.low, -7, "right"),
                (max(each.high, each.point), each.high, 7, "left"),
            )
            for x, value, shift, side in ends:
                axes.annotate(
                    chart.field.show(value),
                    (x, row),
                    (shift, 0),
                    textcoords="offset points",
                    ha=side,
                    va="center",
                    fontsize=8.5,
                )
        labels[headings[-1]] += f": {chart.field.show(intervals[0].point)}"
    axes.set_yticks(range(rows), labels)
    for position in headings:
        axes.get_yticklabels()[position].set_fontweight("bold")
    low, high = axes.dataLim.intervalx
    span = high - low or high or 1
    axes.set(
        ylim=(rows - 0.4, -0.6), xlim=(low - 0.18 * span, high + 0.18 * span), xlabel=wrapped(chart.field.heading, 70)
    )
    linear(axes.xaxis, chart.field)
    left, right = axes.get_xlim()
    ceiling = 1 if chart.field.kind == "probability" else np.inf
    axes.set_xticks([tick for tick in axes.get_xticks() if max(left, min(low, 0)) <= tick <= min(right, ceiling)])
    axes.grid(axis="x")
    axes.tick_params(axis="y", length=0)
    return figure


def _timeline(chart: TimelineChart) -> Figure:
    figure = Figure(figsize=(WIDTH, 3.4), layout="constrained")
    axes: Axes = figure.subplots()
    values = np.array(chart.values)
    axes.bar(chart.years, np.nan_to_num(values), width=0.8, color=_MAIN)
    if (gaps := np.isnan(values)).any():
        axes.plot(
            np.array(chart.years)[gaps], np.zeros(gaps.sum()), "x", color=FAINT_INK, clip_on=False, label="no data"
        )
    axes.axhline(
        np.nanmean(values),
        color=INK,
        linewidth=1,
        linestyle="--",
        label=f"mean, {chart.field.show(np.nanmean(values))}",
    )
    axes.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    axes.set(ylabel=wrapped(chart.field.heading, 36), ylim=(0, None))
    axes.margins(x=0.01)
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:.0f}")
    linear(axes.yaxis, chart.field)
    axes.grid(axis="y")
    return figure


_DRAW: dict[type[Chart], Callable[[Any], Figure]] = {
    BarChart: _bars,
    IntervalChart: _intervals,
    LineChart: draw_lines,
    ProfileChart: draw_profile,
    ScatterChart: draw_scatter,
    SeriesChart: draw_series,
    TimelineChart: _timeline,
    TreeChart: draw_tree,
}
