import math
import shutil

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geo_risk
from tests.builders import basins_of, drought, open_psa, refs, refusal, squares, summary_of, write_raster

pytestmark = pytest.mark.usefixtures("here")


def system(basins, gate, events, **keys):
    return drought(basins, gate, events, per_area=False, **keys)


def at(area, probability, **keys):
    return {"area": area, "probability": probability, **keys}


def test_each_area_gets_its_share_of_a_system_tree():
    events = {"A": at("a", 0.1), "B": at("a", 0.2), "C": {"area": "b", "column": "p"}}
    gates = {"T": "A | G", "G": "B & C", "spare": "A & C"}
    results = geo_risk.run(system(squares(p=[0, 0.5, 0], gate=["G", "spare", None]), gates, events, top="T"))
    basins = results.layers["drought_basins"]
    assert summary_of(results)["p_top"] == pytest.approx(0.19)
    assert basins["p_local"].tolist() == pytest.approx([0.28, 0.5, 0])
    assert basins["contribution"].tolist() == pytest.approx([1, 0.09 / 0.19, 0])
    assert basins["p_gate"].tolist() == pytest.approx([0.1, 0.05, math.nan], nan_ok=True)
    assert results.tables["drought_gates"]["probability"].tolist() == pytest.approx([0.19, 0.1, 0.05])
    assert "no event has its `area` in 1 area (c)" in results.warnings[0]


def test_a_tiny_contribution_keeps_its_digits():
    basins = basins_of(
        system(squares("ab"), "A | B | C", {"A": at("a", 0.5), "B": at("b", 1e-20), "C": at("b", 2e-20)})
    )
    assert basins.loc[1, ["p_local", "contribution"]].tolist() == pytest.approx([3e-20, 3e-20], rel=1e-12, abs=0)


def test_an_impossible_top_has_no_contributions():
    assert basins_of(system(squares("ab"), "A & B", {"A": at("a", 0), "B": at("b", 0.5)}))["contribution"].isna().all()


def test_an_open_psa_file_takes_areas_and_new_probabilities_from_the_study(here):
    (here / "model.xml").write_text(open_psa({"T": f"<and>{refs('AB')}</and>"}, {"A": 0.1, "B": 0.2}))
    results = geo_risk.run(system(squares("ab"), {}, {"A": {"area": "a"}, "B": at("b", 0.5)}, tree="model.xml"))
    assert results.layers["drought_basins"]["p_local"].tolist() == pytest.approx([0.1, 0.5])


def test_a_correlation_is_reported_beside_the_independent_figure_and_as_published_drops_it():
    events = {name: at(name.lower(), 0.5, group="weather") for name in "AB"}
    study = system(squares("ab"), "A & B", events, groups={"weather": {"correlation": 0.5}})
    results = geo_risk.run(study)
    assert summary_of(results)[["p_top", "p_top_independent"]].tolist() == pytest.approx([1 / 3, 1 / 4])
    assert results.tables["drought_cut_sets"]["probability"].tolist() == pytest.approx([1 / 3])
    assert results.tables["drought_events"]["criticality"].tolist() == pytest.approx([1, 1])
    assert summary_of(geo_risk.run({"drought": study["drought"] | {"as_published": True}}))["p_top"] == 0.25


def test_a_shortage_passes_downstream_and_the_outlet_is_in_focus():
    basins = squares(downstream=["c", "c", "0"], p=[0.5, 0.2, 0.01])
    results = geo_risk.run(drought(basins, "A | upstream_all", {"A": {"column": "p"}}))
    found = results.layers["drought_basins"]
    assert found["p_top"].tolist() == pytest.approx([0.5, 0.2, 0.109])
    assert found["main_cause"].tolist() == ["A", "A", "upstream"]
    assert summary_of(results)[["area", "p_top"]].tolist() == ["c", pytest.approx(0.109)]
    assert results.tables["drought_area_events"]["birnbaum"].tolist() == pytest.approx([1, 1, 0.9])


def test_a_missing_probability_leaves_the_area_and_those_below_it_without_a_result():
    basins = squares("abcd", downstream=["b", "c", None, None], p=[0.1, -9999, 0.1, 0.3])
    results = geo_risk.run(drought(basins, "A | upstream_any", {"A": {"column": "p"}}))
    assert results.layers["drought_basins"]["p_top"].isna().tolist() == [False, True, True, False]
    assert any("no result for 2 areas (b, c)" in warning for warning in results.warnings)


def test_drainage_comes_from_rivers_in_another_crs():
    lines = [[(135.01, 35.05), (135.11, 35.05)], [(135.11, 35.05), (135.19, 35.05)]]
    rivers = gpd.GeoDataFrame({"id": [1, 2], "downstream": [2, 0]}, geometry=shapely.linestrings(lines), crs=4326)
    results = geo_risk.run(drought(squares(), "A | upstream_any", {"A": 0.5}, rivers=rivers.to_crs(3857)))
    assert results.layers["drought_basins"]["p_top"].tolist() == pytest.approx([0.5, 0.75, 0.5])
    assert "no reach lies mostly in 1 area (c)" in results.warnings[0]


