import numpy as np
import pytest
import rasterio
import shapely

import geo_risk
from geo_risk.export.classes import shade
from tests.levee.polder import flooded, homes, polder, terrain
from tests.levee.studies import SAND, line, table
from tests.viewers import open_in_qgis

# Two homes of 100 under 2, 3 and 4 m of water.
FULL = [120, 150, 170]


def losses(folder, **keys):
    return geo_risk.run(flooded(folder, **keys)).tables["levee_losses"]["loss"].tolist()


@pytest.mark.parametrize("cell_size", [5, 15, 20, 37])
def test_banks_one_pixel_wide_hold_at_any_cell_size(tmp_path, cell_size):
    found = geo_risk.run(flooded(tmp_path, cell_size=cell_size, duration_h=1.5)).tables["levee_losses"]
    assert (found["return_period"].tolist(), found["sill"].tolist()) == (pytest.approx([10, 100, 1000]), [3, 3, 3])
    assert found["loss"].tolist() == pytest.approx(FULL, rel=0.02)
    assert found["outflow_m3"].sum() == 0


@pytest.mark.parametrize("seed", range(4))
def test_a_ring_levee_that_the_terrain_does_not_show_is_a_wall(tmp_path, seed):
    terrain(tmp_path / "terrain.tif", np.full((90, 80), 3.0))
    angles = np.linspace(0, 2 * np.pi, 9)[:-1] + seed
    ring = np.column_stack([150 + 140 * np.cos(angles), -110 + 140 * np.sin(angles)])
    levee = {"lines": line([*ring, ring[0]], land_side=["left"]), "section_length": 2000}
    # One home just inside the line, and one just outside.
    assets = homes(*((150, -110) + share * (ring[3] - (150, -110)) for share in (0.97, 1.03)), value=[100, 1000])
    found = geo_risk.run(flooded(tmp_path, levee, assets=assets)).tables["levee_losses"]
    assert (found["loss"].tolist(), found["outflow_m3"].sum()) == (pytest.approx([60, 75, 85], rel=0.02), 0)


def test_the_risk_by_hand(tmp_path):
    results = geo_risk.run(flooded(tmp_path, assets=homes(people=3)))
    plain = results.layers["levee_floodplain"]
    assert results.layers["levee_sections"]["risk"][0] == pytest.approx(170e-3, rel=0.02)
    assert plain[["risk", "people_flooded"]].sum().tolist() == pytest.approx([170e-3, 6e-3], rel=0.02)
    assert plain["p_flooding"].max() == pytest.approx(1e-3, rel=0.02)


def test_two_sections_do_not_flood_the_land_twice(tmp_path):
    levee = {"section_length": 155, "sections": table(chainage_m=[50, 250], crest=7)}
    for keys in ({}, {"breach_spacing": 1000}):
        results = geo_risk.run(flooded(tmp_path, levee, **keys))
        assert results.layers["levee_sections"]["risk"].sum() == pytest.approx(340e-3, rel=0.02)
        assert results.layers["levee_floodplain"]["risk"].sum() == pytest.approx(170e-3, rel=0.02)
    assert results.tables["levee_losses"]["section"].nunique() == 1


def test_a_breach_stands_for_no_section_of_another_polder(tmp_path):
    levels = polder()
    levels[20:60, 40] = 9
    terrain(tmp_path / "terrain.tif", levels)
    levee = {"section_length": 155, "sections": table(chainage_m=[50, 250], crest=7, polder=["town", "farm"])}
    keys = {"assets": homes((50, -100), (250, -100), value=[1000, 10]), "breach_spacing": 1000, "duration_h": 1}
    sections = geo_risk.run(flooded(tmp_path, levee, **keys)).layers["levee_sections"]
    assert sections["loss_given_failure"].tolist() == pytest.approx([850, 8.5], rel=0.02)


def test_failures_in_floods_smaller_than_any_routed_are_said(tmp_path):
    levee = {"variables": SAND | {"land_level": 3, "m_piping": 0.15}}
    for periods, warned in (([100], True), ([10], False)):
        results = geo_risk.run(flooded(tmp_path, levee, return_periods=periods, duration_h=0.2))
        assert ("smaller than any that was routed" in " ".join(results.warnings)) == warned


@pytest.mark.parametrize("crs", [4326, 3857])
def test_terrain_in_feet_and_in_another_system(tmp_path, crs):
    levels = polder()
    levels[np.roll(levels, 1, 0) == 9] = levels[np.roll(levels, 1, 1) == 9] = 9
    source = {"path": terrain(tmp_path / "feet.tif", levels, crs, 1 / 0.3048), "units": {"elevation": "ft"}}
    assert losses(tmp_path, terrain=source) == pytest.approx(FULL, rel=0.02)


def test_the_land_side_goes_with_each_part_as_it_is_drawn(tmp_path):
    lines = line([(305, 0), (100, 0)], [(-5, 0), (100, 0)], land_side=["Left", "right"])
    levee = {"lines": lines, "section_length": 104}
    assert losses(tmp_path, levee=levee) == pytest.approx(FULL * 3, rel=0.02)


