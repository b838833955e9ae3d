import math

import numpy as np
import pytest
from scipy.special import ndtr

from geo_risk import InputError
from geo_risk.levee import TableLevels, Variable, WeibullLevels, failure_probability, sellmeijer_head
from geo_risk.levee.estimator import Method, Problem, Scenario, estimate
from geo_risk.levee.limit_states import MODES, CrossSection, Rules
from geo_risk.levee.losses import RARITIES
from tests.levee import literal
from tests.levee.hard_cases import REGIMES, ClosedForm, lognormal

SOIL = {
    "crest": Variable(27.4, 0.15),
    "land_level": Variable(22.9),
    "blanket": lognormal(2.6, 0.15),
    "blanket_weight": Variable(16.5, 0.7),
    "aquifer": lognormal(20, 0.1),
    "seepage_length": lognormal(40, 0.1),
    "permeability": lognormal(3e-4, 0.5),
    "d70": lognormal(2.6e-4, 0.12),
    "damping": lognormal(0.65, 0.1),
    "heave_gradient": lognormal(0.65, 0.2),
    "m_uplift": lognormal(1, 0.1),
    "m_piping": lognormal(1, 0.12),
    "m_head": lognormal(1, 0.05),
    "friction_angle": Variable(29, 2.5),
    "permeability_ratio": Variable(1),
    "toe_slope": Variable(0.42, 0.03),
    "wall_height": Variable(0.4),
    "toe_width": Variable(8),
    "base_width": Variable(33),
}
RIVER = WeibullLevels(20, 4.1, 3)


def within(found, name, truth, other_error=0.0):
    return abs(found.values[name] - truth) <= 4 * math.hypot(found.errors[name], other_error)


@pytest.mark.parametrize("method", [Method(), Method(crude_samples=400_000)], ids=["fast", "crude"])
@pytest.mark.parametrize(
    ("history", "as_published"),
    [
        ([], False),
        ([], True),
        ([(25.8, "none")], False),
        ([(25.3, "seepage")], False),
        ([(25.0, "none"), (26.0, "boil")], False),
        ([(26.0, "boil"), (26.0, "survived")], True),
    ],
)
def test_against_the_equations_as_they_are_stated(history, as_published, method):
    random, count = np.random.default_rng(1), 600_000
    x = {name: literal.draw(variable, random, count) for name, variable in SOIL.items()}
    level = 20 + 4.1 * random.weibull(3, count)
    kept = np.all(
        [np.ones(count, bool), *(literal.events(x, past, as_published)[seen] for past, seen in history)], axis=0
    )
    fails = literal.events(x, level, as_published)
    wanted = {name: fails[name][kept] for name in (*MODES, "failure")}
    wanted |= {"prior": fails["failure"], "history": kept, "risk": (fails["failure"] * (level - 20) ** 2)[kept]}
    section = CrossSection(SOIL, Rules("response_surface", literal.STANDARDS, as_published=as_published))
    found = estimate(Problem([Scenario(1, section)], MODES, RIVER, history, (RIVER.level(RARITIES) - 20) ** 2), method)
    for name, values in wanted.items():
        assert within(found, name, values.mean(), values.std() / math.sqrt(len(values)) + 1e-12), name


@pytest.mark.parametrize("observed", [None, "none", "seepage"])
@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.parametrize("size", [1e-2, 1e-4, 1e-7])
def test_against_a_closed_form(size, regime, observed):
    found = failure_probability(*ClosedForm(regime, size, observed).arguments, as_published=True)
    assert within(found, "piping", size)
    assert (
        found.errors["piping"] < (0.02 if found.on_target else 0.1) * max(size, found.values["piping"]) or size == 1e-7
    )


def test_intervals_cover_the_truth_and_there_is_no_bias():
    misses = []
    for size, regime, observed in [
        (1e-2, "water", None),
        (1e-4, "both", "none"),
        (1e-7, "both", "seepage"),
        (1e-6, "soil", None),
    ]:
        arguments = ClosedForm(regime, size, observed).arguments
        for seed in range(50):
            found = failure_probability(*arguments, as_published=True, seed=seed, target_cov=0.05)
            misses.append((found.values["piping"] - size) / found.errors["piping"])
    # Three standard deviations, for 200 trials.
    assert 0.904 <= np.mean(np.abs(misses) < 1.96) <= 0.996
    assert abs(np.mean(misses)) < 3 / math.sqrt(200)


@pytest.mark.parametrize("crest", [7.0, 9.0, 11.0])
def test_overflow_of_a_normal_crest_has_a_closed_form(crest):
    rate = math.log(10)
    found = failure_probability({"crest": Variable(crest, 0.3)}, TableLevels([10, 100], [5, 6]))
    assert within(found, "overflow", math.exp(-rate * (crest - 4) + (rate * 0.3) ** 2 / 2))


