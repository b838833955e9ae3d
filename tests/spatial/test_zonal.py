from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely

from geo_risk.sources.files import File
from geo_risk.sources.rasters import open_raster
from geo_risk.sources.source import Source
from geo_risk.spatial import zonal
from tests.builders import squares, write_raster

pytestmark = pytest.mark.usefixtures("here")


def means(path, polygons, **keys):
    with open_raster(File(Path(path), path), Source(path=path, **keys), print) as raster:
        return zonal.zonal_means(raster, polygons)


def test_coverage_agrees_with_cutting_every_pixel():
    random = np.random.default_rng(0)
    for trial in range(60):
        corners = random.uniform(0, 9, (8, 2))
        # Every other polygon has its corners on the grid's own lines.
        polygon = shapely.make_valid(shapely.Polygon(corners.round() if trial % 2 else corners), method="structure")
        polygon = polygon.difference(shapely.Point(4, 4).buffer(0.7))
        top, left, cover = zonal.coverage(polygon)
        row, column = np.indices(cover.shape) + np.reshape([top, left], (2, 1, 1))
        assert cover == pytest.approx(shapely.area(shapely.box(column, row, column + 1, row + 1) & polygon), abs=1e-9)


def test_a_polygon_smaller_than_a_pixel_gets_its_value():
    speck = gpd.GeoSeries([shapely.box(135.15, 35.05, 135.150001, 35.050001)], crs=4326)
    assert means(write_raster("r.tif", [[1.0, 2, 3]]), speck).means[0] == pytest.approx([2])


def test_a_raster_in_another_crs():
    west, _, east, north = squares().to_crs(3857).total_bounds
    path = write_raster("r.tif", [[1.0, 2, 3]] * 2, west, north, (east - west) / 3, "EPSG:3857")
    assert means(path, squares().geometry).means[0] == pytest.approx([1, 2, 3])


def test_pixels_count_by_their_ground_area():
    path = write_raster("r.tif", np.repeat([[1.0], [0.0]], 30, axis=0), west=10, north=60, pixel=1)
    strip = gpd.GeoSeries([shapely.box(10, 0, 11, 60)], crs=4326)
    ground = gpd.GeoSeries([shapely.box(10, 30, 11, 60), strip[0]], crs=4326).to_crs(6933).area
    assert means(path, strip).means[0, 0] == pytest.approx(ground[0] / ground[1], rel=1e-5)


def test_longitudes_from_0_to_360():
    path = write_raster("r.tif", np.tile(np.arange(36.0), (18, 1)), west=0, north=90, pixel=10)
    places = gpd.GeoSeries([shapely.box(-79, 40, -71, 41), shapely.box(-5, 50, 5, 51)], crs=4326)
    assert means(path, places).means[0] == pytest.approx([28, 17.5])


def test_no_data_markers_are_left_out():
    path = write_raster("r.tif", np.array([[1, -9999, -99.9]], dtype="float32"))
    whole = gpd.GeoSeries([squares().union_all()], crs=4326)
    found = means(path, whole, missing=[-99.9])
    assert (found.means[0, 0], found.covered[0, 0]) == pytest.approx((1, 1 / 3))


def test_reading_in_tiles_changes_nothing(monkeypatch):
    path = write_raster("r.tif", np.random.default_rng(1).random((2, 20, 60)), pixel=0.005)
    discs = gpd.GeoSeries(shapely.buffer(shapely.centroid(squares().geometry.to_numpy()), 0.06), crs=4326)
    whole = means(path, discs)
    monkeypatch.setattr(zonal, "_WINDOW_VALUES", 1)
    assert means(path, discs).means == pytest.approx(whole.means)
