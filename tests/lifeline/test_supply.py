"""Whole studies whose answers are worked by hand. Undisturbed, the meshes are restored at 0, 20, 20 and 40 hours."""

import numpy as np
import pandas as pd
import pytest

import geo_risk
from geo_risk.lifeline.statistics import in_turn
from tests.lifeline.studies import halves, links, meshes, nodes, run, study, system

DEMAND = {"demand_m3_day": 2400}


def hours_lost(found, name="water"):
    return (24 * found[f"{name}_person_days"] / found["population"]).tolist()


def test_with_no_capacities_supply_follows_availability():
    found, results = run()
    assert found["water_repaired_h"].tolist() == pytest.approx([0, 20, 0, 40])
    assert found["water_served_h"].tolist() == found["water_restored_h"].tolist() == pytest.approx([0, 20, 20, 40])
    assert hours_lost(found) == pytest.approx([0, 20, 20, 40])
    timeline = results.tables["lifeline_timeline"].set_index("time_h")["share_served"]
    assert timeline[[0, 19, 20, 39, 40]].tolist() == pytest.approx([0.1, 0.1, 0.6, 0.6, 1])
    assert results.layers["lifeline_water_links"]["connected_h"].tolist() == pytest.approx([20, 20, 40])
    assert results.warnings == []


def with_power(**water):
    """Water is undamaged. Power comes from the east, and is restored at 30.5, 10.25, 0 and 0 hours."""
    both = meshes(water_damage=0, power_damage=[25.375, 5.125, 0, 0])
    return run(meshes=both, water={"needs": "power"} | water, power=system(nodes=nodes(3)))


def test_a_source_waits_for_its_own_mesh():
    found, results = with_power()
    assert found["power_served_h"].tolist() == pytest.approx([30.5, 10.25, 0, 0])
    assert found["water_served_h"].tolist() == found["water_delay_h"].tolist() == pytest.approx([30.5] * 4)
    summary = results.tables["lifeline_summary"].iloc[0]
    assert summary[["person_days", "person_days_alone"]].tolist() == pytest.approx([30.5 * 1000 / 24, 0])


def test_a_source_follows_the_availability_in_its_district():
    # The plant's own mesh has power. Its district has 70% until 10.25 hours, then 90%.
    found, _ = with_power(nodes=nodes(3))
    assert hours_lost(found) == pytest.approx([0.3 * 10.25 + 0.1 * 20.25] * 4)
    assert found["water_served_h"].tolist() == pytest.approx([10.25] * 4)
    # With a quarter to spare, it gives 87.5% and then all.
    assert hours_lost(with_power(nodes=nodes(3, capacity_m3_day=3000), **DEMAND)[0]) == pytest.approx(
        [0.125 * 10.25] * 4
    )


@pytest.mark.parametrize(
    ("keys", "lost"),
    [
        ({"backup_h": 12.5}, 18),
        ({"backup_h": 31}, 0),
        ({"sources": {"a": {"storage_m3": 1000}}, **DEMAND}, 20.5),
        ({"sources": {"a": {"storage_m3": 1000}}, "backup_h": 5, **DEMAND}, 15.5),
        ({"sources": {"a": {"storage_m3": 9000}}, **DEMAND}, 0),
        ({"sources": {"a": {"storage_m3": 9000, "pumped": True}}, **DEMAND}, 30.5),
        ({"sources": {"a": {"needs": "nothing"}}}, 0),
    ],
)
def test_backup_storage_and_pumps(keys, lost):
    found, _ = with_power(**keys)
    assert hours_lost(found) == pytest.approx([lost] * 4)
    assert found["water_served_h"].tolist() == pytest.approx([30.5 if lost else 0] * 4)


def test_dependence_both_ways_needs_no_loop():
    both = meshes(water_damage=[0, 0, 0, 40], power_damage=[15, 0, 0, 0])
    found, _ = run(meshes=both, water={"needs": "power"}, power=system(nodes=nodes(3), needs="water"))
    assert found["water_served_h"].tolist() == pytest.approx([15, 15, 15, 40])
    assert found["power_served_h"].tolist() == pytest.approx([40] * 4)


def test_each_area_depends_on_its_own_source():
    areas, sources = halves(), nodes([0, 3], needs=["power", None, None, None])
    assert with_power(needs=None, nodes=sources, areas=areas)[0]["water_served_h"].tolist() == pytest.approx(
        [30.5, 30.5, 0, 0]
    )
    named = with_power(needs=None, nodes=sources, areas=halves(source=["d", "a"]))[0]
    assert named["water_served_h"].tolist() == pytest.approx([0, 0, 30.5, 30.5])


def test_workers_weigh_in_the_availability_while_they_are_there():
    both = meshes(water_damage=0, power_damage=[24, 0, 0, 0], workers=[1000, 0, 0, 0])
    keys = {"start": "2030-01-07T00:00", "workers_by_hour": [0] * 9 + [1] * 8 + [0] * 7}
    found, _ = run(meshes=both, water={"needs": "power", "nodes": nodes(3)}, power=system(nodes=nodes(3)), **keys)
    assert hours_lost(found) == pytest.approx([16 * 0.1 + 8 * 0.55] * 4)
    assert found["water_served_h"].tolist() == pytest.approx([17] * 4)


def test_with_no_population_every_mesh_counts_the_same_whatever_its_workers():
    both = meshes(water_damage=0, power_damage=[24, 0, 0, 0], workers=[1000, 0, 0, 0]).drop(columns="population")
    _, results = run(meshes=both, water={"needs": "power", "nodes": nodes(3)}, power=system(nodes=nodes(3)))
    assert results.tables["lifeline_summary"]["mean_outage_h"][0] == pytest.approx(24 / 4)


