"""Drainage and shared weather against every state of the whole basin, and against closed forms."""

import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from geo_risk import InputError
from geo_risk.drought import FaultTree, model, ranges
from geo_risk.drought.dependence import Dependence, Factor
from geo_risk.drought.model import Model
from geo_risk.drought.system import mean_importances
from tests.drought.brute_force import probability

RULES = {
    "(dry & (low | upstream_any)) | upstream_all": lambda dry, low, some, every: (dry and (low or some)) or every,
    "(dry ^ upstream_any) & (low | ~upstream_all)": lambda dry, low, some, every: dry != some and (low or not every),
    "dry & low | upstream_all": lambda dry, low, some, every: (dry and low) or every,
}
EVENTS = ["dry", "low", "upstream_any", "upstream_all"]
ALONE = np.array([-1])


def whole_basin(rule, links, q, area):
    def fails(state, here):
        above = [fails(state, other) for other, link in enumerate(links) if link == here]
        return RULES[rule]((here, 0) in state, (here, 1) in state, any(above), bool(above) and all(above))

    chances = {(each, event): q[each, event] for each in range(len(links)) for event in (0, 1)}
    return float(probability(lambda state: fails(state, area), chances))


def random_basin(seed, rule, areas):
    random = Random(seed)
    order = random.sample(range(areas), areas)
    links = np.full(areas, -1)
    for rank, area in enumerate(order[1:], start=1):
        links[area] = random.choice([*order[:rank], *order[:rank], -1])
    q = np.array([[random.random(), random.random(), 0, 0] for _ in range(areas)])
    return FaultTree({"T": rule}, events=EVENTS), q, links


@pytest.mark.parametrize("rule", RULES)
def test_drainage_agrees_with_every_state_of_the_basin(rule):
    for seed in range(5):
        tree, q, links = random_basin(seed, rule, 4)
        risk = Model(tree, q, links).risk()
        for area in range(4):
            p_top = whole_basin(rule, links, q, area)
            without = q.copy()
            without[area, 0] = 0
            assert risk.p_top[area] == pytest.approx(p_top)
            assert risk.caused[area, 0] == pytest.approx(p_top - whole_basin(rule, links, without, area))
            assert risk.from_upstream[area] == pytest.approx(p_top - whole_basin(rule, [-1] * 4, q, area))


@pytest.mark.parametrize("rule", RULES)
def test_a_record_is_the_mean_over_its_years(rule):
    tree, q, links = random_basin(3, rule, 5)
    dry = (np.random.default_rng(1).random((6, 5)) < 0.5) * 1.0
    basin = Model(tree, q, links, Dependence(range(6), {0: dry}))
    risk = basin.risk()
    for area in range(5):
        years = [whole_basin(rule, links, np.column_stack([year, q[:, 1]]), area) for year in dry]
        assert risk.p_top[area] == pytest.approx(np.mean(years))
        assert risk.standard_error[area] == pytest.approx(np.std(years, ddof=1) / math.sqrt(6))
        detail = mean_importances(tree, basin.above(area).cases())
        assert detail.p_top == pytest.approx(np.mean(years))
        assert detail.caused[:2] == pytest.approx(risk.caused[area, :2])


def test_a_gap_costs_only_the_areas_below_it_that_year():
    dry = np.array([[1, 0, 1], [np.nan, 1, 0], [0, 0, 0]])
    tree = FaultTree({"T": "dry | upstream_any"})
    risk = Model(tree, np.zeros((3, 2)), np.array([1, -1, -1]), Dependence(range(3), {0: dry})).risk()
    assert risk.years.tolist() == [2, 2, 3]
    assert risk.p_top == pytest.approx([1 / 2, 1 / 2, 1 / 3])


def correlated(expression, q, correlation):
    dependence = Dependence(factors=[Factor(list(range(len(q))), correlation)])
    return Model(FaultTree({"T": expression}), np.array([q]), ALONE, dependence).p_top()[0]


@pytest.mark.parametrize("rho", [0.01, 0.3, 0.9, 0.999, 1])
def test_correlation_gives_sheppards_orthant_probabilities(rho):
    assert correlated("A & B", [0.5] * 2, rho) == pytest.approx(1 / 4 + math.asin(rho) / (2 * math.pi), rel=1e-9)
    assert correlated("A & B & C", [0.5] * 3, rho) == pytest.approx(
        1 / 8 + 3 * math.asin(rho) / (4 * math.pi), rel=1e-9
    )


