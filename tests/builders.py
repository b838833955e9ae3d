"""Small inputs for tests."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from click.testing import CliRunner

import geo_risk
from geo_risk.cli import main
from geo_risk.sources.reader import Reader
from geo_risk.sources.source import Source

WEST, SOUTH, SIDE = 135.0, 35.0, 0.1
ROOT = Path(__file__).parent.parent


def squares(ids="abc", **columns):
    """Return a row of squares, from west to east."""
    shapes = [shapely.box(WEST + n * SIDE, SOUTH, WEST + (n + 1) * SIDE, SOUTH + SIDE) for n in range(len(ids))]
    return gpd.GeoDataFrame({"id": list(ids), **columns}, geometry=shapes, crs=4326)


def drought(basins, gate, events, **keys):
    """Return a study whose tree is in every area, unless `keys` say otherwise."""
    gates = gate if isinstance(gate, dict) else {"T": gate}
    return {"drought": {"basins": basins, "per_area": True, "gates": gates, "events": events, **keys}}


def basins_of(study):
    return geo_risk.run(study).layers["drought_basins"]


def summary_of(results):
    return results.tables["drought_summary"].iloc[0]


def refusal(study):
    with pytest.raises(geo_risk.InputError) as caught:
        geo_risk.run(study)
    return str(caught.value)


def read(source, *columns, shape=None):
    """Return a source's table and the warnings that reading it gave."""
    warnings = []
    return Reader(Path.cwd(), warnings.append).table(Source.model_validate(source), "input", columns, shape), warnings


def command(*arguments):
    return CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)


def write_raster(path, values, west=WEST, north=SOUTH + SIDE, pixel=SIDE, crs="EPSG:4326", names=(), **profile):
    values = np.array(values, ndmin=3)
    count, height, width = values.shape
    transform = rasterio.Affine(pixel, 0, west, 0, -pixel, north)
    with rasterio.open(path, "w", "GTiff", width, height, count, crs, transform, values.dtype, **profile) as raster:
        raster.write(values)
        for band, name in enumerate(names, start=1):
            raster.set_band_description(band, name)
    return str(path)


def open_psa(gates, probabilities, more=""):
    """Return a model's XML from each gate's formula, as XML, and each event's probability."""
    logic = "".join(f'<define-gate name="{name}">{formula}</define-gate>' for name, formula in gates.items())
    data = "".join(
        f'<define-basic-event name="{name}"><float value="{value}"/></define-basic-event>'
        for name, value in probabilities.items()
    )
    tree = f'<define-fault-tree name="F">{logic}</define-fault-tree>'
    return f"<opsa-mef>{tree}<model-data>{data}{more}</model-data></opsa-mef>"


def refs(names):
    return "".join(f'<event name="{name}"/>' for name in names)
