"""Ordinary studies in which a careless answer would look plausible."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geo_risk
from geo_risk.job import Job
from geo_risk.sources.reader import Reader
from geo_risk.sources.units import convert
from geo_risk.supply import record_indices
from geo_risk.supply.analysis import Settings, read
from geo_risk.supply.outcome import compute
from geo_risk.supply.words import method as method_text
from tests.supply.studies import DAY, reaches, record, run, study, wandering

DAM = {"name": "D", "reach": "top", "capacity": 3e6, "release": 8}
TOWN = {"name": "T", "reach": "middle", "demand": 8}
NOTHING = {"a": {"cost": 1, "intakes": {"T": {"demand": 7}}}}


def test_levels_that_would_shorten_the_failures_bring_simulation():
    keys = {"flows": record(wandering(7305), 7305), "reservoirs": [DAM | {"capacity": 2e8, "release": 12}]}
    keys |= {"reaches": reaches(required_flow=12), "years": 320, "flow_levels": 12}
    truth = run(method="simulation", **keys)[0]["resiliency"]["end"]
    fixed, results = run(storage_levels=12, **keys)
    assert fixed["resiliency"]["end"] > 1.3 * truth
    assert "Raise `storage_levels`" in " ".join(results.warnings)
    chosen, results = run(max_states=700, **keys)
    assert "too coarse" in " ".join(results.warnings)
    assert chosen["resiliency"]["end"] == pytest.approx(truth, rel=0.1)


def test_a_plan_that_fails_on_the_record_is_said_to():
    flows = wandering(40 * 365) * np.where(np.arange(40 * 365) // 365 // 5 == 4, 0.45, 1)
    options = {"big": {"cost": 1, "reservoirs": {"D": {"capacity": 1.5e8}}}}
    keys = {"reaches": reaches(), "reservoirs": [DAM], "intakes": [TOWN], "step": "dekad"}
    _, results = run(flows=record(flows, len(flows)), options=options, plan={"reliability": 0.97}, **keys)
    assert results.tables["supply_plans"][["meets", "meets_replay"]].iloc[1].tolist() == ["yes", "no"]
    assert "falls short when the record is replayed" in " ".join(results.findings)


@pytest.mark.parametrize("flows", [(12, 2), (2, 12)])
def test_the_strictest_requirement_holds(flows):
    found, _ = run(requirements=[{"reach": "middle", "required_flow": each} for each in flows])
    assert found["reliability"].tolist() == [1, 0, 1]


def test_a_plans_reaches_are_matched_like_any_other_id():
    lines = reaches(id=["01", "02", "03"], downstream=["02", "03", None], required_flow=[None, None, 9])
    keys = {"reaches": lines, "inflows": [{"reach": "01", "gauge": "G"}], "intakes": [TOWN | {"reach": "02"}]}
    _, results = run(options=NOTHING, plan={"reliability": 0.9, "places": ["T", "3"]}, **keys)
    assert set(results.tables["supply_plans"]["meets"]) == {"no"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"reaches": reaches(), "plan": {"reliability": 0.9, "places": ["end"]}}, "nothing is required at"),
        (
            {
                "reaches": reaches(max_concentration=3),
                "reservoirs": [DAM | {"reach": "middle"}],
                "plan": {"quality_reliability": 0.9},
            },
            "not known at middle, end",
        ),
        ({"requirements": [{"reach": "end"}], "plan": {"reliability": 0.9}}, "requires nothing"),
    ],
)
def test_no_plan_passes_where_nothing_is_judged(keys, words):
    with pytest.raises(geo_risk.InputError, match=words):
        run(intakes=[TOWN], options=NOTHING, **keys)


@pytest.mark.parametrize("drawn_upstream", [False, True])
def test_points_are_served_from_upstream_down(drawn_upstream):
    points = gpd.GeoDataFrame(
        {"name": ["lower", "upper"], "demand": 8}, geometry=shapely.points([(135.18, 35), (135.12, 35)]), crs=4326
    )
    lines = reaches().set_geometry(reaches().reverse()) if drawn_upstream else reaches()
    assert run(reaches=lines, intakes=points)[1].layers["supply_intakes"]["reliability"].tolist() == [0, 1]


def test_a_river_held_at_its_required_flow_does_not_fail():
    natural = wandering(7305)
    held = np.where(natural > 4, np.maximum(natural, 8), natural)
    found, _ = run(flows=record(held, 7305), reaches=reaches(required_flow=8))
    assert found["reliability"]["end"] == pytest.approx(np.mean(held >= 8), abs=0.002)


def test_a_tables_flood_release_is_no_target_and_a_table_excludes_another_rule():
    table = {"storages": [0, 1e6, 3e6], "releases": [0, 8, 25]}
    dam = {"name": "D", "reach": "top", "capacity": 3e6, "release_table": table}
    assert run(reservoirs=[dam])[1].layers["supply_reservoirs"]["reliability"].isna().all()
    rules = {"table": {"release_table": table}, "hedge": {"rule": "hedge", "threshold": 1e6}}
    options = {name: {"cost": 1, "reservoirs": {"D": rule}} for name, rule in rules.items()}
    _, results = run(reservoirs=[DAM], options=options, plan={"reliability": 0.9}, method="replay")
    assert results.tables["supply_plans"]["options"].tolist() == ["", "table", "hedge"]


def test_a_concentration_by_month_from_a_table():
    inflows = pd.DataFrame({"reach": ["top"], "gauge": "G", "concentration": 1, "concentration_7": 9})
    found, _ = run(reaches=reaches(max_concentration=3), inflows=inflows)
    assert found["quality_reliability"]["end"] == pytest.approx(334 / 365)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"flows": record().query("date.dt.month > 4 or date.dt.year < 2003")}, "gaps fall mostly in some months"),
        ({"reaches": reaches(max_concentration=3), "intakes": [TOWN | {"returns": 0.5}]}, "as clean as it was taken"),
        ({"step": "month", "reservoirs": [DAM | {"capacity": 8 * 30.6 * DAY}]}, "less than one month's release"),
    ],
)
def test_warnings(keys, words):
    assert words in "\n".join(geo_risk.check(study(**keys)))


def test_acre_feet():
    assert convert(1.0, "acre-ft", "m3") == pytest.approx(1233.48, rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"storage_levels": 12}, "Raise `storage_levels`"), ({"max_states": 700}, "were simulated instead")],
)
def test_levels_that_are_too_coarse_for_only_a_plan_are_said_to_be(keys, words):
    options = {"big": {"cost": 1, "reservoirs": {"D": {"capacity": 2e8, "release": 12}}}}
    keys |= {"flows": record(wandering(7305), 7305), "reservoirs": [DAM | {"release": 1}], "flow_levels": 12}
    _, results = run(
        reaches=reaches(required_flow=[None, None, 1]), years=32, options=options, plan={"resiliency": 0.1}, **keys
    )
    [warning] = results.warnings
    assert "1 plan (big)" in warning
    assert words in warning


def test_an_option_that_leaves_quality_unknown_is_refused():
    keys = {
        "reaches": reaches(downstream=None, max_concentration=[None, None, 3]),
        "inflows": [{"reach": "middle", "gauge": "G"}, {"reach": "end", "gauge": "G", "concentration": 1}],
        "options": {"back": {"cost": 1, "intakes": {"T": {"returns": 0.5, "outfall": "end"}}}},
    }
    with pytest.raises(geo_risk.InputError, match=r"back.*quality.*`effluent`"):
        run(intakes=[TOWN], plan={"quality_reliability": 0.9}, **keys)


def test_a_reach_that_never_fails_is_not_named_as_the_worst():
    flows, side = record([1] + [10] * 24_999, 25_000), {"reach": "middle", "flow": 9}
    _, results = run(flows=flows, inflows=[{"reach": "top", "gauge": "G"}, side], method="replay")
    assert "below its required flow is top" in results.findings[0]


def test_a_timeline_from_one_year_of_record_has_no_standard_error():
    timeline = run(flows=record(wandering(400), 400), method="replay")[1].tables["supply_timeline"]
    assert (timeline["reliability"].count(), timeline["reliability_se"].count()) == (3 * 365, 0)


@pytest.mark.parametrize(("method", "forgets"), [("matrix", True), ("replay", False)])
def test_a_replay_as_published_is_not_said_to_forget_its_inflows(method, forgets):
    job, settings = Job(), Settings.model_validate(study(reservoirs=[DAM], as_published=True, method=method)["supply"])
    said = " ".join(method_text(compute(read(settings, Reader(Path(), job.warn)), job)))
    assert ("spill is lost" in said, "The results are the chain's" in said) == (True, forgets)
    assert ("each step's inflow is independent" in said) == forgets


def test_too_many_years_are_refused_where_coarse_levels_could_bring_simulation():
    with pytest.raises(geo_risk.InputError, match="would not fit in memory"):
        run(reservoirs=[DAM], years=1_000_000)


@pytest.mark.parametrize(
    ("values", "keys", "words"),
    [([5, -9999, 6], {}, "NaN for a gap"), ([5, np.inf], {}, "NaN for a gap"), ([5, 6], {"exponent": 0}, "exponent")],
)
def test_a_series_with_a_mark_for_no_data_or_a_power_of_0_is_refused(values, keys, words):
    with pytest.raises(geo_risk.InputError, match=words):
        record_indices(values, 4, **keys)
