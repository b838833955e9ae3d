"""Charts as descriptions: an analysis says what to show, and the export draws it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from geo_risk.arrays import Floats
from geo_risk.results.fields import Field


@dataclass(frozen=True)
class Chart:
    """`name` is the figure's file name. `caption` says how to read it."""

    name: str
    title: str
    caption: str


@dataclass(frozen=True)
class BarChart(Chart):
    """A row for each label, and a panel of bars for each field."""

    labels: Sequence[str]
    panels: Sequence[tuple[Field, Sequence[float]]]


@dataclass(frozen=True)
class Interval:
    label: str
    low: float
    high: float
    point: float


@dataclass(frozen=True)
class IntervalChart(Chart):
    """Ranges, each with a point on it, under headings."""

    field: Field
    groups: Mapping[str, Sequence[Interval]]


@dataclass(frozen=True)
class TimelineChart(Chart):
    """A bar for each year, and their mean as a line."""

    field: Field
    years: Sequence[int]
    values: Sequence[float]


@dataclass(frozen=True)
class Branch:
    """A box of a tree diagram. `joint` says how its children combine; `weight`, from 0 to 1, shades it."""

    label: str
    detail: str = ""
    joint: str = ""
    children: Sequence["Branch"] = ()
    weight: float | None = None


@dataclass(frozen=True)
class TreeChart(Chart):
    root: Branch


@dataclass(frozen=True)
class ProfileChart(Chart):
    """Parts of `field` between `edges`, in km along a line, on a logarithmic scale that reaches `highest`."""

    field: Field
    edges: Floats
    series: Mapping[str, Floats]
    highest: float
    limit: float | None = None


@dataclass(frozen=True)
class ScatterChart(Chart):
    """Rows of x and y in `groups`, on logarithmic axes, with lines of equal `product`. `named` are numbered."""

    x: Field
    y: Field
    product: Field
    groups: Mapping[str, Floats]
    named: Mapping[str, Floats]


@dataclass(frozen=True)
class LineChart(Chart):
    """Up to three `lines` of rows of x and y, the first stressed. `marks` name values of x.

    `band` is a label with rows of x, a low y and a high y. `cloud` is a label with more dots, and `goal` a value of y.
    `spots` are a few named points.
    """

    x: Field
    y: Field
    lines: Mapping[str, Floats]
    marks: Mapping[str, float]
    band: tuple[str, Floats] | None = None
    dots: bool = True
    cloud: tuple[str, Floats] | None = None
    goal: float | None = None
    goal_word: str = "Goal"
    logarithmic: bool = False
    spots: Mapping[str, tuple[float, float]] | None = None


@dataclass(frozen=True)
class SeriesChart(Chart):
    """A panel for each field, with up to five named lines over the same `x`, which is marked by `ticks`."""

    x: Floats
    ticks: Mapping[float, str]
    panels: Sequence[tuple[Field, Mapping[str, Floats]]]
