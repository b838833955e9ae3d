import math
import tomllib

import numpy as np
import pandas as pd
import pytest

import geo_risk
from geo_risk import bundled
from geo_risk.export.classes import shade
from tests.levee.studies import SAND, SAND_HEAD, line, river, study, table
from tests.viewers import legend_of, open_in_qgis, point_at

LOSSES = table(chainage_m=[100, 300, 500], return_period=100, loss=[10, 500, 2000], polder=["a", "a", "b"])
RAISE = {"raise": {"add": {"crest": 1}, "cost_per_m": 0.1}}


def test_risk_follows_the_logistic_through_the_discharge():
    flows = np.linspace(500, 1000, 6)
    losses = table(chainage_m=300, discharge=flows, loss=80 / (1 + np.exp((750 - flows) / 60)))
    sections = geo_risk.run(study(losses=losses)).layers["levee_sections"]
    for crest, risk, given in sections[["crest", "risk", "loss_given_failure"]].to_numpy():
        level = np.linspace(crest, crest + 8, 8001)
        wanted = np.trapezoid(math.log(10) * 10 ** (4 - level) * 80 / (1 + np.exp((750 - 100 * level) / 60)), level)
        assert (risk, given) == pytest.approx((wanted, wanted / 10 ** (4 - crest)), rel=1e-3)


def test_priority_whole_levee_and_polders():
    results = geo_risk.run(study(losses=LOSSES))
    sections, summary = results.layers["levee_sections"], results.tables["levee_summary"].iloc[0]
    assert sections["risk"].tolist() == pytest.approx([0.1, 0.5, 0.2])
    assert sections["priority"].tolist() == [3, 1, 2]
    assert summary[["p_largest", "p_independent", "risk_upper_bound"]].tolist() == pytest.approx(
        [0.01, 1 - 0.99 * 0.999 * 0.9999, 0.8]
    )
    # A flood that tops the second section tops the first too, and then only the larger loss counts.
    assert results.tables["levee_polders"]["risk"].tolist() == pytest.approx([0.009 * 10 + 0.5, 0.2], rel=0.015)


def test_measures_and_the_budget():
    results = geo_risk.run(study(losses=LOSSES, measures=RAISE, investment={"budget": 15, "years": 3}))
    measures, plans = results.tables["levee_measures"], results.tables["levee_investment"]
    assert measures["p_failure_after"].tolist() == pytest.approx([1e-3, 1e-4, 1e-5])
    assert measures["benefit"].tolist() == pytest.approx([0.09, 0.45, 0.18])
    assert measures["cost"].tolist() == pytest.approx([20, 20, 19], abs=0.01)
    plan = plans[plans["order"] == "benefit_cost"]
    assert plan[["from_m", "year"]].to_numpy().tolist() == [[200, 2], [400, 3], [0, 4]]
    assert results.layers["levee_sections"]["planned_year"].tolist() == [pd.NA, 2, 3]
    assert "79% of the summed risk" in " ".join(results.findings)


def test_works_on_a_mode_that_does_not_matter_gain_nothing_from_noise():
    soil = SAND | {"land_level": 5.5 - SAND_HEAD, "crest": 30, "m_piping": {"distribution": "lognormal", "sd": 0.03}}
    measures = geo_risk.run(study(sections=[], variables=soil, losses=LOSSES, measures=RAISE)).tables["levee_measures"]
    assert (measures["benefit"] == 0).all()


def test_a_measure_keeps_what_the_history_said_of_the_levee_as_it_was():
    keys = {"variables": {"crest": {"sd": 0.5}}, "history": table(chainage_m=[100], level=6.3, observed="survived")}
    results = geo_risk.run(study(measures=RAISE, **keys))
    before, after = results.layers["levee_sections"].iloc[0], results.tables["levee_measures"].iloc[0]
    assert before["p_failure"] < before["p_failure_prior"] / 4
    assert after["p_failure_after"] == pytest.approx(before["p_failure"] / 10)


def test_lowering_a_lognormal_is_the_same_by_a_limit_as_by_a_factor():
    soil = SAND | {"land_level": -8, "permeability": {"distribution": "lognormal", "mean": 1e-5, "cov": 0.5}}
    measures = {
        "limit": {"at_most": {"permeability": 5e-6}, "cost": 1},
        "factor": {"multiply": {"permeability": 0.5}, "cost": 1},
    }
    after = geo_risk.run(study(variables=soil, measures=measures)).tables["levee_measures"]["p_failure_after"]
    assert after[::2].tolist() == pytest.approx(after[1::2].tolist())


def test_works_that_do_harm_are_said_and_never_planned():
    results = geo_risk.run(
        study(losses=LOSSES, measures={"cut": {"add": {"crest": -1}, "cost": 1}}, investment={"budget": 9})
    )
    assert results.tables["levee_investment"].empty
    assert "makes failure likelier in every section" in " ".join(results.warnings)


