"""Reads the placemarks of KML and KMZ as a layer of text columns.

GDAL puts ids of its own in the place of a column `id`, and reads a mistyped coordinate as 0.
"""

import posixpath
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from urllib.parse import unquote
from xml.etree.ElementTree import Element
from zipfile import ZipFile

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geo_risk.errors import InputError, located
from geo_risk.sources import archives, limits
from geo_risk.sources.documents import bounded_xml, read_xml, too_deep
from geo_risk.sources.files import File
from geo_risk.sources.tables import choose_layer
from geo_risk.sources.values import name_key

KML_SUFFIXES = {".kml", ".kmz"}
_OWN_COLUMNS = {
    "name": "{*}name",
    "description": "{*}description",
    "timestamp": "{*}TimeStamp/{*}when",
    "begin": "{*}TimeSpan/{*}begin",
    "end": "{*}TimeSpan/{*}end",
}
_MULTI = {"Point": shapely.MultiPoint, "LineString": shapely.MultiLineString, "Polygon": shapely.MultiPolygon}
_SHAPES = {*_MULTI, "LinearRing", "MultiGeometry"}


@dataclass
class _Folder:
    name: str
    placemarks: list[Element] = field(default_factory=list)
    folders: list["_Folder"] = field(default_factory=list)

    def walk(self) -> Iterator["_Folder"]:
        yield self
        for folder in self.folders:
            yield from folder.walk()

    @property
    def filled(self) -> list["_Folder"]:
        return [each for each in self.walk() if each.placemarks]


def read_kml(file: File, layer: str | None, warn: Callable[[str], None]) -> gpd.GeoDataFrame:
    """`layer` names a folder, and takes in the folders inside it."""
    if file.suffix == ".kmz":
        with archives.opened_zip(file.path) as archive:
            root = _Zipped(archive).root()
    else:
        root = _folder(read_xml(file.path), _refuse_link, 0)
    folders = _chosen(root, layer).filled
    placemarks = [each for folder in folders for each in folder.placemarks]
    rows, shapes = [], []
    for number, placemark in enumerate(placemarks, start=1):
        with located(f"feature {number}"):
            rows.append(_extended_data(placemark))
            shapes.append(_shape_of(placemark))
    frame = pd.DataFrame(rows, range(1, len(rows) + 1), dtype="str")
    own = {name: [each.findtext(path) for each in placemarks] for name, path in _OWN_COLUMNS.items()}
    if not any(rows) and any("<td" in (text or "").lower() for text in own["description"]):
        warn("its attributes are only a table in each description, which is not read. Export it as GeoPackage.")
    own["id"] = _given_ids(placemarks, root)
    own["folder"] = [folder.name for folder in folders for _ in folder.placemarks] if folders[1:] else []
    for name, cells in own.items():
        if any(cells) and name not in map(name_key, frame.columns):
            frame[name] = pd.array(cells, dtype="str")
    frame = frame.rename(columns={"geometry": "geometry_input"})
    return gpd.GeoDataFrame(frame, geometry=np.array(shapes, dtype=object), crs=4326)


