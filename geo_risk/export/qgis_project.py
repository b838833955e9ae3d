"""The QGIS project: a group of maps for each analysis, with paths relative to its own folder."""

import datetime
import zipfile
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from pyproj import CRS

from geo_risk.export.classes import classify, ranges
from geo_risk.export.geotiff import raster_path
from geo_risk.export.outlines import MOST_OVERLAID, OVERLAY
from geo_risk.export.qgis_style import QGIS_VERSION, add, add_raster_style, add_style, as_xml
from geo_risk.results import Layer, Raster, Report

_GEOMETRY = ("Point", "Line", "Polygon")
_MARGIN = 0.04


def write_project(report: Report, package: str, path: Path) -> None:
    """`package` is the name of the GeoPackage beside the project."""
    root = Element("qgis", version=QGIS_VERSION, projectname=report.title)
    add(root, "title", report.title)
    _add_crs(add(root, "projectCrs"), report.mapped[0].data.crs)
    tree, layers = add(root, "layer-tree-group"), add(root, "projectlayers")

    def place(group: Element, layer: Layer, field: str | None = None, visible: bool = True) -> None:
        title = layer.field(field).legend_title if field else layer.title
        key, source = f"{layer.name}_{field or 'layer'}_{len(layers)}", f"./{package}|layername={layer.name}"
        add(
            group,
            "layer-tree-layer",
            id=key,
            name=title,
            source=source,
            providerKey="ogr",
            **_state(visible, visible and bool(field)),
        )
        _add_layer(layers, layer, field, key, title, source)

    def place_all(name: str, plain: list[Layer]) -> None:
        if plain:
            group = add(tree, "layer-tree-group", name=name, **_state(True, True))
            for layer in reversed(plain):
                place(group, layer, visible=any(each.name.startswith(layer.only_with) for each in report.leading))

    # Results that are areas lie under the places. Thinner ones lie over all but points.
    on_areas = any(layer.dimension == 2 for layer in report.leading)
    place_all("Places", [layer for layer in report.backdrop if on_areas or layer.dimension == 0])
    for section in report.sections:
        group = add(tree, "layer-tree-group", name=section.title, **_state(True, True))
        first, *others = (layer for layer in section.layers if layer.maps)
        for name in dict.fromkeys(first.overlays.values()):
            lines = replace(report.layer(name), maps=(), colour=OVERLAY)
            place(group, lines, visible=name == first.overlays.get(first.maps[0]) and len(lines.data) <= MOST_OVERLAID)
        for layer in sorted((first, *others), key=lambda each: each.dimension):
            # One of a layer's maps at a time, since each would hide the next.
            choice = {"mutually-exclusive": 1, "mutually-exclusive-child": 0}
            maps = add(
                group,
                "layer-tree-group",
                name=layer.title,
                **_state(layer is first or layer.dimension == 0, layer is first),
                **choice,
            )
            for field in layer.maps:
                place(maps, layer, field, visible=field == layer.maps[0])
        if section.rasters:
            rasters = add(group, "layer-tree-group", name="Rasters", **_state(True, False))
            for raster in section.rasters:
                _add_raster(rasters, layers, raster, report)
        tables = add(group, "layer-tree-group", name="Tables", **_state(True, False))
        for layer in (layer for layer in section.layers if not layer.is_spatial):
            place(tables, layer)
    place_all("Background", [layer for layer in report.backdrop if not on_areas and layer.dimension])
    _add_view(root, report)
    _add_time_range(root, report)
    _add_properties(root, report)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo(f"{path.stem}.qgs"), as_xml(root), zipfile.ZIP_DEFLATED)


def _state(checked: bool, expanded: bool) -> dict[str, object]:
    return {"checked": "Qt::Checked" if checked else "Qt::Unchecked", "expanded": int(expanded)}


def _add_layer(layers: Element, layer: Layer, field: str | None, key: str, title: str, source: str) -> None:
    geometry = _GEOMETRY[layer.dimension] if layer.is_spatial else "No geometry"
    element = add(layers, "maplayer", type="vector", geometry=geometry)
    for tag, text in (("id", key), ("datasource", source), ("layername", title)):
        add(element, tag, text)
    if field:
        add(element, "abstract", layer.field(field).description)
    if layer.is_spatial:
        _add_crs(add(element, "srs"), layer.data.crs)
    add(element, "provider", "ogr", encoding="UTF-8")
    add_style(element, layer, field)


def _add_raster(group: Element, layers: Element, raster: Raster, report: Report) -> None:
    key, source, title = f"{raster.name}_raster", f"./{raster_path(raster)}", raster.title
    add(group, "layer-tree-layer", id=key, name=title, source=source, providerKey="gdal", **_state(False, False))
    element = add(layers, "maplayer", type="raster")
    for tag, text in (("id", key), ("datasource", source), ("layername", title), ("provider", "gdal")):
        add(element, tag, text)
    _add_crs(add(element, "srs"), raster.crs)
    known = raster.values[~np.isnan(raster.values)]
    add_raster_style(
        element,
        classify(report.layer(raster.layer), raster.field.name).classes
        if raster.layer
        else ranges(raster.field, np.append(known, 0.1)),
    )


def _add_time_range(root: Element, report: Report) -> None:
    if sliders := [slider for layer in report.mapped for slider in layer.sliders.values()]:
        longest = max(sliders, key=lambda each: each.stops[-1])
        step = longest.stops[1] if longest.stops[1:] else 1
        settings = add(
            root, "ProjectTimeSettings", timeStep=step, timeStepUnit="h", frameRate=4, cumulativeTemporalRange=0
        )
        span = add(settings, "TemporalRange")
        for tag, hours in (("start", 0), ("end", longest.stops[-1] + step)):
            add(span, tag, (longest.start + datetime.timedelta(hours=hours)).isoformat(timespec="seconds"))


def _add_crs(parent: Element, crs: CRS) -> None:
    element = add(parent, "spatialrefsys")
    add(element, "wkt", crs.to_wkt())
    add(element, "authid", ":".join(crs.to_authority(min_confidence=100) or ()))
    add(element, "description", crs.name)
    add(element, "geographicflag", str(crs.is_geographic).lower())


def _add_view(root: Element, report: Report) -> None:
    bounds = np.array([layer.data.total_bounds for layer in report.mapped])
    low, high = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
    margin = _MARGIN * (high - low).max()
    extent = dict(
        zip(("xmin", "ymin", "xmax", "ymax"), [*(low - margin).tolist(), *(high + margin).tolist()], strict=True)
    )
    canvas = add(root, "mapcanvas", name="theMapCanvas")
    box = add(canvas, "extent")
    for side, value in extent.items():
        add(box, side, value)
    _add_crs(add(canvas, "destinationsrs"), report.mapped[0].data.crs)
    _add_crs(add(add(root, "ProjectViewSettings"), "DefaultViewExtent", **extent), report.mapped[0].data.crs)


def _add_properties(root: Element, report: Report) -> None:
    properties = add(root, "properties")
    # Without this QGIS ignores the project's coordinate system.
    add(add(properties, "SpatialRefSys"), "ProjectionsEnabled", 1, type="int")
    add(add(properties, "Paths"), "Absolute", "false", type="bool")
    add(add(properties, "Measure"), "Ellipsoid", "EPSG:7030", type="QString")
    metadata = add(root, "projectMetadata")
    add(metadata, "title", report.title)
    add(metadata, "abstract", "\n\n".join(filter(None, (report.notice, report.description, report.credits))))
