"""Writes a raster as a cloud-optimised GeoTIFF."""

from pathlib import Path

import numpy as np
from rasterio import Affine, MemoryFile

from geo_risk.results import Raster


def raster_path(raster: Raster) -> str:
    return f"rasters/{raster.stored_name}.tif"


def write_geotiff(raster: Raster, path: Path) -> None:
    height, width = raster.values.shape
    profile = {"crs": raster.crs.to_wkt(), "transform": Affine(*raster.transform), "nodata": np.nan}
    # Through memory, a full disk is an ordinary error, and no path is taken for an address.
    with MemoryFile() as memory:
        with memory.open(
            driver="COG",
            width=width,
            height=height,
            count=1,
            dtype="float32",
            compress="deflate",
            resampling="nearest",
            **profile,
        ) as file:
            file.write(raster.values, 1)
            file.set_band_description(1, raster.title)
        path.write_bytes(memory.read())
