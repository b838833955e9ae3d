import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from geo_risk.sources.columns import Column
from geo_risk.spatial import drainage
from geo_risk.spatial.measure import ground_lengths
from geo_risk.spatial.overlay import area_shares, holding_polygons
from tests.builders import read, squares


def links(ids, downstream, **keys):
    source = {"path": pd.DataFrame({"id": ids, "downstream": downstream}), **keys}
    table, warnings = read(source, Column("id", "key"), Column("downstream", "id"))
    return drainage.links_of(table, warnings.append).tolist(), warnings


def test_every_way_of_writing_an_outlet():
    assert links(list("abcde"), ["b", "0", "-1", None, "NA"]) == ([1, -1, -1, -1, -1], [])


def test_zero_is_a_link_where_it_is_an_id():
    found, warnings = links([0, 1, 2], [0, 0, 1])
    assert found == [-1, 0, 1]
    assert '"0" is an id here' in warnings[0]


def test_an_area_that_is_filtered_out_ends_the_river():
    assert links(list("abc"), ["b", "c", "0"], where="id <> 'c'")[0] == [1, -1]


def test_a_river_that_weaves_between_polygons_gives_no_loop():
    random = np.random.default_rng(0)
    for _ in range(50):
        reach_links = np.array([-1, *(random.integers(reach) for reach in range(1, 30))])
        found = drainage.polygon_links(reach_links, random.integers(0, 3, 30), random.integers(-1, 6, 30), 6)
        assert drainage.find_loop(found) == []


def test_a_polygon_drains_where_its_main_river_goes():
    # Polygon 0 has a short stream into polygon 1, and a long river that passes outside and into polygon 2.
    found = drainage.polygon_links(
        np.array([1, -1, 3, 4, -1]), np.array([1, 1, 9, 1, 1]), np.array([0, 1, 0, -1, 2]), 3
    )
    assert found.tolist() == [2, -1, -1]


def test_a_line_belongs_where_most_of_it_is():
    spans = [(135.08, 135.15), (135.02, 135.11), (135.3, 135.4)]
    lines = gpd.GeoSeries([shapely.LineString([(x, 35.05) for x in span]) for span in spans], crs=4326)
    assert holding_polygons(lines, squares().geometry).tolist() == [1, 0, -1]


@pytest.mark.parametrize("crs", [4326, 3857, 2263, 32618])
def test_measures_are_those_on_the_ground_in_any_crs(crs):
    line = gpd.GeoSeries([shapely.LineString([(-74, 40.5), (-74, 41.5)])], crs=4326)
    # A degree of latitude at 41° on WGS 84.
    assert ground_lengths(line.to_crs(crs)) == pytest.approx([111_054], rel=1e-5)
    area, zone = (gpd.GeoSeries([shapely.box(-74, 40.5, east, 40.52)], crs=4326) for east in (-73.96, -73.99))
    assert area_shares(area, zone.to_crs(crs)).toarray()[0] == pytest.approx([0.25], rel=1e-3)
