"""Draws a layer's maps as figures for reports."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox
from pyproj import CRS

from geo_risk.export.classes import classify
from geo_risk.export.lettering import INK, wrapped
from geo_risk.export.outlines import MOST_OVERLAID, OVERLAY, label_points, parts_of, rings_of, simplified, widths_of
from geo_risk.results import Layer, Report

_SIZE = 7.5
_BAND = 5.5
_OUTLINED_UP_TO = 5000
_OUTLINE = "#5b5148"
_BESIDE = ((6, 0, "left", "center"), (-6, 0, "right", "center"), (0, 6, "center", "bottom"), (0, -6, "center", "top"))
_CENTRED = tuple(
    (x, y, "center", "center") for x, y in ((0, 0), (0, 14), (0, -14), (22, 0), (-22, 0), (0, 26), (0, -26))
)


def draw_maps(report: Report, layer: Layer) -> Iterator[tuple[str, Figure]]:
    """Yield each of a layer's figures with the name of its field. The shapes are prepared once for them all."""
    if not (names := layer.maps[:1] if layer.figures is None else layer.figures):
        return
    crs = _local_crs(layer.data.geometry)
    overlays = [
        replace(report.layer(name), maps=(), colour=OVERLAY)
        for name in {layer.overlays.get(each) for each in names}
        if name
    ]
    overlays = [each for each in overlays if len(each.data) <= MOST_OVERLAID]
    placed = [
        (each, each.data.geometry.to_crs(crs))
        for each in (layer, *overlays, *report.backdrop)
        if layer.name.startswith(each.only_with)
    ]
    west, south, east, north = _extent(placed)
    tolerance = max(east - west, north - south, 1.0) / 4000
    drawn = {each.name: _Drawing.of(each, shapes.to_numpy(), tolerance) for each, shapes in placed}
    for name in names:
        hidden = {each.name for each in overlays} - {layer.overlays.get(name)}
        yield name, _draw_map(name, [pair for pair in placed if pair[0].name not in hidden], drawn)


@dataclass(frozen=True)
class _Drawing:
    """A layer's parts as matplotlib takes them, and the feature that each belongs to."""

    parts: Any
    owner: np.ndarray

    @classmethod
    def of(cls, layer: Layer, shapes: np.ndarray, tolerance: float) -> "_Drawing":
        parts, owner = parts_of(simplified(shapes, tolerance))
        if layer.dimension == 2:
            return cls(_Rings.of(parts), owner)
        points, part = shapely.get_coordinates(parts, return_index=True)
        return cls(np.split(points, np.flatnonzero(np.diff(part)) + 1) if layer.dimension else points, owner)


def _draw_map(name: str, placed: list[tuple[Layer, gpd.GeoSeries]], drawn: Mapping[str, _Drawing]) -> Figure:
    layer = placed[0][0]
    field, classes = layer.field(name), classify(layer, name)
    west, south, east, north = _extent(placed)
    longest = max(east - west, north - south, 1.0)
    # The height leaves room for the legend above the scale.
    width, height = 1.08 * max(east - west, 0.3 * longest), 1.08 * max(north - south, 0.45 * longest)
    figure = Figure(figsize=(_SIZE * width / longest, _SIZE * height / longest))
    axes = figure.add_axes((0, 0, 1, 1))
    x, y = (west + east) / 2, (south + north) / 2
    axes.set(xlim=(x - width / 2, x + width / 2), ylim=(y - height / 2, y + height / 2), autoscale_on=False)
    axes.set_axis_off()
    palette = to_rgba_array([each.colour for each in classes.classes])
    for each, _ in placed:
        _draw_shapes(axes, each, drawn[each.name], palette[classes.index] if each is layer else None)
    _draw_labels(axes, placed)
    _draw_scale(axes, longest)
    swatches: list[Artist] = [
        Patch(facecolor=each.colour, edgecolor=_OUTLINE, linewidth=0.4) for each in classes.classes
    ]
    labels = [wrapped(each.label, 44) + f"  ({each.count:,})" * (not layer.is_surface) for each in classes.classes]
    note = wrapped(field.description, 30, 6) if layer.is_surface else "(number in each class)"
    title = f"{wrapped(field.legend_title, 30, 6)}\n{note}"
    title += "\nWider lines carry more" * bool(layer.width)
    # Lines and outlines carry no names, so the legend says what they are.
    for each in (each for each, _ in placed[1:] if each.dimension and not each.filled and not each.is_labelled):
        swatches.append(Line2D([], [], color=each.colour, linewidth=1.2))
        labels.append(wrapped(each.title, 32))
    axes.legend(
        swatches, labels, title=title, alignment="left", loc="upper left", bbox_to_anchor=(1, 0.98), frameon=False
    )
    return figure


