import numpy as np
import pytest
import shapely

import geo_risk
from tests.canal.studies import CARGO, SECTION, TANKER, course, layer, line, run, study, xy

TWO = [SECTION | {"from_km": 0, "to_km": 5.33}, SECTION | {"from_km": 5.33, "to_km": 12, "wind": 6}]
OUTCOMES = {
    "damage": {"probability": 0.5, "cost": 10, "bearer": "Owner"},
    "spill": {"after": "damage", "classes": "tanker", "probability": 0.1, "cost": 400},
}


def total(**keys):
    return run(**keys)[0]["entries"].sum()


@pytest.mark.parametrize("length", [130, 4000, 50_000])
def test_totals_do_not_depend_on_the_segments(length):
    segments, results = run(sections=TWO, segment_length=length, outcomes=OUTCOMES)
    usual = run(sections=TWO, outcomes=OUTCOMES)[1].tables["canal_summary"].iloc[0]
    assert segments["entries"].sum() == pytest.approx(usual["entries"], rel=1e-4)
    assert results.tables["canal_summary"].iloc[0].to_dict() == pytest.approx(usual.to_dict(), rel=1e-4, nan_ok=True)


@pytest.mark.parametrize("crs", [3857, 28992, "+proj=utm +zone=31 +units=ft"])
def test_totals_do_not_depend_on_the_coordinate_system(crs):
    assert total(centerline=layer(line(), crs=crs)) == pytest.approx(total(), rel=1e-5)


def test_totals_do_not_depend_on_the_direction():
    keys = {"sections": [SECTION | {"offset": 15}]}
    assert total(centerline=layer(line(12_000, 0)), **keys) == pytest.approx(total(**keys), rel=1e-6)


def test_parts_out_of_order_reversed_and_repeated():
    parts = layer(line(0, 1000), line(12_000, 7000), line(7000, 1000), line(12_000, 7000))
    segments, results = run(centerline=parts, sections=TWO)
    assert segments["entries"].tolist() == pytest.approx(run(sections=TWO)[0]["entries"].tolist())
    assert (segments["to_km"] - segments["from_km"]).min() > 0.99
    assert results.warnings == []


@pytest.mark.parametrize(
    ("start", "wanted"), [(None, 0), ("west", 0), ("north", 1), ([5.0, 52.0], 0), ([5.11, 52.05], 1)]
)
def test_where_chainage_starts(start, wanted):
    segments, _ = run(start=start, start_km=10)
    ends = shapely.get_coordinates(layer(line()).geometry)[[0, -1]]
    assert (*segments.geometry[1].coords[0], segments["from_km"][1]) == pytest.approx((*ends[wanted], 10))


def test_radii_are_measured_unless_given():
    assert run()[0]["radius_m"][[2, 6, 7, 11]].tolist() == pytest.approx(
        [np.nan, 3000, 3000, np.nan], rel=0.002, nan_ok=True
    )
    given = run(sections=[TWO[0] | {"radius": 7000}, TWO[1] | {"radius": 99_999}])[0]["radius_m"]
    assert given[[2, 7]].tolist() == pytest.approx([7000, np.nan], nan_ok=True)


@pytest.mark.parametrize("polygons", ["land", "water", "tiles"])
def test_widths_from_banks(polygons):
    water = line(-500, 12_500).buffer(150).union(shapely.box(2000, -900, 3000, 900))
    land = shapely.box(-2000, -3000, 15_000, 15_000).difference(water)
    tiles = [water.intersection(shapely.box(-9e4, low, 9e4, high)) for low, high in ((-9e4, 40), (40.01, 9e4))]
    shapes = {"land": [land], "water": [water], "tiles": tiles}[polygons]
    section = {key: value for key, value in SECTION.items() if key != "surface_width"}
    segments, results = run(banks=layer(*shapes, crs=3857), sections=[section])
    assert segments["surface_width_m"].tolist() == pytest.approx([300, 300, 400, *[300] * 9], abs=0.3)
    assert segments["flags"].dropna().to_dict() == {3: "width capped"}
    assert "km 2–3" in results.warnings[0]


