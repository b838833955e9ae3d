import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geo_risk
from tests.builders import write_raster
from tests.lifeline.studies import (
    CENTRES,
    CODES,
    HEIGHT,
    SOUTH,
    WEST,
    WIDTH,
    halves,
    links,
    meshes,
    nodes,
    run,
    study,
    system,
)

RESTORED = pytest.approx([0, 20, 20, 40])
ALA_PER_KM = 0.00187 * (25.4 / 2.54) / 0.3048
BOXES = [shapely.box(x - WIDTH / 2, SOUTH, x + WIDTH / 2, SOUTH + HEIGHT) for x, _ in CENTRES]
SHAKEN = {"meshes": meshes(), "shaking": {"pgv_cm_s": 25.4}, "realisations": 2}
KILOMETRES = links(length_m=1000)


@pytest.mark.parametrize(
    "keys",
    [
        {"water": {"links": links().drop(columns=["from_node", "to_node"]).to_crs(6678)}},
        {"water": {"links": links()[["geometry"]], "nodes": nodes()[:1]}},
        {"water": {"links": pd.DataFrame(links().drop(columns="geometry"))}},
        {"water": {"links": links("ba", "cb", "cd").assign(to_node=[None, "b", "d"]), "nodes": nodes().to_crs(3857)}},
        {"water": {"nodes": nodes(kind=["Plant", "", "", ""]), "source_kinds": ["plant"]}},
        {"meshes": gpd.GeoDataFrame(meshes(water_damage=[0, 10, 0, 30]), geometry=BOXES, crs=4326).to_crs(6678)},
        {
            "meshes": gpd.GeoDataFrame(
                meshes(water_damage=[0, 10, 0, 30], mesh_code=list("wxyz")), geometry=BOXES, crs=4326
            )
        },
        {"meshes": {"path": meshes(water_damage=[None, 10, None, 30]), "defaults": {"water_damage": 0}}},
    ],
)
def test_ways_to_give_the_same_network(keys):
    assert run(**keys)[0]["water_restored_h"].tolist() == RESTORED


def test_an_estat_table(here):
    rows = ["KEY_CODE,HTKSYORI,T001101001,T001101002", ",,　人口（総数）,　人口（総数）　男"]
    rows += [f"{code},2,{100 * (number + 1)},*" for number, code in enumerate(CODES)]
    (here / "tbl.txt").write_text("\r\n".join(rows), "cp932")
    found, _ = run(meshes={"path": "tbl.txt", "defaults": {"water_damage": 1}})
    assert found[["mesh_code", "population", "T001101002"]].to_numpy().tolist() == [
        [code, 100 * (at + 1), "*"] for at, code in enumerate(CODES)
    ]


def test_a_mesh_is_fed_from_its_own_area_though_another_node_is_nearer():
    moved = nodes()
    moved.loc[2, "geometry"] = shapely.Point(CENTRES[3] + (0.001, 0))
    moved.loc[1, "geometry"] = shapely.Point(CENTRES[1] + (0.003, 0))
    keys = {"nodes": moved, "links": pd.DataFrame(links().drop(columns="geometry"))}
    assert run(water=keys)[0]["water_restored_h"][2] == pytest.approx(20)
    assert run(water=keys | {"areas": halves()})[0]["water_restored_h"][2] == pytest.approx(40)


def test_areas_with_no_node_are_fed_from_the_nearest_of_all():
    strips = [shapely.box(x - WIDTH / 2, SOUTH, x + WIDTH / 2, y + HEIGHT / 10) for x, y in CENTRES]
    north = nodes().set_geometry(nodes().translate(0, HEIGHT / 4))
    areas = gpd.GeoDataFrame({"id": list("wxyz"), "share": [0, 0.5, 0, 0.5]}, geometry=strips, crs=4326)
    assert run(water={"nodes": north, "areas": areas})[0]["water_restored_h"].tolist() == RESTORED


