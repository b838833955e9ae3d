"""Layers, and the report that holds them."""

import datetime
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.results.charts import Chart
from geo_risk.results.fields import Field

_MOST_LABELS, _MOST_BANDS = 30, 60


def _stored(name: str, scenario: str) -> str:
    return f"{name}__{scenario}" if scenario else name


@dataclass(frozen=True)
class Slider:
    """Steps through a field of hours since `start`. At each of the `stops`, features whose time has come are `done`."""

    start: datetime.datetime
    stops: Sequence[float]
    captions: Sequence[str]
    done: str


@dataclass(frozen=True)
class Raster:
    """Pixels of a field, in which NaN is no data. They take their classes from the `layer` of that name, if any."""

    name: str
    title: str
    field: Field
    values: np.ndarray
    transform: tuple[float, ...]
    crs: Any
    layer: str | None = None
    scenario: str = ""

    @property
    def stored_name(self) -> str:
        return _stored(self.name, self.scenario)


@dataclass(frozen=True)
class Layer:
    """A map layer or, with no geometry, a table. `fields` describe our columns; any others are the user's.

    `maps` are the fields to draw, the default first. A layer with none is only there for orientation,
    in `colour`, with polygons as outlines unless `filled`. `label` is the column that names each feature.
    `shown` are the fields that the page lists, in the order of `ranked_by` if that is given.
    `compared` are maps that share one scale, so that a colour means the same in each. `side` is a column of
    1, 0 or −1 that nudges a line to its left or right on the screen. `discreet` points are drawn small.
    `figures` are the maps to draw for reports, if not just the first. `overlays` name the layer of lines to draw
    thinly over a map, and `sliders` make maps of hours move. Features that are not `named` carry no labels.
    `width` is a column by which lines are widened. `banded` lines are drawn wide however many they are,
    and `banded` polygons are the classes of one surface. A layer for orientation is drawn `only_with` the layers
    whose names start so. A `sparse` layer leaves out the features whose mapped values are all 0. `scale` has the
    values, in every `scenario`, from which a map takes its classes.
    """

    name: str
    title: str
    data: pd.DataFrame
    fields: Sequence[Field] = ()
    maps: Sequence[str] = ()
    label: str | None = None
    colour: str = "#2f74b0"
    filled: bool = False
    shown: Sequence[str] = ()
    ranked_by: str | None = None
    compared: Sequence[str] = ()
    side: str | None = None
    discreet: bool = False
    figures: Sequence[str] | None = None
    overlays: Mapping[str, str] = field(default_factory=dict)
    sliders: Mapping[str, Slider] = field(default_factory=dict)
    named: bool = True
    width: str | None = None
    banded: bool = False
    only_with: str = ""
    sparse: bool = False
    scenario: str = ""
    scale: Mapping[str, pd.Series] = field(default_factory=dict)

    @classmethod
    def described(cls, name: str, title: str, known: Iterable[Field], data: pd.DataFrame) -> "Layer":
        """Return those columns that are `known`, in their order, and any shapes."""
        fields = [each for each in known if each.name in data]
        return cls(
            name, title, data[[*(each.name for each in fields), *data.columns.intersection(["geometry"])]], fields
        )

    @property
    def stored_name(self) -> str:
        return _stored(self.name, self.scenario)

    @property
    def names(self) -> pd.Series:
        """Each feature's label or, failing that, its first column."""
        return self.data[self.label].fillna(self.data[self.fields[0].name]).fillna("")

    @property
    def is_spatial(self) -> bool:
        return isinstance(self.data, gpd.GeoDataFrame)

    @cached_property
    def dimension(self) -> int:
        """0 for points, 1 for lines, 2 for polygons."""
        kind = self.data.geometry.iloc[0].geom_type
        return 0 if "Point" in kind else 2 if "Polygon" in kind else 1

    @property
    def is_labelled(self) -> bool:
        """Whether its features are few enough, and compact enough, to carry their names on the map."""
        return self.named and self.label is not None and len(self.data) <= _MOST_LABELS and self.dimension != 1

    @property
    def is_banded(self) -> bool:
        """Whether its lines are few enough, or far enough apart, to be drawn as wide bands."""
        return (
            self.dimension == 1
            and bool(self.maps)
            and not self.width
            and (self.banded or self.side is not None or len(self.data) <= _MOST_BANDS)
        )

    @property
    def is_surface(self) -> bool:
        return self.banded and self.dimension == 2

    def field(self, name: str) -> Field:
        return {each.name: each for each in self.fields}[name]