class _Zipped:
    """GDAL writes each layer of a KMZ as a file of its own, which the first links to."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._unread = {
            str(name): each for name, each in archives.members(archive).items() if name.suffix.lower() == ".kml"
        }
        archives.check_members(self._unread.values(), limits.MOST_XML_BYTES)

    def root(self) -> _Folder:
        if not self._unread:
            raise InputError("it holds no .kml file. Save it again.")
        return self._linked("", min(self._unread, key=lambda name: name.count("/")), 0)

    def _linked(self, parent: str, link: str, depth: int) -> _Folder:
        if (name := posixpath.normpath(posixpath.join(parent, link))) not in self._unread:
            return _refuse_link(link, depth)
        root, here = bounded_xml(self._archive.read(self._unread.pop(name))), str(PurePosixPath(name).parent)
        return _folder(root, lambda link, depth: self._linked(here, unquote(link), depth), depth)


def _refuse_link(link: str, _: int) -> _Folder:
    raise InputError(f'it points at other data ("{link}"). Save the places themselves, without the network link.')


def _folder(element: Element, follow: Callable[[str, int], _Folder], depth: int) -> _Folder:
    if depth > limits.MOST_NESTING:
        raise too_deep()
    folder = _Folder(element.findtext("{*}name", "").strip())
    for child in element:
        if (tag := _tag(child)) == "Placemark":
            folder.placemarks.append(child)
        elif tag in {"Document", "Folder"}:
            folder.folders.append(_folder(child, follow, depth + 1))
        elif tag == "NetworkLink":
            folder.folders.append(follow(child.findtext("*/{*}href", "").strip(), depth + 1))
    return folder


def _chosen(root: _Folder, layer: str | None) -> _Folder:
    if layer is None and len(root.filled) == 1:
        return root
    named, seen = {}, Counter[str]()
    for folder in root.walk():
        if folder.placemarks or ((folder.name or len(folder.folders) > 1) and folder.filled):
            seen[name := folder.name or "unnamed"] += 1
            named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = folder
    return named[choose_layer(layer, list(named), "folder")]


def _extended_data(placemark: Element) -> dict[str, str | None]:
    cells = [(each, each.findtext("{*}value")) for each in placemark.iterfind("{*}ExtendedData/{*}Data")]
    cells += [(each, each.text) for each in placemark.iterfind("{*}ExtendedData/{*}SchemaData/{*}SimpleData")]
    row: dict[str, str | None] = {}
    for element, text in cells:
        if row.setdefault(name := element.get("name") or "data", text) != text:
            raise InputError(f'it has two values of "{name}". Keep one.')
    return row


def _given_ids(placemarks: list[Element], root: _Folder) -> list[str | None]:
    """Return the placemarks' ids, but not where GDAL, ArcGIS or Google Earth made them up: those would part a levee."""
    layers = {re.sub(r"[^A-Za-z0-9]", "", folder.name) for folder in root.walk()}

    def made_up(key: str) -> bool:
        numbered = re.fullmatch(r"(.+)\.\d+", key)
        if numbered and not numbered[1].isdecimal() and re.sub(r"[^A-Za-z0-9]", "", numbered[1]) in layers:
            return True
        return bool(re.fullmatch(r"ID_\d{5,}|(?=.*[A-F])[0-9A-F]{20}", key))

    return [None if made_up(key := each.get("id", "")) else key or None for each in placemarks]


def _shape_of(placemark: Element) -> shapely.Geometry | None:
    if drawn := [each for each in placemark if _tag(each) in _SHAPES]:
        return _shape(drawn[0])
    # GDAL writes a point that has a `heading`, as a ship has, only as a camera.
    if (camera := placemark.find("{*}Camera")) is not None:
        return shapely.Point(
            _point(",".join(camera.findtext(f"{{*}}{each}", "") for each in ("longitude", "latitude")))
        )
    return None


def _shape(element: Element) -> shapely.Geometry:
    tag = _tag(element)
    if tag == "MultiGeometry":
        parts = shapely.get_parts(np.array([_shape(each) for each in element if _tag(each) in _SHAPES], dtype=object))
        kinds = {part.geom_type for part in parts}
        return (_MULTI[kinds.pop()] if len(kinds) == 1 else shapely.GeometryCollection)(list(parts))
    if tag == "Polygon":
        outer, inner = (element.findall(f"{{*}}{side}BoundaryIs/{{*}}LinearRing") for side in ("outer", "inner"))
        if len(outer) != 1:
            raise InputError(f"its polygon has {len(outer)} outer rings. Draw it again.")
        return shapely.Polygon(_points(outer[0], 3), [_points(each, 3) for each in inner])
    if tag != "Point":
        return shapely.LineString(_points(element, 2))
    points = _points(element, 1)
    return shapely.Point(points[0]) if len(points) == 1 else shapely.MultiPoint(points)


def _points(element: Element, least: int) -> np.ndarray:
    # Google Earth allows spaces beside the commas.
    text = ",".join(part.strip() for part in element.findtext("{*}coordinates", "").split(","))
    points = [_point(each) for each in text.split()]
    if len(points) < least:
        raise InputError(f"its <{_tag(element)}> has too few points. Draw it again.")
    return np.array(points)


def _point(text: str) -> tuple[float, float]:
    try:
        longitude, latitude, *height = map(float, text.split(","))
        if len(height) < 2 and abs(longitude) <= 360 and abs(latitude) <= 360:
            return longitude, latitude
    except ValueError:
        pass
    raise InputError(f'"{text[:60]}" is not a longitude and latitude, such as 135.5,35.25. Correct it.')


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]
