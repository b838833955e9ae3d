from fractions import Fraction

import geopandas as gpd
import numpy as np
import pytest
import shapely

from geo_risk.spatial.crossings import grid_crossings, polygon_crossings
from geo_risk.spatial.grids import Grid
from geo_risk.spatial.measure import Path


def code_by_the_standard(longitude, latitude):
    """JIS X 0410 in exact fractions, down to 250 m."""
    (p, north), (u, east) = divmod(latitude * Fraction(3, 2), 1), divmod(longitude - 100, 1)
    code = f"{p}{u}"
    for parts in (8, 10):
        (row, north), (column, east) = divmod(north * parts, 1), divmod(east * parts, 1)
        code += f"{row}{column}"
    for _ in range(2):
        (row, north), (column, east) = divmod(north * 2, 1), divmod(east * 2, 1)
        code += str(1 + column + 2 * row)
    return code


@pytest.mark.parametrize("digits", [8, 9, 10])
def test_every_exact_corner_is_in_its_own_mesh(digits):
    random, grid = np.random.default_rng(digits), Grid.jis(digits)
    corners = [
        (Fraction(int(x), 320), Fraction(int(y), 480))
        for x, y in random.integers((123 * 320, 24 * 480), (146 * 320, 45 * 480), (2000, 2))
    ]
    keys = grid.keys(grid.in_cells(np.array(corners, dtype=float)))
    codes = grid.codes(keys)
    assert codes.tolist() == [code_by_the_standard(*each)[:digits] for each in corners]
    assert (grid.keys_of_codes(codes.to_numpy(dtype=np.intp)) == keys).all()


def shares(crossings, keys):
    found = np.zeros((crossings.line.max() + 1, len(keys)))
    found[crossings.line, crossings.cell] = crossings.share
    return found


GRID = Grid.around(gpd.GeoSeries([shapely.Point(500_000, 4_000_000)], crs=32610), 500)
KEYS = GRID.keys(np.array([(1000.5 + x, 8000.5 + y) for y in range(6) for x in range(6)]))


def both_ways(lines):
    layer = gpd.GeoSeries(
        [shapely.transform(each, lambda cells: 500 * (cells + np.array([1000, 8000]))) for each in lines], crs=GRID.crs
    )
    on_grid = grid_crossings(Path.of(layer), GRID, KEYS).among(KEYS)
    return shares(on_grid, KEYS), shares(polygon_crossings(layer, GRID.shapes(KEYS)), KEYS)


def test_arithmetic_on_the_grid_agrees_with_an_overlay():
    random = np.random.default_rng(0)
    lines = [shapely.LineString(random.uniform(0, 6, (random.integers(2, 5), 2))) for _ in range(100)]
    on_grid, overlaid = both_ways([*lines, shapely.MultiLineString(lines[:2])])
    assert on_grid == pytest.approx(overlaid, abs=1e-4)


@pytest.mark.parametrize(
    ("line", "cells"),
    [
        ([(1, 2), (3, 2)], 2),
        ([(2, 0), (2, 3)], 3),
        ([(6, 0), (6, 2)], 2),
        ([(0, 6), (2, 6)], 2),
        ([(0, 0), (3, 3)], 3),
        ([(0.5, 0.5), (1, 0.5)], 1),
        ([(2, 2), (2, 2)], 1),
    ],
    ids=["border", "upright border", "east edge", "north edge", "through corners", "ends on a border", "no length"],
)
def test_a_line_on_a_border_is_counted_once(line, cells):
    for found in both_ways([shapely.LineString(line)]):
        assert found[found > 0] == pytest.approx([1 / cells] * cells)
