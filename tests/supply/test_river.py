import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geo_risk
from geo_risk.export.classes import shade
from geo_risk.supply import conditional_matrices
from tests.supply.studies import DAY, reaches, record, run, study, wandering
from tests.viewers import colour_at, open_in_qgis

METHODS = pytest.mark.parametrize("method", ["matrix", "replay", "simulation"])
FEW_YEARS = {"years": 32}


@METHODS
def test_the_order_at_the_head_of_a_reach_and_the_mixing(method):
    intakes = [
        {"name": "a", "reach": "top", "demand": 6, "returns": 0.5, "effluent": 8},
        {"name": "b", "reach": "middle", "demand": 9},
    ]
    inflows = [{"reach": "top", "gauge": "G", "concentration": 1}, {"reach": "middle", "flow": 1, "concentration": 4}]
    limits = reaches(required_flow=[4, 1, None], max_concentration=[1, 0.1, 0.1])
    found, results = run(method=method, intakes=intakes, inflows=inflows, reaches=limits, requirements=[], **FEW_YEARS)
    assert found["mean_flow"].tolist() == pytest.approx([4, 0, 0])
    # Equality is success, and a dry step is no failure of quality.
    assert found[["reliability", "quality_reliability"]].to_numpy().ravel() == pytest.approx(
        [1, 1, 0, 1, np.nan, 1], nan_ok=True
    )
    assert np.isnan(found.loc["top", "resiliency"])
    assert results.layers["supply_intakes"]["vulnerability"].tolist() == pytest.approx([0, 1 / 9])
    intakes[1]["max_concentration"] = 2
    quality = run(method=method, intakes=intakes, inflows=inflows, **FEW_YEARS)[1].layers["supply_intakes"][
        "quality_vulnerability"
    ]
    assert quality[1] == pytest.approx((4 * 1 + 3 * 8 + 1 * 4) / 8 / 2 - 1)


@pytest.mark.parametrize(
    ("rule", "releases"),
    [
        ({"release": 4}, [0, 2, 2, 2, 2, 2]),
        ({"release": 4, "rule": "hold", "threshold": 6 * DAY}, [0, 0, 0, 4, 0, 4]),
        ({"release": 4, "rule": "hedge", "threshold": 8 * DAY}, [0, 1, 1.5, 1.75, 1.875, 1.9375]),
        ({"release_table": {"storages": [2 * DAY, 6 * DAY], "releases": [0, 1]}}, [0, 0, 0.5, 0.875, 1, 1]),
    ],
)
@pytest.mark.parametrize("method", ["matrix", "replay"])
def test_release_rules_from_empty(rule, releases, method):
    dam = [{"reach": "top", "capacity": 10 * DAY, "initial_storage": 0} | rule]
    timeline = run(flows=record([2]), reservoirs=dam, method=method, storage_levels=2000)[1].tables["supply_timeline"]
    # On a step of the rule, levels of storage put a share of the chance on either side.
    steps = 3 if rule.get("rule") == "hold" and method == "matrix" else 6
    assert timeline.query("id == 'top'")["mean_flow"][:steps].tolist() == pytest.approx(releases[:steps], abs=0.01)


@METHODS
def test_demands_by_month_reuse_and_concentration_by_flow(method):
    intakes = [{"reach": "top", "demand": [20] + [5] * 11, "returns": 0.8, "reuse": 0.4, "outfall": "end"}]
    inflows = [{"reach": "top", "gauge": "G", "concentration": {"flows": [0, 20], "values": [5, 1]}}]
    found, results = run(
        method=method, intakes=intakes, inflows=inflows, reaches=reaches(max_concentration=2), **FEW_YEARS
    )
    assert results.layers["supply_intakes"]["reliability"][0] == pytest.approx(334 / 365, abs=1e-3)
    assert results.tables["supply_timeline"].query("id == 'end' and month == 2")["mean_flow"].iloc[0] == pytest.approx(
        10 - 3 + 2
    )
    assert found.loc["end", "quality_vulnerability"] == pytest.approx(0.5)


