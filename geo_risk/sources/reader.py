"""Reads the sources of one study, and remembers what it read."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree.ElementTree import Element

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geo_risk.errors import InputError, Problems, listing, located
from geo_risk.sources import limits, tables
from geo_risk.sources.archives import check_workbook
from geo_risk.sources.cells import Cells, concatenated, unjoined_note, with_join
from geo_risk.sources.columns import Column, Table, check_keys, interpret
from geo_risk.sources.cut_names import with_cut_names
from geo_risk.sources.documents import read_xml
from geo_risk.sources.epanet import read_epanet
from geo_risk.sources.files import File, find_files, fingerprints, unpacked
from geo_risk.sources.geometry import Shape, check_extent, fit_for_use, georeferenced
from geo_risk.sources.kml import KML_SUFFIXES, read_kml
from geo_risk.sources.parquet import PARQUET_SUFFIXES, numbered, read_parquet
from geo_risk.sources.shapefiles import SHAPEFILE_SUFFIXES
from geo_risk.sources.source import FileSource, Source
from geo_risk.sources.values import as_ids, as_text, as_typed, name_key
from geo_risk.sources.vectors import read_vector

_DEGREE_COLUMNS = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("経度", "緯度"))
_PLANE_COLUMNS = (("easting", "northing"), ("x", "y"))
_WORTH_TELLING = 5_000_000
_WKT_COLUMNS = ("wkt", "geometry", "geom")


@dataclass
class _Quirks:
    """The columns whose names a shapefile may have cut, and those whose ids are exact, so that 1.0 is not 1."""

    cut: set[str] = field(default_factory=set)
    exact: set[str] = field(default_factory=set)


@dataclass
class Reader:
    """Paths start from `folder`. `study` names the study in messages."""

    folder: Path
    warn: Callable[[str], None]
    study: str = "the study"
    hashes: dict[str, str] = field(default_factory=dict)
    progress: Callable[[str], None] = lambda step: None

    def files(self, paths: Sequence[str], key: str) -> list[File]:
        """Return the files that `key` of the study names."""
        with located(f"{self.study}, {key}"):
            files = find_files(paths, self.folder)
        if files and sum(file.path.stat().st_size for file in files) > _WORTH_TELLING:
            self.progress(f"Reading {listing((file.label for file in files), 2)}")
        for file in files:
            self.hashes.update(fingerprints(file))
        return files

    def xml(self, path: str, key: str) -> Element:
        files = self.files([path], key)
        with located(path):
            if len(files) > 1 or not files[0].path.is_file():
                raise InputError("this is not one file. Give the path of a single XML file.")
            return read_xml(files[0].path)

    def warn_of(self, label: str) -> Callable[[str], None]:
        return lambda message: self.warn(f"{label}: {message}")

    def table(
        self, source: Source, key: str, columns: Sequence[Column], shape: Shape | None = None, or_plain: bool = False
    ) -> Table:
        """Return a source's `columns`, and its geometry if a `shape` is asked for. All faults are raised together.

        With `or_plain`, a table that is no layer will do, and has no shapes.
        """
        names = [column.name for column in columns]
        problems = Problems()
        with problems.collect():
            check_keys(source, names, f"{self.study}, {key}", also_columns=("x", "y") if shape else ())
        with problems.collect():
            aliases = [alias for column in columns for alias in column.aliases]
            quirks = _Quirks()
            cells, removed = self._cells(source, key, [*names, *aliases], shape is not None, or_plain, quirks)
            asked = [replace(each, kind="text") if each.name in quirks.exact else each for each in columns]
            values, read_from = interpret(cells, source, asked, self.warn, problems)
            keys = [column.name for column in columns if column.kind == "key" and column.name in values]
            shapes = None
            if shape and cells.shapes is not None:
                shapes = fit_for_use(cells.shapes, _names(values, keys), shape, self.warn_of(cells.label))
        problems.raise_any()
        codes = {read_from[column.name] for column in columns if column.kind in {"key", "id"} and column.name in values}
        own = cells.frame.copy()
        for name in cells.untyped - codes:
            written = cells.source_of(own[name])
            own[name] = as_typed(as_text(own[name]), written.missing, written.decimal)
        key_column = read_from.get(keys[0] if keys else "id")
        left_out = as_ids(removed[key_column]).dropna() if key_column in removed else ()
        return Table(cells.label, values, own, shapes, read_from, frozenset(left_out))

    def cells(
        self, source: Source, key: str, names: Collection[str], spatial: bool = False, or_plain: bool = False
    ) -> tuple[Cells, pd.DataFrame]:
        """Return a source's rows after `join` and `where`, and the rows that `where` removed."""
        return self._cells(source, key, names, spatial, or_plain, _Quirks())

    def _cells(
        self, source: Source, key: str, names: Collection[str], spatial: bool, or_plain: bool, quirks: _Quirks
    ) -> tuple[Cells, pd.DataFrame]:
        wanted = [*names, *source.columns.values(), *(name for join in source.join for name in join.on)]
        cells = self._load(source, key, wanted, quirks, spatial, or_plain)
        alone = {}
        for join in source.join:
            other = self._load(join, f"{key}.join", [*wanted, *join.on.values()], quirks, spatial=False)
            other = other.rows(other.meeting_where({}))
            cells, alone[other.label] = with_join(cells, other, join, source.columns, self.warn)
        cells = with_cut_names(cells, source, names, quirks.cut, self.warn)
        kept = cells.meeting_where(source.columns)
        for label, rows in alone.items():
            if (rows & kept).any():
                self.warn(unjoined_note(cells, rows & kept, label))
        chosen = cells.rows(kept)
        if chosen.shapes is not None and source.where:
            with located(cells.label):
                check_extent(chosen.shapes, self.warn_of(cells.label))
        return chosen, cells.frame[~kept]

    def _load(
        self,
        source: FileSource,
        key: str,
        wanted: Collection[str],
        quirks: _Quirks,
        spatial: bool,
        or_plain: bool = False,
    ) -> Cells:
        if isinstance(source.path, pd.DataFrame):
            with located(key):
                frame = numbered(source.path)
            return self._as_cells(
                frame, key, source, spatial and (_has_shapes(frame, source) or not or_plain), untyped=False
            )
        parts, problems = [], Problems()
        for found in self.files(source.path, key):
            with problems.collect(), unpacked(found, source.layer) as (file, layer):
                with located(file.label):
                    frame = self._read(file, source.model_copy(update={"layer": layer}), wanted)
                quirks.cut.update(frame.columns if file.suffix in SHAPEFILE_SUFFIXES else ())
                quirks.exact.update(("id", "from_node", "to_node") if file.suffix == ".inp" else ())
                untyped = file.suffix in tables.TEXT_SUFFIXES | KML_SUFFIXES or frame.attrs.get("untyped", False)
                parts.append(
                    self._as_cells(
                        frame, file.label, source, spatial and (_has_shapes(frame, source) or not or_plain), untyped
                    )
                )
        problems.raise_any()
        return concatenated(parts, source.label(key))

    def _read(self, file: File, source: FileSource, wanted: Collection[str]) -> pd.DataFrame:
        if source.layer and file.suffix in {*tables.TEXT_SUFFIXES, *PARQUET_SUFFIXES}:
            raise InputError("this kind of file has no layers. Remove `layer`.")
        if file.path.is_dir():
            return read_vector(file, source, wanted, self.warn_of(file.label))
        if file.suffix in {*tables.TEXT_SUFFIXES, *tables.SPREADSHEET_SUFFIXES, ".inp"}:
            limits.check_size(file.path.stat().st_size, limits.MOST_TEXT_BYTES, "Keep only the rows needed.")
        if file.suffix in tables.TEXT_SUFFIXES:
            return tables.read_csv(file, source, wanted, self.warn_of(file.label))
        if file.suffix in tables.SPREADSHEET_SUFFIXES:
            check_workbook(file.path)
            return tables.read_spreadsheet(file, source, wanted, self.warn_of(file.label))
        if file.suffix in KML_SUFFIXES:
            return read_kml(file, source.layer, self.warn_of(file.label))
        if file.suffix == ".inp":
            return read_epanet(file, source, self.warn_of(file.label))
        if file.suffix in PARQUET_SUFFIXES:
            return read_parquet(file)
        return read_vector(file, source, wanted, self.warn_of(file.label))

    def _as_cells(self, frame: pd.DataFrame, label: str, source: FileSource, spatial: bool, untyped: bool) -> Cells:
        if not len(frame):
            raise InputError(f"{label}: it has no rows. Give a file with data in it.")
        is_layer = _is_layer(frame)
        word = frame.attrs.get("row_word") or ("feature" if is_layer else "row")
        frame = frame.set_axis(f"{label}, {word} " + frame.index.astype("str"))
        attributes = pd.DataFrame(frame.drop(columns="geometry")) if is_layer else frame
        cells = Cells(
            label,
            source,
            attributes,
            None,
            frozenset(attributes.columns if untyped else ()),
            frame.attrs.get("separator", ",") != ",",
            captions=frame.attrs.get("captions", {}),
        )
        if not spatial:
            return cells
        cells = replace(cells, shapes=frame.geometry) if is_layer else _with_shapes(cells)
        with located(label):
            shapes = georeferenced(cells.shapes, source, self.warn_of(label))
            # With a filter this waits, since the filter may be there to remove bad coordinates.
            if not source.where:
                check_extent(shapes, self.warn_of(label))
        return replace(cells, shapes=shapes)


