"""Opens rasters, and reads windows of them as floats with NaN for no data."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from pyproj import CRS
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from geo_risk.errors import InputError, located
from geo_risk.sources import archives, limits
from geo_risk.sources.files import RASTER_SUFFIXES, File, unpacked
from geo_risk.sources.geometry import check_extent, georeferenced
from geo_risk.sources.raster_files import RASTER_SETTINGS, open_dataset, open_variable
from geo_risk.sources.source import FileSource
from geo_risk.sources.tables import choose_layer
from geo_risk.sources.values import MISSING_MARKERS, as_dates

_DATE_IN_NAME = re.compile(r"(?<!\d)((?:1[6-9]|2[0-2])\d\d)(?:([01]\d)([0-3]\d)?|[-_.](\d\d?)(?:[-_.](\d\d?))?)?(?!\d)")
_COARSEN = "Clip it to the study's area, or resample it to larger pixels."
_REAL_CALENDARS = {"standard", "gregorian", "proleptic_gregorian"}


@dataclass(frozen=True)
class Raster:
    label: str
    dataset: rasterio.DatasetReader
    footprint: gpd.GeoSeries
    markers: list[float]
    path: Path

    @property
    def crs(self) -> CRS:
        return self.footprint.crs

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        """Return every band in a window, scaled as the file says."""
        with located(self.label):
            size = (rows.stop - rows.start) * (columns.stop - columns.start) * self.dataset.count
            limits.check_count(size, limits.MOST_VALUES_AT_ONCE, "values to be read at once", _COARSEN)
        try:
            if self.dataset.count > 1000:
                # Asking for all bands takes time as their number squared, even if damage has only made them up.
                self.dataset.read(1, window=Window.from_slices(rows, columns))
            stored = self.dataset.read(window=Window.from_slices(rows, columns), masked=True)
        except RasterioError as error:
            raise InputError(f"{self.label}: part of it cannot be read ({error}). Copy it again.") from None
        # A marker such as -99.9 is only found at the precision that the file stores.
        markers = np.array(self.markers, dtype=stored.dtype if stored.dtype.kind == "f" else float)
        values = stored.astype(float).filled(np.nan)
        values[np.isin(stored.data, markers) | np.isinf(values)] = np.nan
        scale, offset = np.reshape(self.dataset.scales, (-1, 1, 1)), np.reshape(self.dataset.offsets, (-1, 1, 1))
        values = values * scale + offset
        # Packed with an offset, zero comes back as up to half a step either side of it.
        return np.where((offset != 0) & (np.abs(values) < np.abs(scale) / 2) & (stored.dtype.kind != "f"), 0.0, values)

    def band(self, layer: str | None) -> int:
        """Return the position of the only band, or of the one whose number or description is `layer`."""
        names = [name or str(band) for band, name in enumerate(self.dataset.descriptions, start=1)]
        if len(names) == 1 and layer in (None, self.dataset.tags(1).get("NETCDF_VARNAME")):
            return 0
        if layer and layer in map(str, self.dataset.indexes):
            return int(layer) - 1
        with located(self.label):
            return names.index(choose_layer(layer, names, "band"))

    def dates(self, date_format: str | None) -> pd.Series | None:
        """Return each band's date, from the time axis, the bands' descriptions or the file's name, if any."""
        dataset = self.dataset
        places = [f"{self.label}, band {band}" for band in dataset.indexes]
        try:
            with np.errstate(invalid="raise", over="raise"):
                axis = _time_axis(dataset, self.path)
        except (ValueError, IndexError, ArithmeticError):
            raise InputError(f"{self.label}: its time axis does not hold dates. Export it again.") from None
        if axis is not None:
            return pd.Series(axis, places)
        text = [each if date_format else _date_in(each or "") for each in dataset.descriptions]
        if dataset.count == 1 and not all(text):
            text, date_format = [_date_in(re.split(r"[/\\]", self.label)[-1])], None
        return as_dates(pd.Series(text, places, name="date"), date_format) if all(text) else None


def is_raster(file: File) -> bool:
    if file.suffix == ".zip":
        with located(file.label), archives.opened_zip(file.path) as archive:
            return any(name.suffix.lower() in RASTER_SUFFIXES for name in archives.members(archive))
    return file.suffix in RASTER_SUFFIXES


def _date_in(text: str) -> str | None:
    found = _DATE_IN_NAME.findall(text)
    return "-".join(filter(None, found[0])) if len(found) == 1 else None