def test_the_avoidance_failure_is_recovered_from_synthetic_accidents():
    expected = 40 * run(sections=TWO, segment_length=5330)[0]["groundings_per_year"].to_numpy()
    random, covered, estimates = np.random.default_rng(0), [], []
    for first, second in random.poisson([expected[0], expected[1:].sum()], (40, 2)).tolist():
        sections = [TWO[0] | {"groundings": first}, TWO[1] | {"groundings": second}]
        found = run(sections=sections, avoidance_failure=None, years=40)[1].tables["canal_summary"].iloc[0]
        covered.append(found["avoidance_failure_low"] < 2e-4 < found["avoidance_failure_high"])
        estimates.append(found["avoidance_failure"])
    assert (np.mean(estimates), sum(covered) >= 35) == (pytest.approx(2e-4, rel=0.05), True)


def test_a_count_is_set_against_its_own_section_only():
    results = run(sections=[TWO[0] | {"groundings": 8}, TWO[1]], avoidance_failure=None, years=4, segment_length=5330)[
        1
    ]
    assert results.layers["canal_segments"]["groundings_per_year"][0] == pytest.approx(2, rel=1e-3)


def test_the_least_works_just_meet_the_limit():
    section = SECTION | {"radius": 1200, "bottom_width": 60, "wind": 0}
    keys = {"fleet": [TANKER | {"beam": 30}]}
    limit = 0.9 * run(sections=[section], **keys)[0]["p_per_km"][2]
    found = run(sections=[section], allowable=limit, **keys)[0].loc[2]
    wider = {name: section[name] + found["widen_m"] for name in ("surface_width", "fairway_width", "bottom_width")}
    for change in (wider, {"depth": 20 + found["deepen_m"]}, {"radius": found["ease_to_m"]}):
        assert run(sections=[section | change], **keys)[0]["p_per_km"][2] == pytest.approx(limit, rel=1e-5)


def test_works_are_0_within_the_limit_and_null_with_a_reason_where_nothing_will_do():
    works = ["widen_m", "deepen_m", "ease_to_m"]
    assert (run(allowable=1e-3)[0][works] == 0).all(axis=None)
    found = run(allowable=1e-14, fleet=[CARGO])[0].loc[2]
    assert found[works].isna().all()
    assert all(each in found["works_note"] for each in ("spread out", "floats at the buoys", "no bend"))


def test_a_class_that_reaches_the_bed():
    sections = [TWO[0], TWO[1] | {"depth": 15}]
    segments, results = run(sections=sections, allowable=1e-3)
    assert segments["p_grounding"][[6, 9]].tolist() == pytest.approx([0.25, 0.25], rel=1e-3)
    assert results.tables["canal_summary"]["groundings_per_year"][0] == pytest.approx(3000, rel=1e-3)
    assert (segments["blocked_classes"][9], 0 < segments["deepen_m"][9] < 1e-3) == ("tanker", True)
    assert "too shallow for tanker" in results.findings[0]


def test_the_event_tree_by_hand():
    tables = run(outcomes=OUTCOMES, sections=[SECTION | {"loss_factor": 2}])[1].tables
    cargo, tanker = tables["canal_classes"]["groundings_per_year"]
    assert tables["canal_outcomes"]["per_year"].tolist() == pytest.approx([0.5 * (cargo + tanker), 0.05 * tanker])
    assert tables["canal_summary"]["risk"][0] == pytest.approx(2 * (5 * cargo + 25 * tanker))
    assert run()[0]["risk"].isna().all()


def test_plans_are_priced_and_do_what_they_say():
    keys = {"outcomes": OUTCOMES, "allowable": 1.2e-5, "sections": [SECTION | {"cost_factor": 2}]}
    segments, results = run(costs={"widen": 0.05, "deepen": 0.4, "ease": 0.3, "budget": 20}, **keys)
    plans, measures = results.tables["canal_plans"].set_index("plan"), results.tables["canal_measures"]
    assert (plans["over_limit"]["limit"], plans["cost"]["budget"] <= 20, plans["net_benefit"].idxmax()) == (
        0,
        True,
        "least_total",
    )
    assert measures["benefit_cost"].is_monotonic_decreasing
    [work] = measures.query("segment == 2 and measure == 'deepen' and size_m == 2").itertuples()
    deeper = run(**keys | {"sections": [SECTION | {"depth": 22}]})[0]
    assert (work.cost, work.risk_removed) == pytest.approx((1.6, segments["risk"][2] - deeper["risk"][2]))


