"""Water levels, Sellmeijer's rule, losses, whole levees and orders of works."""

import numpy as np
import pytest

from geo_risk.levee import TableLevels, WeibullLevels, sellmeijer_head
from geo_risk.levee.investment import orders
from geo_risk.levee.losses import RARITIES, fitted_losses
from geo_risk.levee.whole_levee import any_of, polder_risk, with_length_effect

PERIODS = np.array([2, 5, 10, 50, 100, 1000])


@pytest.mark.parametrize("bed", [20, None])
@pytest.mark.parametrize("shape", [0.8, 1, 3, 7])
def test_a_weibull_curve_is_recovered(bed, shape):
    levels = 20 + 4 * np.log(PERIODS) ** (1 / shape)
    assert WeibullLevels.fitted(PERIODS, levels, bed).exceedance([*levels, 19]) == pytest.approx(
        [*1 / PERIODS, 1], rel=1e-3
    )


def test_a_table_is_extended_at_both_ends_up_to_certainty():
    assert TableLevels([10, 100, 1000], [5, 6, 6.5]).exceedance([3, 4.5, 7]) == pytest.approx([1, 10**-0.5, 1e-4])


def test_sellmeijer_is_smooth_where_the_aquifer_is_as_deep_as_the_path_is_long():
    heads = sellmeijer_head(50, [49.999, 50, 50.001, 30], 7.5e-4, 1e-5)
    assert heads[:3] == pytest.approx(heads[1], rel=1e-5)
    assert heads[1] / heads[3] == pytest.approx(1.0057 / (0.91 * 0.6 ** (0.28 / (0.6**2.8 - 1) + 0.04)), rel=1e-4)


def test_a_logistic_is_recovered():
    flows = np.linspace(1500, 6000, 7)
    curve = fitted_losses(flows, 900 / (1 + 50 * np.exp(-0.0012 * flows)))
    assert curve(np.array([0, 9000.0])) == pytest.approx(900 / (1 + 50 * np.exp([0, -10.8])), rel=1e-5)


@pytest.mark.parametrize("losses", [[1, 10, 100, 1000], [0, 0, 50, 50], [9, 7, 5, 3], [5, 5, 5, 5]])
def test_where_no_logistic_fits_the_losses_are_interpolated_and_held(losses):
    curve = fitted_losses(np.array([1.0, 2, 3, 4]), np.array(losses, float))
    assert curve.logistic is None
    assert curve(np.array([4, 40.0])).tolist() == [max(losses)] * 2


def test_the_length_effect_scales_the_worst_section_within_the_bounds():
    piping = np.full(15, 1e-4)
    assert with_length_effect({"piping": piping}, piping, 3000) == pytest.approx(5e-4)
    assert with_length_effect({"overflow": piping}, piping, 3000) == pytest.approx(1e-4)
    lone = np.array([1e-2, *[0] * 14])
    assert with_length_effect({"piping": lone}, lone, 3000) == pytest.approx(1e-2)
    assert any_of(np.array([0.5, 0.5, 1e-20])) == 0.75


def test_a_polder_against_simulated_floods():
    random, count = np.random.default_rng(3), 1_000_000
    middles, worths = np.array([[3.0], [4], [5]]), np.array([[10.0], [30], [15]])
    flood = random.standard_exponential(count)
    fails = random.random((3, count)) < 1 / (1 + np.exp(2 * (middles - flood)))
    largest = (fails * worths * (1 + flood)).max(axis=0)
    floods = RARITIES + RARITIES[1] / 2
    found = polder_risk(1 / (1 + np.exp(2 * (middles - floods))), worths * (1 + floods))
    assert found == pytest.approx((fails.any(axis=0).mean(), largest.mean()), rel=0.015)


def test_a_polder_of_many_like_sections_has_a_closed_form():
    found = polder_risk(np.full((1200, len(RARITIES)), 1e-3), np.full((1200, len(RARITIES)), 7.0))
    assert found == pytest.approx((1 - 0.999**1200) * np.array([1, 7]))


def test_the_three_orders():
    found = orders(*np.array([[1.2, 0.9, 1.2, np.nan], [5, 1, 9, 7], [0.3, 0, 0.1, 0.5], [9, 8, 7, 6]]))
    assert {name: order.tolist() for name, order in found.items()} == {
        "safety_factor": [1, 2, 0, 3],
        "risk": [2, 3, 0, 1],
        "benefit_cost": [3, 0, 2],
    }