def _time_axis(dataset: rasterio.DatasetReader, path: Path) -> pd.DatetimeIndex | None:
    """Return the dates on a NetCDF file's time axis: the start of each interval, where it gives their bounds."""
    tags = dataset.tags()
    axis = tags.get("NETCDF_DIM_EXTRA", "").strip("{}")
    since = re.match(
        r"(day|hour|minute|second)s? since (\d{4})-(\d+)-(\d+)(?:[ T](\d+))?", tags.get(f"{axis}#units", "")
    )
    steps = [dataset.tags(band).get(f"NETCDF_DIM_{axis}") for band in dataset.indexes]
    calendar = tags.get(f"{axis}#calendar", "standard").lower()
    if not since or not all(steps) or calendar not in _REAL_CALENDARS:
        return None
    if bounds := tags.get(f"{axis}#bounds"):
        with warnings.catch_warnings(), suppress(RasterioError):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with open_variable(path, bounds) as intervals:
                starts = np.sort(intervals.read(1).min(axis=1))
            steps = starts[np.argsort(np.argsort(np.array(steps, dtype=float)))].tolist()
    year, month, day, hour = (int(part or 0) for part in since.groups()[1:])
    seconds = np.array(steps, dtype=float) * pd.Timedelta(1, since[1]).total_seconds() + 3600 * hour
    origin = np.datetime64(f"{year:04}-{month:02}") + np.timedelta64(day - 1, "D")
    if calendar != "proleptic_gregorian" and (year, month, day) < (1582, 10, 15):
        # In CF's standard calendar, such an origin is a Julian date.
        centuries = (year - (month < 3)) // 100
        origin += np.timedelta64(centuries - centuries // 4 - 2, "D")
    return pd.DatetimeIndex(origin + seconds.astype("m8[s]")).normalize()


@contextmanager
def open_raster(file: File, source: FileSource, warn: Callable[[str], None]) -> Iterator[Raster]:
    if unused := [key for key in ("where", "join", "columns", "defaults", "swap_xy") if getattr(source, key, None)]:
        raise InputError(f"{file.label}: `{unused[0]}` does not apply to a raster. Remove it.")
    markers = pd.to_numeric(pd.Series([*MISSING_MARKERS, *source.missing]), errors="coerce").dropna().tolist()
    with unpacked(file, source.layer, raster=True) as (member, layer), rasterio.Env(**RASTER_SETTINGS):
        with located(file.label):
            dataset = _open(member, layer)
        with dataset:
            with located(file.label):
                _check_size(dataset)
                footprint = _footprint(dataset, source, warn)
            yield Raster(file.label, dataset, footprint, markers, member.path)


def _check_size(dataset: rasterio.DatasetReader) -> None:
    limits.check_count(dataset.count, limits.MOST_BANDS, "bands", "Split it into several files.")
    limits.check_count(max(dataset.shape), limits.MOST_RASTER_SIDE, "pixels along one side", _COARSEN)
    limits.check_count(dataset.height * dataset.width * dataset.count, limits.MOST_RASTER_VALUES, "values", _COARSEN)
    block = max((height * width for height, width in dataset.block_shapes), default=0)
    limits.check_count(block, limits.MOST_VALUES_AT_ONCE, "pixels in one block", "Export it again as a tiled GeoTIFF.")


def _footprint(dataset: rasterio.DatasetReader, source: FileSource, warn: Callable[[str], None]) -> gpd.GeoSeries:
    place = dataset.transform
    if place.is_identity or not (abs(place.determinant) > 1e-20 and (np.abs(place[:6]) < 1e12).all()):
        raise InputError("it does not say where its pixels lie. Export it again as a georeferenced GeoTIFF.")
    corners = [(0, 0), (dataset.width, 0), (dataset.width, dataset.height), (0, dataset.height)]
    a, b, c, d, e, f = place[:6]
    outline = shapely.Polygon([(a * x + b * y + c, d * x + e * y + f) for x, y in corners])
    footprint = georeferenced(gpd.GeoSeries([outline], crs=dataset.crs.to_wkt() if dataset.crs else None), source, warn)
    # Only the centre is checked, since the outer pixels of a global grid overhang the poles.
    check_extent(gpd.GeoSeries([outline.centroid], crs=footprint.crs), warn)
    return footprint


def _open(file: File, layer: str | None) -> rasterio.DatasetReader:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            dataset = open_dataset(file.path)
            if dataset.count and not dataset.subdatasets:
                if layer and (only := dataset.tags(1).get("NETCDF_VARNAME", layer)) != layer:
                    dataset.close()
                    choose_layer(layer, [only], "variable")
                return dataset
            with dataset:
                data = [name for name in dataset.subdatasets if not name.endswith(("_bnds", "_bounds"))]
            variables = {name.rpartition(":")[2]: name for name in data}
            return open_dataset(file.path, variables[choose_layer(layer, list(variables), "variable")])
    except (RasterioError, CRSError, UnicodeError) as error:
        cause = str(error).replace(str(file.path), file.path.name).rstrip(".")
        raise InputError(f"it cannot be read as a raster ({cause}). Export it again as GeoTIFF.") from None
