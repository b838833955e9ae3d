import itertools
import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.stats import poisson

from geo_risk import InputError
from geo_risk.canal import Channel, Ships, bend_radii, entries_per_km
from geo_risk.canal.grounding import calibrated
from geo_risk.canal.plans import Options
from tests.canal.studies import SECTION, course, gaussian_tracks, xy

TANKER = Ships(90_000, 260, 44, 15, 3.6, 2.2)


def zones(radius):
    """The tanker's, written out as the paper does, for W 270, bottom 210, D 20, h₀ 11, wind 3 and current 0.05."""
    lag = (15 * math.log10(90_000) - 47) * 90_000 ** (1 / 3) / 3.6
    drift = lag * (0.02 * 3 + 0.05)
    angle = math.atan(drift / (3.6 * lag)) + 1000 / radius
    zone = drift + 0.9 * 44 + (15 - 11) * (270 - 210) / (2 * (20 - 11))
    return zone, 260 / (2.2 * math.radians(20)) * math.tan(angle / 2) * math.sin(angle) * math.isfinite(radius)


@pytest.mark.parametrize(("radius", "offset"), [(math.inf, 0), (3000, 0), (3000, 12), (-3000, 12)])
def test_entries_against_counted_crossings_of_simulated_tracks(radius, offset):
    to_starboard = offset + (6.58 + 0.092 * 340) * gaussian_tracks(40, 50_000, 50, 1447, np.random.default_rng(0))
    zone, turn = zones(abs(radius))
    inside = (to_starboard > 135 - zone - turn * (radius > 0), -to_starboard > 135 - zone - turn * (radius < 0))
    counted = sum((each[:, 1:] & ~each[:, :-1]).sum() for each in inside)
    channel = Channel(340, 270, 210, 20, 11, 3, 0.05, radius, offset_forward=offset)
    assert entries_per_km(TANKER, channel, forward_share=1)[0, 0] * 100_000 == pytest.approx(
        counted, abs=3 * counted**0.5
    )


@pytest.mark.parametrize(
    ("place", "steering"),
    [
        ({"wind": [3, -3]}, {}),
        ({"radius": 0}, {}),
        ({"sigma": 0}, {}),
        ({"buoy_depth": 21}, {}),
        ({"fairway_width": 400}, {}),
        ({}, {"rudder_angle": 0.35}),
        ({}, {"forward_share": 50}),
    ],
)
def test_impossible_arguments_are_refused_by_name(place, steering):
    [name] = place | steering
    with pytest.raises(InputError, match=f"`{name}` must"):
        entries_per_km(TANKER, Channel(**SECTION | place), **steering)


def test_nomoto_values_and_the_floor_on_the_lag():
    ships = Ships([10_000, 100_000, 500], [140, 250, 50], 10, 4, 4, 1.5)
    assert ships.lags * ships.speed / ships.length == pytest.approx([2.0, 5.2, 0.5], abs=0.005)


def test_more_room_never_means_more_entries():
    random = np.random.default_rng(0)
    bottom, slope, buoy = random.uniform([20, 0, 3], [200, 100, 12], (500, 3)).T
    radius = random.choice([-1, 1], 500) * np.exp(random.uniform(4, 10, 500))
    channel = Channel(
        bottom + 2 * slope, bottom + slope, bottom, buoy + random.uniform(0.1, 12, 500), buoy, 3, 0.05, radius
    )
    now = entries_per_km(TANKER, channel)
    assert (now <= 2000 / (2**0.5 * math.pi * 1447) + 1e-12).all()
    for better in (channel.widened(15), channel.deepened(2), channel.eased(5000, 20_000)):
        assert (entries_per_km(TANKER, better) <= now + 1e-12).all()