def test_as_published_is_linear():
    segments, _ = run(as_published=True, avoidance_failure=0.5)
    assert segments["p_grounding"].tolist() == pytest.approx((0.5 * segments["entries"]).tolist())


def test_an_uncovered_stretch_is_null_and_own_columns_pass_through(tmp_path):
    sections = [TWO[0] | {"bed": "rock"}, TWO[1] | {"from_km": 7, "bed": "sand"}]
    segments, results = run(sections=sections, allowable=1e-5, costs={"widen": 1, "budget": 1e-3})
    assert segments.index[segments["p_grounding"].isna()].tolist() == [6, 7]
    assert segments["bed"][[1, 12]].tolist() == ["rock", "sand"]
    assert "km 5–7" in results.warnings[0]
    assert tmp_path / "map.html" in results.write(tmp_path)


@pytest.mark.parametrize(
    "keys",
    [
        {
            "centerline": layer(shapely.LineString([(0, 0), (300, 0)])),
            "costs": {"ease": 1, "budget": 5},
            "outcomes": OUTCOMES,
        },
        {"centerline": layer(shapely.Point(0, 0).buffer(2000).exterior), "allowable": 0.5, "costs": {"widen": 1}},
        {"sections": [SECTION | {"sigma": 0.1}], "allowable": 1e-6, "costs": {"widen": 1, "budget": 5}},
    ],
    ids=["one short segment", "a ring", "no risk at all"],
)
def test_degenerate_studies_are_written(keys, tmp_path):
    assert tmp_path / "map.html" in run(**keys)[1].write(tmp_path)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"centerline": layer(line(0, 5000), line(5100, 12_000))}, ["gap of 100.0 m", "latitude 52.00"]),
        ({"centerline": layer(line(), shapely.LineString([(1000, 0), (1000, 900)]))}, ["branches", "`where`"]),
        ({"start": [52.0, 5.0]}, ["not near an end"]),
        ({"start": "top"}, ["names no end"]),
        ({"sections": [SECTION, SECTION]}, ["from_km"]),
        ({"sections": [TWO[0], TWO[1] | {"from_km": 5}]}, ["row 2", "inside the section before"]),
        ({"sections": [SECTION | {"from_km": 0, "to_km": 12_000}]}, ['to_km = "m"']),
        (
            {"sections": [SECTION | {"fairway_width": 300, "buoy_depth": 25}]},
            ["wider than the surface", "deeper than the canal"],
        ),
        ({"sections": [SECTION | {"wind": -3}]}, ["below 0"]),
        ({"sections": [SECTION | {"radius": 0}]}, ["for a straight"]),
        ({"sections": [SECTION | {"surface_width": None}]}, ["`banks`"]),
        (
            {"sections": [SECTION | {"surface_width": None}], "banks": layer(shapely.box(5e4, 0, 6e4, 9))},
            ["no bank lies within"],
        ),
        ({"fleet": [CARGO, CARGO]}, ["comes twice"]),
        ({"fleet": [CARGO | {"speed": 0, "transits": 0}]}, ["speed", "no class has any"]),
        ({"avoidance_failure": None}, ["`groundings` and `years`"]),
        ({"avoidance_failure": None, "groundings": 0, "years": 5}, ["perfectly safe"]),
        ({"outcomes": {"a": {"probability": 30}}}, ["percentage"]),
        ({"outcomes": {"a": {"probability": 1, "after": "a"}}}, ["loop"]),
        ({"outcomes": {"a": {"probability": 1, "classes": ["tankers"]}}}, ['Did you mean "tanker"?']),
        ({"costs": {"budget": 5}}, ["prices no works"]),
    ],
)
def test_check_refuses(keys, words):
    with pytest.raises(geo_risk.InputError) as caught:
        geo_risk.check(study(**keys))
    assert [each for each in words if each not in str(caught.value)] == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"fleet": [CARGO | {"speed": 8}]}, "knots"),
        ({"fleet": [CARGO | {"tonnage": 900}]}, "give its `lag`"),
        ({"sections": [SECTION | {"from_km": 0, "to_km": 15}]}, "goes past the centreline"),
        ({"centerline": layer(line(5000, 12_000), line(0, 5000))}, "does not begin at an end"),
        (
            {
                "sections": [TWO[0] | {"groundings": 90}, TWO[1] | {"groundings": 2}],
                "avoidance_failure": None,
                "years": 9,
            },
            "hardly chance",
        ),
    ],
)
def test_warnings(keys, words):
    assert words in "\n".join(run(**keys)[1].warnings)


