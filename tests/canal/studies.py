"""A canal drawn in metres east and north of one point, and synthetic ships on it."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer
from scipy.ndimage import gaussian_filter1d

import geo_risk

PLANE = "+proj=aeqd +lat_0=52 +lon_0=5 +datum=WGS84"
SECTION = {"surface_width": 280, "fairway_width": 190, "bottom_width": 130, "depth": 20, "buoy_depth": 11}
SECTION |= {"wind": 2, "current": 0.02}
CARGO = {"class": "cargo", "tonnage": 9000, "length": 140, "beam": 21, "draught": 8.5, "speed": 4}
CARGO |= {"turning_index": 1.8, "transits": 9000}
TANKER = {"class": "tanker", "tonnage": 90_000, "length": 260, "beam": 44, "draught": 15, "speed": 3.6}
TANKER |= {"turning_index": 2.2, "transits": 3000}


def course(along, radius=3000.0):
    """4 km east, 4 km of a left turn, and then straight on. Return the points, and the way to the left at each."""
    angle = np.clip(along - 4000, 0, 4000) / radius
    points = np.minimum(along, 4000) + 1j * radius * (1 - np.exp(1j * angle))
    return points + np.maximum(along - 8000, 0) * np.exp(1j * angle), 1j * np.exp(1j * angle)


def xy(points):
    return np.column_stack([points.real, points.imag])


def layer(*shapes, crs=4326):
    return gpd.GeoDataFrame(geometry=list(shapes), crs=PLANE).to_crs(crs)


def line(first=0, last=12_000):
    return shapely.LineString(xy(course(np.linspace(first, last, abs(last - first) // 50 + 1))[0]))


def study(**keys):
    given = {"centerline": layer(line()), "sections": [SECTION], "fleet": [CARGO, TANKER], "avoidance_failure": 2e-4}
    return {"canal": {key: value for key, value in (given | keys).items() if value is not None}}


def run(**keys):
    """Return the segments by number, and the whole results."""
    results = geo_risk.run(study(**keys))
    return results.layers["canal_segments"].set_index("segment"), results


def gaussian_tracks(count, steps, step, correlation_length, random):
    """White noise smoothed by a Gaussian of sd h/2 has the correlation exp(−(τ/h)²)."""
    sd = correlation_length / 2 / step
    pad = int(5 * sd)
    noise = gaussian_filter1d(random.standard_normal((count, steps + 2 * pad)), sd, truncate=5)
    return noise[:, pad:-pad] * np.sqrt(2 * np.sqrt(np.pi) * sd)


def reports(ships=300, sigma=20.0, correlation_length=900.0, offsets=(25.0, 10.0), seed=0, step=80.0):
    """Half go each way, at their `offsets` to starboard, one every hour."""
    random, along = np.random.default_rng(seed), np.arange(0, 12_000, step)
    forward = (np.arange(ships) % 2 == 0)[:, None]
    left = sigma * gaussian_tracks(ships, len(along), step, correlation_length, random)
    centres, normals = course(along)
    points = (centres + normals * (left + np.where(forward, -offsets[0], offsets[1]))).ravel()
    seconds = 3600 * np.arange(ships)[:, None] + np.where(forward, along, 12_000 - along) / 4
    lon, lat = Transformer.from_crs(PLANE, 4326, always_xy=True).transform(points.real, points.imag)
    return pd.DataFrame(
        {
            "MMSI": np.repeat(244_000_000 + np.arange(ships), len(along)),
            "BaseDateTime": pd.Timestamp("2021-03-01") + pd.to_timedelta(seconds.ravel(), "s"),
            "LAT": lat.round(6),
            "LON": lon.round(6),
        }
    ).assign(SOG=7.8, COG=90.0, Heading=90, VesselType=71, Length=180, Width=30, Draft=9.5)
