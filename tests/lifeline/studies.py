"""A row of four meshes with a node in each, small enough to work by hand."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geo_risk

CODES = ["574026881", "574026882", "574026891", "574026892"]
WIDTH, HEIGHT = 1 / 160, 1 / 240
WEST, SOUTH = 140.85, 38 + 56 / 240
CENTRES = np.column_stack([WEST + (np.arange(4) + 0.5) * WIDTH, np.full(4, SOUTH + HEIGHT / 2)])


def meshes(**columns):
    return pd.DataFrame({"mesh_code": CODES, "population": [100, 200, 300, 400]} | columns)


def nodes(source=0, **columns):
    kinds = np.where(np.isin(range(4), source), "source", "junction")
    return gpd.GeoDataFrame({"id": list("abcd"), "kind": kinds} | columns, geometry=shapely.points(CENTRES), crs=4326)


def links(*pairs, **columns):
    pairs = pairs or ("ab", "bc", "cd")
    shapes = [shapely.LineString(CENTRES[["abcd".index(each) for each in pair]]) for pair in pairs]
    named = {"from_node": [pair[0] for pair in pairs], "to_node": [pair[1] for pair in pairs]}
    return gpd.GeoDataFrame(named | columns, geometry=shapes, crs=4326)


def halves(**columns):
    shapes = [shapely.box(WEST + each * WIDTH, SOUTH, WEST + (each + 2) * WIDTH, SOUTH + HEIGHT) for each in (0, 2)]
    return gpd.GeoDataFrame({"id": ["west", "east"]} | columns, geometry=shapes, crs=4326)


def system(**keys):
    """The crew does one repair an hour."""
    return {"nodes": nodes(), "links": links(), "crew": 10, "repair_rate": 0.1} | keys


def study(water=(), damage=(0, 10, 0, 30), **keys):
    given = {"meshes": meshes(water_damage=damage), "water": system(**dict(water))} | keys
    return {"lifeline": {key: value for key, value in given.items() if value is not None}}


def run(**keys):
    """Return the meshes, and the whole results."""
    results = geo_risk.run(study(**keys))
    return results.layers["lifeline_meshes"], results
