"""Builds the layers of the bundled study sendai-lifelines. Run it as: python gisdata/build_sendai.py [FOLDER]

The meshes are true JIS meshes. The people, shaking, networks and areas are made up, from a fixed seed.
"""

import sys
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import Delaunay, distance_matrix
from sketches import write

from geo_risk.spatial.grids import Grid, key_of

Floats = np.ndarray
KM = np.array([87.5, 111.0])
# fmt: off
CITY = shapely.Polygon([
    (140.768, 38.232), (140.80, 38.208), (140.85, 38.198), (140.885, 38.182), (140.925, 38.186), (140.958, 38.182),
    (140.985, 38.222), (141.015, 38.255), (141.034, 38.277), (141.00, 38.290), (140.955, 38.308), (140.935, 38.332),
    (140.885, 38.348), (140.83, 38.352), (140.795, 38.340), (140.79, 38.305), (140.795, 38.278), (140.818, 38.258),
    (140.805, 38.243),
])
SEA = [(140.915, 38.05), (140.935, 38.11), (140.963, 38.172), (140.992, 38.220), (141.022, 38.253), (141.041, 38.272),
       (141.075, 38.282), (141.09, 38.31), (141.16, 38.33), (141.26, 38.40), (141.26, 38.05)]
RIVERS = {
    "Hirose": [(140.76, 38.268), (140.80, 38.270), (140.83, 38.266), (140.855, 38.266), (140.866, 38.251),
               (140.888, 38.238), (140.905, 38.222), (140.915, 38.206)],
    "Natori": [(140.76, 38.222), (140.80, 38.218), (140.84, 38.208), (140.885, 38.204), (140.915, 38.206),
               (140.94, 38.186), (140.964, 38.174)],
    "Nanakita": [(140.78, 38.345), (140.82, 38.322), (140.88, 38.317), (140.925, 38.312), (140.955, 38.296),
                 (140.972, 38.270), (141.012, 38.246)],
}
# Where people live: a place, how far it reaches in km, and the people in a mesh at its middle.
DISTRICTS = {"Sendai station": (140.882, 38.260, 3.2, 2600), "Izumi-Chuo": (140.881, 38.323, 2.6, 1700),
             "Nagamachi": (140.885, 38.226, 2.2, 1700), "Takasago": (140.965, 38.277, 2.0, 1100),
             "Nakayama": (140.835, 38.295, 2.4, 1200), "Yagiyama": (140.845, 38.232, 1.8, 1100)}
SOURCES: dict[str, list[dict[str, Any]]] = {
    "water": [
        {"id": "moniwa", "name": "Moniwa waterworks", "at": (140.779, 38.231), "needs": "power", "backup_h": 12,
         "capacity_m3_day": 175_000, "storage_m3": 50_000},
        {"id": "kunimi", "name": "Kunimi waterworks", "at": (140.834, 38.273), "needs": "power",
         "capacity_m3_day": 175_000, "storage_m3": 40_000},
        {"id": "north", "name": "North pumping station", "at": (140.808, 38.336), "needs": "power", "pumped": True,
         "capacity_m3_day": 110_000, "storage_m3": 30_000},
    ],
    "power": [
        {"id": "port", "name": "Port power station", "at": (141.022, 38.273), "needs": "water", "backup_h": 72},
        {"id": "west", "name": "West substation", "at": (140.812, 38.216)},
        {"id": "north", "name": "North substation", "at": (140.905, 38.336)},
    ],
}
# Each area's middle, share of the crew, priority and source.
AREAS = {
    "water": {"Centre": (140.875, 38.265, 0.25, 1, "kunimi"), "Izumi": (140.875, 38.325, 0.15, 3, "north"),
              "Northwest": (140.815, 38.305, 0.1, 5, "north"), "Taihaku": (140.845, 38.218, 0.2, 2, "moniwa"),
              "Miyagino": (140.965, 38.278, 0.15, 4, "kunimi"), "Wakabayashi": (140.935, 38.215, 0.15, 6, "moniwa")},
    "power": {"Centre": (140.878, 38.258, 0.35, 1, "west"), "North": (140.86, 38.32, 0.2, 2, "north"),
              "Southwest": (140.835, 38.215, 0.15, 3, "west"), "East": (140.97, 38.255, 0.3, 4, "port")},
}
# fmt: on


def bump(places: Floats, longitude: float, latitude: float, reach: float) -> Floats:
    return np.exp(-(((places - (longitude, latitude)) * KM / reach) ** 2).sum(axis=1))


def softness(places: Floats) -> Floats:
    """Return 0 on the hills, rising to 1 on the coastal plain."""
    return 1 / (1 + np.exp(-((places - (140.915, 38.25)) * KM) @ (0.85, -0.5) / 1.3))


