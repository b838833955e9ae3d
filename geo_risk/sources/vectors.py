"""Reads vector layers through GDAL, and Parquet, indexed by feature number."""

import codecs
import glob
import json
import re
import shutil
import struct
import tempfile
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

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
from geo_risk.sources.values import name_key

_NOT_LAYERS = {"layer_styles", "qgis_projects"}
# The language marks that programs write into a .dbf whatever its text is.
_VAGUE_LANGUAGES = (b"", b"\x00", b"\x03", b"\x57")
_HARMLESS = re.compile(r"Measured \(M\)|Several features with id|does not support open option|user_version")


def read_vector(file: File, source: FileSource, wanted: Collection[str], warn: Callable[[str], None]) -> pd.DataFrame:
    refuse_redirects(file)
    options: dict[str, str] = {}
    if file.suffix in {".shp", ".dbf"}:
        _check_shapefile(file)
        if encoding := _shapefile_encoding(file, source, warn):
            # GDAL knows EUC-JP and ISO-8859-1, and not Python's spellings of them.
            options["encoding"] = encoding.upper().replace("_", "-").replace("ISO8859", "ISO-8859")
    elif file.suffix == ".gml":
        # GDAL would leave a file of its own in the user's folder.
        options["WRITE_GFS"] = "NO"
    elif file.suffix in {".geojson", ".json"}:
        # GDAL would take a code such as 2020-01-02 for a date.
        options["DATE_AS_STRING"] = "YES"
    if source.encoding and "encoding" not in options:
        options["encoding"] = widened(source.encoding)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            with _under_plain_name(file) as plain:
                frame = _read(plain, source.layer, wanted, options)
        except UnicodeError:
            raise InputError("its text is not in the encoding it states. Name the right one in `encoding`.") from None
        except (DataSourceError, DataLayerError, ShapelyError) as error:
            cause = str(error).replace(str(file.path), file.path.name).split(";")[0].rstrip(".")
            raise InputError(f"it cannot be read as a layer ({cause}). Export it again, as GeoPackage.") from None
    for message in dict.fromkeys(str(each.message) for each in caught if each.category is RuntimeWarning):
        if not _HARMLESS.search(message):
            warn(f"GDAL reports: {message}")
    return frame


@contextmanager
def _under_plain_name(file: File) -> Iterator[File]:
    """Yield the file, or a copy if its path has a sign that pyogrio would take for part of an address."""
    if not re.search(r"[!;?#]", str(file.path)):
        yield file
        return
    with tempfile.TemporaryDirectory() as folder:
        stem = re.sub(r"[!;?#]", "_", file.path.stem)
        for part in file.path.parent.glob(glob.escape(file.path.stem) + ".*"):
            (shutil.copytree if part.is_dir() else shutil.copyfile)(part, Path(folder, stem + part.name[len(stem) :]))
        yield File(Path(folder, stem + file.path.suffix), file.label)


def _read(file: File, layer: str | None, wanted: Collection[str], options: dict[str, str]) -> pd.DataFrame:
    layer = _chosen_layer(file, layer)
    info = pyogrio.read_info(file.path, layer=layer, **options)
    frame = pyogrio.read_dataframe(file.path, layer=layer, fid_as_index=True, on_invalid="fix", **options)
    for name, dtype, subtype in zip(info["fields"], info["dtypes"], info["ogr_subtypes"], strict=True):
        # pyogrio turns whole numbers with a blank into floats, reads text that could be JSON as JSON, and lets the
        # shapes overwrite a column named like them. Arrow gives such columns as they are.
        if (
            name == "geometry"
            or subtype == "OFSTJSON"
            or (dtype.startswith(("int", "bool")) and frame[name].dtype.kind == "f")
        ):
            table = pyogrio.read_arrow(file.path, layer=layer, columns=[name], read_geometry=False, **options)[1]
            cells = pd.array(table.column(0).to_pylist())
            frame["geometry_input" if name == "geometry" else name] = cells
    key = info["fid_column"] or ("id" if info["driver"] == "GeoJSON" and _features_have_ids(file, frame) else "")
    if key and key not in frame and (key in wanted or key.lower() != "fid"):
        frame.insert(0, key, frame.index.to_numpy())
    return frame.set_axis(range(1, len(frame) + 1))


def _chosen_layer(file: File, layer: str | None) -> str:
    if file.suffix == ".gml":
        # Listing a GML file's layers takes no options, and so would write beside it.
        with tempfile.TemporaryDirectory() as folder:
            listed = pyogrio.list_layers(shutil.copyfile(file.path, Path(folder, "copy.gml")))
    else:
        listed = pyogrio.list_layers(file.path)
    return choose_layer(layer, [name for name, _ in listed if name not in _NOT_LAYERS], "layer")


def _features_have_ids(file: File, frame: pd.DataFrame) -> bool:
    """Return whether GDAL's feature numbers are the ids that a GeoJSON file gives, and not its own count."""
    if "id" in map(name_key, frame.columns):
        return False
    try:
        return [feature.get("id") for feature in json.loads(file.path.read_bytes())["features"]] == frame.index.tolist()
    except (ValueError, KeyError, AttributeError):
        return False


def _check_shapefile(file: File) -> None:
    index, table = file.beside(".shx"), file.beside(".dbf")
    if file.suffix != ".shp":
        return
    if not index or not table:
        lacking = " and ".join(suffix for suffix in (".shx", ".dbf") if not file.beside(suffix))
        raise InputError(f"its {lacking} file is missing. Keep all of a shapefile's parts together.")
    with table.open("rb") as stream:
        rows, shapes = int.from_bytes(stream.read(8)[4:], "little"), (index.stat().st_size - 100) // 8
    if rows != shapes:
        raise InputError(
            f"it has {shapes:,} shapes but {rows:,} rows in its .dbf, so they cannot be paired. Export it again."
        )


def _shapefile_encoding(file: File, source: FileSource, warn: Callable[[str], None]) -> str | None:
    """Return the encoding of a shapefile's text, or None where GDAL can tell it from the .dbf."""
    if stated := source.encoding or _code_page(file):
        return widened(stated)
    table = (file.beside(".dbf") or file.path).read_bytes()
    text = b" " + _dbf_text(table)
    if table[29:30] not in _VAGUE_LANGUAGES and text.decode("utf-8", "ignore").encode() != text:
        return None
    encoding = detect_encoding(text)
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
