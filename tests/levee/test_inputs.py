import geopandas as gpd
import numpy as np
import pytest
import shapely

import geo_risk
from tests.levee.literal import STANDARDS
from tests.levee.studies import PLANE, SAND, SAND_HEAD, line, river, run, study, table

TWO_BANKS = line([(0, 0), (590, 0)], [(0, 80), (590, 80)], id=["01", "02"])
BERM = {"add": {"crest": 1}, "cost": 1}


def test_a_section_takes_its_lowest_crest_or_else_one_interpolated():
    sections, _ = run(sections=table(chainage_m=[0, 50, 150, 450], crest=[9, 6, 7, 8]))
    assert sections["crest"].tolist() == pytest.approx([6, 7.5, 8])
    assert sections["p_overflow"].tolist() == pytest.approx([1e-2, 10**-3.5, 1e-4])
    assert sections[["from_m", "to_m"]].to_numpy().ravel() == pytest.approx([0, 200, 200, 400, 400, 590], abs=0.1)


def test_levels_are_interpolated_between_stations_with_different_periods():
    levels = table(
        chainage_m=[-100, -100, 700, 700, 700], return_period=[10, 100, 10**0.5, 1000, 10_000], level=[5, 6, 5.5, 8, 9]
    )
    sections, _ = run(water_levels=levels)
    assert sections["p_overflow"][:2].tolist() == pytest.approx([10**-1.75, 10**-2.5])
    assert sections["share_extrapolated"][:2].tolist() == pytest.approx([10**-0.25, 1])


@pytest.mark.parametrize(
    "source",
    [
        table(chainage_m=["12k100", "12+300", "１２．５ｋ"], crest=[6, 7, 8]),
        {
            "path": table(km=[12.1, 12.3, 12.5], crest=[6, 7, 8]),
            "columns": {"chainage_m": "km"},
            "units": {"chainage_m": "km"},
        },
        {"path": table(chainage_m=["397+00", "403+50", "410+10.5"], crest=[6, 7, 8]), "units": {"chainage_m": "ft"}},
        gpd.GeoDataFrame(
            {"crest": [8, 6, 7]}, geometry=shapely.points([(500, 9), (100, -30), (300, 0)]), crs=PLANE
        ).to_crs(3857),
        {
            "path": table(e=[100, 300, 500], n=0, crest=[6, 7, 8]),
            "columns": {"x": "e", "y": "n"},
            "crs": PLANE,
            "swap_xy": False,
        },
    ],
)
def test_ways_to_write_a_place(source):
    sections, _ = run(
        lines=line(start_m=["12k000"]), sections=source, water_levels=river(chainage_m=[12_000] * 2 + [12_590] * 2)
    )
    assert sections["crest"].tolist() == [6, 7, 8]
    assert sections["section"][0] == "levee at 12–12.2 km"


def test_start_m_turns_the_line_and_each_section_keeps_its_features_columns():
    sections, warnings = run(
        lines=line([(590, 0), (250, 0)], [(250, 0), (0, 0)], start_m=[250, 0], owner=["east", "west"])
    )
    assert sections.geometry[0].coords[0] == (0, 0)
    assert sections["owner"].tolist() == ["west", "east", "east"]
    assert "start_m" not in warnings


def test_a_ring_levee():
    sections, _ = run(lines=line([(0, 0), (150, 0), (150, 150), (0, 150), (0, 0)]))
    assert sections["p_overflow"].tolist() == pytest.approx([1e-2, 1e-3, 1e-4])


@pytest.mark.parametrize("first", [[(0, 0), (150, 0)], [(150, 0), (0, 0)]])
def test_start_m_sets_where_a_ring_begins_and_which_way_it_runs(first):
    parts = (first, [(150, 0), (150, 150), (0, 150)], [(0, 150), (0, 0)])
    sections, warnings = run(lines=line(*parts, start_m=[0, 150, 450]))
    assert (sections.geometry[0].coords[:2], sections["from_m"][1]) == ([(0, 0), (150, 0)], 200)
    assert "start_m" not in warnings


def test_a_line_drawn_from_the_wrong_end_is_noticed_and_can_be_reversed():
    crests = gpd.GeoDataFrame({"chainage_m": [90], "crest": 7}, geometry=shapely.points([(500, 0)]), crs=PLANE)
    assert "410 m from its points" in run(sections=crests)[1]
    sections, warnings = run(sections=crests, reverse=["levee"])
    assert sections.geometry[0].coords[0] == (590, 0)
    assert "from its points" not in warnings


