"""A levee along y = 0 with a walled polder of 300 by 200 m south of it, at level 3. Floods of 5 and 6 m fill it."""

import geopandas as gpd
import numpy as np
import rasterio
import rasterio.shutil
import rasterio.vrt
import shapely

from tests.levee.studies import PLANE, line, study, table


def terrain(path, levels=None, crs=PLANE, scale=1.0):
    """Pixels of 5 m from (-50, 100). The walls and the levee are each one pixel wide, with low land outside."""
    if levels is None:
        levels = polder()
    place = rasterio.Affine(5, 0, -50, 0, -5, 100)
    with rasterio.open(path, "w", "GTiff", *levels.shape[::-1], 1, PLANE, place, "float32", -9999) as file:
        file.write(np.nan_to_num(levels * scale, nan=-9999), 1)
    if crs != PLANE:
        with rasterio.open(path) as source, rasterio.vrt.WarpedVRT(source, crs=crs) as warped:
            rasterio.shutil.copy(warped, path := path.with_stem("warped"), driver="GTiff")
    return path


def polder():
    levels = np.full((90, 80), 2.0)
    levels[19:61, 9:71] = 9
    levels[20:60, 10:70] = 3
    return levels


def homes(*points, **columns):
    shapes = shapely.points(points or [(50, -100), (250, -180), (150, -260), (150, 60)])
    return gpd.GeoDataFrame(
        {"value": 100, "curve": "jrc_europe"} | columns, range(len(shapes)), geometry=shapes, crs=PLANE
    )


def flooded(folder, levee=None, **keys):
    given = {
        "terrain": folder / "terrain.tif",
        "assets": homes(),
        "hydrograph": "constant",
        "duration_h": 2,
        "breach_width": 15,
        "cell_size": 20,
    }
    if not given["terrain"].exists():
        terrain(given["terrain"])
    lines = line([(-5, 0), (305, 0)], land_side=["right"])
    usual = {"lines": lines, "sections": table(chainage_m=[100], crest=[7]), "section_length": 400}
    usual["water_levels"] = table(chainage_m=150, return_period=[10, 100], level=[5, 6])
    return study(
        **usual | (levee or {}), flooding={key: value for key, value in (given | keys).items() if value is not None}
    )
