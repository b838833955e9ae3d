"""Tries inputs that are past each limit, under caps on memory and time, and prints the refusals as JSON."""

import json
import resource
import sqlite3
import struct
from contextlib import closing
from pathlib import Path
from zipfile import ZIP_BZIP2, ZipFile

import numpy as np
import pyarrow
import pyarrow.parquet
import rasterio
import shapely

import geo_risk
from geo_risk.sources import limits
from tests.builders import drought, open_psa, refs, squares
from tests.canal import studies as canal
from tests.levee import polder
from tests.levee import studies as levee
from tests.lifeline import studies as lifeline
from tests.supply import studies as supply


def areas(path):
    return drought(path, "a", {"a": 0.1})


def sparse(name, size):
    with Path(name).open("wb") as file:
        file.truncate(size)
    return name


def written(name, text):
    Path(name).write_text(text)
    return name


def claiming(name, member, size, packed=9, method=0):
    """Return a zip whose directory says that it expands to `size`."""
    with ZipFile(name, "w", method) as archive:
        archive.writestr(member, "id\na\n")
        archive.filelist[0].file_size, archive.filelist[0].compress_size = size, packed
    return name


def many_features(name):
    squares().to_file(name)
    if name.endswith(".shp"):
        with Path(name).with_suffix(".dbf").open("rb+") as table:
            table.write(struct.pack("<II", 3, 30_000_000))
    else:
        with closing(sqlite3.connect(name)) as database, database:
            database.execute("UPDATE gpkg_ogr_contents SET feature_count = 30000000")
    return name


def many_rows():
    table = pyarrow.table({"geometry": pyarrow.nulls(21_000_000)}, metadata={"geo": "{}"})
    pyarrow.parquet.write_table(table, "a.parquet")
    return "a.parquet"


def empty_raster(width, height, count=1, **layout):
    place = rasterio.Affine(0.3 / width, 0, 135, 0, -0.1 / height, 35.1)
    layout = {"tiled": True, "blockxsize": 8192, "blockysize": 8192, "sparse_ok": True, "bigtiff": "yes"} | layout
    rasterio.open("a.tif", "w", "GTiff", width, height, count, "EPSG:4326", place, "uint8", **layout).close()
    return drought(squares(), "a", {"a": {"raster": "a.tif"}})


def tree(formula, more=""):
    return {
        "drought": {"basins": squares(), "per_area": True, "tree": written("a.xml", open_psa({"T": formula}, {}, more))}
    }


def long_chain():
    chain = (f'<define-parameter name="p{n}"><parameter name="p{n + 1}"/></define-parameter>' for n in range(200))
    return tree(refs("a"), f'<define-basic-event name="a"><parameter name="p0"/></define-basic-event>{"".join(chain)}')


def long_pipes():
    links = lifeline.links("ab").set_geometry([shapely.LineString([lifeline.CENTRES[0], (140.9, 43)] * 500)], crs=4326)
    return lifeline.study(water={"links": links[["geometry"]]}, meshes=None, mesh_size_m=20, shaking={"pgv_cm_s": 50})


def tangled_tree():
    gates = {"T": " | ".join(f"(e{a} & e{b})" for a in range(12) for b in range(a) if (a * b + a + b) % 3)}
    return drought(squares(), gates, {f"e{n}": 0.1 for n in range(12)}, max_nodes=5)


# The words that each refusal must hold, and the study.
CASES = [
    ("limit of 100 GB", lambda: areas(sparse("a.gpkg", limits.MOST_BYTES + 1))),
    ("limit of 2 GB", lambda: areas(claiming("a.xlsx", "xl/a.xml", 3 * limits.GB))),
    ("limit of 2 GB", lambda: areas(claiming("a.ods", "content.xml", 3 * limits.GB))),
    ("3.0 GB unzipped", lambda: areas(claiming("a.kmz", "doc.kml", 3 * limits.GB, limits.GB))),
    ("3.0 GB unzipped", lambda: areas(claiming("a.zip", "a.csv", 3 * limits.GB))),
    ("limit of 100 GB", lambda: areas(claiming("a.zip", "a.csv", 200 * limits.GB, 20 * limits.GB))),
    ("Deflate", lambda: areas(claiming("a.zip", "a.csv", 9, method=ZIP_BZIP2))),
    ("30,000,000 features", lambda: areas(many_features("b.shp"))),
    ("30,000,000 features", lambda: areas(many_features("b.gpkg"))),
    ("21,000,000 features", lambda: areas(many_rows())),
    ("nests deeper", lambda: areas(written("a.geojson", "[" * 100_000))),
    ("nests deeper", lambda: areas(written("a.kml", "<Folder>" * 20_000 + "</Folder>" * 20_000))),
    ("nests deeper", lambda: tree("<not>" * 20_000 + "</not>" * 20_000)),
    ("more than 100 deep", long_chain),
    ("limit of 5 nodes", tangled_tree),
    ("pixels along one side", lambda: empty_raster(3_000_000, 10)),
    ("values, past", lambda: empty_raster(1_500_000, 1_500_000)),
    ("values under the areas", lambda: empty_raster(200_000, 200_000)),
    ("50,000 bands", lambda: empty_raster(3, 3, 50_000, blockxsize=16, blockysize=16)),
    ("not on the Earth", lambda: levee.study(lines=levee.line([(-1e15, 0), (1e15, 0)]))),
    ("1,000,000 sections", lambda: levee.study(lines=levee.line([(0, -3e6), (0, 3e6)]), section_length=5)),
    ("100,000 segments", lambda: canal.study(centerline=levee.line([(0, 0), (0, 2e6)]), segment_length=10)),
    ("borders of meshes", long_pipes),
    ("10,000,000 is the most", lambda: polder.flooded(Path.cwd(), terrain=wide_terrain(), cell_size=0.5)),
    ("1,000 is the most", lambda: supply.study(flows=supply.record(supply.wandering(3653)), flow_level=1e-4)),
    ("realisations", lambda: lifeline.study(realisations=10**9)),
    ("search_trials", lambda: lifeline.study(search_trials=10**9)),
    ("max_states", lambda: supply.study(max_states=10**12)),
    ("samples", lambda: levee.study(method="monte_carlo", samples=10**12)),
]


def wide_terrain():
    return polder.terrain(Path("wide.tif"), np.full((400, 400), 2.0))


def refusal(study):
    try:
        geo_risk.run(study)
    except geo_risk.InputError as error:
        return str(error)
    return "no refusal"


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_DATA, (2 * limits.GB,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
    print(json.dumps([(words, refusal(study())) for words, study in CASES]))
