import numpy as np
import pytest
from scipy.special import ndtr

from geo_risk.levee import Embankment, TableLevels, Variable, failure_probability
from geo_risk.levee.estimator import Method, Problem, Scenario, estimate
from geo_risk.levee.limit_states import CrossSection, Rules, Sample
from geo_risk.levee.slip import Fragility
from tests.levee import literal
from tests.levee.hard_cases import lognormal

SHAPE = {"crest": 6.0, "land_level": 0.0, "crest_width": 6.0, "land_slope": 2.0, "river_slope": 2.5}


@pytest.mark.parametrize(("cohesion", "angle", "factor"), [(3, 19.6, 0.985), (10, 20, 1.37)])
def test_published_dry_slopes(cohesion, angle, factor):
    assert Embankment(10, 20, 2, 2).safety_factor(cohesion, angle, 20) == pytest.approx(factor, rel=0.005)


@pytest.mark.parametrize(
    ("height", "slope", "head", "cohesion", "angle"), [(10, 2, 9, 10, 25), (5, 3, 5, 2, 30), (6, 2, 0, 8, 18)]
)
def test_wet_slopes_against_a_separate_program(height, slope, head, cohesion, angle):
    wanted = literal.bishop(height, 2 * height, slope, head, cohesion, angle, 19)
    found = Embankment(height, 2 * height, slope, slope).safety_factor(cohesion, angle, 19, head)
    assert found == pytest.approx(wanted, rel=0.02)


def test_dry_sand_tends_to_the_infinite_slope():
    assert Embankment(8, 6, 2.5, 2).safety_factor(0, 33, 19) == pytest.approx(2.5 * np.tan(np.radians(33)), rel=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_water_weakens_and_a_berm_or_a_flatter_slope_helps(seed):
    random = np.random.default_rng(seed)
    height, slope, soil = random.uniform(3, 9), random.uniform(1.8, 3), random.uniform([3, 22, 17], [12, 35, 21])
    dry, low, high = Embankment(height, 5, slope, 2).safety_factor(*soil, [np.nan, 0.3 * height, height])
    assert dry >= low * 0.999 > high * 0.999
    assert Embankment(height, 5, slope + 1, 2).safety_factor(*soil, height) > high
    assert Embankment(height, 5, slope, 2, 2 * height, height / 3).safety_factor(*soil, height) > high


def test_the_response_surface_finds_the_head_at_which_the_full_search_gives_one():
    soil = {"cohesion": lognormal(4, 0.4), "friction_angle": Variable(25, 3), "unit_weight": Variable(19, 1)}
    section = CrossSection({name: Variable(value) for name, value in SHAPE.items()} | soil)
    sample = Sample(section, dict(zip(soil, np.random.default_rng(0).standard_normal((3, 40)), strict=True)), 40)
    heads = sample.critical_level("slip")
    factors = section.embankment.safety_factor(*(sample[name] for name in soil), heads.clip(0, 6))
    within = (heads > 0) & (heads < 6)
    assert within.sum() > 5
    assert factors[within] == pytest.approx(1, abs=0.01)
    assert (factors[heads > 6] > 0.99).all()
    assert (factors[heads < 0] < 1.01).all()


def test_the_chance_of_slip_against_an_integral_over_the_full_search():
    levee, rarities, cohesions = Embankment(6, 6, 2, 2.5), np.linspace(0, 12, 25), np.linspace(0.5, 7, 8)
    factors = [levee.safety_factor(cohesions, 24, 19, 2 + 0.8 * rarity) for rarity in rarities]
    fails = [ndtr((np.interp(1, each, cohesions) - 7) / 1.2) for each in factors]
    fine = np.linspace(0, 12, 2401)
    wanted = np.trapezoid(np.exp(np.interp(fine, rarities, np.log(fails)) - fine), fine)
    soil = {"cohesion": Variable(7, 1.2), "friction_angle": 24, "unit_weight": 19}
    found = failure_probability(SHAPE | soil, TableLevels([1, np.e], [2, 2.8]), target_cov=0.005)
    assert found.values["slip"] == pytest.approx(wanted, rel=0.1)


@pytest.mark.parametrize(
    ("levels", "chances", "curve"),
    [
        ([5, 6, 7], ndtr([-4, -2, 0]), lambda level: ndtr((level - 7) / 0.5)),
        ([5, 7], [0, 1], lambda level: np.clip((level - 5) / 2, 0, 1)),
    ],
)
def test_a_fragility_curve_against_its_integral(levels, chances, curve):
    section = CrossSection(
        {}, Rules("fragility"), Fragility.from_table(np.array(levels, float), np.array(chances, float))
    )
    found = estimate(
        Problem([Scenario(1, section)], ["slip"], TableLevels([1, np.e], [3, 3.4])), Method(target_cov=0.005)
    )
    rarity = np.linspace(0, 40, 40_001)
    assert found.values["slip"] == pytest.approx(
        np.trapezoid(curve(3 + 0.4 * rarity) * np.exp(-rarity), rarity), rel=0.02
    )


@pytest.mark.parametrize("berm", [(0, 0), (2, 1)])
def test_the_surface_holds_for_a_soil_with_no_cohesion(berm):
    given = SHAPE | {"land_slope": 2.5, "cohesion": 0, "unit_weight": 19, "berm_width": berm[0], "berm_height": berm[1]}
    section = CrossSection(
        {name: Variable(value) for name, value in given.items()} | {"friction_angle": Variable(33, 3)}
    )
    sample = Sample(section, {"friction_angle": np.linspace(-3.6, 1, 24)}, 24)
    heads = sample.critical_level("slip")
    within = (heads > 0) & (heads < 6)
    assert within.sum() > 3
    assert section.embankment.safety_factor(0, sample["friction_angle"][within], 19, heads[within]) == pytest.approx(
        1, abs=0.015
    )