def test_floors_own_curves_and_polygons(tmp_path):
    curves = table(curve="shed", depth=[0, 4], fraction=[0, 1])
    assert losses(tmp_path, assets=homes(curve="shed", floor_height=1), curves=curves) == pytest.approx(
        [50, 100, 150], rel=0.02
    )
    # Half of this field is in the polder.
    field = homes((0, 0)).set_geometry([shapely.box(110, -280, 190, -120)], crs=6677)
    assert losses(tmp_path, assets=field, cell_size=5, duration_h=1) == pytest.approx([30, 37.5, 42.5], rel=0.02)


def test_water_leaves_by_the_river_and_hydrographs_agree(tmp_path):
    drain = homes((0, 0)).set_geometry([shapely.box(200, -200, 300, -150)], crs=6677)
    shapes = ("triangular", [{"hour": 0, "share": 0}, {"hour": 1, "share": 1}, {"hour": 2, "share": 0}])
    one, other = (
        geo_risk.run(flooded(tmp_path, river=drain, hydrograph=each)).tables["levee_losses"] for each in shapes
    )
    assert (one["outflow_m3"] > 0.9 * one["inflow_m3"]).all()
    assert one["inflow_m3"].tolist() == other["inflow_m3"].tolist()


def test_a_changed_input_routes_only_the_floods_that_it_touches(tmp_path):
    def routed(**keys):
        steps = []
        found = geo_risk.run(
            flooded(tmp_path, **keys), cache=tmp_path / "cache", progress=lambda step, _: steps.append(step)
        )
        assert found.tables["levee_losses"].equals(geo_risk.run(flooded(tmp_path, **keys)).tables["levee_losses"])
        return [each for each in steps if each.startswith("Routing")][-1].removeprefix("Routing 3 floods")

    assert routed() == ""
    assert routed(assets=homes(value=7)) == " (3 from the cache)"
    assert routed(levee={"sections": table(chainage_m=[100], crest=[7.5])}) == " (2 from the cache)"
    assert routed(roughness=0.03) == ""
    for rows, wanted in ((slice(85, 90), " (3 from the cache)"), (slice(40, 50), "")):
        levels = polder()
        levels[rows, 30:40] += 1
        terrain(tmp_path / "terrain.tif", levels)
        assert routed() == wanted


def test_depths_are_cloud_optimised_and_open_styled(tmp_path, chromium, qgis):
    geo_risk.run(flooded(tmp_path)).write(tmp_path / "out")
    with rasterio.open(tmp_path / "out/rasters/levee_flood_1.tif") as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert next(file.sample([(150, -100)]))[0] == pytest.approx(3, abs=0.06)
    with chromium(tmp_path / "out/map.html") as page:
        page.select_option("#metric", label="Breach 1: depth (m)")
        assert "100-year flood" in page.inner_text(".legend")
    rasters = [each for each in open_in_qgis(tmp_path / "out/project.qgz")["layers"] if each["table"].endswith(".tif")]
    assert [bool({shade(0.6, "water"), shade(0.8, "water")} & set(each["picture"])) for each in rasters] == [True, True]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"levee": {"lines": line([(-5, 0), (305, 0)])}}, "land_side"),
        ({"levee": {"lines": line([(-5, 0), (305, 0)], land_side=["south"])}}, "left or right"),
        ({"levee": {"lines": line([(9000, 0), (9310, 0)], land_side=["left"])}}, "does not cover"),
        ({"levee": {"losses": table(chainage_m=[0], return_period=10, loss=1)}}, "Keep one"),
        ({"assets": homes(curve="jrc_eu")}, 'Did you mean "jrc_europe"'),
        ({"assets": homes().drop(columns="curve")}, "no column `curve`"),
        ({"assets": homes((9000, 0))}, "none of it is on the terrain"),
        ({"curves": table(curve="a", depth=[0, 1], fraction=[0, 40])}, "percentage"),
        ({"hydrograph": [{"hour": 0, "share": 0}, {"hour": 1, "share": 0.5}]}, "must reach its peak"),
        ({"hydrograph": "square"}, "constant"),
    ],
)
def test_check_refuses(tmp_path, keys, words):
    with pytest.raises(geo_risk.InputError, match=words):
        geo_risk.check(flooded(tmp_path, **keys))


def test_terrain_on_another_datum_and_a_grid_too_large_are_refused(tmp_path):
    with pytest.raises(geo_risk.InputError, match=r"same datum.*feet"):
        geo_risk.check(flooded(tmp_path, terrain=terrain(tmp_path / "high.tif", polder() + 60)))
    large = terrain(tmp_path / "large.tif", np.full((1000, 1000), 3.0))
    with pytest.raises(geo_risk.InputError, match=r"10,000,000 is the most. Set cell_size = 1\.6"):
        geo_risk.check(flooded(tmp_path, terrain=large, cell_size=1))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"assets": homes((50, -100), (9000, 0))}, "50% of the value"),
        ({"assets": homes((150, 60))}, "harms any asset"),
        ({"levee": {"sections": table(chainage_m=[100], crest=[9], land_level=[8])}}, "over 2 m from the `land_level`"),
    ],
)
def test_warnings(tmp_path, keys, words):
    results = geo_risk.run(flooded(tmp_path, **keys))
    assert words in " ".join(results.warnings)
    assert tmp_path / "map.html" in results.write(tmp_path)
