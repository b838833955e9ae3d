"""Draws a tree diagram from left to right, which leaves room for labels in words. Lengths are in inches."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from geo_risk.export.classes import shade
from geo_risk.export.lettering import FAINT_INK, INK, wrapped
from geo_risk.results import Branch, TreeChart

_COLUMN, _BOX_WIDTH = 2.5, 1.82
_ROW, _BOX_HEIGHT = 0.56, 0.48
_GATE_FILL, _LINE = "#e9eef3", "#8896a5"


def draw_tree(chart: TreeChart) -> Figure:
    figure = Figure()
    axes = figure.add_axes((0, 0, 1, 1))
    lowest: list[float] = []
    _draw(axes, chart.root, 0, 0.0, lowest)
    width, height = (len(lowest) - 1) * _COLUMN + _BOX_WIDTH + 0.1, max(lowest) + _ROW
    figure.set_size_inches(max(width, 6), height)
    axes.set(xlim=(-0.05, max(width, 6) - 0.05), ylim=(height - _ROW / 2, -_ROW / 2))
    axes.set_axis_off()
    return figure


def _draw(axes: Axes, branch: Branch, depth: int, y: float, lowest: list[float]) -> float:
    """Draw a branch at `y` or lower, level with its first child, and return where. `lowest` is by column."""
    y = max([y, *(below + _ROW for below in lowest[depth : depth + 1 + _reach(branch)])])
    lowest[depth : depth + 1] = [y]
    x = depth * _COLUMN
    rows = [_draw(axes, child, depth + 1, y, lowest) for child in branch.children]
    if rows:
        fork = x + (_BOX_WIDTH + _COLUMN) / 2
        start = x + _BOX_WIDTH if branch.label else x - 0.05
        axes.plot([start, fork, fork], [y, y, rows[-1]], color=_LINE, linewidth=1)
        axes.hlines(rows, fork, x + _COLUMN, color=_LINE, linewidth=1)
        is_or = branch.joint == "OR"
        badge = {
            "boxstyle": "round,pad=0.3",
            "facecolor": "white" if is_or else INK,
            "edgecolor": INK,
            "linewidth": 0.8,
        }
        axes.text(
            fork,
            y,
            branch.joint,
            ha="center",
            va="center",
            fontsize=7.5,
            fontweight="bold",
            color=INK if is_or else "white",
            bbox=badge,
        )
    if branch.label:
        _box(axes, branch, x, y)
    return y


def _reach(branch: Branch) -> int:
    """Return how many columns a branch and its first children take to its right, all on one row."""
    return 1 + _reach(branch.children[0]) if branch.children else 0


def _box(axes: Axes, branch: Branch, x: float, y: float) -> None:
    # The square root lets an event with a few percent of the risk still show.
    level = None if branch.weight is None else 0.85 * branch.weight**0.5
    dark = level is not None and level > 0.58
    style = "square,pad=0" if level is None else "round,pad=0,rounding_size=0.12"
    fill = _GATE_FILL if level is None else shade(level)
    axes.add_patch(
        FancyBboxPatch(
            (x, y - _BOX_HEIGHT / 2),
            _BOX_WIDTH,
            _BOX_HEIGHT,
            style,
            facecolor=fill,
            edgecolor=_LINE,
            linewidth=0.7,
            zorder=2,
        )
    )
    middle = x + _BOX_WIDTH / 2
    label_y = y - 0.07 if branch.detail else y
    axes.text(
        middle,
        label_y,
        wrapped(branch.label, 28),
        ha="center",
        va="center",
        fontsize=8.2,
        linespacing=1.1,
        color="white" if dark else INK,
    )
    axes.text(
        middle,
        y + 0.155,
        wrapped(branch.detail, 33, 1),
        ha="center",
        va="center",
        fontsize=7,
        color="white" if dark else FAINT_INK,
    )
