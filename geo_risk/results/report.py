"""Layers, and the report that holds them."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk.results.charts import Chart
from geo_risk.results.fields import Field

_MOST_LABELS, _MOST_BANDS = 30, 60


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
    whose names start so.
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

    @property
    def is_spatial(self) -> bool:
        return isinstance(self.data, gpd.GeoDataFrame)

    @property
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
class Section:
    """The results of one analysis. `method` holds its method and assumptions, a paragraph each."""

    title: str
    layers: Sequence[Layer]
    charts: Sequence[Chart] = ()
    findings: Sequence[str] = ()
    method: Sequence[str] = ()
    rasters: Sequence[Raster] = ()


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

    @property
    def layers(self) -> list[Layer]:
        return [*(layer for section in self.sections for layer in section.layers), *self.context]

    def layer(self, name: str) -> Layer:
        return next(layer for layer in self.layers if layer.name == name)

    @property
    def mapped(self) -> list[Layer]:
        return [layer for layer in self.layers if layer.maps]

    @property
    def leading(self) -> list[Layer]:
        """The first map of each analysis."""
        return [next(layer for layer in section.layers if layer.maps) for section in self.sections]

    @property
    def backdrop(self) -> list[Layer]:
        """The layers for orientation, in the order of drawing: filled polygons, lines, outlines, points."""
        plain = [layer for layer in self.layers if layer.is_spatial and not layer.maps]
        return sorted(plain, key=lambda layer: (not layer.filled, layer.dimension == 0, layer.dimension))
