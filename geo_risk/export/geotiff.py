"""Writes a field of a layer as a GeoTIFF."""

from pathlib import Path

import numpy as np
from rasterio import Affine, MemoryFile

from geo_risk.results import Layer, Raster


def raster_path(raster: Raster) -> str:
    return f"rasters/{raster.name}.tif"


def write_geotiff(raster: Raster, layer: Layer, path: Path) -> None:
    values = np.append(layer.data[raster.name].to_numpy(dtype=np.float32, na_value=np.nan), np.float32("nan"))
    height, width = raster.features.shape
    profile = {
        "crs": raster.crs.to_wkt(),
        "transform": Affine(*raster.transform),
        "nodata": np.nan,
        "compress": "deflate",
    }
    # Through memory, a full disk is an ordinary error, and no path is taken for an address.
    with MemoryFile() as memory:
        with memory.open(driver="GTiff", width=width, height=height, count=1, dtype="float32", **profile) as file:
            file.write(values[raster.features], 1)
            file.set_band_description(1, layer.field(raster.name).stored_heading)
        path.write_bytes(memory.read())
