"""The GeoPackage: every layer and table, with the styles that make it open coloured."""

import errno
import re
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geo_risk.export.qgis_style import style_document
from geo_risk.export.tables import storable
from geo_risk.results import Layer, Report

PACKAGE = "results.gpkg"
_GEOMETRY_COLUMN = "geom"
_ROWS_AT_ONCE = 200_000
_DISK_TROUBLE = re.compile(r"disk|space|I/O|unable to open|readonly|commit transaction|no such table", re.IGNORECASE)
_STYLES_TABLE = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME
);
INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES ('layer_styles', 'attributes', 'layer_styles');
"""
# QGIS only finds a style whose catalogue and schema are empty text, not NULL.
_ADD_STYLE = """
INSERT INTO layer_styles (
    f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, useAsDefault, description
) VALUES ('', '', ?, ?, ?, ?, ?, ?)
"""


def write_geopackage(report: Report, path: Path) -> None:
    if re.search(r"[!;?#]", str(path)):
        # pyogrio would take these signs for parts of an address.
        with tempfile.TemporaryDirectory() as folder:
            _write(report, Path(folder, path.name))
            shutil.move(Path(folder, path.name), path)
    else:
        _write(report, path)


def _write(report: Report, path: Path) -> None:
    try:
        for layer in report.layers:
            _write_layer(layer, path)
        with closing(sqlite3.connect(path)) as database, database:
            database.executescript(_STYLES_TABLE)
            database.executemany(_ADD_STYLE, [row for layer in report.layers for row in _styles(layer)])
    except (DataLayerError, DataSourceError, sqlite3.OperationalError, RuntimeError) as error:
        # GDAL and SQLite report a full disk in errors of their own.
        if _DISK_TROUBLE.search(str(error)):
            raise OSError(errno.EIO, "the disk may be full") from error
        raise


def _write_layer(layer: Layer, path: Path) -> None:
    data = storable(layer.data)
    # SQLite's whole numbers are signed, and a user's codes may not fit.
    data = data.astype(
        {name: "str" for name, kind in data.dtypes.items() if kind.kind == "u" and (data[name] >= 2**63).any()}
    )
    # A layer goes in one piece, so that its geometry type is that of all its features.
    step = len(data) if layer.is_spatial else _ROWS_AT_ONCE
    for start in range(0, max(len(data), 1), step):
        pyogrio.write_dataframe(
            data.iloc[start : start + step],
            path,
            layer=layer.stored_name,
            driver="GPKG",
            append=start > 0,
            use_arrow=not layer.is_spatial and len(data) > 0,
            promote_to_multi=layer.is_spatial and len(np.unique(shapely.get_type_id(data.geometry.to_numpy()))) > 1,
            dataset_options={"VERSION": "1.3"},
            layer_options={"DESCRIPTION": layer.title, "GEOMETRY_NAME": _GEOMETRY_COLUMN},
        )


def _styles(layer: Layer) -> list[tuple[object, ...]]:
    """Return a style for each of a layer's maps, the first being the default."""
    geometry = _GEOMETRY_COLUMN if layer.is_spatial else ""
    return [
        (
            layer.stored_name,
            geometry,
            field or "default",
            style_document(layer, field),
            position == 0,
            layer.field(field).heading if field else layer.title,
        )
        for position, field in enumerate(list[str | None](layer.maps) or [None])
    ]