def test_a_raster_gives_each_area_its_mean_and_none_off_its_edge():
    path = write_raster("p.tif", [[10.0, 30, 50, -1]] * 2, pixel=0.05, nodata=-1)
    results = geo_risk.run(drought(squares(), "A", {"A": {"raster": {"path": path, "units": {"probability": "%"}}}}))
    assert results.layers["drought_basins"]["p_top"].tolist() == pytest.approx([0.2, 0.5, math.nan], nan_ok=True)
    assert "has nothing for 1 area (c)" in results.warnings[0]
    assert "(b: 50%)" in results.warnings[1]
    assert "percentages" in refusal(drought(squares(), "A", {"A": {"raster": path}}))


def test_ranges_are_mapped_and_sampled_by_the_seed():
    study = drought(
        squares(p=[0.1, 0.2, 0.4]), "A & B", {"A": {"column": "p"}, "B": {"probability": 0.1, "range": [0.01, 1]}}
    )
    results = geo_risk.run(study)
    assert results.layers["drought_basins"]["p_top_at_min"].tolist() == pytest.approx([0.001, 0.002, 0.004])
    first, again, other = (summary_of(geo_risk.run(study | {"seed": seed}))["p_top_p95"] for seed in (0, 0, 1))
    assert first == again != other
    assert first == pytest.approx(0.4 * 10**-0.1, rel=0.01)


def test_the_coordinate_system_changes_no_number():
    study = drought(
        squares(), "A", {"A": {"raster": write_raster("p.tif", np.arange(18.0).reshape(2, 9) / 20, pixel=0.05)}}
    )
    moved = {"crs": "EPSG:6674", "drought": study["drought"] | {"basins": squares().to_crs(3857)}}
    assert basins_of(moved)["p_top"].tolist() == pytest.approx(basins_of(study)["p_top"].tolist())
    assert basins_of(moved).crs == 6674


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (drought(squares(), "A", {"A": 50}), "Is it a percentage? Then write 0.5"),
        (drought(squares(p=[0.1, 50, 0.1]), "A", {"A": {"column": "p"}}), "feature 2, p: 50 is not a probability"),
        (drought(squares(), "A", {"A": {"label": "x"}}), "events.A: it has no probability"),
        (drought(squares(), "A", {"A": {"probability": 0.1, "column": "p"}}), "both probability and column"),
        (drought(squares(), "A", {"A": {"probability": 0.5, "range": [0.1, 0.2]}}), "outside its range"),
        (drought(squares(), "A | upstream_any", {"A": 0.1}), "nothing says where each area drains"),
        (drought(squares(downstream=list("bca")), "A | upstream_any", {"A": 0.1}), "loop: a → b → c → a"),
        (drought(squares(downstream=list("bz0")), "A | upstream_any", {"A": 0.1}), '"b" drains to "z"'),
        (drought(squares(), "upstream_any", {"upstream_any": 0.1}), "reserved"),
        (drought(squares(), "A", {"A": 0.1}, focus="z"), 'has no id "z"'),
        (drought(squares(), "A", {"A": 0.1}, groups={"wet": {"correlation": 0.5}}), 'no event has group = "wet"'),
        (drought(squares(), "A", {"A": {"rainfall": {"quantile": 0.1}}}), "no rainfall record"),
        (system(squares(), "A | upstream_any", {"A": 0.1}), "per_area = true"),
        (system(squares(), "A", {"A": at("z", 0.1)}), 'events.A.area: drought.basins has no id "z"'),
        (system(squares(p=[0.1] * 3), "A", {"A": {"column": "p"}}), "Name its `area`"),
        (system(squares(p=[None, 0.1, 0.1]), "A", {"A": {"column": "p", "area": "a"}}), 'no value for area "a"'),
        (system(squares(gate=["T", "X", None]), "A", {"A": 0.1}), '"X" is not a gate'),
    ],
)
def test_refusals(study, message):
    assert message in refusal(study)


def test_a_groups_bounds_are_not_given_beside_dependence_outside_it():
    events = {name: at("a", 0.1, group="g" if name in "AB" else "h") for name in "ABCD"}
    results = geo_risk.run(system(squares("a"), "(A | B) & C & D", events, groups={"h": {"correlation": 0.9}}))
    bounds = results.tables["drought_bounds"]
    assert bounds["group"].dropna().tolist() == ["h"]
    assert bounds["p_top"].between(bounds["p_lower"], bounds["p_upper"]).all()


def test_a_top_that_does_not_look_upstream_needs_no_drainage():
    study = drought(squares("ab", p=[None, 0.2]), {"T": "G | upstream_any", "G": "A"}, {"A": {"column": "p"}}, top="G")
    assert basins_of(study)["p_top"][1] == 0.2


def test_overlapping_rasters_are_refused():
    paths = [write_raster(name, [[0.5] * 3]) for name in ("a.tif", "b.tif")]
    assert "overlap" in refusal(drought(squares(), "A", {"A": {"raster": paths}}))


def test_a_zipped_raster_with_longitudes_to_360():
    write_raster("p.tif", np.full((18, 36), 0.25), west=0, north=90, pixel=10)
    basins = squares().set_geometry(squares().translate(-235))
    study = drought(basins, "A", {"A": {"raster": shutil.make_archive("p", "zip", base_dir="p.tif")}})
    assert basins_of(study)["p_top"].tolist() == pytest.approx([0.25] * 3)