def test_gauges_past_the_ends_or_on_another_river_do_not_distort_the_levels():
    lines = line([(0, 0), (590, 0)], [(300, 100), (300, 1000)], id=["main", "brook"])
    given = table(return_period=[10, 100] * 3, level=[4.1, 5.1, 5.9, 6.9, 9, 10])
    places = np.repeat([(-600, 0), (1200, 0), (300, 950)], 2, axis=0)
    levels = gpd.GeoDataFrame(given, geometry=shapely.points(places), crs=PLANE)
    sections, _ = run(lines=lines, sections=[], variables={"crest": 7}, water_levels=levels)
    assert sections["p_overflow"][:2].tolist() == pytest.approx([10**-3.2, 1e-3], rel=1e-3)


def test_losses_stay_in_their_polder():
    lines = line([(0, 0), (400, 0)], [(400, 0), (590, 0)], polder=["town", "farm"])
    sections, _ = run(lines=lines, losses=table(chainage_m=[0, 450], return_period=2, loss=[9000, 9]))
    assert sections["loss_given_failure"].tolist() == pytest.approx([9000, 9000, 9])


def test_a_shape_at_every_post_does_not_hide_a_boring_further_off():
    soils = table(chainage_m=[100, 300, 500], land_level=6 - SAND_HEAD, **SAND)
    soils.loc[1:, ["blanket", "aquifer", "d70", "permeability"]] = np.nan
    sections, _ = run(sections=soils)
    assert sections["p_piping"].tolist() == pytest.approx([0.01] * 3, rel=1e-5)
    assert sections["survey_distance_m"].tolist() == pytest.approx([0, 200, 395], abs=0.1)


def test_points_go_to_the_nearer_bank_and_gauges_serve_both():
    crests = gpd.GeoDataFrame({"crest": [6, 7]}, geometry=shapely.points([(300, 10), (300, 70)]), crs=PLANE)
    levels = gpd.GeoDataFrame(
        river().drop(columns="chainage_m"), geometry=shapely.points(river()["chainage_m"], 30), crs=PLANE
    )
    sections, _ = run(lines=TWO_BANKS, sections=crests, water_levels=levels)
    assert sections["p_overflow"].tolist() == pytest.approx([1e-2] * 3 + [1e-3] * 3)
    assert sections[["levee", "drawn_side"]].to_numpy()[[0, 3]].tolist() == [["01", -1], ["02", 1]]


def test_points_find_their_own_among_levees_far_apart():
    lines = line(*([(0, 5000 * each), (590, 5000 * each)] for each in range(3)), id=["a", "b", "c"])
    points = shapely.points([(300, 10_900), (300, -20), (1400, 5000)])
    crests = gpd.GeoDataFrame({"crest": [8, 6, 7]}, geometry=points, crs=PLANE)
    assert run(lines=lines, sections=crests)[0]["crest"].tolist() == [6] * 3 + [7] * 3 + [8] * 3
    with pytest.raises(geo_risk.InputError, match=r"lies 900\d.* m from the levee"):
        run(lines=lines, sections=crests.set_geometry(shapely.points([(0, 0), (0, 5000), (300, 19_000)]), crs=PLANE))


def test_soil_scenarios_are_weighted_and_the_distance_reported():
    soils = table(chainage_m=[120, 120, 480], weight=[1, 3, None], land_level=np.array([6, 7, 8]) - SAND_HEAD, **SAND)
    sections, warnings = run(sections=soils)
    assert sections["p_piping"].tolist() == pytest.approx([0.25e-2 + 0.75e-3] * 2 + [1e-4], rel=1e-5)
    assert sections["survey_distance_m"].tolist() == pytest.approx([20, 180, 15], abs=0.1)
    assert "weights do not add up to 1 for 2 sections (levee at 0–0.4 km)" in warnings


def test_a_mode_without_its_inputs_is_null_and_said():
    soils = table(chainage_m=[100, 300, 500], land_level=6 - SAND_HEAD, **SAND | {"d70": [7.5e-4, -9999, 7.5e-4]})
    sections, warnings = run(sections=[table(chainage_m=[100, 300, 500], crest=7), soils])
    assert sections["p_piping"].isna().tolist() == [False, True, False]
    assert sections["p_failure"].tolist() == pytest.approx([1e-2, 1e-3, 1e-2], rel=1e-5)
    assert sections["assessed"].tolist() == ["overflow, piping", "overflow", "overflow, piping"]
    assert sections[["p_slip", "share_slip", "risk"]].isna().all().all()
    assert "Piping is not assessed, for want of d70. This holds for 1 section (levee at 0.2–0.4 km)" in warnings


