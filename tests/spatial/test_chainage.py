import geopandas as gpd
import numpy as np
import pytest
import shapely

from geo_risk import InputError
from geo_risk.spatial.chainage import between, nearest, piece_holding
from geo_risk.spatial.joining import joined, vertices

# Near the origin of this plane, its metres are ground metres to 1 in 10,000.
PLANE = "EPSG:6677"
BEND = [(0, 0), (400, 0), (400, 300), (900, 300)]


def route_of(*parts, crs=PLANE, max_gap=1.0):
    lines = gpd.GeoSeries([shapely.LineString(part) for part in parts], crs=PLANE).to_crs(crs)
    return joined(vertices(lines), max_gap)[0]


@pytest.mark.parametrize("seed", range(20))
def test_parts_out_of_order_reversed_or_repeated_make_one_line(seed):
    random = np.random.default_rng(seed)
    points = np.cumsum(random.uniform([20, -80], [200, 80], (13, 2)), axis=0)
    parts = [points[start : start + 3][:: random.choice([1, -1])] for start in (*range(0, 12, 2), 4, 5)]
    route = route_of(*(parts[each] for each in random.permutation(len(parts))))
    assert shapely.LineString(route.points).equals(shapely.LineString(points))
    assert route.length == pytest.approx(shapely.LineString(points).length, rel=2e-4)
    assert shapely.length(route.pieces(route.cuts(200))).sum() == pytest.approx(shapely.LineString(points).length)


def test_a_reversed_first_part_does_not_turn_the_whole_line():
    assert route_of(BEND[1::-1], BEND[1:]).points[0].tolist() == [0, 0]


@pytest.mark.parametrize("crs", [PLANE, "EPSG:4326", "EPSG:3857", "+proj=utm +zone=54 +units=us-ft"])
def test_lengths_are_on_the_ground_and_a_cut_on_a_vertex_leaves_no_empty_piece(crs):
    route = route_of(BEND, crs=crs)
    cuts = route.cuts(route.chainages[1] / 2)
    pieces = gpd.GeoSeries(route.pieces(cuts), crs=crs).to_crs(PLANE)
    assert pieces.length.to_numpy() == pytest.approx([200] * 6, abs=0.05)
    assert pieces.count_coordinates().tolist() == [2, 2, 2, 3, 2, 2]


def test_a_ring():
    route = route_of([(0, 0), (500, 0), (500, 500)], [(500, 500), (0, 500), (0, 0)])
    assert (route.period, route.points[0].tolist()) == (pytest.approx(2000, rel=2e-4), [0, 0])
    station, distance = nearest(np.array([50.0, 1000]), np.array([1900.0]), 2000)
    assert (station.tolist(), distance.tolist()) == ([0], [150])
    assert [each[0] for each in between(np.array([100.0, 1700]), np.array([0.0]), 2000)] == [1, 0, 0.75]


def test_a_gap_is_refused_with_its_place_unless_it_is_allowed():
    parts = (BEND[:2], [(430, 0), (900, 0)])
    with pytest.raises(InputError, match=r"gap of 30\.0 m at latitude 36\.0000., longitude 139\.83"):
        route_of(*parts)
    assert route_of(*parts, max_gap=50).length == pytest.approx(900, rel=2e-4)


@pytest.mark.parametrize("start", [(400, 0), (200, 0)], ids=["at a vertex", "between vertices"])
def test_a_branch_is_refused_with_its_place(start):
    with pytest.raises(InputError, match=r"branches.* at latitude"):
        route_of(BEND, [start, (300, -500)])


def test_the_broken_line_of_the_suez_canal_is_refused(shared):
    with pytest.raises(InputError, match=r"(gap|branches).* at latitude 3\d\."):
        joined(vertices(gpd.read_file(shared / "data/suez/suez_ne10m.geojson").geometry), 1.0)


def test_points_are_located_with_their_side():
    degrees = (
        gpd.GeoSeries(shapely.points([(100, 20), (450, 100), (1000, 300)]), crs=PLANE).to_crs(4326).get_coordinates()
    )
    chainage, offset = route_of(BEND).locate(degrees.to_numpy())
    assert chainage == pytest.approx([100, 500, 1300], abs=0.5)
    assert [*offset[:2], abs(offset[2])] == pytest.approx([20, -50, 100], rel=0.01)


def test_a_chainage_on_a_cut_is_in_the_piece_that_starts_there():
    assert piece_holding(np.array([0, 200, 350.0]), np.array([0, 199.9, 200, 350])).tolist() == [0, 0, 1, 1]