def test_fifty_events_at_one_half_all_occur_once_in_fifty_one():
    assert correlated(" & ".join(f"e{n}" for n in range(50)), [0.5] * 50, 0.5) == pytest.approx(1 / 51, rel=1e-9)


@pytest.mark.parametrize("rho", [0.2, 0.8])
@pytest.mark.parametrize("q", [0.15, 1e-6, 1e-20])
def test_correlation_keeps_each_probability_and_agrees_with_placketts_formula(q, rho):
    limit = norm.ppf(q)
    rise = quad(lambda r: math.exp(-(limit**2) / (1 + r)) / (2 * math.pi * math.sqrt(1 - r * r)), 0, rho, epsabs=0)[0]
    assert correlated("A", [q], rho) == pytest.approx(q, rel=1e-9, abs=0)
    assert correlated("A & B", [q, q], rho) == pytest.approx(q * q + rise, rel=1e-8, abs=0)


def test_one_factor_spans_all_the_areas():
    tree, chain = FaultTree({"T": "dry | upstream_any"}), np.array([*range(1, 200), -1])
    q = np.tile([0.5, 0], (200, 1))
    found = Model(tree, q, chain, Dependence(factors=[Factor([0], 0.5)])).p_top()
    assert found == pytest.approx(1 - 1 / np.arange(2, 202), rel=1e-9)


def test_too_many_scenarios_are_refused():
    factors = [Factor([event], 0.99) for event in range(4)]
    with pytest.raises(InputError, match="Correlate fewer groups"):
        Model(FaultTree({"T": "A & B & C & D"}), np.full((1, 4), 0.1), ALONE, Dependence(factors=factors)).p_top()


def test_workers_change_no_digit(monkeypatch):
    monkeypatch.setattr(model, "_BATCH_VALUES", 2000)
    tree, q, links = random_basin(1, next(iter(RULES)), 40)
    dependence = Dependence(factors=[Factor([0], 0.6)])
    one, three = (Model(tree, q, links, dependence, workers).risk() for workers in (1, 3))
    assert np.array_equal(one.p_top, three.p_top)
    assert np.array_equal(one.caused, three.caused)


def test_the_sampled_interval_matches_a_closed_form_within_its_stated_error():
    # Each logarithm is uniform over two decades, so that of the product is triangular.
    both = Model(FaultTree({"T": "A & B"}), np.array([[1e-2, 1e-2]]), ALONE)
    exact = 10 ** (-4 + np.array([-1, 1]) * (2 - math.sqrt(0.4)))
    found = [ranges.sampled_interval(both, {0: (1e-3, 0.1), 1: (1e-3, 0.1)}, 4096, seed) for seed in range(20)]
    errors = np.array([each.limits - exact for each in found])
    stated = np.array([each.standard_errors for each in found])
    assert (np.abs(errors) < 0.05 * exact).all()
    assert (np.sqrt((errors**2).mean(axis=0)) < 1.5 * stated.mean(axis=0)).all()


@pytest.mark.parametrize("rule", [rule for rule in RULES if "~" not in rule])
def test_bounds_hold_for_any_correlation_across_the_basin(rule):
    for seed in range(20):
        tree, q, links = random_basin(seed, rule, 6)
        for area in range(6):
            local = Model(tree, q, links).above(area)
            lower, upper = local.bounds()
            for rho in (1e-9, 0.7, 1):
                p_top = replace(local, dependence=Dependence(factors=[Factor([0, 1], rho)])).p_top()[0]
                assert lower - 1e-9 <= p_top <= upper + 1e-9


def test_the_bounds_of_a_chain_are_those_of_its_one_long_or():
    chain = Model(FaultTree({"T": "x | upstream_any"}), np.tile([0.1, 0], (5, 1)), np.arange(5) - 1)
    assert chain.bounds() == pytest.approx((0.1, 1 - 0.9**5))


@pytest.mark.parametrize(("links", "falls"), [([-1, 0], [0.495, 0.495]), ([-1, 0, 0], [0.7425, 0])])
def test_removing_any_failure_upstream_also_removes_all(links, falls):
    tree = FaultTree({"T": "fault | upstream_any | upstream_all"})
    q = np.array([[0.01, 0, 0], [0.5, 0, 0], [0.5, 0, 0]])[: len(links)]
    assert mean_importances(tree, Model(tree, q, np.array(links)).cases()).caused[1:] == pytest.approx(falls)