def test_a_levee_with_no_water_levels_is_kept_with_no_result():
    sections, warnings = run(lines=TWO_BANKS, sections=[], variables={"crest": 7}, water_levels=river(levee="01"))
    assert sections["p_failure"].isna().tolist() == sections["priority"].isna().tolist() == [False] * 3 + [True] * 3
    assert "for want of water levels" in warnings


def test_rows_of_a_levee_that_was_filtered_out_are_no_fault():
    sections, _ = run(
        lines={"path": TWO_BANKS, "where": "id == '02'"},
        sections=table(levee=["01", "02"], chainage_m=300, crest=[6, 7]),
    )
    assert sections["crest"].tolist() == [7] * 3


def test_a_response_surface_that_could_not_be_checked_claims_no_error():
    slope = {"land_level": 2, "crest_width": 5, "land_slope": 2, "river_slope": 2, "unit_weight": 19}
    results = geo_risk.run(study(variables=slope | {"cohesion": 5, "friction_angle": 25}))
    assert results.layers["levee_sections"]["p_slip"].notna().all()
    assert "slip_surface_error" not in results.layers["levee_sections"]


def test_slip_from_a_fragility_table():
    sections, _ = run(slip={"fragility": table(chainage_m=300, level=[6.499, 6.501], probability=[0, 1])})
    assert sections["p_slip"].tolist() == pytest.approx([10**-2.5] * 3, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"water_levels": river(return_period=[0.1, 0.01] * 2)}, ["row 1, return_period", "Is it a probability?"]),
        ({"water_levels": river(level=[6, 5, 5, 6])}, ["row 2", "level falls from 6 to 5"]),
        ({"water_levels": river(return_period=10)}, ["row 2", "different level"]),
        ({"water_levels": river(bed_level=5.5), "water_level_model": "weibull"}, ["at 0–0.2 km", "datums"]),
        ({"water_level_model": "weibull"}, ["three return periods", '"table"']),
        ({"lines": line([(0, 0), (200, 0)], [(260, 0), (590, 0)])}, ["no `id`", "gap of 60.", "m at latitude 36.0"]),
        ({"lines": TWO_BANKS}, ['no column "levee"']),
        ({"lines": TWO_BANKS, "sections": table(levee=["03"], chainage_m=0, crest=7)}, ['"03" is not an `id`']),
        ({"sections": table(station=[0], crest=7)}, ['no column "chainage_m"', "It has: station, crest"]),
        ({"sections": table(chainage_m=[0], top=7)}, ["no variable", "It has: chainage_m, top"]),
        ({"sections": table(chainage_m=[12_000], crest=7)}, ["start_m"]),
        ({"sections": table(chainage_m=["0k100", "0.5"], crest=7)}, ['"0.5" is not clear']),
        ({"sections": table(chainage_m=["1+20"], crest=7)}, ["stations in feet"]),
        ({"sections": table(chainage_m=[0], d70=0.25)}, ["row 1, d70", "unit"]),
        ({"sections": table(chainage_m=[0], d70=2e-4)}, ["no mode can be assessed", "overflow needs crest"]),
        ({"sections": table(chainage_m=0, land_level=[1, 2], crest=7)}, ["2 rows at this place differ", "`weight`"]),
        ({"sections": [table(chainage_m=[0], crest=7)] * 2}, ["also gives crest"]),
        (
            {"sections": gpd.GeoDataFrame({"crest": [7]}, geometry=shapely.points([(0, 5000)]), crs=PLANE)},
            ["max_offset"],
        ),
        ({"history": table(chainage_m=[0], level=5, observed="boils")}, ['Did you mean "boil"?']),
        ({"history": table(chainage_m=[800], level=5, observed="boil")}, ["row 1", "off the levee"]),
        ({"losses": table(chainage_m=[0], loss=5)}, ["cannot be tied to floods"]),
        ({"slip": {"fragility": table(chainage_m=0, level=[5, 6], probability=[10, 50])}}, ["percentage"]),
        ({"slip": {"method": "response_surface"}}, ["needs `standardise`"]),
        ({"variables": {"permeabilty": 1e-4}}, ['Did you mean "permeability"?']),
        ({"variables": {"crest": {"sd": 1, "cov": 0.1}}}, ["both sd and cov"]),
        ({"variables": {"d70": {"distribution": "lognormal", "cov": 12}}}, ["percentage"]),
        ({"variables": {"land_slope": {"sd": 1}}}, ["no spread"]),
        ({"measures": {"a": {"add": {"crest": 1}}}}, ["costs nothing"]),
        ({"measures": {"a": {"add": {"crest": 1e5}, "cost": 1}}}, ["measures.a", "makes crest impossible"]),
        ({"measures": {"a": BERM}, "investment": {"budget": 1}}, ["`losses`"]),
    ],
)
def test_check_refuses(keys, words):
    with pytest.raises(geo_risk.InputError) as caught:
        geo_risk.check(study(**keys))
    assert [each for each in words if each not in str(caught.value)] == []


