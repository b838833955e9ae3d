"""Reads vector layers through GDAL, indexed by feature number.

GDAL chooses a driver by a file's content, and some drivers fetch or run things. pyogrio cannot limit the choice, so a
file only reaches it once it is known to be of a listed format.
"""

import glob
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from geo_risk.errors import InputError
from geo_risk.sources import geojson, limits, shapefiles
from geo_risk.sources.databases import SQLITE_SIGNATURE, check_database, keeps_a_log
from geo_risk.sources.files import File
from geo_risk.sources.offline import GDAL_OFFLINE, refuse_pointers
from geo_risk.sources.source import FileSource
from geo_risk.sources.tables import choose_layer
from geo_risk.sources.text import guess_note, widened
from geo_risk.sources.values import name_key

_XML = rb"(?s)(\xef\xbb\xbf)?\s*<.*"
# How a file of each suffix must start. JSON needs none, as its drivers can be asked for by name.
_SIGNATURES = {
    ".shp": rb"\0\0\x27[\x0a\x0d]",
    ".dbf": rb"(?s).{4,11}\0",
    **dict.fromkeys((".gpkg", ".sqlite"), SQLITE_SIGNATURE),
    ".fgb": rb"fgb\x03fgb",
    **dict.fromkeys((".gml", ".xml"), _XML + rb"opengis\.net/gml"),
    ".gpx": _XML + rb"gpx",
    ".tab": rb"(?i)\s*!table",
    ".mif": rb"(?i)\s*version",
    ".dxf": rb"\s*(0|999)\s",
}
_SETTINGS = GDAL_OFFLINE | {
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    # Guessed types would make 1 of the code 01.
    "GML_FIELDTYPES": "ALWAYS_STRING",
    "OGR_SQLITE_STATIC_VIRTUAL_OGR": "NO",
}
_NOT_LAYERS = {"layer_styles", "qgis_projects"}
_HARMLESS = re.compile(r"Measured \(M\)|Several features with id|does not support open option|user_version")
_DAMAGE = (DataLayerError, DataSourceError, ShapelyError, CRSError, pyarrow.ArrowException, OSError, ValueError)


@dataclass(frozen=True)
class _Opening:
    """What to ask GDAL for. `ids` are those that a GeoJSON file gives beside its features' properties."""

    name: str
    options: dict[str, str] = field(default_factory=dict)
    ids: list[Any] = field(default_factory=list)


def read_vector(file: File, source: FileSource, wanted: Collection[str], warn: Callable[[str], None]) -> pd.DataFrame:
    with warnings.catch_warnings(record=True) as caught, tempfile.TemporaryDirectory() as spare, _configured():
        warnings.simplefilter("always")
        try:
            frame = _read(_opening(file, source, Path(spare), warn), source.layer, wanted)
        except InputError:
            raise
        except UnicodeError:
            raise InputError("its text is not in the encoding it states. Name the right one in `encoding`.") from None
        except UnboundLocalError:
            # pyogrio fails so on a coordinate system that is not UTF-8.
            raise InputError("its coordinate system cannot be decoded. Delete its .prj, and set `crs`.") from None
        except _DAMAGE as error:
            cause = str(error).replace(str(file.path), file.path.name).replace(spare, "").split(";")[0].rstrip(".")
            raise InputError(f"it cannot be read as a layer ({cause}). Export it again, as GeoPackage.") from None
    for message in dict.fromkeys(str(each.message) for each in caught if each.category is RuntimeWarning):
        if not _HARMLESS.search(message):
            warn(f"GDAL reports: {message}")
    return frame


@contextmanager
def _configured() -> Iterator[None]:
    before = {key: pyogrio.get_gdal_config_option(key) for key in _SETTINGS}
    pyogrio.set_gdal_config_options(_SETTINGS)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)


def _opening(file: File, source: FileSource, spare: Path, warn: Callable[[str], None]) -> _Opening:
    """Vet a file. Where GDAL would misread it or write beside it, a copy in `spare` takes its place."""
    refuse_pointers(file.path)
    if file.suffix in geojson.JSON_SUFFIXES | geojson.JSON_LINES_SUFFIXES:
        return _json_opening(file, source, spare, warn)
    if file.suffix in shapefiles.SHAPEFILE_SUFFIXES:
        shapefiles.check_shapefile(file)
    _check_format(file)
    if file.suffix in shapefiles.SHAPEFILE_SUFFIXES:
        return _shapefile_opening(file, source, spare, warn)
    if file.suffix in {".gml", ".xml"}:
        # Alone, since a schema beside it can include others from anywhere.
        return _Opening(str(shutil.copyfile(file.path, spare / "copy.gml")))
    is_database = file.suffix in {".gpkg", ".sqlite"}
    if _looks_like_an_address(file) or (is_database and keeps_a_log(file.path)):
        file = _copied(file, spare)
    if is_database:
        check_database(file.path)
    return _Opening(str(file.path), {"encoding": widened(source.encoding)} if source.encoding else {})


