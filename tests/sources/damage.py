"""Seeded damage to small good files of each kind that is read."""

import random
import re
import shutil
from pathlib import Path

import numpy as np
import rasterio.shutil

from geo_risk import InputError
from geo_risk.drought.tree_file import analyse_file
from geo_risk.sources.columns import Column
from geo_risk.sources.documents import read_xml
from geo_risk.sources.files import find_files
from geo_risk.sources.rasters import open_raster
from geo_risk.sources.shakemap import read_shakemap
from geo_risk.sources.source import Source
from geo_risk.spatial.zonal import zonal_means
from tests.builders import open_psa, read, refs, squares, write_raster
from tests.sources.every_layer import FORMATS
from tests.sources.test_networks import GRID, NETWORK

_WORDS = [
    b"",
    b"0",
    b"-1",
    b"1e999",
    b"1e30",
    b"nan",
    b"9" * 5000,
    b'"',
    b"<",
    b"[",
    b"{}",
    b"null",
    "²".encode(),
    b"\xff",
]


def _layer(path):
    read(path, Column("id", "key"), Column("p", "number", required=False), shape="any")


def _network(path):
    for layer in ("nodes", "links"):
        read({"path": path, "layer": layer, "crs": 4326}, Column("id", "key"), shape="any")


def _shaking(path):
    grid = read_shakemap(read_xml(Path(path)))
    for name in grid.values:
        assert not grid.at(name, np.array([[179.5, 10.5]])) < 0


def _tree(path):
    assert 0 <= analyse_file(Path(path)).summary["p_top"] <= 1


def _raster(path):
    with open_raster(find_files([path], Path.cwd())[0], Source(path=path), lambda _: None) as raster:
        raster.dates(None)
        zonal_means(raster, squares().geometry)


def _text(name, text):
    Path(name).write_text(text)
    return name


def _converted(name, driver):
    rasterio.shutil.copy(write_raster("first.tif", np.ones((3, 3), "f4"), compress="deflate"), name, driver=driver)
    Path("first.tif").unlink()
    return name


def _saved(save):
    def make():
        path = save(squares(p=[0.5, None, 1], name=["髙島", "b", "c"]))
        shutil.rmtree("folder", ignore_errors=True)
        return path

    return make


_GATES = {"T": f'<or><gate name="G"/><not>{refs("a")}</not></or>', "G": f'<atleast min="2">{refs("abch")}</atleast>'}
_MORE = (
    '<define-house-event name="h"><constant value="true"/></define-house-event>'
    '<define-basic-event name="c"><parameter name="p"/></define-basic-event>'
    '<define-parameter name="p"><float value="0.3"/></define-parameter>'
)
_RULES = "[CONTROLS]\nLINK P2 OPEN AT TIME 2\n[RULES]\nRULE 1\nIF TANK T LEVEL > 1\nTHEN PIPE P2 STATUS IS OPEN\n"
# How to make each kind of file, and how to use it.
KINDS = {
    "Open-PSA": (lambda: _text("a.xml", open_psa(_GATES, {"a": 0.1, "b": 0.2}, _MORE)), _tree),
    "EPANET": (lambda: _text("a.inp", NETWORK.format("LPS") + _RULES), _network),
    "ShakeMap": (lambda: _text("a.xml", GRID), _shaking),
    **{form: (_saved(FORMATS[form]), _layer) for form in FORMATS if form not in {"LIBKML", "Google Earth"}},
    "GeoTIFF": (lambda: write_raster("a.tif", np.ones((3, 3), "f4"), compress="deflate"), _raster),
    "NetCDF": (lambda: _converted("a.nc", "netCDF"), _raster),
    "ASCII grid": (lambda: _converted("a.asc", "AAIGrid"), _raster),
}


def damaged(content, chance):
    """Cut it short, change some bytes, or replace, swap or repeat a word."""
    place, way = chance.randrange(len(content)), chance.randrange(6)
    if way == 0:
        return content[:place]
    if way == 1 or b"\0" in content:
        changed = bytearray(content)
        used = [at for at, byte in enumerate(content) if byte or at < 200]
        for at in chance.choices(used, k=chance.randint(1, 4)):
            changed[at] = chance.choice([0, 127, 255, chance.randrange(256)])
        return bytes(changed)
    parts = re.split(rb"([\w.-]+)" if way < 5 else rb"(<[^<>]*/>|[^\n]+\n)", content)
    words = parts[1::2]
    for at in chance.choices(range(1, len(parts), 2), k=chance.randint(1, 2)) if words else ():
        parts[at] = chance.choice([chance.choice(_WORDS), chance.choice(words), parts[at] * 2, b""])
    return b"".join(parts)


def outcomes(kind, seeds):
    """Yield whether each damaged file could still be used. Any error but a refusal passes through."""
    make, use = KINDS[kind]
    use(path := make())
    good = {each: each.read_bytes() for each in sorted(Path().iterdir()) if each.is_file()}
    for seed in seeds:
        chance = random.Random(seed)
        part = chance.choice(list(good))
        part.write_bytes(damaged(good[part], chance))
        try:
            use(path)
        except InputError:
            yield False
        else:
            yield True
        part.write_bytes(good[part])
