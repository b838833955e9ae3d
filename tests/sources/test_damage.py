"""Damaged files give a result or a refusal, and random good ones give what they were made from."""

import random
from itertools import product
from math import prod
from pathlib import Path

import numpy as np
import pytest
import rasterio.shutil
from scipy.io import netcdf_file

from geo_risk import InputError
from geo_risk.drought.tree_file import analyse_file
from geo_risk.sources.raster_files import open_dataset
from geo_risk.sources.shakemap import read_shakemap
from geo_risk.sources.text import parse_xml
from tests.builders import open_psa, read, refs, squares, write_raster
from tests.sources.damage import KINDS, outcomes

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("kind", KINDS)
def test_damaged_files_never_give_a_traceback(kind):
    assert False in set(outcomes(kind, range(150 if kind in {"Open-PSA", "ShakeMap"} else 20)))


def test_a_prj_that_is_not_utf8():
    squares().to_file("a.shp")
    Path("a.prj").write_bytes(
        b'GEOGCS["\x93\xfa",DATUM["\x96\x7b",SPHEROID["a",6378000,298]],PRIMEM["G",0],UNIT["Degree",0.0174532925199433]]'
    )
    with pytest.raises(InputError, match="set `crs`"):
        read("a.shp")


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(("version", "steps", "variables"), [(1, 5, "a"), (1, None, "a"), (2, None, "ab")])
def test_a_netcdf_file_that_is_cut_short_is_not_read_as_zeros(version, steps, variables):
    with netcdf_file(path := Path("a.nc"), "w", version=version) as file:
        for name, size in {"time": steps, "y": 3, "x": 3}.items():
            file.createDimension(name, size)
        for name in variables:
            file.createVariable(name, "h", ["time", "y", "x"])[:] = np.ones((5, 3, 3))
    open_dataset(path).close()
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match="cut short"):
        open_dataset(path)


@pytest.mark.parametrize("driver", ["EHdr", "ENVI"])
def test_a_raw_raster_that_is_cut_short_is_not_read_as_zeros(driver):
    rasterio.shutil.copy(write_raster("b.tif", np.ones((9, 9), "f4")), path := Path("a.bil"), driver=driver)
    open_dataset(path).close()
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match="cut short"):
        open_dataset(path)


def formula(chance, depth):
    """Return a formula's XML, and its truth as a function of the events that occur."""
    if not depth:
        name = chance.choice("abcd")
        return refs(name), lambda occur: name in occur
    tag, count = chance.choice([("and", 2), ("or", 3), ("xor", 3), ("not", 1), ("atleast", 3)])
    parts = [formula(chance, depth - 1) for _ in range(count)]
    true_at = {"and": {2}, "or": {1, 2, 3}, "xor": {1, 3}, "not": {0}, "atleast": {2, 3}}[tag]
    inside, least = "".join(f"<or>{xml}</or>" for xml, _ in parts), ' min="2"' * (tag == "atleast")
    return f"<{tag}{least}>{inside}</{tag}>", lambda occur: sum(holds(occur) for _, holds in parts) in true_at


def test_random_open_psa_models_match_their_truth_tables():
    for chance in map(random.Random, range(25)):
        (xml, holds), q = formula(chance, 3), {name: chance.random() for name in "abcd"}
        Path("a.xml").write_text(open_psa({"T": xml}, q))
        worlds = [set(each) for each in product(*((name, "") for name in q))]
        expected = sum(prod(p if name in each else 1 - p for name, p in q.items()) for each in worlds if holds(each))
        assert analyse_file(Path("a.xml")).p_top == pytest.approx(expected)


def test_random_epanet_networks_in_any_layout():
    for chance in map(random.Random, range(8)):
        ids = chance.sample(["1", "1.0", "01", "a", "A", '"b c"', "東　1", "x-1"], 5)
        pipes = [(f"P{number}", *chance.sample(ids, 2), chance.randint(1, 999), 10, 100) for number in range(6)]
        sections = {"JUNCTIONS": [(key, 0) for key in ids], "PIPES": pipes, "OPTIONS": [("units", "lps")]}
        sections["COORDINATES"] = [(key, 135 + chance.random(), 35) for key in ids]
        lines = []
        for name in chance.sample(list(sections), 4):
            lines += [f"[{chance.choice([name, name.lower()])}]", ";a note"]
            lines += [
                chance.choice([" ", "\t ", "  "]).join(map(str, row)) + chance.choice(["", " ;x"])
                for row in sections[name]
            ]
        Path("a.inp").write_bytes(chance.choice(["\n", "\r\n", "\r"]).join(lines).encode())
        links = read({"path": "a.inp", "layer": "links"})[0].own[["from_node", "to_node", "length_m"]]
        assert links.to_numpy().tolist() == [[a.strip('"'), b.strip('"'), length] for _, a, b, length, *_ in pipes]


def test_random_shakemaps_give_each_point_its_own_value():
    for chance in map(np.random.default_rng, range(20)):
        (rows, columns), order = chance.integers(2, 6, 2), chance.permutation(3)
        x, y = np.meshgrid(
            chance.choice([-122, 179, 358]) + np.arange(columns) / 2, 35 + chance.choice([-1, 1]) * np.arange(rows)
        )
        table = np.column_stack([x.ravel(), y.ravel(), chance.random(x.size)])
        fields = (
            f'<grid_field index="{at + 1}" name="{["LON", "LAT", "PGV"][each]}" units="cms"/>'
            for at, each in enumerate(order)
        )
        data = " ".join(map(str, table[:, order].ravel()))
        xml = (
            f'<a><grid_specification nlon="{columns}" nlat="{rows}"/>{"".join(fields)}<grid_data>{data}</grid_data></a>'
        )
        places = np.column_stack([(table[:, 0] + 180) % 360 - 180, table[:, 1]])
        assert read_shakemap(parse_xml(xml.encode())).at("pgv_cm_s", places).tolist() == table[:, 2].tolist()