def test_a_scenario_meets_the_same_earthquakes_though_polygons_share_a_code():
    parts = gpd.GeoDataFrame(meshes(water_damage=5, mesh_code=["x", "x", "y", None]), geometry=BOXES, crs=4326)
    given = study(meshes=parts, water={"relation": "expected"}, realisations=3)
    layers = geo_risk.run(given | {"scenarios": {"more": {"lifeline": {"water": {"crew": 20}}}}}).layers
    halved = layers["lifeline_meshes"]["water_repaired_h"] / 2
    assert layers["lifeline_meshes__more"]["water_repaired_h"].tolist() == pytest.approx(halved.tolist())


def test_nodes_cut_off_from_every_source_are_reported_and_the_rest_computed():
    found, results = run(water={"links": links("ab", "cd")})
    assert found["water_served_h"].tolist() == pytest.approx([0, 20, np.nan, np.nan], nan_ok=True)
    assert found["water_person_days"].isna().tolist() == [False, False, True, True]
    assert results.tables["lifeline_summary"][["people", "person_days"]].iloc[0].tolist() == pytest.approx(
        [300, 200 * 20 / 24]
    )
    assert "no source reaches 2 nodes in 1 part of the network, such as c, d" in results.warnings[0]
    assert "700 people" in results.warnings[1]


def test_meshes_beyond_the_networks_reach_have_no_times():
    found, _ = run(water={"links": links("ab"), "nodes": nodes()[:2], "max_distance_m": 600})
    assert found["water_restored_h"].isna().tolist() == [False, False, False, True]


@pytest.mark.parametrize(
    ("water", "shaking", "wanted"),
    [
        ({}, {}, ALA_PER_KM),
        ({"links": KILOMETRES.assign(material=["Ductile iron", "DIP", "pvc"])}, {}, ALA_PER_KM / 2),
        ({"links": KILOMETRES.assign(material="HPPE"), "materials": {"hppe": {"k1": 0.1}}}, {}, ALA_PER_KM / 10),
        ({"links": KILOMETRES.assign(material="DIP"), "materials": {"ductile iron": {"k1": 0.25}}}, {}, ALA_PER_KM / 4),
        ({"materials": {"cast iron": {"k1": 1.4}}}, {}, ALA_PER_KM * 1.4),
        ({"links": KILOMETRES.assign(material="HPPE", k1=0.2)}, {}, ALA_PER_KM / 5),
        ({"links": KILOMETRES.assign(material="PVC")}, {"pgd_m": 0.0254}, ALA_PER_KM / 2 + 0.8 * 1.06 / 0.3048),
        ({"links": KILOMETRES.assign(material="PVC"), "relation": "hazus"}, {}, 0.3e-4 * 25.4**2.25),
        ({"links": KILOMETRES.assign(cp=0.3, cd=2), "japanese": {"a": 0.01, "v0": 21.4, "b": 1.5}}, {}, 0.048),
    ],
)
def test_repairs_per_km(water, shaking, wanted):
    found, _ = run(water={"links": KILOMETRES} | water, **SHAKEN | {"shaking": SHAKEN["shaking"] | shaking})
    assert found["water_damage"].tolist() == pytest.approx(wanted * np.array([0.5, 1, 1, 0.5]))


def test_power_alone_with_local_lines_and_acceleration_in_gal():
    given = {
        "path": meshes(gal=0.58 * 980.665, power_local_km=2),
        "columns": {"pga_g": "gal"},
        "units": {"pga_g": "gal"},
    }
    results = geo_risk.run(
        {"lifeline": {"meshes": given, "realisations": 2, "power": system(links=KILOMETRES, circuits_per_km=10)}}
    )
    assert results.layers["lifeline_meshes"]["power_damage"].tolist() == pytest.approx([7.75, 9.3, 9.3, 7.75], rel=2e-3)


def test_a_pipe_whose_ends_coincide_has_its_stated_length():
    found, _ = run(water={"links": links("ab", "bc", "cd", "cc", length_m=[0, 0, 0, 500])}, **SHAKEN)
    assert found["water_damage"].tolist() == pytest.approx([0, 0, ALA_PER_KM / 2, 0])