def test_the_papers_figure_1():
    """Eqs. 21 to 24. The two ways rejoin as one draw of the intake, and not as a convolution."""
    taking = np.array([[1, 0, 0, 0], [0.3, 0.7, 0, 0], [0.1, 0.3, 0.6, 0], [0, 0.2, 0.3, 0.5]])
    returning = np.array([[1, 0, 0, 0], [0.2, 0.8, 0, 0], [0.1, 0.2, 0.7, 0], [0, 0.1, 0.4, 0.5]])
    matrices = {
        name: {"levels": [0, 1, 2, 3], "matrix": each.tolist()}
        for name, each in (("intake_matrix", taking), ("return_matrix", returning))
    }
    supply = study(
        reaches=reaches(required_flow=1),
        flows=record([0, 1, 2, 3]),
        intakes=[{"reach": "middle", "outfall": "end", "effluent": 9} | matrices],
    )["supply"]
    left, joined, dirty = np.zeros((4, 4)), np.zeros((4, 4)), np.zeros(4)
    for i, k in zip(*np.tril_indices(4), strict=True):
        left[i, k] = taking[i, i - k]
        for j in range(k, i + 1):
            joined[i, j] += returning[i - k, j - k] * taking[i, i - k]
            dirty[i] += returning[i - k, j - k] * taking[i, i - k] * ((k + 9 * (j - k)) / j if j else 0)
    assert conditional_matrices(supply, "middle", flows=range(4))[0].to_numpy() == pytest.approx(left)
    flow, quality = conditional_matrices(supply, "end", concentrations=[0, 5, 10])
    assert flow.to_numpy() == pytest.approx(joined)
    assert quality.to_numpy() @ [0, 5, 10] == pytest.approx(dirty)


@METHODS
def test_a_random_facility_keeps_the_mean_and_treatment_follows_pollution(method):
    returning = {"levels": [0, 4, 8], "to": [0, 2, 4], "matrix": np.eye(3).tolist()}
    pollution = {"levels": [0, 2], "to": [10, 20], "matrix": [[1, 0], [0, 1]]}
    treatment = {"levels": [10, 20], "to": [2, 6], "matrix": [[1, 0], [0.4, 0.6]]}
    intakes = [
        {
            "reach": "top",
            "demand": 10,
            "return_matrix": returning,
            "pollution_matrix": pollution,
            "treatment_matrix": treatment,
        }
    ]
    found = run(method=method, intakes=intakes, flows=record([5]), reaches=reaches(max_concentration=5), **FEW_YEARS)[
        0
    ].loc["end"]
    assert found[["mean_flow", "quality_reliability"]].tolist() == pytest.approx(
        [2.5, 0.7], abs=0.02 * (method != "matrix") + 1e-9
    )
    assert ("reliability_se" in found) == (method != "matrix")


def braid(**columns):
    ends = {"A": (0, 0, 1, 0), "B": (1, 0, 2, 0), "C": (1, 0, 1.5, 1, 2, 0), "D": (2, 0, 3, 0)}
    shapes = [shapely.LineString(np.reshape(each, (-1, 2)) / 100 + (135, 35)) for each in ends.values()]
    return gpd.GeoDataFrame({"id": list(ends), "required_flow": 1} | columns, geometry=shapes, crs=4326)


NODES = {"from_node": [1, 2, 2, 3], "to_node": [2, 3, 3, 4]}


@pytest.mark.parametrize(
    ("keys", "flows"),
    [
        ({"reaches": braid(**NODES)}, [10, 10, 0, 10]),
        ({"reaches": braid(**NODES, divergence=[0, 2, 1, 0])}, [10, 0, 10, 10]),
        ({"reaches": braid(**NODES, split=[None, None, 0.3, None])}, [10, 7, 3, 10]),
        ({"reaches": braid(split=[None, 0.6, 0.4, None])}, [10, 6, 4, 10]),
        ({"reaches": braid().set_geometry(braid().reverse()), "outlets": "D"}, [10, 10, 0, 10]),
    ],
)
def test_a_braid_counts_its_water_once(keys, flows):
    assert run(inflows=[{"reach": "A", "gauge": "G"}], **keys)[0]["mean_flow"].tolist() == pytest.approx(flows)


def fork(*turned):
    shapes = [
        shapely.LineString(np.array(each) / 100 + (135, 35))
        for each in ([(0, 1), (1, 0)], [(0, -1), (1, 0)], [(1, 0), (2, 0)])
    ]
    return gpd.GeoDataFrame(
        {"id": ["top", "side", "end"], "required_flow": 1},
        geometry=[each.reverse() if at in turned else each for at, each in enumerate(shapes)],
        crs=4326,
    )


@pytest.mark.parametrize("turned", [(0, 1, 2), (0,), (0, 1)])
def test_lines_drawn_from_mouth_to_source_are_oriented_or_refused(turned):
    assert run(reaches=fork(*turned), outlets="end")[0]["mean_flow"].tolist() == pytest.approx([10, 0, 10])
    with pytest.raises(geo_risk.InputError, match="name the last reach in `outlets`"):
        run(reaches=fork(*turned))


def test_a_tributary_that_ends_midway_along_a_reach():
    lines = reaches(required_flow=1).drop(columns="downstream")
    lines.loc[0, "geometry"] = shapely.LineString([(135.15, 35.1), (135.15, 35)])
    found, results = run(reaches=lines, outlets="end")
    assert found["mean_flow"].tolist() == pytest.approx([10, 0, 10])
    assert "top end midway" in results.warnings[0]


