import itertools

import numpy as np
import pytest

from geo_risk.levee import TableLevels, flood_depths
from geo_risk.levee.flooding.damage import by_rarity
from geo_risk.levee.flooding.flood import Breach, Ground, Router, inside
from geo_risk.levee.flooding.floodplain import Reach, expected
from geo_risk.levee.flooding.solver import _inverse_cube_root, weir_flow
from geo_risk.levee.losses import RARITIES

SHUT = Breach(np.empty((0, 2), int), np.empty(0), 0.0)


def walled(levels):
    return np.pad(levels, 1, constant_values=99)


def router(levels, hours, roughness=0.04):
    return Router(Ground.of(levels, 10.0), roughness, np.array([0, 1800 * hours, 3600 * hours]), np.array([0, 1, 0]))


def test_a_lake_stays_at_rest():
    levels = walled(np.random.default_rng(0).uniform(0, 3, (30, 30)))
    levels[10:13, 10:13] = np.nan
    model = router(levels, 2)
    water = np.zeros((3, *model.ground.bed.shape))
    inside(water[0])[:] = before = np.nan_to_num(np.maximum(2 - levels, 0))
    model.advance(water, SHUT, np.zeros(3))
    assert np.abs(inside(water[0]) - before).max() < 1e-9


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("roughness", [0.01, 0.06])
def test_volume_is_conserved_and_nothing_blows_up_on_steep_ground_with_holes(seed, roughness):
    random = np.random.default_rng(seed)
    levels = random.normal(0, random.choice([0.05, 1]), (40, 50)) - random.choice([0, 0.05, 5]) * np.arange(50)
    levels[random.random(levels.shape) < 0.08] = np.nan
    levels[20, 3] = 0
    model = router(levels, 1, roughness)
    flood = model((Breach(np.array([[20, 3]]), np.array([20.0]), 0.0), 4.0))
    assert flood.inflow > 100
    assert flood.inflow == pytest.approx(flood.returned + flood.outflow + flood.remaining, rel=1e-9)
    assert not np.isnan(levels.ravel()[flood.cells]).any()
    # Water that runs in can pile up a little, but not to a new head.
    assert (flood.depths + levels.ravel()[flood.cells]).max() < 4.3


def test_the_advancing_wave_on_a_flat_plane():
    """Hunter and others: at a steady speed u, the depth is (7/3 n² u² (u t − x)) ^ (3/7).

    That has no inertia, so it holds where the Froude number is small.
    """
    speed, roughness, cell, seconds = 0.4, 0.1, 8.0, np.linspace(0, 3600, 200)
    edge = (7 / 3 * roughness**2 * speed**3 * seconds) ** (3 / 7)
    depths = flood_depths(
        walled(np.zeros((1, 250))),
        cell,
        [(1, 1)],
        width=1e9,
        sill=0,
        hours=seconds / 3600,
        levels=edge,
        roughness=roughness,
    )[1, 1:-1]
    wanted = (7 / 3 * roughness**2 * speed**2 * np.maximum(3600 * speed - cell * np.arange(250), 0)) ** (3 / 7)
    assert depths[:150] == pytest.approx(wanted[:150], rel=0.03)
    assert cell * np.flatnonzero(depths > 0.01)[-1] == pytest.approx(3600 * speed, rel=0.03)


def test_a_free_weir_and_a_drowned_one():
    cliff = np.full((9, 9), -50.0)
    model = Router(Ground.of(cliff, 10.0), 0.03, np.array([0, 1000]), np.ones(2))
    assert model((Breach(np.array([[4, 4]]), np.array([5.0]), 0.0), 2.0)).inflow == pytest.approx(
        1.705 * 5 * 2**1.5 * 1000, rel=1e-3
    )
    assert weir_flow(2.0, 1.8) == pytest.approx(1.8 * (2 * 9.80665 * 0.2) ** 0.5) == -weir_flow(1.8, 2.0)


def test_a_basin_fills_to_the_river_and_drains_back_to_the_sill():
    model = router(walled(np.zeros((5, 5))), 20)
    flood = model((Breach(np.array([[1, 1]]), np.array([10.0]), 1.0), 3.0))
    assert flood.depths == pytest.approx(3, abs=0.01)
    assert flood.remaining == pytest.approx(2500, rel=0.03)


def test_the_quick_cube_root():
    depths = np.geomspace(1e-3, 1e3, 999)
    assert [_inverse_cube_root(each) for each in depths] == pytest.approx(depths ** (-1 / 3), rel=2e-5)


def test_losses_start_from_nothing_at_the_sill_and_are_held_past_the_last_flood():
    rarities, shares = by_rarity(TableLevels([10, 100], [5.0, 6.0]), 4.5, np.array([4.0, 5.0, 6.0]))
    losses = np.interp(np.log([2, 10**0.75, 10, 10**1.5, 1000]), rarities, shares @ [0, 10, 30])
    assert losses == pytest.approx([0, 5, 10, 20, 30])


def test_the_floodplain_against_enumeration():
    random, chances = np.random.default_rng(0), np.array([0.1, 0.5, 0.3])
    effects = random.uniform(0, 9, (3, 4, 3)) * (random.random((3, 4, 1)) < 0.8)
    effects[..., 0] = effects[..., 1] > 0
    reaches = [
        Reach(np.arange(4), np.array([0.0]), own[None], chance * (RARITIES >= 2), 0.02)
        for own, chance in zip(effects, chances, strict=True)
    ]
    wanted = sum(
        np.prod(np.where(fails, chances, 1 - chances)) * effects[list(fails)].max(axis=0, initial=0)
        for fails in itertools.product([False, True], repeat=3)
    )
    found, errors, _ = expected(reaches, 4)
    assert (found, errors) == (pytest.approx(np.exp(-2) * wanted), pytest.approx(0.02 * found))