def test_shaking_from_a_raster_in_other_units(here):
    path = write_raster(here / "pgv.tif", [[0.1, 0.2, 0.3, np.nan]], WEST, SOUTH + WIDTH, WIDTH)
    found, results = run(**SHAKEN | {"shaking": {"pgv_cm_s": {"path": path, "units": {"pgv_cm_s": "m/s"}}}})
    assert found["pgv_cm_s"].tolist() == pytest.approx([10, 20, 30, 30])
    assert "the nearest mesh's was used" in " ".join(results.warnings)


@pytest.mark.parametrize("elsewhere", [0, np.nan])
def test_a_patch_of_ground_failure_counts_for_its_own_area(here, elsewhere):
    pixels = np.full((15, 60), float(elsewhere))
    pixels[-1, :15] = 0.254
    path = write_raster(here / "pgd.tif", pixels, WEST, SOUTH + WIDTH, WIDTH / 15)
    found, _ = run(water={"links": KILOMETRES}, **SHAKEN | {"shaking": {"pgd_m": path}})
    assert found["water_damage"].tolist() == pytest.approx(
        [0.5 * 0.1 * 1.06 * 10**0.319 / 0.3048, 0, 0, 0], rel=1e-3, abs=1e-9
    )


def test_a_census_that_leaves_out_empty_meshes_is_completed():
    found, results = run(**SHAKEN | {"meshes": meshes(note=list("wxyz")).drop(index=1)})
    assert found[["mesh_code", "population"]].iloc[-1].tolist() == [CODES[1], 0]
    assert found["water_damage"].iloc[-1] > 0
    assert "1 mesh that it lacks" in results.warnings[0]


def test_generated_meshes_in_japan_share_out_people_from_polygons_or_a_raster(here):
    towns = halves(population=[1000, 3000], workers=[10, 20]).to_crs(6678)
    found, _ = run(**SHAKEN | {"meshes": None, "population": towns})
    assert found["mesh_code"].tolist() == CODES
    assert (
        pytest.approx(np.array([[500, 500, 1500, 1500], [5, 5, 10, 10]]), rel=1e-3)
        == found[["population", "workers"]].to_numpy().T
    )
    raster = write_raster(here / "people.tif", [[900.0, 1800]], WEST, SOUTH + 2 * WIDTH, 2 * WIDTH)
    assert run(**SHAKEN | {"meshes": None, "population": raster})[0]["population"].tolist() == pytest.approx(
        [150, 150, 300, 300]
    )


