"""Lets GDAL open only rasters that hold their own pixels, and nothing that they or the files beside them point at."""

import re
from pathlib import Path

import numpy as np
import rasterio

from geo_risk.errors import InputError, located
from geo_risk.sources import netcdf
from geo_risk.sources.databases import SQLITE_SIGNATURE, check_database, keeps_a_log
from geo_risk.sources.offline import GDAL_OFFLINE, refuse_pointers

# Without a listing of the folder, GDAL tries only the spellings of a side file's name that are checked here.
RASTER_SETTINGS = GDAL_OFFLINE | {"GDAL_DISABLE_READDIR_ON_OPEN": "TRUE", "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO"}
_DRIVERS = [
    *("GTiff", "netCDF", "GRIB", "HFA", "JP2OpenJPEG", "PNG", "GPKG", "AIG", "AAIGrid", "GRASSASCIIGrid", "XYZ"),
    *("EHdr", "ENVI", "GSAG", "GSBG", "GS7BG", "SAGA", "RST", "PCRaster", "SRTMHGT", "USGSDEM", "DTED"),
]
# GDAL opens overviews and masks with any driver that will take them.
_SIDE_SUFFIXES = (".ovr", ".OVR", ".msk", ".MSK", ".aux", ".AUX")
_SIDE_SIGNATURE = re.compile(rb"II[*+]\0|MM\0[*+]|EHFA_HEADER_TAG\0")


def open_dataset(path: Path, part: str | None = None) -> rasterio.DatasetReader:
    """`part` is GDAL's name for one of the file's variables."""
    refuse_pointers(path)
    if _start(path) == SQLITE_SIGNATURE:
        if keeps_a_log(path):
            raise InputError("it is open in another program, or was not closed. Export it as GeoTIFF.")
        check_database(path)
    if _start(path).startswith(netcdf.SIGNATURES):
        netcdf.check_netcdf(path)
    _check_side_files(path, set())
    dataset = _without_links(rasterio.DatasetReader(part or path, driver=_DRIVERS))
    if _is_cut_short(dataset, path):
        dataset.close()
        raise InputError("it is cut short, with fewer pixels than its .hdr says. Download or copy it again.")
    return dataset


def _is_cut_short(dataset: rasterio.DatasetReader, path: Path) -> bool:
    """GDAL reads the missing end of these raw formats as zeros."""
    if dataset.driver not in {"EHdr", "ENVI"} or _start(path).startswith(b"\x1f\x8b"):
        return False
    bits = int(dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS", 8 * np.dtype(dataset.dtypes[0]).itemsize))
    return 8 * path.stat().st_size < bits * dataset.count * dataset.height * dataset.width


def open_variable(path: Path, variable: str) -> rasterio.DatasetReader:
    """Open a variable of a NetCDF file that `open_dataset` has let through."""
    return _without_links(rasterio.DatasetReader(f'NETCDF:"{path}":{variable}', driver=["netCDF"]))


def _start(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        return stream.read(16)


def _without_links(dataset: rasterio.DatasetReader) -> rasterio.DatasetReader:
    """GDAL follows this link when it first looks for a mask."""
    if dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"):
        dataset.close()
        raise InputError("it points at other data for its overviews. Export it again as GeoTIFF.")
    return dataset


def _check_side_files(path: Path, seen: set[Path]) -> None:
    names = [path.name + suffix for suffix in _SIDE_SUFFIXES] + [f"{path.stem}.aux", f"{path.stem}.AUX"]
    for side in map(path.with_name, names):
        if side in seen or not side.exists():
            continue
        seen.add(side)
        _check_side_files(side, seen)
        with located(f"{side.name} beside it"):
            if not _SIDE_SIGNATURE.match(_start(side)):
                raise InputError("this is not a plain overview or mask, and may point at other data. Delete it.")
            _without_links(rasterio.DatasetReader(side, driver=["GTiff", "HFA"])).close()