def test_a_polder_floods_through_sections_that_have_no_losses():
    lines = line([(0, 0), (590, 0)], [(0, 80), (590, 80)], id=["a", "b"], polder="P")
    crests = table(levee=["a", "b"], chainage_m=300, crest=[8, 6])
    results = geo_risk.run(
        study(lines=lines, sections=crests, losses=table(levee=["a"], chainage_m=0, return_period=9, loss=5))
    )
    polder = results.tables["levee_polders"].iloc[0]
    assert polder[["sections", "sections_with_risk", "p_flooding", "risk"]].tolist() == pytest.approx(
        [6, 3, 0.01, 5e-4], rel=0.015
    )
    assert "no losses for 3 sections" in " ".join(results.findings)


def test_workers_change_no_digit_and_progress_is_told():
    steps, keys = [], {"section_length": 5, "variables": {"crest": {"sd": 0.2}}}
    one = geo_risk.run(study(**keys))
    two = geo_risk.run(study(**keys), workers=2, progress=lambda step, done: steps.append(done))
    pd.testing.assert_frame_equal(one.layers["levee_sections"], two.layers["levee_sections"], check_exact=True)
    shares = [done for done in steps if done is not None]
    assert (shares == sorted(shares), shares[0], shares[-1]) == (True, 0, 1)


@pytest.mark.parametrize(
    "keys",
    [
        {
            "sections": [],
            "variables": {"crest": 400},
            "losses": LOSSES,
            "measures": RAISE,
            "investment": {"budget": 50},
        },
        {"section_length": 1000, "losses": LOSSES.assign(loss=0), "measures": RAISE, "investment": {"budget": 1}},
        {"losses": LOSSES, "measures": {"idle": {"at_least": {"crest": 1}, "cost": 1}}, "investment": {"budget": 1}},
    ],
    ids=["nothing fails", "one section and no loss", "no measure applies"],
)
def test_degenerate_studies_are_written(keys, tmp_path):
    results = geo_risk.run(study(**keys))
    assert tmp_path / "figures/levee_sections.png" in results.write(tmp_path)
    assert "nan" not in " ".join(results.findings)


@pytest.fixture(scope="module")
def two_banks(tmp_path_factory):
    """Banks so close that they would be drawn on top of each other."""
    lines = line([(0, 0), (590, 0)], [(0, 1), (590, 1)], id=["s", "n"], name=["<b>South</b>", "$North_1$"])
    crests = table(levee=["s", "n"], chainage_m=300, crest=[5.5, 8.5])
    folder = tmp_path_factory.mktemp("levee")
    geo_risk.run(study(lines=lines, sections=crests, water_levels=river())).write(folder)
    return folder, lines.to_crs(4326).geometry[0].interpolate(0.4, normalized=True)


def test_the_page_keeps_both_banks_apart_and_says_what_is_not_assessed(two_banks, chromium):
    folder, spot = two_banks
    with chromium(folder / "map.html") as page:
        assert "Not assessed: slip and piping." in page.locator(".legend").text_content()
        x, y = point_at(page, spot.x, spot.y)
        for shift, words in (
            (6, "<b>South</b> at 0.2–0.4 kmYearly chance of failure: 1 in 32"),
            (-7, "$North_1$ at 0.2"),
        ):
            page.wait_for_timeout(100)
            page.mouse.move(x, y + shift)
            assert words in page.locator(".hover").last.text_content()
        page.select_option("#metric", label="Yearly chance of piping")
        assert legend_of(page) == [("not assessed", 6)]


@pytest.mark.usefixtures("qgis")
def test_qgis_shows_both_banks_and_says_what_is_not_assessed(two_banks):
    [layer] = [
        each
        for each in open_in_qgis(two_banks[0] / "project.qgz")["layers"]
        if each["table"] == "levee_sections" and each["visible"]
    ]
    assert layer["name"] == "Yearly chance of failure. Not assessed: slip and piping."
    assert {shade(0.2), shade(0.8)} <= set(layer["picture"])


def test_in_the_bundled_study_piping_dominates_at_the_old_channels():
    path = bundled.study_path("river-levee")
    content = tomllib.loads(path.read_text("utf-8").replace("../", f"{path.parent.parent.as_posix()}/"))
    del content["levee"]["measures"], content["levee"]["investment"], content["levee"]["flooding"], content["scenarios"]
    results = geo_risk.run(content)
    sections, channels = results.layers["levee_sections"], results.layers["context_old_channels"]
    assert results.warnings == []
    assert results.tables["levee_summary"]["length_km"].tolist() == pytest.approx([35, 35], abs=0.5)
    for channel in channels.geometry:
        crossing = sections[sections.intersects(channel)]
        assert crossing.loc[crossing["p_failure"].idxmax(), "main_mode"] == "piping"
    assert set(sections["main_mode"]) == {"overflow", "slip", "piping"}