@pytest.mark.parametrize("shift", [(-11.8, -3.1), (-263, 0)], ids=["Busan", "California"])
def test_outside_japan_the_meshes_are_squares(shift):
    water = {
        name: layer.set_geometry(layer.translate(*shift)) for name, layer in (("nodes", nodes()), ("links", links()))
    }
    found, results = run(water=water, **SHAKEN | {"meshes": None})
    assert found.area.tolist() == pytest.approx([250_000] * len(found))
    assert found["water_person_days"].isna().all()
    assert results.findings[0].startswith("Nine in ten meshes")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"meshes": meshes(mesh_code=[*CODES[:3], "574086892"])}, ["row 4", "not a JIS mesh code"]),
        ({"meshes": meshes(mesh_code=[*CODES[:3], "574026895"])}, ["not a JIS mesh code"]),
        ({"meshes": meshes(mesh_code=[*CODES[:3], "57402689"])}, ["another size"]),
        ({"meshes": meshes(mesh_code=CODES[0])}, ["comes twice"]),
        ({"meshes": meshes().drop(columns="mesh_code")}, ["neither polygons nor"]),
        ({"meshes": meshes(mesh_code=[f"49301566{each}" for each in "1234"])}, ["does not overlap"]),
        ({"meshes": meshes()}, ["there is no damage", "shakemap"]),
        ({"damage": [0, -9999, 0, 0]}, ["row 2", "defaults = { water_damage = 0 }"]),
        ({"damage": [0, -1, 0, 0]}, ["below 0"]),
        ({"damage": [1e7] * 4}, ["over a century"]),
        ({"meshes": meshes(pgv_cm_s=30), "shaking": {"pgv_cm_s": 30}}, ["also gives pgv_cm_s"]),
        ({"meshes": meshes(pgv_cm_s=3000)}, ["more than any earthquake"]),
        ({"meshes": meshes(pgv_cm_s=np.nan)}, ["no pgv_cm_s at or near 4 meshes"]),
        (SHAKEN | {"water": {"links": links(material="steel")}}, ['"steel" has no k1', "materials"]),
        ({"water": {"links": links(to_node=["b", "c", "x"])}}, ['feature 3, to_node: "x" is not an `id`']),
        ({"water": {"links": links(normally_open="maybe")}}, ["neither yes nor no"]),
        ({"water": {"nodes": nodes(kind="junction")}}, ["source_kinds"]),
        ({"water": {"nodes": nodes(needs="gas")}}, ["Write power or nothing"]),
        ({"water": {"nodes": nodes(storage_m3=10)}}, ["demand_m3_day"]),
        (
            {
                "meshes": meshes(water_damage=1).drop(columns="population"),
                "water": {"tanker_litres_day": 3, "demand_m3_day": 9},
            },
            ["tanker_litres_day", "no population"],
        ),
        ({"water": {"sources": {"z": {}}}}, ['"z" is not in']),
        ({"water": {"areas": halves(share=0)}}, ["every share is 0"]),
        ({"water": {"areas": halves(source="b")}}, ['"b" is not a source']),
        ({"water": {"needs": "water"}}, ["needs", "'power'"]),
        ({"water": {"work_by_hour": [1] * 24}}, ["Add start"]),
        ({"water": {"work_by_hour": [1] * 8}}, ["24 factors"]),
        ({"water": {"road_access": [[0, 50]]}}, ["factors up to 1"]),
        ({"water": {"relation": "japanese"}}, ["a, v0 and b"]),
        ({"shaking": {"pgv": 30}}, ["this key is unknown"]),
        ({"deadline_share": 90}, ["percentage"]),
    ],
)
def test_check_refuses(keys, words):
    with pytest.raises(geo_risk.InputError) as caught:
        geo_risk.check(study(**keys))
    assert [each for each in words if each not in str(caught.value)] == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"damage": [0.2] * 4}, 'relation = "expected"'),
        ({"water": {"areas": halves(share=[60, 40])}}, "add up to 100"),
        ({"water": {"areas": halves()[:1]}}, "centre of 2 meshes"),
        ({"water": {"links": links(length_m=1800)}}, "3.29 times the drawn"),
        ({"water": {"links": links(to_node=["b", "c", "a"])}}, "ends over 250 m from the node"),
        ({"water": {"links": links(normally_open=[0, 0, 1])}}, "never be switched in"),
        ({"water": {"needs": "power"}}, "no second system"),
        ({"water": {"nodes": nodes([0, 3]), "needs": "power"}}, "no area is fed by a"),
        ({"meshes": meshes(water_damage=1)[:3]}, "lie outside the meshes"),
        ({"meshes": meshes(pgv_cm_s=0.4)}, "next to no damage"),
        ({"shaking": {"pgv_cm_s": 30}}, "no system's damage comes from pgv_cm_s"),
        (SHAKEN, "count as cast iron"),
        ({"meshes": meshes(pgv_cm_s=30, pgd_m=0.5), "water": {"relation": "hazus"}}, "ground failure is left out"),
        (SHAKEN | {"water": {"links": links(material="PVC"), "materials": {"PCV": {"k1": 0.1}}}}, "no link is of PCV"),
        ({"water": {"nodes": nodes(needs=[None, "power", None, None])}}, "were left out for b"),
        ({"water": {"backup_h": 5}}, "`backup_h` changes nothing"),
        (SHAKEN | {"meshes": None, "mesh_size_m": 100}, "about 100 m across"),
        (
            {"meshes": meshes(pgv_cm_s=30, cg=[2, None, 2, 2]), "water": {"japanese": {"a": 1, "v0": 0, "b": 1}}},
            "cg is blank for 1 mesh",
        ),
    ],
)
def test_warnings(keys, words):
    assert words in "\n".join(geo_risk.check(study(**keys)))