def test_history_weighs_scenarios_by_how_well_they_explain_it():
    levels = TableLevels([10, 100], [5, 6])
    low, high = (CrossSection({"crest": Variable(mean, 0.5)}) for mean in (6, 7))
    problem = Problem([Scenario(0.3, low), Scenario(0.7, high)], ["overflow"], levels, [(6.5, "survived")])
    crests = np.linspace(6.5, 11, 20_001)
    density = sum(weight * np.exp(-2 * (crests - mean) ** 2) for weight, mean in ((0.3, 6), (0.7, 7)))
    found = estimate(problem, Method())
    assert within(found, "history", 0.3 * ndtr(-1) + 0.7 * ndtr(1))
    assert within(found, "failure", np.trapezoid(density * 10 ** (4 - crests)) / np.trapezoid(density))


def test_a_history_that_cannot_be_keeps_the_prior():
    found = failure_probability(SOIL, RIVER, [(23.0, "boil")])
    assert found.values["history"] < 1e-5
    assert found.values["failure"] == failure_probability(SOIL, RIVER).values["failure"]


@pytest.mark.parametrize("seed", range(8))
def test_failure_lies_between_the_worst_mode_and_their_sum_and_falls_as_the_levee_grows(seed):
    random = np.random.default_rng(seed)
    soil = {name: each.changed(random.uniform(0.9, 1.1), 0) for name, each in SOIL.items()}
    values = failure_probability(soil, RIVER, seed=seed).values
    assert (
        max(values["overflow"], values["piping"]) <= values["failure"] <= values["overflow"] + values["piping"] + 1e-15
    )
    stronger = soil | {name: soil[name].changed(1.2, 0) for name in ("crest", "seepage_length")}
    assert failure_probability(stronger, RIVER, seed=seed).values["failure"] < values["failure"]


def test_a_crest_below_every_level_fails_every_year():
    assert failure_probability({"crest": Variable(15, 0.1)}, RIVER).values["failure"] == pytest.approx(1)


def test_with_no_blanket_erosion_alone_decides():
    soil = {"land_level": 0, "blanket": 0, "aquifer": 30, "seepage_length": 50, "d70": 7.5e-4, "permeability": 1e-5}
    found = failure_probability(soil, TableLevels([10, 100], [10, 12]))
    assert found.values["piping"] == pytest.approx(10 ** -(1 + (14.525684 * 16.19 / 16.5 - 10) / 2), rel=1e-5)


def test_as_published_a_light_blanket_looks_safe():
    soil = {name: each for name, each in SOIL.items() if name != "crest"} | {
        "blanket_weight": 11,
        "heave_gradient": 0.5,
    }
    assert failure_probability(soil, RIVER, as_published=True).values["piping"] == 0
    assert failure_probability(soil, RIVER).values["piping"] > 0.01


@pytest.mark.parametrize(
    ("variables", "history", "words"),
    [
        ({"crst": 1}, [], '"crest"'),
        ({"d70": 0.25}, [], "unit"),
        ({"blanket": 1}, [], "No mode"),
        ({"crest": 1}, [(1, "boil")], "piping"),
        ({"crest": 1, "land_slope": Variable(2, 0.3)}, [], "no spread"),
        ({"crest": Variable(-1, 0.3, "lognormal")}, [], "datum"),
    ],
)
def test_bad_arguments(variables, history, words):
    with pytest.raises(InputError, match=words):
        failure_probability(variables, RIVER, history)


def test_a_target_of_no_error_and_a_river_that_falls_are_refused():
    with pytest.raises(InputError, match="above 0"):
        failure_probability({"crest": 25}, RIVER, target_cov=0)
    with pytest.raises(InputError, match="does not rise"):
        WeibullLevels.fitted([2, 10, 100], [6, 5, 4], bed_level=0)


def test_a_history_that_is_set_aside_keeps_its_own_standard_error():
    found = failure_probability({"crest": Variable(25, 0.2)}, RIVER, [(25.9, "survived")])
    assert found.errors["history"] > 0
    assert within(found, "history", ndtr(-4.5))


@pytest.mark.parametrize(
    ("sd", "cov", "levels"), [(17, 0.2, [1.5, 1.8]), (20, 0.22, [1.5, 1.8]), (17, 0.2, [1.2, 1.25])]
)
def test_two_variables_that_can_each_bring_failure_alone(sd, cov, levels):
    river, scores = TableLevels([10, 100], levels), np.linspace(-8, 8, 1601)
    length, d70 = np.maximum(100 + sd * scores, 1e-12)[:, None], np.maximum(2.5e-4 * (1 + cov * scores), 1e-12)
    weights = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()
    wanted = weights @ river.exceedance(sellmeijer_head(length, 20, d70, 2e-4)) @ weights
    soil = {"land_level": 0, "blanket": 0, "aquifer": 20, "permeability": 2e-4}
    soil |= {"seepage_length": Variable(100, sd), "d70": Variable(2.5e-4, 2.5e-4 * cov)}
    for seed in range(4):
        assert within(failure_probability(soil, river, seed=seed), "piping", wanted, 0.005 * wanted)