def _check_format(file: File) -> None:
    if file.suffix == ".gdb" and (file.path / "a00000001.gdbtable").is_file():
        return
    if file.suffix not in _SIGNATURES or not file.path.is_file():
        raise InputError("this kind of file is not read as a layer or a table. Export it as GeoPackage or CSV.")
    with file.path.open("rb") as stream:
        if not re.match(_SIGNATURES[file.suffix], stream.read(4096)):
            raise InputError(
                f"it cannot be read as a layer (it does not start as {file.suffix} layers do). "
                "Export it again, as GeoPackage."
            )


def _json_opening(file: File, source: FileSource, spare: Path, warn: Callable[[str], None]) -> _Opening:
    text, encoding = geojson.json_text(file.path, source.encoding)
    outline, path = geojson.outline(text, file.suffix in geojson.JSON_LINES_SUFFIXES), file.path
    if not source.encoding and (note := guess_note(encoding)):
        warn(note)
    if encoding != "utf-8" or _looks_like_an_address(file):
        (path := spare / f"{_plain_stem(file)}{file.suffix}").write_bytes(text.encode())
    # GDAL would take a code such as 2020-01-02 for a date.
    return _Opening(f"{outline.driver}:{path}", {"DATE_AS_STRING": "YES"}, outline.ids)


def _shapefile_opening(file: File, source: FileSource, spare: Path, warn: Callable[[str], None]) -> _Opening:
    encoding = shapefiles.shapefile_encoding(file, source, warn)
    mended = shapefiles.mended_names(file.beside(".dbf") or file.path, encoding or "cp932")
    if mended or _looks_like_an_address(file):
        file = _copied(file, spare)
        with (file.beside(".dbf") or file.path).open("rb+") as table:
            for place, name in mended.items():
                table.seek(place)
                table.write(name)
    # GDAL knows EUC-JP and ISO-8859-1, and not Python's spellings of them.
    options = {"encoding": encoding.upper().replace("_", "-").replace("ISO8859", "ISO-8859")} if encoding else {}
    return _Opening(str(file.path), options)


def _looks_like_an_address(file: File) -> bool:
    """pyogrio would take these signs for parts of one."""
    return bool(re.search(r"[!;?#]", str(file.path)))


def _plain_stem(file: File) -> str:
    return re.sub(r"[!;?#]", "_", file.path.stem)


def _copied(file: File, folder: Path) -> File:
    stem = _plain_stem(file)
    for part in file.path.parent.glob(glob.escape(file.path.stem) + ".*"):
        copy = folder / (stem + part.name[len(stem) :])
        if part == file.path and part.is_dir():
            shutil.copytree(part, copy)
        # A rollback journal can name a file for SQLite to delete.
        elif part.is_file() and not part.name.lower().endswith(("-journal", "-shm")):
            shutil.copyfile(part, copy)
    return File(folder / (stem + file.path.suffix), file.label)


def _read(opening: _Opening, layer: str | None, wanted: Collection[str]) -> pd.DataFrame:
    path, options = opening.name, opening.options
    layer = choose_layer(layer, [name for name, _ in pyogrio.list_layers(path) if name not in _NOT_LAYERS], "layer")
    info = pyogrio.read_info(path, layer=layer, force_feature_count=True, **options)
    limits.check_count(info["features"], limits.MOST_FEATURES, "features", "Clip it to the study's area.")
    frame = pyogrio.read_dataframe(path, layer=layer, fid_as_index=True, on_invalid="fix", **options)
    for name, dtype, subtype in zip(info["fields"], info["dtypes"], info["ogr_subtypes"], strict=True):
        # pyogrio turns whole numbers with a blank into floats, reads text that could be JSON as JSON, and lets the
        # shapes overwrite a column named like them. Arrow gives such columns as they are.
        if (
            name == "geometry"
            or subtype == "OFSTJSON"
            or (dtype.startswith(("int", "bool")) and frame[name].dtype.kind == "f")
        ):
            table = pyogrio.read_arrow(path, layer=layer, columns=[name], read_geometry=False, **options)[1]
            cells = pd.array(table.column(0).to_pylist())
            frame["geometry_input" if name == "geometry" else name] = cells
    key = info["fid_column"] if info["driver"] != "GeoJSON" else ""
    if key and key not in frame and (key in wanted or key.lower() != "fid"):
        frame.insert(0, key, frame.index.to_numpy())
    # GDAL renumbers features whose ids repeat, which would hide the repeat.
    if any(each is not None for each in opening.ids) and "id" not in map(name_key, frame.columns):
        frame.insert(0, "id", pd.array(opening.ids))
    frame = frame.set_axis(range(1, len(frame) + 1))
    frame.attrs["untyped"] = info["driver"] == "GML"
    return frame
