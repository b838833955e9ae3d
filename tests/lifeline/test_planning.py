import numpy as np
import pytest

from tests.lifeline.studies import halves, meshes, nodes, run, system

# Two separate ends, each with its own source. The east has most of the people and little of the damage.
TWO_ENDS = {"nodes": nodes([0, 3]), "areas": halves(share=[0.8, 0.2], priority=[1, 2])}
DAMAGE = (32, 0, 0, 10)


def test_strategies_by_hand():
    _, results = run(damage=DAMAGE, water=TWO_ENDS)
    waits = results.tables["lifeline_strategies"].set_index("strategy")["mean_outage_h"]
    # The middle meshes are reached from whichever end is repaired first.
    wanted = {"own": 0.6 * 40 + 0.4 * 42, "even": 0.9 * 20 + 4.2, "damage": 42, "population": 0.9 * 10 / 0.7 + 4.2}
    assert waits.to_dict() == pytest.approx(wanted | {"trunk_first": 0.9 * 20 + 4.2, "searched": 0.9 * 10 + 4.2})
    plan = results.tables["lifeline_plans"].query("strategy == 'searched'")
    assert plan.set_index("area")["share"].to_dict() == {"east": 1, "west": 0}


def test_a_strategy_can_be_mapped():
    found, _ = run(damage=DAMAGE, water=TWO_ENDS | {"strategy": "searched"})
    assert found["water_served_h"].tolist() == pytest.approx([42, 10, 10, 10])


def test_the_fewest_workers_for_a_deadline():
    summary = run(damage=DAMAGE, water=TWO_ENDS, deadline_days=0.25)[1].tables["lifeline_summary"].iloc[0]
    assert summary[["deadline_crew", "deadline_strategy", "deadline_served"]].tolist() == [
        17,
        "searched",
        pytest.approx(0.9),
    ]


@pytest.mark.parametrize("seed", range(4))
def test_that_crew_makes_the_deadline_and_one_fewer_does_not(seed):
    # With one source, nine in ten people are connected just when the last mesh is.
    water = {"areas": halves(), "work_by_hour": [0] * 8 + [1] * 9 + [0] * 7, "delay_h": 7, "relation": "expected"}
    keys = {"meshes": meshes(water_damage=np.random.default_rng(seed).uniform(0, 30, 4)), "start": "2030-01-01T03:00"}
    keys |= {"deadline_days": 2, "confidence": 0.8, "realisations": 30, "search_trials": 0}
    crew = int(run(water=water, **keys)[1].tables["lifeline_strategies"]["crew_needed"][0])
    enough, too_few = (
        run(water=water | {"crew": each}, **keys)[0]["water_chance_day_2"][3] for each in (crew, crew - 1)
    )
    assert enough >= 0.8 > too_few


def test_a_deadline_before_work_starts_cannot_be_met():
    _, results = run(water={"delay_h": 72}, deadline_days=2)
    assert results.tables["lifeline_summary"]["deadline_crew"].isna().all()
    assert "cannot make it" in " ".join(results.findings)


def test_advice_that_would_hold_up_the_other_system_says_so():
    # Water needs the west mesh's power. Reconnecting the east first leaves that for last.
    both = meshes(power_damage=[12, 0, 0, 10], water_damage=0, population=[450, 0, 0, 550])
    power = system(nodes=nodes([0, 3]), areas=halves(share=[1, 0]))
    water = {"nodes": nodes([0, 3], needs=["power", None, None, None]), "areas": halves(source=["a", "d"])}
    _, results = run(meshes=both, water=water, power=power)
    summary = results.tables["lifeline_summary"]
    assert summary["mean_outage_h"].tolist() == pytest.approx([0.45 * 12, 0.45 * 12 + 0.55 * 22])
    assert summary["better_outage_h"].tolist() == pytest.approx([0.45 * 22, 0.45 * 22 + 0.55 * 10])
    assert "together would grow by 10%" in " ".join(results.findings)


def test_supply_is_that_of_the_deadline_itself_and_not_of_the_hours_around_it():
    # Seven workers mend the four breaks in 5.7 hours, and the deadline is at 5.76.
    _, results = run(damage=[4, 0, 0, 0], deadline_days=0.24)
    assert results.tables["lifeline_summary"][["deadline_crew", "deadline_served"]].iloc[0].tolist() == [7, 1]
    assert "Even so" not in " ".join(results.findings)


@pytest.mark.parametrize("elsewhere", [5e4, 2e5], ids=["decades", "centuries"])
def test_what_the_deadlines_crew_leaves_for_later_does_not_matter(elsewhere):
    # One worker reconnects the east in 10 hours, and would then need ages for the west.
    water = TWO_ENDS | {"crew": 1000}
    summary = run(damage=[elsewhere, 0, 0, 1], water=water, deadline_days=1)[1].tables["lifeline_summary"]
    assert summary[["deadline_crew", "deadline_served"]].iloc[0].tolist() == pytest.approx([1, 0.9])


def test_advice_says_what_it_is_measured_against_when_another_strategy_is_mapped():
    both = meshes(power_damage=DAMAGE, water_damage=0)
    _, results = run(meshes=both, water={"needs": "power"}, power=system(**TWO_ENDS, strategy="even"))
    # Water is out for 42 hours either way. Power is out for 22.2 as mapped, and 13.2 at best.
    assert "would fall by 14% from those that are mapped" in " ".join(results.findings)
