"""The files themselves, and what QGIS and Chromium make of them."""

import csv
import hashlib
import json
import math
import shutil
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geo_risk
from geo_risk import bundled
from geo_risk.export.classes import NO_DATA_COLOUR
from tests.builders import SIDE, SOUTH, WEST, drought, squares
from tests.levee import studies as levees
from tests.viewers import colour_at, legend_of, open_in_qgis, point_at

NAMES = [
    "<img src=x onerror=alert(1)>",
    "</script><!--",
    "{{7*7}}",
    "${x}",
    "C:\\new",
    "$a_b$ $\\frac$",
    "A & B's",
    "=1+1",
    "@x",
]
CHANCES = [0, *np.logspace(-12, 0, len(NAMES) - 2), math.nan]
# The scenarios stretch the scale at both ends.
YODO_LEGEND = [
    ("up to 0.001%", 0),
    ("0.001% – 0.01%", 0),
    ("0.01% – 0.1%", 2),
    ("0.1% – 1%", 2),
    ("1% – 10%", 4),
    ("10% – 98.5%", 1),
]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A run with hostile names, clashing columns and values over twelve orders of magnitude, moved after writing."""
    count = len(NAMES)
    own = {
        "fid": ["x"] * count,
        "P_TOP": range(count),
        "seen": pd.date_range("2001-03-04", periods=count),
        "-tags": [[1]] * count,
    }
    basins = squares([f"0{n}" for n in range(count)], name=NAMES, p=CHANCES, **own)
    gates = {"T": {"expression": "A & B", "label": NAMES[0]}}
    events = {"A": {"column": "p", "label": NAMES[5]}, "B": {"probability": 1, "label": NAMES[1]}}
    words = {
        "title": " ".join(NAMES[:3]),
        "notice": NAMES[5],
        "context": {"towns": {"path": basins.set_geometry(basins.to_crs(3857).centroid), "title": NAMES[2]}},
    }
    parent = tmp_path_factory.mktemp("awkward")
    geo_risk.run(drought(basins, gates, events) | words).write(parent / "地図 1!")
    return shutil.move(parent / "地図 1!", parent / "渇水 の地図")


def rows(folder, query):
    with closing(sqlite3.connect(folder / "results.gpkg")) as database:
        return database.execute(query).fetchall()


def test_the_geopackage_holds_what_python_returned(yodo, yodo_folder):
    assert rows(yodo_folder, "PRAGMA user_version") == [(10300,)]
    for name, expected in (yodo.layers | yodo.tables).items():
        stored = gpd.read_file(yodo_folder / "results.gpkg", layer=name)
        assert list(stored.columns) == list(expected.columns)
        numbers = expected.select_dtypes("number").astype(float)
        pd.testing.assert_frame_equal(stored[numbers.columns].astype(float), numbers, check_exact=True)


def test_the_record_says_how_the_run_came_about(yodo_folder):
    record = json.loads((yodo_folder / "run.json").read_text("utf-8"))
    assert (record["format_version"], record["package_version"], record["seed"]) == (1, geo_risk.__version__, 0)
    assert record["settings"]["drought"]["per_area"] is False
    for name, digest in record["inputs"].items():
        assert hashlib.sha256((bundled.study_path("yodo-drought").parent / name).read_bytes()).hexdigest() == digest
    on_disk = {path.relative_to(yodo_folder).as_posix() for path in yodo_folder.rglob("*") if path.is_file()}
    assert on_disk == {*record["files"], "run.json"}


def test_users_columns_are_kept_and_what_is_unknown_is_null(awkward):
    query = 'SELECT id, name, p_top, fid_input, P_TOP_input, substr(seen, 1, 10), "-tags" FROM drought_basins'
    assert rows(awkward, query)[-1] == ("08", "@x", None, "x", 8, "2001-03-12", "[1]")
    assert rows(awkward, "SELECT risk_reduction_worth FROM drought_events") == [(math.inf,)] * 2


def test_text_in_a_csv_cannot_run_as_a_formula(awkward):
    content = (awkward / "tables" / "drought_basins.csv").read_text("utf-8")
    assert content[0] == "\ufeff"
    table = list(csv.DictReader(content[1:].splitlines()))
    assert [row["name"] for row in table] == [*NAMES[:-2], "'=1+1", "'@x"]
    assert (table[-1]["id"], table[-1]["p_top"], table[-1]["'-tags"]) == ("08", "", "[1]")


@pytest.mark.usefixtures("cjk_font")
def test_japanese_names_find_a_font(tmp_path):
    results = geo_risk.run(drought(squares("a", name=["琵琶湖①"]), "A", {"A": {"probability": 0.1, "label": "少雨"}}))
    results.write(tmp_path)
    assert results.warnings == []


def test_a_character_that_no_font_has_gives_a_warning(tmp_path):
    results = geo_risk.run(drought(squares("a", name=["\U000f0123"]), "A", {"A": 0.0}))
    results.write(tmp_path)
    assert "No installed font" in json.loads((tmp_path / "run.json").read_text("utf-8"))["warnings"][0]


@pytest.mark.usefixtures("qgis")
@pytest.mark.parametrize("file", ["project.qgz", "results.gpkg"])
def test_qgis_opens_the_demo_coloured(yodo, yodo_folder, tmp_path, file):
    layers = open_in_qgis(shutil.copytree(yodo_folder, tmp_path / "copy") / file)["layers"]
    assert all(layer["valid"] for layer in layers)
    assert {layer["table"] for layer in layers} >= {*yodo.layers, *yodo.tables}
    [basins] = [layer for layer in layers if layer["table"] == "drought_basins" and layer["visible"]]
    assert (basins["crs"], basins["labelled"]) == ("EPSG:6674", True)
    assert basins["legend"] == [label for label, _ in YODO_LEGEND]
    assert basins["aliases"]["contribution"] == "Contribution to the risk"
    colours = [colour for [colour] in basins["colours"]]
    assert sorted(map(colours.count, set(colours))) == sorted(count for _, count in YODO_LEGEND if count)
    assert set(colours) <= set(basins["picture"])


@pytest.mark.usefixtures("qgis")
def test_qgis_and_the_page_give_every_feature_the_same_colour(awkward, chromium):
    project = open_in_qgis(awkward / "project.qgz")
    assert (project["title"], project["crs"]) == (" ".join(NAMES[:3]), "EPSG:4326")
    chance, cause = (layer for layer in project["layers"] if layer["table"] == "drought_basins")
    assert chance["name"] == f"Chance of “{NAMES[0]}”"
    assert cause["legend"][0] == NAMES[5]
    assert all(len(colours) == 1 for colours in cause["colours"])
    assert chance["colours"][-1] == [NO_DATA_COLOUR]
    with chromium(awkward / "map.html") as page:
        assert [label for label, _ in legend_of(page)] == chance["legend"]
        for number, [colour] in enumerate(chance["colours"]):
            assert colour_at(page, WEST + (number + 0.25) * SIDE, SOUTH + 0.2 * SIDE) == colour


def test_the_page_works_offline(yodo, yodo_folder, chromium):
    with chromium(yodo_folder / "map.html") as page:
        assert page.locator(".findings li:visible").all_text_contents() == [*yodo.findings[:3], yodo.findings[-2]]
        assert [each for each in yodo.findings[:-2] if each not in page.inner_text("body")] == []
        assert "not an assessment" in page.inner_text(".notice")
        assert legend_of(page) == YODO_LEGEND
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 3
        spot = point_at(page, 136.3, 35.15)
        assert "Lake Biwa basin\nContribution to the risk: 94.8%" in page.inner_text(".hover")
        page.mouse.click(*spot)
        assert "Low rain in the Lake Biwa basin" in page.inner_text(".leaflet-popup")
        page.select_option("#metric", label="Chance of a local event")
        assert sum(count for _, count in legend_of(page)) == 9
        assert legend_of(page) != YODO_LEGEND


def test_the_page_shows_names_as_typed(awkward, chromium):
    with chromium(awkward / "map.html") as page:
        assert page.title() == " ".join(NAMES[:3])
        assert page.locator(".name.area").all_text_contents() == NAMES
        for number, name in enumerate(NAMES):
            point_at(page, WEST + (number + 0.25) * SIDE, SOUTH + 0.2 * SIDE)
            assert page.locator(".hover b").last.is_visible()
            assert name in page.locator(".hover b").all_text_contents()


def test_holes_and_islands_are_drawn_as_such(tmp_path, chromium):
    ring = shapely.box(135, 35, 135.3, 35.3) - shapely.box(135.1, 35.1, 135.2, 35.2)
    basins = squares("a").set_geometry([ring | shapely.box(135.4, 35, 135.5, 35.1)], crs=4326)
    geo_risk.run(drought(basins, "A", {"A": 0.5})).write(tmp_path)
    with chromium(tmp_path / "map.html") as page:
        land, hole, island = (colour_at(page, *place) for place in ((135.05, 35.05), (135.15, 35.15), (135.45, 35.05)))
    assert land == island != hole


@pytest.mark.usefixtures("qgis")
def test_values_that_are_all_equal_all_zero_or_all_null_are_all_drawn(tmp_path, chromium):
    study = levees.study() | drought(squares(), "A", {"A": 0.25})
    study["scenarios"] = {"s": {"drought": {"events": {"A": 0.25}}}}
    geo_risk.run(study).write(tmp_path)
    drawn = [each for each in open_in_qgis(tmp_path / "project.qgz")["layers"] if each.get("colours")]
    assert all(len(colours) == 1 for layer in drawn for colours in layer["colours"])
    legends = {(layer["table"], layer["name"].partition(".")[0]): layer["legend"] for layer in drawn}
    with chromium(tmp_path / "map.html") as page:
        for case, table, title, label in (
            ("0", "drought_basins", "Chance of “T”", "25%"),
            ("0", "levee_sections", "Yearly chance of piping", "not assessed"),
            ("1 change", "drought_basins__s", "Chance of “T”: change", "no change"),
        ):
            page.select_option("#scenario", case)
            page.select_option("#metric", label=title)
            assert legend_of(page) == [(label, 3)]
            assert legends[table, title] == [label]


def test_places_on_both_sides_of_the_date_line_are_on_one_map(tmp_path, chromium):
    basins = squares("ab").set_geometry([shapely.box(179.8, 0, 180, 0.2), shapely.box(-180, 0, -179.8, 0.2)], crs=4326)
    town = gpd.GeoDataFrame(geometry=[shapely.Point(-179.9, 0.05)], crs=4326)
    context = {"context": {"towns": {"path": town, "colour": "#00ff00"}}}
    geo_risk.run(drought(basins, "A", {"A": 0.5}) | context).write(tmp_path)
    with chromium(tmp_path / "map.html") as page:
        assert colour_at(page, 180.1, 0.05) == "#00ff00"
