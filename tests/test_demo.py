"""The bundled studies, as `geo-risk demo` writes them."""

import json
from collections import Counter

import pytest

from geo_risk import bundled
from tests.builders import command
from tests.viewers import classes_of, open_in_qgis

each_study = pytest.mark.parametrize("name", bundled.study_names())


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    done = command("demo", "--out", folder, "--quiet")
    assert (done.exit_code, done.output) == (0, "")
    return folder


def test_the_index_has_previews_and_its_links_work(demo, chromium):
    with chromium(demo / "index.html") as page:
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 5
        page.locator("a[href^=yodo-drought]", has_text="Open the map").click()
        page.wait_for_selector("#classes .row")
        assert "Hirakata" in page.title()


@each_study
def test_each_has_a_scenario_and_says_that_it_is_illustrative(demo, name):
    record = json.loads((demo / name / "run.json").read_text("utf-8"))
    assert record["scenarios"]
    assert "tables/scenario_comparison.csv" in record["files"]
    assert "illustrative" in record["settings"]["notice"].lower()


def every_legend(page):
    for case in range(page.locator("#scenario option").count()):
        page.select_option("#scenario", index=case)
        for number, title in enumerate(page.locator("#metric option").all_text_contents()):
            page.select_option("#metric", index=number)
            yield title, classes_of(page)


@each_study
@pytest.mark.usefixtures("qgis")
def test_qgis_draws_every_feature_in_the_classes_of_the_page(demo, name, chromium):
    layers = open_in_qgis(demo / name / "project.qgz")["layers"]
    assert all(layer["valid"] for layer in layers)
    drawn = [layer for layer in layers if "colours" in layer]
    for layer in drawn:
        assert [len(colours) for colours in layer["colours"]] == [1] * layer["rows"], layer["name"]
    with chromium(demo / name / "map.html") as page:
        legends = list(every_legend(page))
    assert len(legends) > 5
    for title, classes in legends:
        same = [each for each in drawn if each["name"].startswith(title) and each["legend"] == [c[0] for c in classes]]
        counts = [Counter(colour for [colour] in each["colours"]) for each in same]
        if classes[0][2] is None:
            assert any(each.keys() <= {colour for _, colour, _ in classes} for each in counts), title
        else:
            assert {colour: count for _, colour, count in classes if count} in counts, title
