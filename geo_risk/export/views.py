"""What the page says of a layer's features: their values in words, each map's classes, and its worst places."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geo_risk.export.classes import classify
from geo_risk.results import Field, Layer
from geo_risk.results.fields import CHANGE, number

_WRITTEN_SINGLY, _RANKED = 2000, 10
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_COUNTS = ("", "two ", "three ", "four ", "five ", "six ", "seven ", "eight ", "nine ", "ten ")


@dataclass(frozen=True)
class Landmarks:
    """The named points among the context layers, in degrees. They say where a mesh with only a code is."""

    names: list[str]
    points: np.ndarray

    @classmethod
    def of(cls, layers: Sequence[tuple[Layer, np.ndarray]]) -> "Landmarks":
        named = [(layer.names, shapes) for layer, shapes in layers if layer.label and layer.dimension == 0]
        pairs = [pair for names, shapes in named for pair in zip(names, shapes, strict=True) if pair[0]]
        return cls([name for name, _ in pairs], shapely.get_coordinates(shapely.centroid([each for _, each in pairs])))

    def near(self, spot: np.ndarray) -> str:
        if not self.names:
            return ""
        offsets = 111.2 * (spot - self.points) * (np.cos(np.radians(spot[1])), 1)
        east, north = offsets[nearest := np.hypot(*offsets.T).argmin()]
        name, kilometres, point = (
            self.names[nearest],
            np.hypot(east, north),
            round(np.arctan2(east, north) / (np.pi / 4)),
        )
        return f"{number(kilometres, 2)} km {_COMPASS[point]} of {name}" if kilometres > 0.3 else f"At {name}"


def columns_and_views(
    layer: Layer, shapes: np.ndarray, landmarks: Landmarks, crowded: Collection[str]
) -> dict[str, Any]:
    """`crowded` are the layers with too many lines to be drawn over a map."""
    if not layer.maps:
        return {}
    listed = [each for each in layer.fields if each.name != layer.label and (not each.minor or each.name in layer.maps)]
    # Without the user's columns, one of which could be named like a standard error.
    ours = layer.data[[each.name for each in layer.fields]]
    columns, views = {each.name: _column(each, ours) for each in listed}, []
    for name in layer.maps:
        field, found, column = layer.field(name), classify(layer, name), columns[name]
        # Two values that read alike may lie on either side of a break, so each pair of text and class is an entry.
        column["index"], pairs = pd.factorize(column["index"] * len(found.classes) + found.index, sort=True)
        column["texts"] = column["texts"][pairs // len(found.classes)]
        overlay, ranked = layer.overlays.get(name), layer.maps[0] if field.kind == "category" else name
        view = {
            "name": name.removesuffix(CHANGE) if field.is_change else name,
            "change": field.is_change,
            "field": list(columns).index(name),
            "title": field.prefix + field.heading,
            "description": field.description + " Wider lines carry more." * bool(layer.width),
            "classes": [{"label": each.label, "colour": each.colour} for each in found.classes],
            "classOf": pairs % len(found.classes),
            "overlay": None if overlay in crowded else overlay,
            "ranking": _ranking(layer, ranked, shapes, landmarks) | {"field": list(columns).index(ranked)},
        }
        if slider := layer.sliders.get(name):
            due = np.searchsorted(slider.stops, layer.data[name].to_numpy(dtype=float) - 1e-9)
            view["slider"] = {"captions": list(slider.captions), "done": slider.done, "due": due}
        views.append(view)
    return {"fields": list(columns.values()), "views": views, "kind": _kind(layer)}


def _kind(layer: Layer) -> str:
    """Return the word to put before a name that is only a code."""
    return f"{layer.fields[0].label} " if layer.label in {"id", "mesh", "mesh_code"} else ""


def _ranking(layer: Layer, name: str, shapes: np.ndarray, landmarks: Landmarks) -> dict[str, Any]:
    field, order = layer.field(name), np.empty(0, dtype=int)
    if not layer.is_surface and field.kind != "category":
        values = layer.data[name].to_numpy(dtype=float, na_value=np.nan)
        badness = np.abs(values) if field.is_change else values if field.bad == "high" else -values
        # A place with no risk, or no change, is not among the worst.
        harmless = 0 if field.bad == "high" or field.is_change else 1e-12 - 1 if field.is_fraction else -np.inf
        order = np.flatnonzero(badness > harmless)
        order = order[np.argsort(-badness[order], kind="stable")[:_RANKED]]
    spots = shapely.get_coordinates(_middles(shapes[order], layer.dimension))
    kind = _kind(layer)
    places = [
        [index, (landmarks.near(spot) if kind == "Mesh " else "") or kind + name]
        for index, name, spot in zip(order.tolist(), layer.names.iloc[order], spots, strict=True)
    ]
    what = "largest change" if field.is_change else "worst place" if field.is_judged else "highest value"
    title = f"The {_COUNTS[len(order) - 1]}{what}{'s' * (len(order) > 1)}"
    return {"title": title, "places": places, "spots": spots[:, ::-1].tolist()}


def _middles(shapes: np.ndarray, dimension: int) -> np.ndarray:
    return (
        shapely.line_interpolate_point(shapes, 0.5, normalized=True)
        if dimension == 1
        else shapely.point_on_surface(shapes)
    )


def _column(field: Field, data: pd.DataFrame) -> dict[str, Any]:
    values = data[field.name]
    if field.kind not in {"text", "category", "count"} and len(values) > _WRITTEN_SINGLY:
        values = _rounded(field, _floats(values), 3)
    column = {"name": field.name, "label": field.heading, "topic": field.topic, "minor": field.minor}
    return column | {"cause": field.is_cause, "doubt": _doubt(field, data)} | _texts(field.show, values)


def _doubt(field: Field, data: pd.DataFrame) -> dict[str, Any] | None:
    """Return each value's standard error or interval in words, where it has one."""
    low, high, error = (data.get(f"{field.name}_{ending}") for ending in ("low", "high", "se"))
    if low is not None and high is not None:
        ends = _floats(low) + 1j * _floats(high)
        return _texts(
            lambda each: "" if pd.isna(each) else f"95%: {field.show(each.real, 2)} to {field.show(each.imag, 2)}", ends
        )
    if error is None:
        return None
    with np.errstate(all="ignore"):
        errors = _floats(error) / (np.abs(_floats(data[field.name])) if field.kind == "odds" else 1)
    return _texts(field.show_error, _rounded(field, errors, 2) if len(errors) > _WRITTEN_SINGLY else errors)


