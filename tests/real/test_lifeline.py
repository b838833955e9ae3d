import geopandas as gpd
import pytest
import shapely

import geo_risk


def test_alameda_under_the_loma_prieta_shakemap(study_on_public_data, tmp_path):
    results = geo_risk.run(study_on_public_data("alameda.toml"))
    meshes, links = results.layers["lifeline_meshes"], results.layers["lifeline_water_links"]
    assert (len(meshes), len(links)) == (96, 2022)
    assert meshes["water_damage"].sum() == pytest.approx(17.8, abs=0.05)
    assert meshes["pgv_cm_s"].between(27, 34).all()
    assert any("centre of 17 meshes" in each for each in results.warnings)
    assert (links.loc[shapely.length(links.geometry.to_numpy()) == 0, "damage"] > 0).sum() == 418
    # The crew is never idle, so the last repair comes after the mean number of them at 0.24 an hour.
    summary = results.tables["lifeline_summary"].iloc[0]
    assert abs(summary["all_repaired_h"] - summary["damage"] / 0.24) < 3 * summary["all_repaired_h_se"]
    assert tmp_path / "map.html" in results.write(tmp_path)


def test_ky4_under_uniform_shaking(study_on_public_data):
    meshes = geo_risk.run(study_on_public_data("ky4.toml")).layers["lifeline_meshes"]
    assert (len(meshes), meshes["water_damage"].sum()) == (257, pytest.approx(18.9, abs=0.05))
    assert meshes["water_served_h"].notna().all()


def small_network(*places):
    nodes = gpd.GeoDataFrame({"id": ["a", "b"], "kind": ["source", None]}, geometry=shapely.points(places), crs=4326)
    return {
        "nodes": nodes,
        "links": gpd.GeoDataFrame(geometry=[shapely.LineString(places)], crs=4326),
        "crew": 1,
        "repair_rate": 1,
    }


def test_the_kumamoto_census_as_e_stat_gives_it(shared):
    census = {"path": str(shared / "data/kumamoto_mesh/tblT001101H4930.txt"), "defaults": {"water_damage": 0}}
    results = geo_risk.run({"lifeline": {"meshes": census, "water": small_network((130.7, 32.8), (130.72, 32.81))}})
    meshes = results.layers["lifeline_meshes"].set_index("mesh_code")
    assert (len(meshes), meshes["population"].sum()) == (11_945, 2_644_586)
    assert meshes.geometry["493015661"].bounds[:2] == pytest.approx((130.7, 32.8))


def test_census_areas_as_meshes_or_as_their_population(shared):
    path, water = str(shared / "data/yonago/yonago_sakaiminato.shp"), small_network((133.33, 35.43), (133.24, 35.53))
    keys = {"water": water, "shaking": {"pgv_cm_s": 50}, "realisations": 2}
    areas = geo_risk.run({"lifeline": keys | {"meshes": path}}).layers["lifeline_meshes"]
    assert (len(areas), areas["population"].sum()) == (310, areas["JINKO"].sum())
    keys["water"] = water | {"areas": gpd.GeoDataFrame({"id": ["all"]}, geometry=[areas.union_all()], crs=areas.crs)}
    meshes = geo_risk.run({"lifeline": keys | {"population": path}}).layers["lifeline_meshes"]
    assert meshes["population"].sum() == pytest.approx(areas["population"].sum(), rel=1e-4)
