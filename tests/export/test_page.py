"""The page of a study with two analyses and a scenario, held against its GeoPackage."""

import io
import sqlite3
from collections import Counter
from contextlib import closing
from xml.etree.ElementTree import fromstring

import numpy as np
import pypdfium2
import pytest
from PIL import Image

import geo_risk
from tests.builders import SIDE, SOUTH, WEST, drought, squares
from tests.lifeline import studies as lifelines
from tests.viewers import TILES, classes_of, colour_at, legend_of, point_at

NAMES = [f"流域 {number}" for number in range(12)]
CHANCES = np.array([0.31, 0.002, 0.6, 0.05, 0.011, 0.9, 0.2, np.nan, 0.45, 0.0007, 0.13, 0.08])
MIDDLES = [(WEST + (number + 0.5) * SIDE, SOUTH + 0.5 * SIDE) for number in range(12)]
# Clear of the pipes, which are drawn over the meshes.
IN_MESHES = np.add(lifelines.CENTRES, (0, 0.0015))
OWN_COLOURS = ["#ddeeff", "#5588cc", "#112266"]
EACH_SIZE = pytest.mark.parametrize("size", [(1400, 900), (390, 800)], ids=["desktop", "phone"])


def study():
    basins = squares(list("abcdefghijkl"), name=NAMES, p=CHANCES)
    events = {"A": {"column": "p", "label": "少雨"}, "B": {"probability": 0.5}}
    changes = {"drought": {"events": {"B": {"probability": 0.8}}}, "lifeline": {"water": {"crew": 20}}}
    gates = {"T": {"expression": "A & B", "label": "渇水"}}
    return drought(basins, gates, events) | lifelines.study() | {"scenarios": {"other": changes}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("page")
    geo_risk.run(study()).write(place)
    return place


def stored(folder, table, column):
    """Return a column of the GeoPackage, and the colour that the style stored there gives each feature."""
    with closing(sqlite3.connect(folder / "results.gpkg")) as database:
        query = "SELECT styleQML FROM layer_styles WHERE f_table_name = ? AND styleName = ?"
        style, cases = fromstring(database.execute(query, (table, column)).fetchone()[0]), []
        for rule in style.iter("rule"):
            paint = style.find(f".//symbol[@name='{rule.get('symbol')}']//Option[@name='color']").get("value")
            cases.append(f"WHEN {rule.get('filter')} THEN '#{bytes(map(int, paint.split(',')[:3])).hex()}'")
        rows = database.execute(f"SELECT {column}, CASE {' '.join(cases)} END FROM {table} ORDER BY fid").fetchall()
    return [list(each) for each in zip(*rows, strict=True)]


def first_row(page):
    return page.locator(".leaflet-popup .first td b").first.text_content()


@EACH_SIZE
def test_the_switcher_and_a_click_show_what_is_stored(folder, chromium, size):
    chances, colours = stored(folder, "drought_basins", "p_top")
    with chromium(folder / "map.html", *size) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == size[0]
        assert [colour_at(page, *place) for place in MIDDLES] == colours
        page.mouse.click(*point_at(page, *MIDDLES[3]))
        assert page.inner_text(".leaflet-popup .title") == NAMES[3]
        assert first_row(page) == f"{100 * chances[3]:.3g}%"
        assert "Main cause少雨" in page.locator(".leaflet-popup").text_content()

        page.select_option("#metric", label="Water back after")
        hours, colours = stored(folder, "lifeline_meshes", "water_served_h")
        assert [colour_at(page, *place) for place in IN_MESHES] == colours
        page.mouse.click(*point_at(page, *IN_MESHES[3]))
        assert first_row(page) == f"{hours[3]:g} hours"


@EACH_SIZE
def test_the_ten_worst_are_each_a_click_from_their_place(folder, chromium, size):
    chances = np.array(stored(folder, "drought_basins", "p_top")[0], dtype=float)
    worst = np.argsort(-chances)[:10]
    with chromium(folder / "map.html", *size) as page:
        assert page.locator("#worst .label").all_text_contents() == [NAMES[each] for each in worst]
        assert page.locator("#worst b").all_text_contents() == [f"{100 * chances[each]:.3g}%" for each in worst]
        for rank in (0, 9):
            page.locator("#worst button").nth(rank).click()
            assert page.locator(".leaflet-popup .title").last.text_content() == NAMES[worst[rank]]
            assert page.evaluate("place => map_risk.getBounds().contains(place)", MIDDLES[worst[rank]][::-1])
            assert 0 <= page.locator(".leaflet-popup").last.bounding_box()["y"] < size[1]


@EACH_SIZE
def test_a_scenario_its_change_and_its_time_slider(folder, chromium, size):
    with chromium(folder / "map.html", *size) as page:
        base = classes_of(page)
        page.select_option("#scenario", label="other")
        assert [each[:2] for each in classes_of(page)] == [each[:2] for each in base]
        assert [colour_at(page, *place) for place in MIDDLES] == stored(folder, "drought_basins__other", "p_top")[1]
        assert page.locator(".findings li:visible").first.text_content().startswith("With “other”")

        page.select_option("#scenario", label="Change with: other")
        changes, colours = stored(folder, "drought_basins__other", "p_top_change")
        assert [colour_at(page, *place) for place in MIDDLES] == colours
        assert page.locator("#worst b").first.text_content() == f"up {100 * changes[5]:.3g} points"

        page.select_option("#scenario", label="other")
        page.select_option("#metric", label="Water back after")
        hours, colours = stored(folder, "lifeline_meshes__other", "water_served_h")
        for stop in range(int(page.locator(".slider input").get_attribute("max")) + 1):
            page.locator(".slider input").fill(str(stop))
            (_, done, count), *_ = classes_of(page)
            now = float(page.inner_text(".slider output").split()[1]) if stop else 0
            assert count == sum(each <= now for each in hours)
            wanted = [done if each <= now else colour for each, colour in zip(hours, colours, strict=True)]
            assert [colour_at(page, *place) for place in IN_MESHES] == wanted
        assert count == 4


def test_it_works_by_keyboard(folder, chromium):
    with chromium(folder / "map.html") as page:
        before = legend_of(page)
        page.focus("#metric")
        page.keyboard.press("Tab")
        page.keyboard.press("ArrowDown")
        assert legend_of(page) != before
        for _ in range(2):
            page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        assert page.inner_text(".leaflet-popup .title") == NAMES[2]
        page.keyboard.press("Escape")
        page.wait_for_selector(".leaflet-popup", state="detached")
        page.focus(".leaflet-container")
        page.evaluate("place => map_risk.panTo(place, { animate: false })", MIDDLES[4][::-1])
        page.keyboard.press("Enter")
        assert page.inner_text(".leaflet-popup .title") == NAMES[4]


def pixels_by_colour(picture):
    return Counter({f"#{bytes(colour[:3]).hex()}": count for count, colour in picture.getcolors(2**24)})


def test_the_first_sheet_in_print_has_the_whole_map(folder, chromium):
    with chromium(folder / "map.html") as page, pypdfium2.PdfDocument(page.pdf(format="A4")) as document:
        found, words = pixels_by_colour(document[0].render().to_pil()), document[0].get_textpage().get_text_range()
    # Each square is over 20 points wide, and a swatch in the legend is far smaller.
    wanted = Counter(stored(folder, "drought_basins", "p_top")[1])
    assert [colour for colour, squares in wanted.items() if found[colour] < 300 * squares] == []
    assert "The ten worst places" in words


def test_one_page_speaks_for_both_analyses(folder, chromium):
    with chromium(folder / "map.html") as page:
        first, second, *_ = findings = page.locator(".findings li:visible").all_text_contents()
        assert (len(findings), "渇水" in first, "ater" in second) == (4, True, True)
        assert page.locator("h2.analysis").all_text_contents() == ["Drought", "Lifelines"]
        assert page.inner_text(".leaflet-control-scale").endswith("km")
        assert "Lifelines: " in page.inner_text("#comparison")


@pytest.fixture(scope="module")
def styled(tmp_path_factory):
    place, classes = tmp_path_factory.mktemp("styled"), {"breaks": [0.2, 0.5], "colours": OWN_COLOURS}
    looks = {"basemap": TILES + "{z}/{x}/{y}.png", "basemap_credit": "<b>Ours</b>"}
    looks["classes"] = {"drought_basins": {"p_top": classes}}
    geo_risk.run(drought(squares(p=[0.2, 0.3, 0.7]), "A", {"A": {"column": "p"}}) | {"map": looks}).write(place)
    return place


def test_the_users_classes_are_those_of_page_package_and_figure_even_if_the_basemap_fails(styled, chromium):
    assert stored(styled, "drought_basins", "p_top")[1] == OWN_COLOURS
    with Image.open(styled / "figures/drought_basins.png") as figure:
        areas = pixels_by_colour(figure)
    assert min(areas[colour] for colour in OWN_COLOURS) > 10_000
    with chromium(styled / "map.html", tiles=lambda route: route.abort()) as page:
        page.get_by_text("The basemap did not load").wait_for()
        assert legend_of(page) == [("up to 20%", 1), ("20% – 50%", 1), ("over 50%", 1)]
        assert [colour_at(page, *place) for place in MIDDLES[:3]] == OWN_COLOURS
        page.mouse.click(*point_at(page, *MIDDLES[1]))
        assert first_row(page) == "30%"


def test_a_basemap_shows_through_and_can_be_turned_off(styled, chromium):
    Image.new("RGB", (256, 256), "white").save(tile := io.BytesIO(), "png")
    with chromium(styled / "map.html", tiles=lambda route: route.fulfill(body=tile.getvalue())) as page:
        page.wait_for_selector(".leaflet-tile-loaded")
        assert "<b>Ours</b>" in page.inner_text(".leaflet-control-attribution")
        assert page.locator("#no-tiles").is_hidden()
        page.uncheck("#tiles")
        assert page.locator(".leaflet-tile").count() == 0
        assert [colour_at(page, *place) for place in MIDDLES[:3]] == OWN_COLOURS
