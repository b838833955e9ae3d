"""A straight river of three reaches, top, middle and end, fed by the gauge G."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geo_risk

IDS = ["top", "middle", "end"]
DAY = 86_400


def reaches(**columns):
    shapes = [shapely.LineString([(135 + 0.1 * each, 35), (135.1 + 0.1 * each, 35)]) for each in range(3)]
    return gpd.GeoDataFrame({"id": IDS, "downstream": ["middle", "end", None]} | columns, geometry=shapes, crs=4326)


def record(pattern=(10,), days=3653, **others):
    columns = {name: np.resize(np.array(values, float), days) for name, values in {"G": pattern, **others}.items()}
    return pd.DataFrame({"date": pd.date_range("2001-01-01", periods=days), **columns})


def wandering(days, correlation=0.9, seed=0):
    """Lognormal flows with a median of 10."""
    from scipy.signal import lfilter

    return 10 * np.exp(
        0.6
        * lfilter([(1 - correlation**2) ** 0.5], [1, -correlation], np.random.default_rng(seed).standard_normal(days))
    )


def study(**keys):
    given = {
        "reaches": reaches(required_flow=5),
        "flows": record(),
        "inflows": [{"reach": "top", "gauge": "G", "concentration": 1}],
        "seasons": 1,
    }
    return {"supply": {key: value for key, value in (given | keys).items() if value is not None}}


def run(**keys):
    """Return the reaches by id, and the whole results."""
    results = geo_risk.run(study(**keys))
    return results.layers["supply_reaches"].set_index("id"), results