def _extent(placed: list[tuple[Layer, gpd.GeoSeries]]) -> np.ndarray:
    """Points are shown with the whole of the lines that they stand on."""
    layer = placed[0][0]
    lines = [shapes for each, shapes in placed if layer.dimension == 0 and each.name in layer.overlays.values()]
    return shapely.total_bounds(np.concatenate([each.to_numpy() for each in (placed[0][1], *lines)]))


def _local_crs(shapes: gpd.GeoSeries) -> CRS:
    """Return an equal-area projection centred on the layer, so that it has its true shape and a scale."""
    spots = gpd.GeoSeries(
        shapely.centroid(shapely.envelope(shapes.to_numpy()[:: 1 + len(shapes) // 2000])), crs=shapes.crs
    ).to_crs(4326)
    longitude = np.degrees(np.angle(np.exp(1j * np.radians(spots.x)).mean()))
    return CRS.from_dict({"proj": "laea", "lat_0": spots.y.mean(), "lon_0": longitude, "datum": "WGS84"})


def _draw_shapes(axes: Axes, layer: Layer, drawing: _Drawing, colours: np.ndarray | None) -> None:
    parts, count, mapped = drawing.parts, len(layer.data), colours is not None
    colour: Any = layer.colour if colours is None else colours[drawing.owner]
    if layer.dimension == 0 and mapped:
        axes.scatter(parts[:, 0], parts[:, 1], s=130, c=colour, edgecolors=_OUTLINE, linewidths=0.8, zorder=4.5)
    elif layer.width and mapped:
        widths = 0.7 * widths_of(layer)[drawing.owner]
        for paint, more in ((_OUTLINE, 0.8), (colour, 0)):
            axes.add_collection(
                LineCollection(parts, colors=paint, linewidths=widths + more, capstyle="round", zorder=3), autolim=False
            )
    elif layer.dimension == 0:
        axes.scatter(
            parts[:, 0],
            parts[:, 1],
            s=12 if layer.discreet else 30,
            c=colour,
            edgecolors="white",
            linewidths=0.8,
            zorder=4,
        )
    elif layer.is_banded:
        _draw_bands(
            axes,
            parts,
            colour,
            layer.data[layer.side].to_numpy()[drawing.owner] if layer.side else np.zeros(len(parts)),
        )
    elif layer.dimension == 1:
        axes.add_collection(
            LineCollection(parts, colors=colour, linewidths=1.5 if mapped else 1.2 if count < 50 else 0.6),
            autolim=False,
        )
    elif mapped and (count > _OUTLINED_UP_TO or layer.is_surface):
        # One path for each colour is drawn many times faster than one for each feature.
        shades, which = np.unique(colour, axis=0, return_inverse=True)
        merged = [parts.merged(which.ravel() == each) for each in range(len(shades))]
        axes.add_collection(PathCollection(merged, facecolors=shades, linewidths=0, antialiased=False), autolim=False)
    else:
        outline = (0.6 if count < 100 else 0.25) if mapped or layer.filled else 2.0 if count == 1 else 0.8
        fill, edge = (
            colour if mapped or layer.filled else "none",
            colour if not mapped else _OUTLINE if count <= 300 else "white",
        )
        axes.add_collection(
            PathCollection(parts.each(), facecolors=fill, edgecolors=edge, linewidths=outline), autolim=False
        )


def _draw_bands(axes: Axes, lines: list[np.ndarray], colours: Any, sides: np.ndarray) -> None:
    """Draw wide lines on a dark casing, each nudged to its side."""
    metres_a_point = np.ptp(axes.get_xlim()) / (axes.bbox.width / axes.figure.dpi * 72)
    chords = np.array([line[-1] - line[0] for line in lines])
    left = chords[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*chords.T), 1e-9)[:, None]
    lines = [
        line + shift
        for line, shift in zip(lines, left * sides[:, None] * metres_a_point * (_BAND + 1.4) / 2, strict=True)
    ]
    axes.add_collection(LineCollection(lines, colors=_OUTLINE, linewidths=_BAND + 1.1, capstyle="round", zorder=3))
    # The first coat fills the seams between neighbours, through which the casing would show.
    for cap in ("round", "butt"):
        axes.add_collection(LineCollection(lines, colors=colours, linewidths=_BAND, capstyle=cap, zorder=3))


@dataclass(frozen=True)
class _Rings:
    points: np.ndarray
    codes: np.ndarray
    polygon: np.ndarray

    @classmethod
    def of(cls, polygons: np.ndarray) -> "_Rings":
        points, ring, polygon = rings_of(polygons, oriented=True)
        return cls(
            points, np.where(np.diff(ring, prepend=-1), Path.MOVETO, Path.LINETO).astype(np.uint8), polygon[ring]
        )

    def each(self) -> list[Path]:
        starts = np.flatnonzero(np.diff(self.polygon)) + 1
        return [Path(*each) for each in zip(np.split(self.points, starts), np.split(self.codes, starts), strict=True)]

    def merged(self, chosen: np.ndarray) -> Path:
        return Path(self.points[chosen[self.polygon]], self.codes[chosen[self.polygon]])


def _draw_labels(axes: Axes, placed: list[tuple[Layer, gpd.GeoSeries]]) -> None:
    """Name features where there is room: points first, as they cannot move."""
    taken: list[Bbox] = []
    covers = [shapes.to_numpy() for layer, shapes in placed if layer.filled]
    lines = placed[0][1].to_numpy() if placed[0][0].dimension == 1 else np.empty(0, dtype=object)
    bands = axes.transData.transform(shapely.get_coordinates(lines))
    for layer, shapes in sorted((each for each in placed if each[0].is_labelled), key=lambda each: each[0].dimension):
        spots = label_points(shapes.to_numpy(), covers if layer.maps else [])
        if layer.dimension == 0:
            taken += [Bbox([spot - 3, spot + 3]) for spot in axes.transData.transform(spots)]
        for name, spot in zip(layer.data[layer.label], spots, strict=True):
            if isinstance(name, str):
                _place_label(axes, layer, wrapped(name, 16, 3), spot, taken, bands)


def _place_label(axes: Axes, layer: Layer, name: str, spot: np.ndarray, taken: list[Bbox], bands: np.ndarray) -> None:
    """Take the first free place among those that hide least of the coloured lines."""
    reach, best = 2 if layer.discreet and len(bands) else 1.4, None
    for x, y, across, down in _BESIDE if layer.dimension == 0 else _CENTRED:
        text = axes.annotate(
            name,
            (spot[0], spot[1]),
            (x * reach, y * reach),
            textcoords="offset points",
            ha=across,
            va=down,
            fontsize=7.5 if layer.dimension == 0 else 8,
            fontweight="bold" if layer.maps else "normal",
            fontstyle="italic" if layer.dimension and not layer.maps else "normal",
            path_effects=[withStroke(linewidth=2.2, foreground="white", alpha=0.9)],
            zorder=5,
        )
        box = text.get_window_extent()
        hidden = box.padded(_BAND).count_contains(bands)
        text.remove()
        # The legend is to the right, and the title above.
        is_inside = box.x1 < axes.bbox.x1 + _BAND and box.y1 < axes.bbox.y1 + _BAND
        if is_inside and not box.count_overlaps(taken) and (best is None or hidden < best[0]):
            best = (hidden, text, box)
            if not hidden:
                break
    if best:
        axes.add_artist(best[1]).set_clip_on(False)
        taken.append(best[2])


def _draw_scale(axes: Axes, longest: float) -> None:
    power = 10 ** np.floor(np.log10(longest / 5))
    length = max(step * power for step in (1, 2, 5) if step * power <= longest / 5)
    (_, right), (bottom, _) = axes.get_xlim(), axes.get_ylim()
    x, y = right + 0.03 * longest, bottom + 0.04 * longest
    axes.plot([x, x + length], [y, y], color=INK, linewidth=2, solid_capstyle="butt", clip_on=False)
    axes.text(
        x, y + 0.01 * longest, f"{length / 1000:,g} km" if length >= 1000 else f"{length:g} m", fontsize=9, va="bottom"
    )