def meshes(random: np.random.Generator) -> tuple[pd.DataFrame, Floats, shapely.Geometry]:
    grid = Grid.jis(9)
    (left, bottom), (right, top) = grid.in_cells(np.reshape(CITY.bounds, (2, 2))).astype(int)
    keys = key_of(*(each.ravel() for each in np.meshgrid(np.arange(left, right + 1), np.arange(bottom, top + 1))))
    keys = keys[shapely.contains_xy(CITY, *grid.centres(keys).T)]
    centres = grid.centres(keys)
    soft, scatter = softness(centres), np.exp(0.2 * random.standard_normal((2, len(keys))))
    people = (150 + sum(most * bump(centres, x, y, reach) for x, y, reach, most in DISTRICTS.values())) * scatter[0]
    workers = 9000 * bump(centres, 140.877, 38.262, 1.4) + 900 * bump(centres, 140.935, 38.255, 2) + 0.15 * people
    fill = bump(centres, 140.85, 38.235, 1.3) + bump(centres, 140.90, 38.295, 1.2)
    columns = {
        "mesh_code": grid.codes(keys),
        "population": people.round().astype(int),
        "workers": workers.round().astype(int),
        "pgv_cm_s": ((27 + 40 * soft + 35 * fill) * scatter[1] ** 0.5).round(),
        "pga_g": ((0.235 + 0.16 * soft + 0.14 * fill) * scatter[1] ** 0.3).round(2),
        "water_local_km": (0.5 + people / 900).round(1),
        "power_local_km": (1 + people / 600).round(1),
    }
    return pd.DataFrame(columns), centres, shapely.union_all(grid.shapes(keys), grid_size=1e-9)


def network(system: str, centres: Floats, spacing: float, random: np.random.Generator) -> tuple[list[Any], list[Any]]:
    """Scatter nodes about `spacing` km apart, and join neighbours: a tree from the sources, and some loops."""
    sources = SOURCES[system]
    places = np.array([each["at"] for each in sources])
    for place in random.permutation(centres) + random.uniform(-0.12, 0.12, centres.shape) / KM:
        if np.hypot(*((places - place) * KM).T).min() > spacing:
            places = np.vstack([places, place.round(5)])
    apart, graph = distance_matrix(places * KM, places * KM), nx.Graph()
    for one, other in np.sort(Delaunay(places * KM).simplices)[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2).tolist():
        if not (apart[one] ** 2 + apart[other] ** 2 < apart[one, other] ** 2 - 1e-9).any():
            graph.add_edge(one, other, weight=apart[one, other] ** 2)
    tree = {frozenset(way[-2:]) for way in nx.multi_source_dijkstra_path(graph, range(len(sources))).values()}
    ids = [each["id"] for each in sources] + [f"{system[0]}{number}" for number in range(len(sources), len(places))]
    links = []
    for one, other in sorted(map(sorted, graph.edges)):
        loop = frozenset((one, other)) not in tree
        if not loop or random.random() < 0.55:
            own = (
                {"normally_open": loop}
                if system == "power"
                else {"material": str(random.choice(["ductile iron", "cast iron", "PVC"], p=[0.7, 0.15, 0.15]))}
            )
            named = {"id": f"{ids[one]}-{ids[other]}", "from_node": ids[one], "to_node": ids[other]}
            links.append((named | own, shapely.LineString(places[[one, other]])))
    kinds = [{"kind": "source"} | {key: value for key, value in each.items() if key != "at"} for each in sources]
    kinds += [{"id": each, "kind": "junction"} for each in ids[len(sources) :]]
    return list(zip(kinds, shapely.points(places), strict=True)), links


def areas(system: str, outline: shapely.Geometry) -> list[Any]:
    middles = np.array([each[:2] for each in AREAS[system].values()])
    cells = shapely.voronoi_polygons(
        shapely.multipoints(middles * KM), extend_to=shapely.box(0, 0, 2e4, 1e4), ordered=True
    )
    shapes = shapely.intersection(
        shapely.transform(shapely.get_parts(cells), lambda km: km / KM), outline.simplify(1e-7)
    )
    return [
        ({"id": name, "share": share, "priority": priority, "source": source}, shapely.set_precision(shape, 1e-5))
        for (name, (_, _, share, priority, source)), shape in zip(AREAS[system].items(), shapes, strict=True)
    ]


def build(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    random = np.random.default_rng(1978)
    table, centres, outline = meshes(random)
    table.to_csv(folder / "meshes.csv", index=False, lineterminator="\n")
    inner = centres[shapely.contains_xy(outline.buffer(-0.003), *centres.T)]
    for system, spacing in (("water", 0.85), ("power", 1.0)):
        nodes, links = network(system, inner, spacing, random)
        for name, features in (("nodes", nodes), ("links", links), ("areas", areas(system, outline))):
            write(folder / f"{system}_{name}.geojson", features)
    write(folder / "sea.geojson", [({}, shapely.Polygon(SEA))])
    write(folder / "rivers.geojson", [({"name": name}, shapely.LineString(way)) for name, way in RIVERS.items()])
    write(
        folder / "places.geojson",
        [({"name": name}, shapely.Point(each[:2])) for name, each in list(DISTRICTS.items())[:4]],
    )


if __name__ == "__main__":
    build(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "sendai-lifelines")
