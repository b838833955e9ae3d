import numpy as np
import pytest

import geo_risk
from geo_risk.overrides import overridden
from tests.builders import drought, refusal, squares
from tests.canal import studies as canals
from tests.levee import studies as levees
from tests.levee.polder import flooded
from tests.lifeline import studies as lifelines
from tests.supply import studies as rivers


def with_scenario(study, **changes):
    return study | {"scenarios": {"s": changes}}


def small(**keys):
    return drought(squares(p=[0.1, 0.2, np.nan]), "A & B", {"A": {"column": "p"}, "B": 0.5}) | keys


def test_the_three_patterns_of_the_paper(yodo):
    table = yodo.tables["scenario_comparison"].set_index("scenario")
    summary = yodo.tables["drought_summary"].iloc[0]
    assert table.loc[["minimum", "maximum"], "value"].tolist() == pytest.approx([0.1024495, 0.3381747], abs=5e-8)
    assert table["value"].tolist() == pytest.approx([summary["p_top_at_min"], summary["p_top_at_max"]])
    assert table["change"].tolist() == pytest.approx((table["value"] - summary["p_top"]).tolist())


def test_a_share_of_the_risk_has_no_map_of_change(yodo):
    # It rises in one area when the risk falls in the others.
    assert [name for name in yodo.layers["drought_basins__minimum"] if name.endswith("_change")] == ["p_local_change"]


@pytest.mark.parametrize(
    ("study", "key", "value", "layer", "column"),
    [
        (small, "events", {"A": {"column": "p"}, "B": 0.25}, "drought_basins", "p_top"),
        (rivers.study, "reaches", rivers.reaches(required_flow=[5, 11, 5]), "supply_reaches", "reliability"),
        (lifelines.study, "water", lifelines.system(crew=20), "lifeline_meshes", "water_served_h"),
        (canals.study, "sections", [canals.SECTION | {"wind": 8}], "canal_segments", "p_per_km"),
        (levees.study, "water_levels", levees.river(level=[5.5, 6.5] * 2), "levee_sections", "p_failure"),
    ],
    ids=["drought", "supply", "lifeline", "canal", "levee"],
)
def test_a_scenario_is_the_study_with_its_keys_changed(study, key, value, layer, column):
    [(name, section)] = study().items()
    both = geo_risk.run(with_scenario(study(), **{name: {key: value}})).layers
    old, new = (geo_risk.run(each).layers[layer][column] for each in (study(), {name: section | {key: value}}))
    assert both[layer][column].equals(old)
    assert both[f"{layer}__s"][column].equals(new)
    assert both[f"{layer}__s"][f"{column}_change"].tolist() == pytest.approx((new - old).tolist(), nan_ok=True)
    assert (new - old).abs().max() > 0


def test_scenarios_share_their_random_numbers():
    study = lifelines.study(damage=(1, 2, 1, 3), water={"relation": "expected"}, realisations=8)
    more = lifelines.meshes(water_damage=np.array([1, 2, 1, 3]) * 1.02)
    study["scenarios"] = {
        "crews": {"lifeline": {"water": {"crew": 20}}},
        "damage": {"lifeline": {"meshes": more}},
        "luck": {"seed": 1},
    }
    layers = geo_risk.run(study).layers
    base, crews, damage, luck = (
        layers[f"lifeline_meshes{each}"]["water_served_h"] for each in ("", "__crews", "__damage", "__luck")
    )
    assert crews.tolist() == pytest.approx((base / 2).tolist())
    # Drawn afresh, the change would be about as large as the standard error, and as often negative.
    assert 0 <= damage.max() - base.max() < layers["lifeline_meshes"]["water_served_h_se"].max() / 2
    assert not luck.equals(base)