@pytest.mark.parametrize("spacing", [10, 25, 100, 250])
@pytest.mark.parametrize("radius", [3000, -5000])
def test_radii_survive_digitising_noise(spacing, radius):
    points = xy(course(np.arange(0, 12_001, spacing), radius)[0])
    noisy = points + np.random.default_rng(0).normal(0, 2, points.shape)
    stretch = np.hypot(*np.diff(noisy, axis=0).T).sum() / 12_000
    assert bend_radii(noisy, stretch * np.arange(5000, 7001, 100)) == pytest.approx(radius, rel=0.09)
    assert np.isinf(bend_radii(noisy, stretch * np.r_[0:3000:100, 9000:12_001:100])).all()


@pytest.mark.parametrize("chords", [2, 3, 5])
def test_a_curve_drawn_with_few_vertices(chords):
    points = xy(course(np.r_[0, np.linspace(4000, 8000, chords + 1), 12_000], 5000)[0])
    assert bend_radii(points, np.arange(5000, 7001, 100)) == pytest.approx(5000, rel=0.02)


def test_a_lone_corner_is_not_smoothed_away():
    points = [(-10_000, 0), (0, 0), (10_000 * math.cos(0.5), 10_000 * math.sin(0.5))]
    assert bend_radii(points, [5000, 10_000]).tolist() == [math.inf, pytest.approx(2000, rel=0.01)]


def test_the_poisson_interval_has_exact_tails():
    _, low, high = calibrated(7, 1)
    assert (poisson.sf(6, low), poisson.cdf(7, high)) == pytest.approx((0.025, 0.025))


def random_options(seed, segments, each):
    random = np.random.default_rng(seed)
    # Whole numbers bring the ties that equal segments do.
    cost, benefit = random.uniform(1, 6, (2, segments * each)).round(0 if seed % 2 else 6)
    return Options(np.repeat(np.arange(segments), each), cost, benefit, random.random(len(cost)) < 0.6)


@pytest.mark.parametrize("seed", range(20))
def test_plans_against_exhaustive_search(seed):
    options = random_options(seed, 5, 3)
    plans = [
        [row for row in rows if row is not None]
        for rows in itertools.product(*([None, *range(3 * each, 3 * each + 3)] for each in range(5)))
    ]
    cost, benefit, met = np.array(
        [[values[rows].sum() for rows in plans] for values in (options.cost, options.benefit, options.enough)]
    )
    for budget in (0.5, 3, 7, 12.3, 100):
        chosen, gap = options.within(budget)
        assert (options.cost[chosen].sum() <= budget, gap) == (True, 0)
        assert options.benefit[chosen].sum() == pytest.approx(benefit[cost <= budget].max())
    assert options.cost[options.meeting_the_limit()].sum() == pytest.approx(cost[met == met.max()].min())
    assert (options.cost - 0.9 * options.benefit)[options.least_total(0.9)].sum() == pytest.approx(
        (cost - 0.9 * benefit).min()
    )
    assert (np.interp(cost, *options.frontier().T) >= benefit - 1e-9).all()


def test_a_large_budget_plan_against_integer_programming():
    options = random_options(0, 150, 8)
    once = options.segment == np.arange(150)[:, None]
    limits = [LinearConstraint(once, ub=1), LinearConstraint(options.cost, ub=200)]
    best = milp(-options.benefit, integrality=1, bounds=(0, 1), constraints=limits, options={"mip_rel_gap": 0})
    assert options.benefit[options.within(200)[0]].sum() == pytest.approx(-best.fun)


def test_a_sparse_curve_that_was_subdivided_and_rounded():
    corners = course(np.r_[0, 4000, 6000, 8000, 12_000], 5000)[0]
    points = xy(np.interp(np.linspace(0, 4, 161), np.arange(5), corners) * np.exp(0.3j)).round()
    assert bend_radii(points, np.arange(5000, 7001, 100)) == pytest.approx(5000, rel=0.03)


def test_the_turns_of_an_s_bend_do_not_cancel():
    def turned(*curvatures):
        headings = np.cumsum(np.repeat([0, 0, 0, 0, *curvatures, 0, 0, 0, 0], 50)) * 10
        return np.abs(1 / bend_radii(xy(np.cumsum(10 * np.exp(1j * headings))), np.arange(0, 5000, 25))).sum()

    assert turned(1e-3, -1e-3) > turned(1e-3, 0)
