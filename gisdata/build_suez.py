"""Builds the layers of the bundled study suez-canal. Run it as: python gisdata/build_suez.py [FOLDER]

The course is straights and arcs through the rough places of the canal's bends. The sections are made up.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import Geod
from sketches import write

# Longitude, latitude and the radius in m of the bend there, from Port Said to Suez.
CORNERS = [
    (32.318, 31.275, 0), (32.304, 31.245, 9000), (32.318, 30.812, 7000), (32.346, 30.735, 6000),
    (32.343, 30.690, 8000), (32.325, 30.622, 5000), (32.303, 30.580, 5000), (32.305, 30.548, 5000),
    (32.336, 30.505, 5500), (32.352, 30.430, 9000), (32.372, 30.362, 8000), (32.455, 30.276, 6000),
    (32.530, 30.250, 5000), (32.568, 30.195, 5500), (32.573, 30.060, 15000), (32.587, 29.975, 5000),
    (32.556, 29.928, 0),
]  # fmt: skip
WATERS = {
    "Mediterranean Sea": [
        (30.4, 31.46), (31.05, 31.6), (31.55, 31.45), (31.85, 31.53),
        (31.95, 31.41), (32.1, 31.33), (32.2, 31.29), (32.31, 31.272), (32.42, 31.2), (32.53, 31.09), (32.62, 31.05),
        (32.85, 31.07), (33.1, 31.21), (33.7, 31.12), (34.25, 31.33), (34.8, 32.2), (30.4, 32.2),
    ],
    "Lake Timsah": [(32.272, 30.575), (32.285, 30.588), (32.306, 30.582), (32.312, 30.555), (32.285, 30.546)],
    "Bitter Lakes": [
        (32.355, 30.415), (32.32, 30.39), (32.305, 30.345), (32.33, 30.29), (32.39, 30.26), (32.45, 30.25),
        (32.49, 30.257), (32.51, 30.235), (32.535, 30.2), (32.562, 30.188), (32.568, 30.22), (32.545, 30.262),
        (32.505, 30.28), (32.465, 30.295), (32.44, 30.35), (32.4, 30.4),
    ],
    "Gulf of Suez": [
        (32.56, 29.932), (32.535, 29.955), (32.49, 29.935), (32.468, 29.895), (32.49, 29.86),
        (32.35, 29.62), (32.6, 29.33), (32.65, 29.0),
        (33.15, 29.0), (32.83, 29.38), (32.69, 29.62), (32.69, 29.77), (32.635, 29.845), (32.6, 29.91),
    ],
}  # fmt: skip
TOWNS = {
    "Port Said": (32.28, 31.255),
    "El Qantara": (32.295, 30.856),
    "Ismailia": (32.27, 30.6),
    "Suez": (32.535, 29.975),
}
SECTIONS = """\
name,from_km,to_km,surface_width,fairway_width,bottom_width,depth,buoy_depth,wind,current,groundings,cost_factor
Port Said,0,17,345,210,150,21.5,11,3,0.03,2,1.5
Ras el Ish,17,50,330,210,150,22,11,1.5,0,3,1
Ballah,50,62,325,205,140,21,11,2,0,2,1
El Ferdan,62,76,310,195,110,19.5,10,2,0,3,1.4
Timsah,76,84,325,200,110,19.5,10,3,0.02,3,1
Tusun,84,97,305,195,130,20.5,11,2,0.02,2,1
Bitter Lakes,97,132,400,340,280,19.5,14,3,0.03,0,0.5
Shallufa,132,148,290,185,120,23,11,2,0.03,5,2.2
Suez,148,{end},280,180,115,24.5,11,2,0.06,5,1.8
"""
FLEET = """\
class,tonnage,length,beam,draught,speed,turning_index,transits
container,70000,290,38,12.5,3.9,1.5,5375
tanker,50000,230,36,13,3.6,2.0,5163
bulk carrier,35000,205,30,11.5,3.7,1.9,4200
general cargo,12000,145,22,8.5,3.9,1.7,2511
car carrier,55000,195,32,9.5,3.9,1.5,881
LNG carrier,100000,285,44,11.5,3.8,1.6,750
"""
METRES = np.array([111_320 * np.cos(np.radians(30.6)), 110_860])


def course() -> np.ndarray:
    """Round each corner with an arc of its radius, in metres."""
    corners = np.array(CORNERS)
    points = corners[:, 0] * METRES[0] + 1j * corners[:, 1] * METRES[1]
    ways = np.diff(points) / np.abs(np.diff(points))
    found = [points[:1]]
    for corner, radius, before, after in zip(points[1:], corners[1:, 2], ways, ways[1:], strict=False):
        turn = np.angle(after / before)
        spoke = -1j * np.sign(turn) * radius * before
        centre = corner - before * radius * np.tan(abs(turn) / 2) - spoke
        found.append(centre + spoke * np.exp(1j * np.linspace(0, turn, int(abs(turn) * radius / 150) + 2)))
    line = np.concatenate([*found, points[-1:]])
    return np.column_stack([line.real, line.imag])


def rounded(corners: list[tuple[float, float]]) -> shapely.Geometry:
    shape = shapely.Polygon(corners).buffer(-0.008).buffer(0.016).buffer(-0.008).simplify(0.0004)
    return shapely.transform(shape, lambda points: points.round(4))


def build(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    line = course()
    write(folder / "centerline.geojson", [({}, shapely.LineString((line / METRES).round(6)))])
    write(folder / "waters.geojson", [({"name": name}, rounded(each)) for name, each in WATERS.items()])
    write(folder / "towns.geojson", [({"name": name}, shapely.Point(each)) for name, each in TOWNS.items()])
    (folder / "sections.csv").write_text(
        SECTIONS.format(end=round(Geod(ellps="WGS84").line_length(*(line / METRES).T) / 1000, 1)), "utf-8"
    )
    wider = pd.read_csv(folder / "sections.csv")
    wider.loc[wider["from_km"] >= 132, ["surface_width", "fairway_width", "bottom_width"]] += 40
    wider.to_csv(folder / "sections_wider.csv", index=False, lineterminator="\n")
    (folder / "fleet.csv").write_text(FLEET, "utf-8")


if __name__ == "__main__":
    build(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("suez-canal"))