POLYNOMIAL = {
    "slip": {"standardise": {name: {"mean": mean, "sd": sd} for name, (mean, sd) in STANDARDS.items()}},
    "variables": {name: mean for name, (mean, _) in STANDARDS.items() if name not in {"head", "hydraulic_gradient"}}
    | {"base_width": 20, "land_level": 4, "friction_angle": 20},
}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"lines": line([(0, 0), (400, 0)], [(590, 0), (400, 0)])}, "drawn in both directions"),
        (
            {"lines": line([(0, 0), (400, 0)], [(400, 0), (590, 0)], start_m=[0, 500])},
            "begins at 400 m along the ground",
        ),
        ({"sections": table(chainage_m=[0.1, 0.3, 0.5], crest=7)}, 'chainage_m = "km"'),
        ({"sections": table(chainage_m=[300], crest=30)}, "one datum and unit"),
        ({"sections": table(chainage_m=[300], crest=3)}, "passes the crest in most years"),
        (
            {"water_levels": table(chainage_m=300, return_period=[10, 100, 200], level=[5, 6, 6])},
            "never to rise above it",
        ),
        ({"water_levels": river()[:2]}, "stop short of 2 sections"),
        (
            {
                "water_levels": table(chainage_m=300, return_period=[2, 10, 100, 1000], level=[1, 5, 5.2, 9]),
                "water_level_model": "weibull",
            },
            "Weibull curve misses",
        ),
        ({"history": table(chainage_m=[0], level=5, observed="Boil")}, "was not used"),
        ({"history": table(chainage_m=[0], level=6.5, observed="survived")}, "all but impossible"),
        ({"losses": table(chainage_m=300, discharge=[500, 600], loss=[1, 2])}, "no logistic curve fits"),
        ({"losses": table(chainage_m=300, discharge=[17_000, 21_000], loss=[1, 2])}, "do not overlap"),
        ({"variables": {"cohesion": 5}}, "no assessed mode uses cohesion"),
        ({"variables": SAND | {"land_level": 0, "permeability": {"mean": 1e-5, "cov": 0.6}}}, "Make it lognormal"),
        ({"method": "monte_carlo", "samples": 1000}, "Raise `samples`"),
        ({"sections": table(chainage_m=[0], crest=7, **{"Permeability (cm/s)": 1e-4})}, "If it is permeability"),
        ({"sections": table(chainage_m=0, crest=[6, 7], weight=0.5)}, "different crests"),
        (
            {"sections": gpd.GeoDataFrame({"crest": [7]}, geometry=shapely.points([(9, 300)]), crs=PLANE)},
            "300 m from a levee",
        ),
        (
            {"sections": table(chainage_m=[0, 200, 400], crest=8), "water_levels": river(level=[5, 6, 7, 8])},
            "river slopes so much",
        ),
        (
            {
                "sections": table(chainage_m=[100, 500], crest=[7, None]),
                "losses": table(chainage_m=0, return_period=[1e4, 1e5], loss=5),
            },
            "smaller than any",
        ),
        ({"variables": SAND | {"land_level": 0, "d70": {"mean": 2e-4, "sd": 0.03}}}, "over twice its mean"),
        ({"variables": SAND | {"land_level": 0}, "section_length": 2000}, "several weak spots"),
        (
            {"variables": SAND, "sections": table(chainage_m=[100, 500], land_level=0, aquifer=9, d70=[2e-4, None])},
            "has no d70 for 1 section",
        ),
        (POLYNOMIAL, "friction_angle is over three standard deviations"),
    ],
)
def test_warnings(keys, words):
    assert words in run(**keys)[1]
