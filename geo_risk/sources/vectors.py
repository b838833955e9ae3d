"""Reads vector layers through GDAL, and Parquet, indexed by feature number."""

import codecs
import re
import struct
import warnings
from collections.abc import Callable, Collection

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow
import pyarrow.parquet
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import ShapelyError

from geo_risk.errors import InputError
from geo_risk.sources.files import File, refuse_redirects
from geo_risk.sources.source import FileSource
from geo_risk.sources.tables import choose_layer
from geo_risk.sources.text import detect_encoding, guess_note, widened

_NOT_LAYERS = {"layer_styles", "qgis_projects"}
_HARMLESS = re.compile(r"Measured \(M\)|Several features with id|does not support open option|user_version")


def read_vector(file: File, source: FileSource, wanted: Collection[str], warn: Callable[[str], None]) -> pd.DataFrame:
    refuse_redirects(file)
    options: dict[str, str] = {}
    if file.suffix in {".shp", ".dbf"}:
        options["encoding"] = _shapefile_encoding(file, source, warn)
    elif file.suffix in {".geojson", ".json"}:
        # GDAL would take a code such as 2020-01-02 for a date.
        options["DATE_AS_STRING"] = "YES"
    if source.encoding and "encoding" not in options:
        options["encoding"] = widened(source.encoding)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            frame = _read(file, source.layer, wanted, options)
        except UnicodeError:
            raise InputError("its text is not in the encoding it states. Name the right one in `encoding`.") from None
        except (DataSourceError, DataLayerError, ShapelyError) as error:
            cause = str(error).replace(str(file.path), file.path.name).split(";")[0].rstrip(".")
            raise InputError(f"it cannot be read as a layer ({cause}). Export it again, as GeoPackage.") from None
    for message in dict.fromkeys(str(each.message) for each in caught if each.category is RuntimeWarning):
        if not _HARMLESS.search(message):
            warn(f"GDAL reports: {message}")
    return frame


def _read(file: File, layer: str | None, wanted: Collection[str], options: dict[str, str]) -> pd.DataFrame:
    names = [name for name, _ in pyogrio.list_layers(file.path) if name not in _NOT_LAYERS]
    layer = choose_layer(layer, names, "layer")
    info = pyogrio.read_info(file.path, layer=layer, **options)
    frame = pyogrio.read_dataframe(file.path, layer=layer, fid_as_index=True, on_invalid="fix", **options)
    for name, dtype in zip(info["fields"], info["dtypes"], strict=True):
        # A blank turns whole numbers and booleans into floats.
        if dtype.startswith(("int", "bool")) and name in frame and frame[name].dtype.kind == "f":
            frame[name] = frame[name].astype("boolean" if dtype == "bool" else "Int64")
    key = info["fid_column"]
    if key and key not in frame and (key in wanted or key.lower() != "fid"):
        frame.insert(0, key, frame.index.to_numpy())
    return frame.set_axis(range(1, len(frame) + 1))


def _shapefile_encoding(file: File, source: FileSource, warn: Callable[[str], None]) -> str:
    if file.suffix == ".shp" and (lacking := [suffix for suffix in (".shx", ".dbf") if not file.beside(suffix)]):
        raise InputError(f"its {' and '.join(lacking)} file is missing. Keep all of a shapefile's parts together.")
    if stated := source.encoding or _code_page(file):
        return widened(stated)
    table = file.beside(".dbf") or file.path
    encoding = detect_encoding(b" " + _dbf_text(table.read_bytes()))
    if note := guess_note(encoding):
        warn(note)
    return encoding


def _code_page(file: File) -> str | None:
    path = file.beside(".cpg")
    name = path.read_text("utf-8-sig", "ignore").strip().removeprefix("ANSI ") if path else ""
    name = re.sub(r"^8859-?", "iso8859-", name)
    try:
        return codecs.lookup(f"cp{name}" if name.isdecimal() else name).name
    except (LookupError, ValueError):
        return None


def _dbf_text(table: bytes) -> bytes:
    """Return the field names and the records of a dBase file, without its binary header."""
    start = struct.unpack_from("<H", table, 8)[0] if len(table) > 32 else 0
    names = [table[at : at + 11].split(b"\0")[0] for at in range(32, start - 32, 32)]
    return b" ".join([*names, table[start:]])


def read_parquet(file: File) -> pd.DataFrame:
    try:
        spatial = b"geo" in (pyarrow.parquet.read_schema(file.path).metadata or {})
        frame = gpd.read_parquet(file.path) if spatial else pd.read_parquet(file.path)
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"it cannot be read as Parquet ({error}). Save it again.") from None
    return numbered(frame)


def numbered(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a frame indexed from 1, with a meaningful index kept as columns and all names as text."""
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.name is None:
        frame = frame.rename_axis("date")
    if all(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index()
    frame = frame.rename(columns=str).set_axis(np.arange(1, len(frame) + 1))
    if frame.columns.has_duplicates:
        raise InputError(f'it has two columns named "{frame.columns[frame.columns.duplicated()][0]}". Rename one.')
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name not in {None, "geometry"}:
        frame = frame.drop(columns="geometry", errors="ignore").rename_geometry("geometry")
    return frame
