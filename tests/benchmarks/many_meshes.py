"""100,000 meshes and 200,000 links: the model against hourly stepping, and the whole run against plain GeoPandas.

Run it as: python -m tests.benchmarks.many_meshes [FOLDER]
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from geo_risk.errors import Problems
from geo_risk.job import Job
from geo_risk.lifeline import inputs
from geo_risk.sources.reader import Reader
from geo_risk.spatial.grids import Grid, key_of
from geo_risk.study import load_study
from tests.benchmarks.measuring import measure_together
from tests.lifeline import literal

DAYS = 30
PLAIN = """
import sys, geopandas
for name in ("meshes", "nodes", "links", "areas"):
    geopandas.read_file(f"{sys.argv[1]}/{name}.gpkg").to_file(f"{sys.argv[1]}/copy.gpkg", layer=name)
"""


def write_study(folder, count=100_000):
    across, down = round(400 * (count / 1e5) ** 0.5), round(250 * (count / 1e5) ** 0.5)
    random, grid = np.random.default_rng(0), Grid.jis(9)
    keys = key_of(*(each.ravel() for each in np.meshgrid(138 * 160 + np.arange(across), 35 * 240 + np.arange(down))))
    damage, ids = random.poisson(0.7, len(keys)), np.char.add("n", np.arange(len(keys)).astype(str))
    columns = {"mesh_code": grid.codes(keys), "population": random.integers(0, 2000, len(keys)), "water_damage": damage}
    meshes = gpd.GeoDataFrame(columns, geometry=grid.shapes(keys))
    places = grid.centres(keys) + random.uniform(-0.4, 0.4, (len(keys), 2)) * (grid.width, grid.height)
    kinds = np.where(random.random(len(keys)) < 2e-4, "source", "junction")
    number = np.arange(len(keys)).reshape(down, across)
    pairs = [(number[:, :-1], number[:, 1:]), (number[:-1], number[1:]), (number[:-1, :-1], number[1:, 1:])]
    ends = np.concatenate([np.column_stack([one.ravel(), other.ravel()]) for one, other in pairs])[: 2 * count]
    west, south, east, north = meshes.total_bounds
    x, y = np.linspace(west, east, 6), np.linspace(south, north, 5)
    boxes = [shapely.box(x[column], y[row], x[column + 1], y[row + 1]) for row, column in np.ndindex(4, 5)]
    layers = {
        "meshes": meshes,
        "nodes": gpd.GeoDataFrame({"id": ids, "kind": kinds}, geometry=shapely.points(places), crs=4326),
        "links": gpd.GeoDataFrame(
            {"from_node": ids[ends[:, 0]], "to_node": ids[ends[:, 1]]},
            geometry=shapely.linestrings(places[ends]),
            crs=4326,
        ),
        "areas": gpd.GeoDataFrame(
            {"id": range(20), "share": random.dirichlet(np.ones(20)), "priority": random.permutation(20)},
            geometry=boxes,
            crs=4326,
        ),
    }
    for name, layer in layers.items():
        layer.to_file(folder / f"{name}.gpkg")
    sources = "".join(f'{name} = "{name}.gpkg"\n' for name in ("nodes", "links", "areas"))
    crew = f"crew = {damage.sum() / 0.02 / 24 / DAYS:.0f}\nrepair_rate = 0.02\n"
    (folder / "study.toml").write_text(f'[lifeline]\nmeshes = "meshes.gpkg"\n[lifeline.water]\n{sources}{crew}')
    return folder / "study.toml"


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def model_against_stepping(path):
    study = load_study(path, Problems())
    lifeline = inputs.read(study.sections["lifeline"], Reader(study.folder, Job().warn)).lifelines["water"]
    system, strategy, network = lifeline.system, lifeline.areas.strategy, lifeline.system.network
    ours = statistics.median(
        seconds(lambda: system.restore(system.repairs(system.damage, False), strategy)) for _ in range(7)
    )
    meshes = np.split(network.meshes, network.starts[1:-1])
    links = [(*ends, each.tolist(), 0) for ends, each in zip(network.ends.tolist(), meshes, strict=True)]
    given = (
        system.damage,
        system.supply.area,
        strategy.shares,
        np.argsort(strategy.order),
        lambda _: system.crew * system.repair_rate,
    )
    theirs = seconds(lambda: literal.step_through(*given, links, network.sources.tolist(), system.feed, 1, 24 * DAYS))
    print(
        f"Restoration and reachability: {ours:.3f} s. Hourly stepping with networkx: {theirs:.0f} s, "
        f"{theirs / ours:,.0f} times as long"
    )


def whole_run_against_geopandas(path):
    run = (sys.executable, "-m", "geo_risk", "run", path, "--out", path.parent / "out")
    times = {}
    for name, command in {"geo-risk run": run, "GeoPandas": (sys.executable, "-c", PLAIN, path.parent)}.items():
        runs = []
        for _ in range(3):
            (path.parent / "copy.gpkg").unlink(missing_ok=True)
            runs.append(done := measure_together(*command))
            assert done.status == 0, done.output
        times[name] = statistics.median(each.seconds for each in runs)
        print(f"{name}: {times[name]:.1f} s, {max(each.megabytes for each in runs):.0f} MB")
    print(f"Ratio: {times['geo-risk run'] / times['GeoPandas']:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        path = write_study(Path(sys.argv[1] if sys.argv[1:] else temporary))
        whole_run_against_geopandas(path)
        model_against_stepping(path)
