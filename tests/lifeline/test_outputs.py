import tomllib

import numpy as np
import pytest
import rasterio

import geo_risk
from geo_risk import bundled
from tests.lifeline.studies import CENTRES, halves, links, meshes, nodes, run, system
from tests.viewers import legend_of, open_in_qgis, point_at


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Water is back at 0, 20 and 20 hours, and never in the last mesh."""
    both, place = meshes(water_damage=[0, 10, 0, 30], power_damage=[0, 0, 3, 0]), tmp_path_factory.mktemp("lifeline")
    run(meshes=both, water={"links": links("ab", "bc")}, power=system(), start="2030-01-17T05:46")[1].write(place)
    return place


def test_the_rasters_have_a_pixel_for_each_mesh(folder):
    with rasterio.open(folder / "rasters/water_served_h.tif") as raster:
        assert raster.shape == (1, 4)
        assert np.ravel(list(raster.sample(CENTRES))) == pytest.approx([0, 20, 20, np.nan], nan_ok=True)


def test_the_slider_shows_who_is_still_waiting(folder, chromium):
    with chromium(folder / "map.html") as page:
        assert legend_of(page)[-1] == ("no source", 1)
        for stop, caption, back in ((19, "After 19 hours: 17% of normal supply", 1), (20, "After 20 hours: 100%", 3)):
            page.locator(".slider input").fill(str(stop))
            assert caption in page.locator(".slider output").text_content()
            assert legend_of(page)[0] == ("water is back", back)
        page.select_option("#metric", label="Power back after")
        page.get_by_role("button", name="Play").click()
        page.get_by_text("After 3 hours: 100%").wait_for()
        page.mouse.click(*point_at(page, *(CENTRES[2] + (0, 0.001))))
        text = page.locator(".leaflet-popup-content").text_content()
        assert "Power back after3 hours" in text
        assert "Water" not in text


@pytest.mark.usefixtures("qgis")
def test_qgis_shows_a_mesh_until_its_time_comes(folder):
    layers = open_in_qgis(folder / "project.qgz")["layers"]
    assert all(layer["valid"] for layer in layers)
    [shown] = [layer for layer in layers if layer["table"] == "lifeline_meshes" and layer["visible"]]
    assert shown["by_hour"] == [3] * 20 + [1] * 4
    raster = next(layer for layer in layers if layer["table"].endswith("water_served_h.tif"))
    assert {colour for [colour] in shown["colours"][:3]} <= set(raster["picture"])


@pytest.mark.parametrize(
    "keys",
    [
        {"damage": [0] * 4, "deadline_days": 1},
        {"damage": [0] * 4, "water": {"relation": "expected", "areas": halves()}, "realisations": 2},
        {"meshes": meshes(water_damage=5e4)[:1], "water": {"nodes": nodes()[:1], "links": links("aa")}},
    ],
    ids=["no damage", "none sampled", "one mesh for years"],
)
def test_degenerate_studies_are_written(keys, tmp_path):
    results = run(**keys)[1]
    assert tmp_path / "rasters/water_person_days.tif" in results.write(tmp_path)
    assert "nan" not in " ".join(results.findings)


def test_in_the_bundled_study_each_system_holds_up_the_other():
    path = bundled.study_path("sendai-lifelines")
    content = tomllib.loads(path.read_text("utf-8").replace("../", f"{path.parent.parent.as_posix()}/"))
    content["lifeline"] |= {"realisations": 10, "search_trials": 0}
    del content["scenarios"]
    results = geo_risk.run(content)
    summary = results.tables["lifeline_summary"]
    assert results.warnings == []
    assert (summary["person_days"] > 1.02 * summary["person_days_alone"]).all()
    # Sendai station is in this mesh.
    assert "574037101" in set(results.layers["lifeline_meshes"]["mesh_code"])