def test_runoff_comes_from_the_named_or_the_nearest_gauge():
    gauges = pd.DataFrame({"id": ["G", "007"], "area_km2": [100, 50], "lon": [135.0, 135.3], "lat": 35.0})
    lines = reaches(area_km2=[50, 10, 25], gauge=[None, "007", None])
    found, _ = run(reaches=lines, gauges=gauges, inflows=None, flows=record(**{"007": [4]}), required_share=0.5)
    assert (
        pytest.approx(np.array([[5, 5.8, 7.8], [2.5, 2.9, 3.9]])) == found[["mean_flow", "mean_required"]].to_numpy().T
    )


def test_intakes_from_a_layer_of_points_with_months_units_and_their_own_columns():
    points = gpd.GeoDataFrame(
        {"name": ["x", "y"], "demand": [1000, 2000], "demand_7": [None, 14_000], "owner": ["A", "B"]},
        geometry=shapely.points([(135.15, 35.001), (135.25, 35)]),
        crs=4326,
    )
    intakes = run(intakes={"path": points.to_crs(6674), "units": {"demand": "L/s"}})[1].layers["supply_intakes"]
    assert intakes[["name", "reach", "owner"]].to_numpy().tolist() == [["x", "middle", "A"], ["y", "end", "B"]]
    assert intakes["reliability"].tolist() == pytest.approx([1, 334 / 365])


def test_too_many_states_bring_simulation_and_say_so():
    dam = [{"reach": "middle", "capacity": 30 * DAY, "release": 8}]
    found, results = run(flows=record(wandering(3653)), reservoirs=dam, max_states=100, years=64)
    assert results.tables["supply_summary"]["method"][0] == "simulation"
    assert "64 years were simulated" in " ".join(results.warnings)
    assert found["reliability_se"].min() > 0


def test_the_cheapest_plan():
    options = {
        "dam": {"cost": 5, "reservoirs": {"D": {"capacity": 40 * DAY}}},
        "big": {"cost": 9, "reservoirs": {"D": {"capacity": 80 * DAY}}},
        "save": {"cost": 2, "intakes": {"T": {"demand": 4}}},
        "clean": {"cost": 1, "intakes": {"T": {"effluent": 1}}},
    }
    keys = {
        "flows": record([20] * 4 + [0] * 6),
        "method": "replay",
        "reaches": reaches(max_concentration=[None, None, 2]),
        "options": options,
    }
    keys |= {"reservoirs": [{"name": "D", "reach": "top", "capacity": 20 * DAY, "release": 5, "concentration": 1}]}
    keys |= {"intakes": [{"name": "T", "reach": "middle", "demand": 6, "returns": 0.5, "effluent": 9}]}
    _, results = run(plan={"reliability": 0.99, "quality_reliability": 0.99}, **keys)
    plans = results.tables["supply_plans"]
    assert (len(plans), plans["cost"].is_monotonic_increasing) == (12, True)
    assert plans.query("meets == 'yes'")[["options", "cost"]].to_numpy().tolist() == [
        ["dam, save, clean", 8],
        ["big, save, clean", 12],
    ]


