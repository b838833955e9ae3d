import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal, norm

from geo_risk.supply import record_indices
from geo_risk.supply.fitting import Counted, Lognormal, fitted_chain, levels_of
from geo_risk.supply.year import Record, Year
from tests.supply.studies import DAY, reaches, record, run, wandering

INDICES = ["reliability", "resiliency", "vulnerability"]


@pytest.mark.parametrize("kind", [Counted, Lognormal])
@pytest.mark.parametrize("width", [None, 4.0])
def test_every_step_of_a_season_has_that_seasons_mean_flow(kind, width):
    year, steps = Year("pentad", [1, 5, 9]), np.delete(np.arange(72 * 15), range(100, 130))
    lead = wandering(len(steps), 0.7) * (1 + steps % 72 / 30)
    flows = np.array([lead, np.maximum(lead**0.5 * wandering(len(steps), 0.8, 1) / 10 - 1.5, 0)])
    given = Record(year, steps, flows)
    chain = fitted_chain(kind(given), levels_of(kind(given), 12, width), {1})
    last = 2
    chances = chain.seasons[last].chances[:, None] * chain.seasons[last].given[1]
    for season in year.season_of_month[year.months_from(1, 72)]:
        step, last = chain.between(last, season), season
        chances = np.einsum("ab,ac,cbd->cd", chances, step.onward, step.kept[1])
        means = [chances.sum(axis=1) @ chain.levels[0], chances.sum(axis=0) @ chain.levels[1]]
        wanted = flows[:, given.seasons == season].mean(axis=1)
        assert means[0] == pytest.approx(wanted[0], rel=2e-3)
        assert means[1] == pytest.approx(wanted[1], rel=5e-3)


def test_with_no_facilities_the_chain_gives_back_the_record():
    flows = wandering(15_000)
    found, _ = run(flows=record(flows, 15_000), reaches=reaches(required_flow=[4, 7, 15]))
    for required, indices in zip((4, 7, 15), found[INDICES].to_numpy(), strict=True):
        assert indices == pytest.approx(list(record_indices(flows, required).values()), abs=0.018)


def test_lognormals_against_their_closed_form():
    found, _ = run(flows=record(wandering(60_000, 0.7), 60_000), fit="lognormal", flow_levels=100)
    score = np.log(0.5) / 0.6
    both = multivariate_normal.cdf([score, score], cov=[[1, 0.7], [0.7, 1]])
    assert found.loc["top", INDICES[:2]].tolist() == pytest.approx(
        [1 - norm.cdf(score), 1 - both / norm.cdf(score)], abs=0.015
    )


def test_leaving_the_inflow_out_of_the_state_hides_most_failures():
    dam = [{"reach": "middle", "capacity": 60 * DAY, "release": 8}]
    keys = {"flows": record(wandering(20_000, 0.7), 20_000), "reservoirs": dam, "reaches": reaches(required_flow=8)}
    sound, printed = (run(as_published=each, **keys)[0].loc["end"] for each in (False, True))
    assert 1 - sound["reliability"] == pytest.approx(1 - sound["reliability_replay"], rel=0.25)
    assert 1 - printed["reliability"] < (1 - sound["reliability"]) / 10
    assert (sound["mean_flow"], printed["mean_flow"]) == pytest.approx((sound["natural_flow"], 8), rel=2e-3)


def test_a_large_reservoir_is_not_frozen_by_its_levels():
    dam = [{"reach": "middle", "capacity": 5000 * DAY, "release": 12}]
    found, _ = run(reservoirs=dam, storage_levels=5)
    assert found["mean_flow"].tolist() == pytest.approx([10] * 3)


@pytest.mark.parametrize("step", ["day", "pentad", "dekad", "month"])
def test_29_february_shifts_no_season(step):
    dates = pd.date_range("1990-01-01", "2029-12-31")
    flows = pd.DataFrame({"date": dates, "G": np.where(dates.month == 3, 1.0, 10)})
    timeline = run(flows=flows, seasons=12, step=step, fit="count")[1].tables["supply_timeline"]
    assert timeline["reliability"].tolist() == pytest.approx((timeline["month"] != 3).astype(float).tolist(), abs=1e-5)


@pytest.mark.parametrize("method", ["matrix", "replay"])
def test_no_transition_is_counted_across_a_gap(method):
    # Every low spell that ends does so in a gap, except one in four.
    found, results = run(
        flows=record([1, 1, np.nan, 9, 9, np.nan, 9, 1, 9, 1, np.nan, 1, 1, 1, np.nan], 3000), method=method
    )
    assert found.loc["top", "resiliency"] == pytest.approx(
        0.25 if method == "replay" else 0.29, abs=0.001 if method == "replay" else 0.05
    )
    assert "800 of its 3,000 days were left out" in " ".join(results.warnings)


def test_a_gauge_that_forgets_is_said_and_can_be_made_to_remember():
    keys = {
        "flows": record(2 * wandering(9000), 9000, H=wandering(9000, seed=1)),
        "reaches": reaches(downstream=None, required_flow=[7, None, 7]),
    }
    keys["inflows"] = [{"reach": "top", "gauge": "G"}, {"reach": "end", "gauge": "H"}]
    found, results = run(**keys)
    assert "The gauge H follows its last step" in results.warnings[0]
    kept, results = run(persistent="H", **keys)
    wanted = record_indices(keys["flows"]["H"], 7)["resiliency"]
    assert (results.warnings, kept.loc["end", "resiliency"]) == ([], pytest.approx(wanted, abs=0.03))
    assert found.loc["end", "resiliency"] > 2 * wanted


def test_droughts_that_last_for_years_show_as_a_gap():
    flows = wandering(40 * 365, 0.3) * np.repeat([0.55, 1.5, 1.5, 1.5] * 5, 730)
    dam = [{"reach": "middle", "capacity": 300 * DAY, "release": 11}]
    _, results = run(flows=record(flows, len(flows)), reservoirs=dam, reaches=reaches(required_flow=[None, None, 11]))
    assert results.tables["supply_summary"]["largest_gap"][0] > 0.05
    assert "may miss long droughts" in results.findings[0]