@dataclass(frozen=True)
class Total:
    """A number that sums an analysis up, with its standard error or NaN.

    `key` finds it again in a scenario. `basis` says what it covers, as in "over 12 km".
    """

    key: str
    field: Field
    value: float
    error: float = math.nan
    basis: str = ""

    def change_from(self, base: "Total") -> float:
        """NaN if they cover different things: people cut off for good must not shorten the mean wait."""
        if (self.basis, self.field.unit) != (base.basis, base.field.unit):
            return math.nan
        return 0.0 if math.isclose(self.value, base.value) else self.value - base.value

    def in_words(self) -> str:
        if math.isnan(self.value):
            return self.field.absent
        return " ".join(filter(None, (self.field.show(self.value), self.field.unit, self.basis)))


@dataclass(frozen=True)
class Section:
    """The results of one analysis. `method` holds its method and assumptions, a paragraph each."""

    title: str
    layers: Sequence[Layer]
    charts: Sequence[Chart] = ()
    findings: Sequence[str] = ()
    method: Sequence[str] = ()
    rasters: Sequence[Raster] = ()
    totals: Sequence[Total] = ()


@dataclass(frozen=True)
class Scenario:
    """`sections` are those of the analyses that it changes. `findings` start with how it compares."""

    name: str
    title: str
    description: str
    sections: Sequence[Section]
    findings: Sequence[str] = ()

    @property
    def layers(self) -> list[Layer]:
        return [layer for section in self.sections for layer in section.layers]

    @property
    def has_changes(self) -> bool:
        return any(each.is_change for layer in self.layers for each in layer.fields)


@dataclass(frozen=True)
class Basemap:
    """`deepest` is the last zoom that has tiles."""

    url: str
    credit: str
    deepest: int


@dataclass(frozen=True)
class Report:
    """All that a run writes. `record` is what run.json says of how it came about."""

    title: str
    sections: Sequence[Section]
    context: Sequence[Layer] = ()
    description: str = ""
    notice: str = ""
    credits: str = ""
    warnings: Sequence[str] = ()
    record: Mapping[str, Any] = field(default_factory=dict)
    scenarios: Sequence[Scenario] = ()
    base_title: str = ""
    comparison: Layer | None = None
    basemap: Basemap | None = None

    @property
    def layers(self) -> list[Layer]:
        """All that are stored, with those of the scenarios."""
        compared = [layer for scenario in self.scenarios for layer in scenario.layers]
        return [*self._own_layers, *compared, *filter(None, [self.comparison])]

    @property
    def _own_layers(self) -> list[Layer]:
        return [*(layer for section in self.sections for layer in section.layers), *self.context]

    @property
    def rasters(self) -> list[Raster]:
        sections = [*self.sections, *(section for each in self.scenarios for section in each.sections)]
        return [raster for section in sections for raster in section.rasters]

    @property
    def findings(self) -> list[str]:
        own = [finding for section in self.sections for finding in section.findings]
        return own + [finding for scenario in self.scenarios for finding in scenario.findings[:1]]

    def layer(self, name: str) -> Layer:
        return next(layer for layer in self._own_layers if layer.name == name)

    def under(self, scenario: Scenario) -> "Report":
        """Return the report with a scenario in the place of the base."""
        changed = {section.title: section for section in scenario.sections}
        sections = [changed.get(section.title, section) for section in self.sections]
        return replace(
            self, title=f"{self.title}. Scenario: {scenario.title}", sections=sections, scenarios=(), comparison=None
        )

    def totals_under(self, scenario: Scenario) -> Iterator[tuple[str, Total, Total]]:
        """Yield the analysis, the base's total and the scenario's. One that either lacks is NaN there."""
        for base, section in zip(self.sections, self.under(scenario).sections, strict=True):
            old, new = ({each.key: each for each in own.totals} for own in (base, section))
            for key, each in (old | new).items():
                unknown = Total(key, replace(each.field, absent="not assessed"), math.nan)
                yield base.title, old.get(key, unknown), new.get(key, unknown)

    def with_layers(self, changed: Callable[[Layer], Layer]) -> "Report":
        def each_of(sections: Sequence[Section]) -> list[Section]:
            return [replace(section, layers=list(map(changed, section.layers))) for section in sections]

        scenarios = [replace(scenario, sections=each_of(scenario.sections)) for scenario in self.scenarios]
        return replace(self, sections=each_of(self.sections), scenarios=scenarios)

    @property
    def mapped(self) -> list[Layer]:
        return [layer for layer in self._own_layers if layer.maps]

    @property
    def leading(self) -> list[Layer]:
        """The first map of each analysis."""
        return [next(layer for layer in section.layers if layer.maps) for section in self.sections]

    @property
    def backdrop(self) -> list[Layer]:
        """The layers for orientation, in the order of drawing: filled polygons, lines, outlines, points."""
        plain = [layer for layer in self._own_layers if layer.is_spatial and not layer.maps]
        return sorted(plain, key=lambda layer: (not layer.filled, layer.dimension == 0, layer.dimension))