def test_as_published_half_the_town_gets_a_quarter_of_the_water():
    keys = {"meshes": meshes(population=250, water_damage=[0, 0, 10, 0]), "water": DEMAND}
    sound, printed = (run(as_published=each, **keys)[1].tables["lifeline_timeline"].iloc[1] for each in (False, True))
    assert (sound["produced_m3"], sound["delivered_m3"]) == pytest.approx((50, 50))
    assert (printed["produced_m3"], printed["delivered_m3"]) == pytest.approx((50, 25))


def test_leaks_shrink_with_the_open_repairs_and_tankers_serve_those_cut_off():
    found, results = run(damage=[0, 0, 0, 40], water=DEMAND | {"leak_m3_day": 24, "tanker_litres_day": 3})
    # The 60 m³ an hour lose 40 at first, and under 6 after 34 hours.
    assert found["water_served_h"].tolist() == pytest.approx([34, 34, 34, 40])
    end = results.tables["lifeline_timeline"].iloc[-1]
    assert (end["leaked_m3"], end["trucked_m3"]) == pytest.approx((40 * 40 / 2, 400 * 0.003 * 40 / 24))


@pytest.mark.parametrize("seed", range(8))
def test_the_water_balance_closes(seed):
    random = np.random.default_rng(seed)
    sources = nodes(
        [0, 3],
        capacity_m3_day=random.uniform(800, 3000, 4),
        storage_m3=random.uniform(0, 900, 4),
        pumped=[False] * 3 + [True],
    )
    water = DEMAND | {"nodes": sources, "areas": halves(), "needs": "power", "leak_m3_day": random.uniform(0, 200)}
    water |= {"tanker_litres_day": 20, "demand_by_hour": random.uniform(0.2, 2, 24).tolist(), "relation": "expected"}
    both = meshes(
        water_damage=random.uniform(0, 15, 4), power_damage=random.uniform(1, 15, 4), workers=random.uniform(0, 500, 4)
    )
    keys = {"start": "2030-05-01T17:20", "realisations": 3, "as_published": seed > 5}
    timeline = run(meshes=both, water=water, power=system(nodes=nodes(1)), **keys)[1].tables["lifeline_timeline"]
    flows = timeline[timeline["system"] == "water"]
    into, out = flows["produced_m3"] + flows["trucked_m3"], flows["delivered_m3"] + flows["leaked_m3"]
    assert (into - out).tolist() == pytest.approx((flows["stored_m3"] - flows["stored_m3"][0]).tolist(), abs=1e-7)
    assert flows["stored_m3"].between(0, sources["storage_m3"][[0, 3]].sum() + 1e-9).all()
    assert (flows[["produced_m3", "delivered_m3", "leaked_m3"]].diff()[1:] >= -1e-9).all().all()
    assert flows["share_served"].iloc[-1] == 1


def test_a_plant_that_is_too_small_in_normal_times_is_said_and_no_outage():
    found, results = run(water=DEMAND | {"nodes": nodes(capacity_m3_day=1000)})
    assert hours_lost(found) == pytest.approx([0, 20, 20, 40])
    assert "more than a can give" in results.warnings[-1]


@pytest.mark.parametrize(("switching_h", "wanted"), [(5, 5), (60, 20), (None, 20)])
def test_a_normally_open_link_joins_after_the_switching_time(switching_h, wanted):
    around = links("ab", "bc", "cd", "ac", normally_open=[False] * 3 + [True])
    around.loc[3, "geometry"] = around.geometry[0].interpolate(0).buffer(1e-4).exterior
    keys = {"links": around} | ({"switching_h": switching_h} if switching_h else {})
    assert run(water=keys)[0]["water_restored_h"][2] == pytest.approx(wanted)


def test_poisson_damage_against_its_closed_form():
    found, results = run(damage=[0, 0, 0, 2.5], water={"relation": "expected"}, realisations=1500, report_days=[2 / 24])
    last = found.iloc[3]
    assert last["water_served_h_se"] == pytest.approx((2.5 / 1500) ** 0.5, rel=0.1)
    assert abs(last["water_served_h"] - 2.5) < 3 * last["water_served_h_se"]
    assert last[["water_served_p50_h", "water_served_p90_h"]].tolist() == [2, 5]
    chance, error = last.filter(like="chance_day")
    assert abs(chance - np.exp(-2.5) * (1 + 2.5 + 2.5**2 / 2)) < 3 * error
    assert results.tables["lifeline_summary"]["person_days"][0] == pytest.approx(found["water_person_days"].sum())


def test_workers_change_no_digit(monkeypatch):
    monkeypatch.setattr("geo_risk.lifeline.statistics._WORTH_PROCESSES", 0)
    given = study(water={"relation": "expected"}, realisations=40)
    one, two = (geo_risk.run(given, workers=workers).layers["lifeline_meshes"] for workers in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_blocks_from_the_cache_wait_their_turn():
    assert list(in_turn([(1, "b"), (3, "d"), (0, "a"), (2, "c")])) == list("abcd")


def test_the_main_cause_is_the_longest_part_of_the_wait():
    assert run()[0]["water_main_cause"].fillna("none").tolist() == ["none", "repairs", "network", "repairs"]
    both = meshes(water_damage=[0, 0, 0, 40], power_damage=[15, 0, 0, 0])
    found, _ = run(meshes=both, water={"needs": "power"}, power=system())
    assert found["water_main_cause"].tolist() == ["dependence"] * 3 + ["repairs"]