def test_a_canal_is_not_fitted_to_the_same_accidents_again():
    study = canals.study(avoidance_failure=None, groundings=6, years=3)
    busy = [each | {"transits": 2 * each["transits"]} for each in (canals.CARGO, canals.TANKER)]
    layers = geo_risk.run(with_scenario(study, canal={"fleet": busy})).layers
    totals = [layers[name]["groundings_per_year"].sum() for name in ("canal_segments", "canal_segments__s")]
    assert totals[0] == pytest.approx(6 / 3, rel=1e-4)
    assert totals[1] == pytest.approx(2 * totals[0])


def test_land_that_a_scenario_spares_shows_its_gain(tmp_path):
    study = flooded(tmp_path, duration_h=0.1)
    narrow = {"flooding": {"breach_width": 1}}
    layers = geo_risk.run(with_scenario(study, levee=narrow)).layers
    base, scenario = layers["levee_floodplain"], layers["levee_floodplain__s"]
    assert len(scenario) == len(base)
    assert (scenario["p_flooding"] == 0).any()
    assert scenario["p_flooding_change"].sum() == pytest.approx(scenario["p_flooding"].sum() - base["p_flooding"].sum())


def test_features_are_paired_by_what_they_are_and_not_by_their_order():
    other = squares("abcd", p=[0.3, 0.2, 0.1, 0.4])[::-1]
    results = geo_risk.run(with_scenario(small(), drought={"basins": other}))
    changes = results.layers["drought_basins__s"].set_index("id")["p_top_change"]
    assert changes[list("abcd")].tolist() == pytest.approx([0.1, 0, np.nan, np.nan], nan_ok=True)
    assert "1 feature that the base lacks" in results.warnings[-1]


@pytest.mark.parametrize(
    ("base", "changes", "expected"),
    [
        ({"a": {"b": 1, "c": 2}}, {"a": {"b": 3}}, {"a": {"b": 3, "c": 2}}),
        ({"a": [1, 2]}, {"a": [3]}, {"a": [3]}),
        ({"a": "x.csv"}, {"a": {"where": "y > 1"}}, {"a": {"path": "x.csv", "where": "y > 1"}}),
        ([{"id": 1, "q": 1}, {"id": 2, "q": 1}], {"2": {"q": 5}}, [{"id": 1, "q": 1}, {"id": 2, "q": 5}]),
    ],
)
def test_how_keys_are_laid_over_the_study(base, changes, expected):
    assert overridden(base, changes, "", pytest.fail) == expected


def test_a_path_that_replaces_a_source_says_what_is_lost():
    warnings = []
    assert overridden({"path": "a.csv", "units": {"level": "ft"}}, "b.csv", "here", warnings.append) == "b.csv"
    assert "units" in warnings[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"drought": {"per_aera": True}}, 'scenarios.s.drought.per_aera: this key is unknown. Did you mean "per_area"'),
        ({"crs": 6674}, "share one page"),
        ({"canal": {}}, "has no [canal]"),
        ({"without": ["drought.evens"]}, 'Did you mean "events"'),
        ({"drought": {"basins": "absent.gpkg"}}, "scenarios.s, drought.basins"),
    ],
)
def test_a_bad_scenario_is_refused(changes, words):
    assert words in refusal(with_scenario(small(), **changes))


@pytest.mark.parametrize(
    ("study", "changes", "words"),
    [
        (lifelines.study(), {"water": {"links": lifelines.links("ab", "bc")}}, "without 1 mesh that no source reaches"),
        (small(), {"basins": squares(p=[0.15, np.nan, np.nan])}, "7.5% among 1 area"),
        (canals.study(), {"centerline": canals.layer(canals.line(0, 4000))}, "over 4 km"),
        (levees.study(), {"section_length": 100}, "among 6 sections by overflow"),
        (canals.study(outcomes={"a": {"probability": 1, "cost": 1}}), {"currency": "yen"}, "yen a year over 12 km"),
    ],
    ids=["cut off", "no result", "shorter", "more sections", "other money"],
)
def test_totals_that_cover_different_things_are_not_subtracted(study, changes, words):
    results = geo_risk.run(with_scenario(study, **{next(iter(study)): changes}))
    assert words in results.findings[-1]
    assert "cannot be compared" in results.findings[-1]
    table = results.tables["scenario_comparison"]
    assert table["change"].isna().tolist() == table["note"].notna().tolist() != [False] * len(table)