def _is_layer(frame: pd.DataFrame) -> bool:
    return isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name is not None


def _has_shapes(frame: pd.DataFrame, source: FileSource) -> bool:
    """Bare X and Y only count as coordinates if the source says what they are in."""
    names = set(map(name_key, frame.columns))
    pairs = _DEGREE_COLUMNS + (_PLANE_COLUMNS if source.crs else ())
    named = getattr(source, "columns", {}).keys() & {"x", "y"}
    return _is_layer(frame) or bool(named or names.intersection(_WKT_COLUMNS)) or any(map(names.issuperset, pairs))


def _names(values: pd.DataFrame, keys: Sequence[str]) -> pd.Series:
    """Return what to call each feature in a message."""
    for name in (*keys, "name"):
        if name in values:
            return values[name]
    return pd.Series("this one", values.index, name="geometry")


def _with_shapes(cells: Cells) -> Cells:
    """Give a plain table the geometry that its coordinate columns, or its column of WKT, describe."""
    source, index = cells.source, cells.frame.index
    named = getattr(source, "columns", {})
    chosen = [(named.get("x", "x"), named.get("y", "y"))] if named.keys() & {"x", "y"} else []
    if not chosen and (name := next(filter(None, map(cells.find, _WKT_COLUMNS)), None)):
        text = as_text(cells.frame[name]).to_numpy(dtype=object, na_value=None)
        shapes = gpd.GeoSeries(shapely.from_wkt(text, on_invalid="ignore"), index)
        return replace(cells, frame=cells.frame.drop(columns=name), shapes=shapes, untyped=cells.untyped - {name})
    pairs = chosen or [pair for pair in _DEGREE_COLUMNS + _PLANE_COLUMNS if all(map(cells.find, pair))]
    if not pairs:
        raise InputError(
            f"{cells.label}: it has no geometry. Give a GIS layer and attach this table to it with `join`, "
            'or name its coordinates with columns = { x = "…", y = "…" }.'
        )
    if tuple(map(name_key, pairs[0])) == ("x", "y") and source.swap_xy is None and _northing_first(source.crs):
        raise InputError(
            f"{cells.label}: in {source.crs} surveyors call the northing X, and GIS software the easting. "
            "Set swap_xy = true if X is the northing here, or swap_xy = false if it is the easting."
        )
    x, y = (cells.numbers(cells.column(name)).to_numpy() for name in pairs[0])
    points = np.where(np.isnan(x + y), None, shapely.points(x, y))
    in_degrees = pairs[0] in _DEGREE_COLUMNS and not source.crs
    return replace(cells, shapes=gpd.GeoSeries(points, index, crs=4326 if in_degrees else None))


def _northing_first(name: str | None) -> bool:
    crs = CRS.from_user_input(name) if name else None
    return bool(crs and crs.is_projected and crs.axis_info[0].direction == "north")
