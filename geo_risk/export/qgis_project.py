"""The QGIS project: a group of maps for each analysis, with paths relative to its own folder."""

import datetime
import zipfile
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote
from xml.etree.ElementTree import Element

import numpy as np
from pyproj import CRS

from geo_risk.export.classes import classify, ranges
from geo_risk.export.geopackage import PACKAGE
from geo_risk.export.geotiff import raster_path
from geo_risk.export.outlines import MOST_OVERLAID, OVERLAY
from geo_risk.export.qgis_style import QGIS_VERSION, add, add_raster_style, add_style, as_xml
from geo_risk.results import Basemap, Layer, Raster, Report, Section

_GEOMETRY = ("Point", "Line", "Polygon")
_MARGIN = 0.1


def write_project(report: Report, path: Path) -> None:
    root = Element("qgis", version=QGIS_VERSION, projectname=report.title)
    add(root, "title", report.title)
    _add_crs(add(root, "projectCrs"), report.mapped[0].data.crs)
    tree, layers = add(root, "layer-tree-group"), add(root, "projectlayers")
    # Results that are areas lie under the places. Thinner ones lie over all but points.
    on_areas = any(layer.dimension == 2 for layer in report.leading)
    _add_plain(tree, layers, report, "Places", [each for each in report.backdrop if on_areas or not each.dimension])
    for scenario in report.scenarios:
        # Above the base, so that a tick shows it.
        group = _group(tree, f"Scenario: {scenario.title}", checked=False)
        plain = [each for each in report.under(scenario).backdrop if each.scenario]
        # The base's names still show, and would come twice.
        _add_plain(group, layers, report, "Places", plain, checked=False)
        for section in scenario.sections:
            unnamed = replace(section, layers=[replace(each, named=False) for each in section.layers])
            _add_section(group, layers, report.under(scenario), unnamed)
    for section in report.sections:
        _add_section(tree, layers, report, section)
    if report.comparison:
        _place(tree, layers, report.comparison)
    _add_plain(
        tree, layers, report, "Background", [each for each in report.backdrop if not on_areas and each.dimension]
    )
    if report.basemap:
        _add_basemap(tree, layers, report.basemap)
    _add_view(root, report)
    _add_time_range(root, report)
    _add_properties(root, report)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo(f"{path.stem}.qgs"), as_xml(root), zipfile.ZIP_DEFLATED)


def _group(parent: Element, name: str, checked: bool = True, expanded: bool = False, **more: object) -> Element:
    return add(parent, "layer-tree-group", name=name, **_state(checked, expanded), **more)


def _place(group: Element, layers: Element, layer: Layer, field: str | None = None, visible: bool = True) -> None:
    title = layer.field(field).legend_title if field else layer.title
    key, source = f"{layer.name}_{field or 'layer'}_{len(layers)}", f"./{PACKAGE}|layername={layer.stored_name}"
    state = _state(visible, visible and bool(field))
    add(group, "layer-tree-layer", id=key, name=title, source=source, providerKey="ogr", **state)
    _add_layer(layers, layer, field, key, title, source)


def _add_plain(
    parent: Element, layers: Element, report: Report, name: str, plain: list[Layer], checked: bool = True
) -> None:
    if plain:
        group = _group(parent, name, checked, expanded=checked)
        for layer in reversed(plain):
            _place(group, layers, layer, visible=any(each.name.startswith(layer.only_with) for each in report.leading))


def _add_section(parent: Element, layers: Element, report: Report, section: Section) -> None:
    group = _group(parent, section.title, expanded=True)
    first, *others = (layer for layer in section.layers if layer.maps)
    for name in dict.fromkeys(first.overlays.values()):
        lines = replace(report.layer(name), maps=(), colour=OVERLAY)
        _place(
            group, layers, lines, visible=name == first.overlays.get(first.maps[0]) and len(lines.data) <= MOST_OVERLAID
        )
    # One of a layer's maps at a time, since each would hide the next.
    choice = {"mutually-exclusive": 1, "mutually-exclusive-child": 0}
    for layer in sorted((first, *others), key=lambda each: each.dimension):
        maps = _group(group, layer.title, layer is first or layer.dimension == 0, layer is first, **choice)
        for field in layer.maps:
            _place(maps, layers, layer, field, visible=field == layer.maps[0])
    if section.rasters:
        rasters = _group(group, "Rasters")
        for raster in section.rasters:
            _add_raster(rasters, layers, raster, report)
    tables = _group(group, "Tables")
    for layer in (layer for layer in section.layers if not layer.is_spatial):
        _place(tables, layers, layer)


def _add_basemap(tree: Element, layers: Element, basemap: Basemap) -> None:
    """It is left off, so that opening the project asks nothing of the network."""
    address = quote(basemap.url.replace("{s}", "a").replace("{r}", ""), safe=":/")
    source, title = f"type=xyz&url={address}&zmax={basemap.deepest}&zmin=0", f"Basemap {basemap.credit}".strip()
    add(tree, "layer-tree-layer", id="basemap", name=title, source=source, providerKey="wms", **_state(False, False))
    element = add(layers, "maplayer", type="raster")
    for tag, text in (("id", "basemap"), ("datasource", source), ("layername", title), ("provider", "wms")):
        add(element, tag, text)
    _add_crs(add(element, "srs"), CRS.from_epsg(3857))
    add(add(element, "pipe"), "rasterrenderer", type="singlebandcolordata", band=1, opacity=1)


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
    key, source, title = f"{raster.stored_name}_raster", f"./{raster_path(raster)}", raster.title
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
    if sliders := [slider for layer in report.layers for slider in layer.sliders.values()]:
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