def test_a_top_event_in_other_words_is_still_compared():
    study = drought(squares(), {"T": {"expression": "A & B", "label": "Dry"}}, {"A": 0.2, "B": 0.5})
    other = {"gates": {"T": {"expression": "A | B", "label": "Dry, with no backup"}}}
    assert "rises from 10% to 60%" in geo_risk.run(with_scenario(study, drought=other)).findings[-1]


def test_a_key_added_to_a_bare_value_keeps_that_value():
    found = []
    for permeability in (1e-5, {"mean": 1e-5}):
        study = levees.study(variables=levees.SAND | {"land_level": -8, "permeability": permeability})
        results = geo_risk.run(with_scenario(study, levee={"variables": {"permeability": {"cov": 0.3}}}))
        found.append(results.layers["levee_sections__s"]["p_piping"].tolist())
    assert found[0] == found[1]
    assert min(found[0]) > 0


def test_an_intake_that_moves_is_compared_with_itself():
    intakes = [{"name": "Town", "reach": "end", "demand": 7}, {"name": "Farm", "reach": "top", "demand": 1}]
    study = rivers.study(flows=rivers.record((10, 7.5, 10, 6)), intakes=intakes, method="replay")
    swapped = {"intakes": {"Town": {"reach": "top"}, "Farm": {"reach": "end"}}}
    layers = geo_risk.run(with_scenario(study, supply=swapped)).layers
    assert layers["supply_intakes__s"]["reliability_change"].tolist() == pytest.approx([0.25, -0.5], abs=1e-3)


def test_a_new_pipe_is_not_compared_with_the_one_that_had_its_row():
    other = {"water": {"links": lifelines.links("ad", "bc", "cd")}}
    links = geo_risk.run(with_scenario(lifelines.study(), lifeline=other)).layers["lifeline_water_links__s"]
    assert links["connected_h_change"].isna().tolist() == [True, False, False]


def test_a_mesh_keeps_its_luck_wherever_its_row_is():
    study = lifelines.study(damage=(1, 2, 1, 3), water={"relation": "expected"}, realisations=4)
    results = geo_risk.run(with_scenario(study, lifeline={"meshes": study["lifeline"]["meshes"][::-1]}))
    assert results.findings[-1] == "“s” changes none of the totals."


def test_a_map_stays_when_a_scenario_makes_it_all_zero():
    mended = {"meshes": lifelines.meshes(water_damage=0)}
    layers = geo_risk.run(with_scenario(lifelines.study(), lifeline=mended)).layers
    gain = -layers["lifeline_meshes__s"]["water_person_days_change"]
    assert gain.tolist() == layers["lifeline_meshes"]["water_person_days"].tolist()


def test_only_a_weaker_levee_is_warned_of_its_history():
    history = levees.table(chainage_m=[100], level=[6.3], observed=["survived"])
    study = levees.study(variables={"crest": {"sd": 0.5}}, history=history)
    study["scenarios"] = {
        "lower": {"levee": {"sections": levees.table(chainage_m=[100, 300, 500], crest=[5.5, 7, 8])}},
        "wetter": {"levee": {"water_levels": levees.river(level=[5.5, 6.5] * 2)}},
    }
    assert [each[:14] for each in geo_risk.run(study).warnings if "past floods" in each] == ["Scenario lower"]


def test_the_users_columns_make_way_for_the_changes():
    study = drought(squares(P_TOP_CHANGE=1, p_top_change_input=2), "A", {"A": 0.5})
    found = geo_risk.run(with_scenario(study, drought={"events": {"A": 0.75}})).layers["drought_basins__s"]
    assert found[["p_top_change", "P_TOP_CHANGE_input_input", "p_top_change_input"]].iloc[0].tolist() == [0.25, 1, 2]
