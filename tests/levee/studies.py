"""A small levee study whose answers can be worked out by hand."""

import geopandas as gpd
import pandas as pd
import shapely

import geo_risk

PLANE = "EPSG:6677"
# With no blanket and a sand weight of 16.5, this soil pipes at a head of 14.525684 m.
SAND = {"blanket": 0, "aquifer": 30, "seepage_length": 50, "d70": 7.5e-4, "permeability": 1e-5}
SAND_HEAD = 14.525684


def line(*parts, **columns):
    parts = parts or [[(0, 0), (590, 0)]]
    return gpd.GeoDataFrame(columns, geometry=[shapely.LineString(part) for part in parts], crs=PLANE)


def table(**columns):
    return pd.DataFrame(columns)


def river(**columns):
    """A level h is passed with a yearly chance of 10 ** (4 - h), at a discharge of 100 h."""
    given = {
        "chainage_m": [0, 0, 590, 590],
        "return_period": [10, 100] * 2,
        "level": [5, 6] * 2,
        "discharge": [500, 600] * 2,
    }
    return table(**given | columns)


def study(**keys):
    given = {"lines": line(), "sections": table(chainage_m=[100, 300, 500], crest=[6, 7, 8]), "water_levels": river()}
    return {"levee": given | {"water_level_model": "table", "sand_weight": 16.5} | keys}


def run(**keys):
    """Return the sections and the warnings as one text."""
    results = geo_risk.run(study(**keys))
    return results.layers["levee_sections"], "\n".join(results.warnings)
