"""Every input that can be a layer, with every column that it can have, and the ways to save one."""

import shutil
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from unittest.mock import patch
from xml.sax.saxutils import escape
from zipfile import ZipFile

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geo_risk
from geo_risk.sources.reader import Reader
from tests.builders import drought, squares
from tests.canal import studies as canal
from tests.levee import studies as levee
from tests.lifeline import studies as lifeline
from tests.supply import studies as supply

INPUTS = [
    *("drought.basins", "drought.rivers", "drought.rainfall.zones", "context.towns"),
    *(f"supply.{key}" for key in ("reaches", "gauges", "inflows", "reservoirs", "intakes", "requirements")),
    *("lifeline.meshes", "lifeline.population"),
    *(f"lifeline.{system}.{key}" for system in ("water", "power") for key in ("nodes", "links", "areas")),
    *("canal.centerline", "canal.banks"),
    *(f"levee.{key}" for key in ("lines", "sections", "water_levels", "losses", "history", "slip.fragility")),
    *("levee.flooding.assets", "levee.flooding.river"),
]


def _studies():
    spots, system = lifeline.nodes(), lifeline.system(areas=lifeline.halves())
    events = {"a": {"column": "p_no_treatment"}, "b": {"rainfall": {"quantile": 0.2}}}
    rain = {"path": supply.record(days=3), "zones": squares()}
    yield drought(squares(p_no_treatment=0.1), "a | b", events, rivers=supply.reaches(), rainfall=rain)
    yield supply.study(**dict.fromkeys(("gauges", "inflows", "reservoirs", "intakes", "requirements"), spots))
    meshes = lifeline.meshes().drop(columns="population")
    yield lifeline.study(water=system, power=system, population=lifeline.halves(), meshes=meshes)
    yield canal.study(banks=squares()) | {"context": {"towns": spots}}
    place = levee.river(loss=1, observed="held", probability=0.5)
    yield levee.study(losses=place, history=place, slip={"fragility": place})
    yield levee.study(flooding={"terrain": "none.tif", "assets": spots, "river": spots})


@cache
def requests():
    """Return the columns and the shape that the analyses ask of each input."""
    found, table = {}, Reader.table

    def noted(self, source, key, columns, shape=None, or_plain=False):
        found[key.removesuffix(".0").removesuffix(".table")] = (columns, shape or "point")
        return table(self, source, key, columns, shape, or_plain)

    with patch.object(Reader, "table", noted):
        for study in _studies():
            with suppress(geo_risk.InputError):
                geo_risk.check(study)
    return found


def full_layer(columns, shape):
    """No two columns hold the same values, so that one taken for another shows."""
    data = {}
    for number, column in enumerate(columns):
        blank = column.blanks != "refused" and column.kind != "key"
        if column.kind in {"key", "id"}:
            cells = [f"0{number}1", f"{number}2", f"{number}3"]
        elif column.kind == "text":
            cells = [f"髙島 {number}", "A & <B>", "c"]
        elif column.kind == "flag":
            cells = [number % 2 == 0, number % 2 == 1, True]
        else:
            cells = [(number + 1) / 128, 1.25e-7, 1.0]
        data[column.name] = pd.array([*cells[:2], None if blank else cells[2]])
    boxes = squares().geometry.to_numpy()
    shapes = {
        "polygon": shapely.difference(boxes, shapely.buffer(boxes, -0.02)),
        "line": shapely.boundary(boxes),
    }.get(shape, shapely.centroid(boxes))
    return gpd.GeoDataFrame(data | {"surveyed": pd.to_datetime(["2001-03-04"] * 3)}, geometry=shapes, crs=4326)


def _gdal(name, **options):
    def save(layer):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layer.to_file(name, **options)
        return name

    return save


def _zipped(layer):
    Path("folder").mkdir()
    _gdal("folder/a.shp", encoding="cp932")(layer)
    Path("folder/a.cpg").unlink()
    return shutil.make_archive("a", "zip", ".", "folder")


def _parquet(layer):
    layer.to_parquet("a.parquet")
    return "a.parquet"


def _earth(layer):
    """As Google Earth saves it: in folders, with ids of its own, untyped data and heights."""

    def ring(shape):
        points = " ".join(f"{x},{y},0" for x, y in shapely.get_coordinates(shape))
        return f"<coordinates>\n\t{points} </coordinates>"

    def drawn(shape):
        if shape.geom_type == "Polygon":
            sides = [("outer", shape.exterior), *(("inner", each) for each in shape.interiors)]
            rings = (f"<{a}BoundaryIs><LinearRing>{ring(b)}</LinearRing></{a}BoundaryIs>" for a, b in sides)
            return f"<Polygon>{''.join(rings)}</Polygon>"
        return f"<{shape.geom_type}>{ring(shape)}</{shape.geom_type}>"

    marks = ""
    for number, row in enumerate(layer.astype(object).replace({np.nan: None}).to_dict("records")):
        shape, name = row.pop("geometry"), escape(row.pop("name", None) or "")
        data = (f'<Data name="{a}"><value>{escape(str(b)) * (b is not None)}</value></Data>' for a, b in row.items())
        marks += f'<Placemark id="0A{number:018}"><name>{name}</name><ExtendedData>{"".join(data)}</ExtendedData>'
        marks += f"{drawn(shape)}</Placemark>"
    with ZipFile("a.kmz", "w") as archive:
        archive.writestr("doc.kml", kml(f"<Folder><name>My Places</name><Folder>{marks}</Folder></Folder>"))
    return "a.kmz"


def kml(content):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>all</name>{content}</Document></kml>'


# QGIS saves through GDAL's two KML drivers.
FORMATS = {
    "shapefile": _gdal("a.shp"),
    "GeoPackage": _gdal("a.gpkg"),
    "zip": _zipped,
    "GeoJSON": _gdal("a.geojson"),
    "GeoParquet": _parquet,
    "KML": _gdal("a.kml", driver="KML"),
    "LIBKML": _gdal("a.kml", driver="LIBKML"),
    "KMZ": _gdal("a.kmz", driver="LIBKML"),
    "Google Earth": _earth,
}