def _floats(values: pd.Series) -> np.ndarray:
    return values.to_numpy(dtype=float, na_value=np.nan)


def _texts(show: Callable[[Any], str], values: pd.Series | np.ndarray) -> dict[str, Any]:
    """Return each distinct text once, and which of them each feature has. In order, neighbours' numbers are close."""
    which, distinct = pd.factorize(values, sort=True, use_na_sentinel=False)
    index, texts = pd.factorize(np.array([show(value) for value in distinct.tolist()], dtype=object))
    return {"texts": texts, "index": index[which]}


def _rounded(field: Field, values: np.ndarray, digits: int) -> np.ndarray:
    """Round off what `show` would, so that it has few distinct values to write."""
    unit = np.where(np.abs(values) >= 48, 24.0, 1.0) if field.kind == "hours" else 1.0
    with np.errstate(all="ignore"):
        step = unit * 10 ** (np.floor(np.log10(np.abs(values / unit))) - digits + 1)
        rounded = np.rint(values / step) * step
    # A share near 1 gets more digits, and a tiny chance is written as its inverse.
    exact = ((values > 0.99) | (np.abs(values) < 1e-4)) & (field.kind in {"share", "probability"})
    return np.where(exact | (field.kind == "odds" and digits > 2) | ~np.isfinite(rounded), values, rounded)
