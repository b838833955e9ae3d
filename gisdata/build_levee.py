"""Builds the layers of the bundled study river-levee. Run it as: python gisdata/build_levee.py [FOLDER]

The river is sketched along the lower Agano. Every level, soil, flood, height and home is made up, from a fixed seed.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from scipy.interpolate import CubicSpline
from sketches import write

PLANE, CELL = "EPSG:6676", 200
# fmt: off
RIVER = [
    (139.131, 37.961), (139.136, 37.945), (139.136, 37.927), (139.141, 37.908), (139.153, 37.890), (139.152, 37.870),
    (139.163, 37.851), (139.164, 37.833), (139.178, 37.820), (139.199, 37.815), (139.203, 37.797), (139.198, 37.778),
    (139.210, 37.762), (139.232, 37.752), (139.248, 37.738), (139.266, 37.736), (139.283, 37.728), (139.300, 37.717),
]
SEA = [(138.92, 37.875), (139.02, 37.922), (139.065, 37.955), (139.10, 37.958), (139.131, 37.964),
       (139.18, 37.982), (139.235, 38.003), (139.30, 38.05), (138.92, 38.05)]
TOWNS = {"Niigata": (139.062, 37.912), "Toyosaka": (139.215, 37.918), "Kameda": (139.108, 37.873),
         "Suibara": (139.228, 37.834), "Niitsu": (139.122, 37.799), "Gosen": (139.180, 37.743)}
# fmt: on
# Where an old channel passes under each bank, and where the fill is steep and weak.
# Each is in km from the mouth, and the fill also has its reach in km.
OLD_CHANNELS = {"left": (7.3, 18.5, 27.1), "right": (11.9, 22.7)}
WEAK_FILL = {"left": (3.5, 1.0), "right": (17, 1.3)}
RETURN_PERIODS = np.array([2, 5, 10, 30, 100, 300, 1000, 3000])
Floats = np.ndarray


def centre_line() -> tuple[Floats, Floats, Floats]:
    """Return points in metres, the direction to the left of the flow at each, and half the width there."""
    corners = gpd.GeoSeries(shapely.points(RIVER), crs=4326).to_crs(PLANE).get_coordinates().to_numpy()
    curve, steps = CubicSpline(range(len(corners)), corners, bc_type="natural"), np.linspace(0, len(corners) - 1, 181)
    upstream = curve(steps, 1) / np.hypot(*curve(steps, 1).T)[:, None]
    return curve(steps), upstream[:, ::-1] * (1, -1), np.linspace(520, 330, len(steps)) + 50 * np.sin(2.3 * steps)


def bump(km: Floats, middle: float, reach: float) -> Floats:
    return np.exp(-(((km - middle) / reach) ** 2))


def wander(random: np.random.Generator, count: int) -> Floats:
    """Return standard normal values that change little from one section to the next."""
    window = np.hanning(9)
    return np.convolve(random.standard_normal(count + 8), window / np.hypot.reduce(window), "valid")


def bed(km: Floats) -> Floats:
    return -4 + 0.2 * km + 0.012 * km**2


def level(km: Floats, return_period: Floats | float) -> Floats:
    return bed(km) + (6.0 + 0.02 * km) * np.log(return_period) ** (1 / (6.2 - 0.045 * km))


def discharge(return_period: Floats) -> Floats:
    return 5600 * np.log(return_period) ** 0.55


def survey(bank: str, km: Floats, random: np.random.Generator) -> pd.DataFrame:
    def varying(mean: Floats | float, sd: float) -> Floats:
        return mean + sd * wander(random, len(km))

    sandy = sum(bump(km, middle, 0.42) for middle in OLD_CHANNELS[bank])
    land = varying(level(km, 100) - 3.9 - 0.4 * sandy, 0.15)
    crest = varying(level(km, 100) + 1.3 - 0.019 * km, 0.11)
    weak = bump(km, *WEAK_FILL[bank])
    slope, width = varying(2.45 - 0.6 * weak, 0.1), varying(7, 0.5)
    columns = {
        "crest": crest.round(2),
        "land_level": land.round(2),
        "crest_width": width.round(1),
        "land_slope": slope.round(1),
        "cohesion": varying(4.8 - 1.1 * weak, 0.3).round(1),
        "friction_angle": varying(28.5, 0.7).round(1),
        "blanket": (varying(4.8, 0.4) * (1 - 0.5 * sandy)).round(2),
        "aquifer": varying(15, 2).round(1),
        "seepage_length": (varying(62, 4) * (1 - 0.2 * sandy)).round(0),
        "permeability": [float(f"{each:.2g}") for each in np.exp(varying(np.log(1.2e-4) + 0.9 * sandy, 0.2))],
        "d70": (varying(2.5e-4 + 1.5e-6 * km, 1.2e-5)).round(6),
    }
    return pd.DataFrame({"levee": bank, "chainage_m": (1000 * km).round().astype(int), **columns})


def floods(bank: str, length: float) -> pd.DataFrame:
    """Return the water levels, about every kilometre."""
    stations = np.linspace(0, length // 100 / 10, 36).round(1)
    km, period = (each.ravel() for each in np.meshgrid(stations, RETURN_PERIODS, indexing="ij"))
    place, flow = (
        {"levee": bank, "chainage_m": (1000 * km).round().astype(int)},
        discharge(period).round(-1).astype(int),
    )
    levels = {
        "return_period": period,
        "level": level(km, period).round(2),
        "discharge": flow,
        "bed_level": bed(km).round(2),
    }
    return pd.DataFrame(place | levels)


def plain(lines: list[shapely.LineString], points: Floats) -> Floats:
    """Return land that falls to the sea and away from the river, between hills. The sea is NaN."""
    spots = shapely.points(points)
    away = np.min([shapely.distance(line, spots) for line in lines], axis=0) / 1000
    # The distance from the mouth, smoothed over the levees' points so that it has no steps inside the bends.
    along = np.arange(0, 35.1, 0.5)
    marks = np.vstack([shapely.get_coordinates(shapely.line_interpolate_point(each, 1000 * along)) for each in lines])
    nearness = (0.1 + ((points[:, None] - marks) ** 2).sum(axis=2) / 1e6) ** -3
    km = nearness @ np.tile(along, 2) / nearness.sum(axis=1)
    sea = gpd.GeoSeries([shapely.Polygon(SEA)], crs=4326).to_crs(PLANE).iloc[0]
    inland, (east, north) = shapely.distance(sea, spots) / 1000, points.T / 1000
    swell = 0.35 * np.sin(east * 1.3 + np.sin(north * 0.9)) * np.cos(north * 1.1 - east * 0.4) * np.tanh(away)
    hills = 2.5 * np.maximum(away - 7.5 + 0.15 * km, 0) ** 1.5 + 7 * bump(inland, 0.6, 0.5) * np.tanh(away)
    return np.where(inland > 0, level(km, 100) - 4.0 - 0.7 * np.tanh(away / 2) + swell + hills, np.nan)


def write_terrain(path: Path, lines: list[shapely.LineString]) -> None:
    west, south, east, north = np.round(shapely.total_bounds(lines) / CELL) * CELL + np.array(
        [-9000, -4000, 5000, 3000]
    )
    x, y = np.meshgrid(np.arange(west + CELL / 2, east, CELL), np.arange(north - CELL / 2, south, -CELL))
    levels = plain(lines, np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
    place = {"crs": PLANE, "transform": rasterio.Affine(CELL, 0, west, 0, -CELL, north), "nodata": -9999}
    with rasterio.open(
        path, "w", "GTiff", *x.shape[::-1], 1, dtype="int16", compress="deflate", predictor=2, **place
    ) as file:
        file.write(np.nan_to_num(np.round(100 * levels), nan=-9999).astype("int16"), 1)
        file.scales = [0.01]


def homes(lines: list[shapely.LineString], random: np.random.Generator) -> pd.DataFrame:
    """Return blocks of houses: thick in the towns, and scattered over the plain."""
    towns = gpd.GeoSeries(shapely.points(list(TOWNS.values())), crs=4326).to_crs(PLANE).get_coordinates().to_numpy()
    west, south, east, north = shapely.total_bounds(lines)
    points = np.vstack(
        [
            random.normal(town, 900, (count, 2))
            for town, count in zip(towns, (420, 130, 200, 110, 160, 130), strict=True)
        ]
    )
    points = np.vstack([points, random.uniform((west - 8000, south - 3000), (east + 4000, north), (1700, 2))])
    river = shapely.Polygon([*lines[0].coords, *lines[1].coords[::-1]]).buffer(120)
    on_land = np.all([~np.isnan(plain(lines, points + shift)) for shift in (0, (0, 400))], axis=0)
    points = points[
        on_land & ~shapely.contains_xy(river, *points.T) & (points > (west - 8500, south - 3500)).all(axis=1)
    ]
    people = random.integers(20, 160, len(points))
    lon, lat = gpd.GeoSeries(shapely.points(points), crs=PLANE).to_crs(4326).get_coordinates().round(4).to_numpy().T
    return pd.DataFrame({"lon": lon, "lat": lat, "value": 9 * people, "people": people})


def history() -> pd.DataFrame:
    """Return what a 10-year flood did at the old channels. The levee held everywhere."""
    seen = [("left", 7.3, "boil"), ("left", 7.5, "seepage"), ("left", 18.5, "seepage"), ("left", 27.1, "none")]
    seen += [("right", 11.7, "seepage"), ("right", 11.9, "boil"), ("right", 22.7, "none")]
    rows = [
        (bank, f"{int(km)}k{round(km % 1 * 1000):03}", round(float(level(np.array(km), 10)), 2), each)
        for bank, km, observed in seen
        for each in (observed, "survived")
    ]
    return pd.DataFrame(rows, columns=["levee", "chainage_m", "level", "observed"])


def old_channel(levee: shapely.LineString, km: float, landward: int) -> shapely.Geometry:
    """Return a meander that leaves the river under the levee, and fades out in the plain."""
    start, ahead = (shapely.get_coordinates(levee.interpolate(1000 * km + each))[0] for each in (0, 50))
    along = (ahead - start) / np.hypot(*(ahead - start))
    turn = np.linspace(-0.2, 3.4, 24)[:, None]
    loop = (
        start + 520 * (1 - np.cos(turn)) * along + (950 * np.sin(turn) + 330 * turn) * along[::-1] * (1, -1) * landward
    )
    return shapely.LineString(loop).buffer(130, quad_segs=3)


def in_degrees(shape: shapely.Geometry) -> shapely.Geometry:
    return shapely.transform(gpd.GeoSeries([shape], crs=PLANE).to_crs(4326).iloc[0], lambda points: points.round(5))


def build(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    random, (centre, left, half_width) = np.random.default_rng(1964), centre_line()
    lines, levees, tables, channels = [], [], [], list[tuple[dict[str, str], shapely.Geometry]]()
    for bank, side in (("left", 1), ("right", -1)):
        line = shapely.LineString(centre + side * left * half_width[:, None])
        lines.append(line)
        # The lines are drawn from the mouth, so the left bank's land is on their right.
        land_side = "right" if bank == "left" else "left"
        levees.append(({"id": bank, "name": f"{bank.capitalize()} bank", "land_side": land_side}, in_degrees(line)))
        channels += [({}, in_degrees(old_channel(line, km, side))) for km in OLD_CHANNELS[bank]]
        tables.append((survey(bank, np.arange(100, line.length, 200) / 1000, random), floods(bank, line.length)))
    for name, parts in zip(("sections", "water_levels"), zip(*tables, strict=True), strict=True):
        pd.concat(parts).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    higher = pd.concat(levels for _, levels in tables).drop(columns="discharge")
    higher.assign(level=(higher["level"] + 0.3).round(2)).to_csv(
        folder / "water_levels_higher.csv", index=False, lineterminator="\n"
    )
    write_terrain(folder / "terrain.tif", lines)
    homes(lines, random).to_csv(folder / "homes.csv", index=False, lineterminator="\n")
    history().to_csv(folder / "history.csv", index=False, lineterminator="\n")
    river = in_degrees(shapely.LineString([centre[0] + (centre[0] - centre[3]), *centre]).buffer(210, quad_segs=2))
    write(folder / "levees.geojson", levees)
    write(folder / "old_channels.geojson", channels)
    write(folder / "water.geojson", [({}, river), ({}, shapely.Polygon(SEA))])
    write(folder / "towns.geojson", [({"name": name}, shapely.Point(at)) for name, at in TOWNS.items()])


if __name__ == "__main__":
    build(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "river-levee")
