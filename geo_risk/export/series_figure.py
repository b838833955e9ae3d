"""Draws several quantities through time, a panel for each."""

from matplotlib.figure import Figure

from geo_risk.export.axes import WIDTH, linear
from geo_risk.export.lettering import wrapped
from geo_risk.results import SeriesChart

_LINES = (("#c4573c", "-"), ("#1f4e79", "--"), ("#4fa58b", "-"), ("#b8588f", "-."), ("#7b8794", ":"))


def draw_series(chart: SeriesChart) -> Figure:
    figure = Figure(figsize=(WIDTH, 1.0 + 1.9 * len(chart.panels)), layout="constrained")
    panels = figure.subplots(len(chart.panels), sharex=True, squeeze=False)[:, 0]
    for axes, (field, lines) in zip(panels, chart.panels, strict=True):
        for (label, values), (colour, dashes) in zip(lines.items(), _LINES, strict=False):
            axes.plot(
                chart.x, values, color=colour, linestyle=dashes, linewidth=1.7, label=wrapped(label, 26), clip_on=False
            )
        axes.set_title(field.heading, loc="left", fontsize=10, fontweight="bold", pad=6)
        low, high = axes.get_ylim()
        rises_to_all = field.kind == "share" and field.bad == "low"
        axes.set_ylim((max(low, 0), min(high, 1)) if rises_to_all else (0, high))
        linear(axes.yaxis, field, 4)
        axes.grid()
    panels[-1].set_xticks(list(chart.ticks), list(chart.ticks.values()))
    panels[-1].set_xlim(chart.x[0], chart.x[-1])
    # Handles are given, as a legend would otherwise pass over a name that starts with an underscore.
    lines = panels[0].get_lines()
    panels[0].legend(
        lines,
        [each.get_label() for each in lines],
        frameon=False,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        fontsize=9,
        handlelength=3,
    )
    return figure