def test_no_plan_claims_to_remove_a_blockage_twice():
    _, results = run(sections=[SECTION | {"depth": 14.5}], costs={"deepen": 1, "budget": 0.6})
    assert "canal_plans" not in results.tables
    assert "No plans were drawn up" in " ".join(results.warnings)


def test_water_that_covers_part_of_the_line():
    keys = {
        "banks": layer(line(0, 5000).buffer(125, cap_style="flat")),
        "sections": [SECTION | {"surface_width": None}],
    }
    with pytest.raises(geo_risk.InputError, match="banks_are"):
        run(**keys)
    widths = run(banks_are="water", **keys)[0]["surface_width_m"]
    assert widths[[2, 9]].tolist() == pytest.approx([250, np.nan], abs=0.3, nan_ok=True)


def test_a_radius_that_the_line_does_not_show_turns_the_worse_way():
    keys = {"sections": [SECTION | {"radius": 1500, "offset": 25}], "forward_share": 1, "fleet": [CARGO]}
    found = [
        run(centerline=layer(shapely.LineString([(0, 0), (2000, bend), (4000, 0)])), **keys)[0]["entries"][2]
        for bend in (-1, 1, -150)
    ]
    assert found == pytest.approx([found[2]] * 3, rel=1e-3)


def test_the_main_cause_is_what_a_segment_would_be_safest_without():
    calm = SECTION | {"wind": 0, "current": 0}
    sections = [calm | {"from_km": 0, "to_km": 10}, SECTION | {"from_km": 10, "to_km": 12, "wind": 14}]
    tight = layer(shapely.LineString(xy(course(np.linspace(0, 12_000, 241), radius=1500)[0])))
    assert run(centerline=tight, sections=sections)[0]["main_cause"][[2, 6, 12]].tolist() == ["width", "bend", "drift"]
    assert set(run(sections=[calm | {"depth": 14}])[0]["main_cause"]) == {"depth"}


def test_the_limit_is_also_met_where_a_grounding_costs_nothing():
    keys = {"outcomes": OUTCOMES, "allowable": 1.2e-5, "costs": {"widen": 2, "budget": 5}}
    segments, results = run(sections=[SECTION | {"loss_factor": 0}], **keys)
    plan = results.tables["canal_plans"].set_index("plan").loc["limit"]
    assert (plan["over_limit"], plan["cost"]) == (0, pytest.approx(2 * segments["widen_m"].sum(), rel=1e-4))
    assert segments["best_measure"].isna().all()
    assert "removes none of the risk" in " ".join(results.findings)


def test_a_scenario_need_not_explain_the_accidents_of_the_base():
    base = study(sections=[SECTION | {"groundings": 30}], avoidance_failure=None, years=10)
    wider = {"sections": [SECTION | {"groundings": 30, "fairway_width": 270}]}
    results = geo_risk.run(base | {"scenarios": {"wider": {"canal": wider}}})
    before, after = (results.layers[f"canal_segments{each}"]["groundings_per_year"].sum() for each in ("", "__wider"))
    assert after < before / 2
    assert results.warnings == []