DAM = {"name": "D", "reach": "top", "capacity": 1e7, "release": 5}
TOWN = {"name": "T", "reach": "middle", "demand": 5}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"reaches": reaches(downstream=["middle", "end", "top"])}, ["loop", "middle → end"]),
        ({"reaches": braid(from_node=[1, 2, 3, 3], to_node=[2, 3, 2, 4])}, ["loop", "B", "C"]),
        ({"reaches": reaches(downstream=["middle", "sea", "0"])}, ['"middle" drains to "sea"']),
        ({"reaches": braid(**NODES, split=[None, 0.5, 0.3, None])}, ["do not add up to 1"]),
        ({"reaches": braid(**NODES, split=[None, 70, 30, None])}, ["percentage"]),
        ({"reaches": reaches()}, ["nothing is required"]),
        ({"reaches": reaches(required_flow_1=3)}, ["only some months"]),
        ({"flows": pd.concat([record(), record([3], 1)])}, ["2001-01-01 comes twice"]),
        ({"flows": record([-5, 1])}, ["below 0"]),
        ({"flows": record(days=100), "seasons": 4}, ["month 7 has under two"]),
        ({"flows": record()[::30], "step": "day"}, ['step = "month"']),
        ({"seasons": 5}, ["1, 2, 3, 4, 6 or 12"]),
        ({"inflows": [{"reach": "tip", "gauge": "G"}]}, ['Did you mean "top"?']),
        ({"inflows": [{"reach": "top", "gauge": "G"}, {"reach": "top", "gauge": "H"}]}, ["no flows for the gauge H"]),
        ({"inflows": None}, ["no gauge feeds"]),
        ({"reservoirs": [DAM | {"rule": "hedge"}]}, ["threshold"]),
        ({"reservoirs": [DAM | {"initial_storage": 0.5}]}, ["in m³"]),
        ({"reservoirs": [DAM, DAM]}, ["comes twice"]),
        ({"intakes": [TOWN | {"returns": 80}]}, ["percentage"]),
        ({"intakes": [TOWN | {"returns": 0.5, "outfall": "top"}]}, ["loop", "outfall"]),
        ({"intakes": [TOWN | {"effluent": 5}]}, ["Add `returns`"]),
        ({"intakes": [TOWN | {"demand": [1, 2]}]}, ["twelve"]),
        (
            {"intakes": [TOWN | {"intake_matrix": {"levels": [0, 1], "matrix": [[0, 1], [0, 1]]}}]},
            ["more water than comes in"],
        ),
        ({"intakes": [TOWN | {"intake_matrix": {"levels": [0, 1], "matrix": [[1, 0], [0.5, 0.4]]}}]}, ["row 2", "0.9"]),
        ({"intakes": pd.DataFrame({"demand": [1], "lon": 135, "lat": 36})}, ["row 1", "max_offset"]),
        (
            {
                "intakes": [TOWN],
                "options": {"a": {"cost": 1, "intakes": {"X": {"demand": 1}}}},
                "plan": {"reliability": 1},
            },
            ['"X" is not among'],
        ),
        ({"leading_gauge": "H"}, ["not a gauge"]),
    ],
)
def test_check_refuses(keys, words):
    with pytest.raises(geo_risk.InputError) as caught:
        geo_risk.check(study(**keys))
    assert [each for each in words if each not in str(caught.value)] == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"reservoirs": [DAM | {"capacity": 12}]}, "capacity is in m³"),
        ({"reservoirs": [DAM | {"release": 500, "capacity": 1e9}]}, "three times its mean inflow"),
        ({"reservoirs": [DAM], "reaches": reaches(max_concentration=3)}, "Quality is not assessed at 3 places"),
        ({"inflows": [{"reach": "end", "gauge": "G"}]}, "No water reaches 2 reaches"),
        ({"reaches": braid(**NODES), "inflows": [{"reach": "A", "gauge": "G"}]}, "went to the first reach there (B)"),
        ({"reaches": fork()}, "leaves by end"),
        ({"reaches": reaches(required_flow=1, area_km2=5)}, "brings no runoff"),
        ({"flows": record(days=800)}, "only 2.2 years"),
        ({"flows": record([5] * 999 + [99_999])}, "list it in `missing`"),
    ],
)
def test_warnings(keys, words):
    assert words in "\n".join(geo_risk.check(study(**keys)))


@pytest.mark.parametrize(
    "keys",
    [
        {"flows": record([0])},
        {"flows": record([5, np.nan, 5, 1]), "method": "replay", "reservoirs": [DAM | {"release": 0}]},
        {
            "reaches": reaches(),
            "intakes": [TOWN | {"name": "_$x$"}],
            "timeline_years": 2,
            "timeline_month": 4,
            "timeline_reaches": "end",
        },
    ],
    ids=["no water", "no timeline", "only an intake"],
)
def test_degenerate_studies_are_written(keys, tmp_path):
    results = run(**keys)[1]
    assert tmp_path / "map.html" in results.write(tmp_path)
    assert "nan" not in " ".join(results.findings)


@pytest.mark.usefixtures("qgis")
def test_reaches_are_widened_by_their_flow(tmp_path, chromium):
    run(inflows=[{"reach": "end", "gauge": "G"}])[1].write(tmp_path)
    [layer] = [
        each for each in open_in_qgis(tmp_path / "project.qgz")["layers"] if each["visible"] and each.get("colours")
    ]
    dry, wet = shade(1), shade(0)
    assert layer["picture"][wet] > 1.5 * layer["picture"][dry] > 0
    with chromium(tmp_path / "map.html") as page:
        assert [colour_at(page, 135.05, 35, down) for down in (0, 4)] == [dry, None]
        assert [colour_at(page, 135.25, 35, down) for down in (0, 4)] == [wet, wet]
        # A reach that is never short is not among the worst.
        assert page.locator("#worst b").all_text_contents() == ["0%", "0%"]


def test_the_main_cause_tells_a_dry_river_from_a_used_one():
    intakes = [{"name": "town", "reach": "end", "demand": 4}]
    found, _ = run(reaches=reaches(required_flow=[1, 9, 7]), flows=record((10, 10, 10, 8)), intakes=intakes)
    assert found["main_cause"].fillna("none").tolist() == ["none", "drought", "use"]
