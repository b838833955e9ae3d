import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from geo_risk import InputError
from geo_risk.sources.columns import Column
from geo_risk.sources.geometry import check_overlap, swapped
from tests.builders import read, squares

pytestmark = pytest.mark.usefixtures("here")
ID, NAME = Column("id", "key"), Column("name", "text")
NAMES = ["髙島①", "表示", "c"]


def polygons(source, *columns):
    return read(source, ID, *columns, shape="polygon")


def with_shape(shape):
    layer = squares()
    layer.loc[1, "geometry"] = shape
    return layer


@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
@pytest.mark.parametrize("code_page", [False, True])
def test_shapefile_names_read_with_or_without_a_code_page(encoding, code_page):
    squares(name=NAMES).to_file("a.shp", encoding=encoding)
    Path("a.cpg").write_text("Shift_JIS" if encoding == "cp932" else "UTF-8")
    if not code_page:
        Path("a.cpg").unlink()
    assert polygons("a.shp", NAME)[0].values["name"].tolist() == NAMES


def test_a_shapefile_in_a_folder_in_a_zip():
    Path("top/inner").mkdir(parents=True)
    squares(name=NAMES).to_file("top/inner/a.shp")
    shutil.make_archive("one", "zip", "top")
    assert polygons("one.zip", NAME)[0].values["name"].tolist() == NAMES
    squares("xy").to_file("top/b.shp")
    shutil.make_archive("two", "zip", "top")
    assert polygons({"path": "two.zip", "layer": "b"})[0].values["id"].tolist() == ["x", "y"]
    with pytest.raises(InputError, match=r"b.shp, inner/a.shp. Choose one with `layer`"):
        polygons("two.zip")


def test_a_geopackage_needs_layer_only_if_it_has_several():
    squares().to_file("a.gpkg", layer="basins")
    squares().to_file("a.gpkg", layer="layer_styles")
    assert len(polygons("a.gpkg")[0]) == 3
    squares("xy").to_file("a.gpkg", layer="zones")
    assert len(polygons({"path": "a.gpkg", "layer": "zones"})[0]) == 2
    with pytest.raises(InputError, match="2 layers: basins, zones"):
        polygons("a.gpkg")


def test_whole_number_codes_with_a_blank_have_no_decimal_point():
    squares([1, 2, 3], below=pd.array([2, 3, None])).to_file("a.gpkg", FID="id")
    found = polygons("a.gpkg", Column("below", "id"))[0].values
    assert found.fillna("").to_dict("list") == {"id": ["1", "2", "3"], "below": ["2", "3", ""]}


@pytest.mark.parametrize("name", ["a.parquet", "a.csv", "a.fgb"])
def test_other_formats(name):
    layer = squares()
    {"a.parquet": layer.to_parquet, "a.csv": layer.to_csv, "a.fgb": layer.to_file}[name](name)
    assert polygons({"path": name, "crs": 4326})[0].shapes.total_bounds == pytest.approx(layer.total_bounds)


def test_files_in_different_systems_are_stacked_in_the_first():
    squares("ab").to_file("a.gpkg")
    squares("c").to_crs(3857).to_file("b.gpkg")
    assert polygons("*.gpkg")[0].shapes.total_bounds == pytest.approx([135, 35, 135.2, 35.1])


def test_a_missing_crs_must_be_named():
    squares().to_crs(6674).to_file("a.shp")
    Path("a.prj").unlink()
    with pytest.raises(InputError, match=r"a.shp: it has no coordinate system. Name it with `crs`"):
        polygons("a.shp")
    assert polygons({"path": "a.shp", "crs": "EPSG:6674"})[0].shapes.crs == 6674


def test_geojson_in_metres_is_refused_until_its_crs_is_named():
    content = json.loads(squares().to_crs(3857).to_json())
    del content["crs"]
    Path("a.geojson").write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"cannot be degrees. Name its real `crs`"):
        polygons("a.geojson")
    found = polygons({"path": "a.geojson", "crs": 3857})[0]
    assert found.shapes.to_crs(4326).total_bounds == pytest.approx(squares().total_bounds)


def test_swapped_latitude_and_longitude():
    layer = squares().set_geometry(swapped(squares().geometry.to_numpy()), crs=4326)
    with pytest.raises(InputError, match=r"swapped.*`crs`"):
        polygons(layer)
    assert polygons({"path": layer, "swap_xy": True})[0].shapes.total_bounds == pytest.approx(squares().total_bounds)


def test_a_table_with_coordinates_is_a_point_layer():
    Path("a.csv").write_text("id,Lat,Lon\na,35.5,135.25\n")
    Path("b.csv").write_text("id,X,Y\na,-100000,-20000\n")
    assert read("a.csv", ID, shape="point")[0].shapes.iloc[0] == shapely.Point(135.25, 35.5)
    with pytest.raises(InputError, match="northing X"):
        read({"path": "b.csv", "crs": 6674}, ID, shape="point")
    found = read({"path": "b.csv", "crs": 6674, "swap_xy": True}, ID, shape="point")[0]
    assert found.shapes.iloc[0] == shapely.Point(-20000, -100000)


def test_layers_that_do_not_overlap_are_refused_with_a_hint_of_swapped_axes():
    far = squares().geometry.translate(0.5, 0.5)
    with pytest.raises(InputError, match=r"a: it does not overlap b. Check"):
        check_overlap(squares().geometry, "a", far, "b")
    plane = far.to_crs(6674).translate(0, -50_000)
    turned = type(plane)(swapped(plane.to_numpy()), crs=6674)
    with pytest.raises(InputError, match="northing: set swap_xy = true on b"):
        check_overlap(plane.to_crs(4326), "a", turned, "b")


def test_heights_and_measures_are_ignored():
    shape = shapely.from_wkt("POLYGON ZM ((135.1 35 5 1, 135.2 35 5 2, 135.2 35.1 5 3, 135.1 35 5 1))")
    wkb = np.array([shapely.to_wkb(shape, flavor="iso")], dtype=object)
    pyogrio.raw.write("a.gpkg", wkb, [np.array([7])], ["id"], geometry_type="Unknown", crs="EPSG:4326")
    for source in ("a.gpkg", with_shape(shape)):
        found, notes = polygons(source)
        assert not (found.shapes.has_z | found.shapes.has_m).any()
        assert notes == []


def test_a_crossed_polygon_is_repaired_with_both_its_halves():
    found, notes = polygons(with_shape(shapely.Polygon([(135, 35), (136, 36), (136, 35), (135, 36)])))
    assert shapely.area(found.shapes.iloc[1]) == pytest.approx(0.5)
    assert "repaired 1 shape with crossed edges or stray parts: b" in notes[0]


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (None, '"b" has no usable geometry'),
        (shapely.Polygon(), '"b" has no usable geometry'),
        (shapely.Point(135, 35), '"b" is not a polygon'),
        (shapely.Polygon([(135, 35), (136, 35), (135.5, 35)]), '"b" encloses no area'),
    ],
)
def test_features_that_cannot_be_mapped_are_refused_by_id(shape, message):
    with pytest.raises(InputError, match=f"feature 2, id: {message}"):
        polygons(with_shape(shape))
    assert len(polygons({"path": with_shape(shape), "where": "id <> 'b'"})[0]) == 2


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.gpkg", "rubbish", "cannot be read as a layer"),
        ("a.zip", "rubbish", "cannot be unzipped"),
        ("a.xlsx", "rubbish", "cannot be read as a spreadsheet"),
        ("a.parquet", "rubbish", "cannot be read as Parquet"),
        ("a.shp", "rubbish", ".shx and .dbf file is missing"),
        ("a.vrt", "<OGRVRTDataSource></OGRVRTDataSource>", "only points at other data"),
        ("a.csv", "id\na\n", "no geometry"),
    ],
)
def test_unusable_files(name, content, message):
    Path(name).write_text(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        polygons(name)


@pytest.mark.parametrize("path", ["Plan!/a.shp", "new!a.gpkg", "a#1;b.gpkg"])
def test_signs_in_a_path_are_only_part_of_its_name(path):
    squares("x").to_file("a.gpkg")
    squares().to_file(f"b{Path(path).suffix}")
    Path(path).parent.mkdir(exist_ok=True)
    for part in Path().glob("b.*"):
        part.rename(Path(path).with_suffix(part.suffix))
    assert len(polygons(path)[0]) == 3


def test_a_shapefile_whose_table_lost_a_row_is_refused():
    squares().to_file("a.shp")
    squares("ab").to_file("b.shp")
    shutil.copy("b.dbf", "a.dbf")
    with pytest.raises(InputError, match="3 shapes but 2 rows"):
        polygons("a.shp")


@pytest.mark.parametrize("path", ["folder", "folder/a.shx"])
@pytest.mark.parametrize("encoding", ["EUC-JP", "cp932"])
def test_a_shapefile_named_by_its_folder_or_another_part(path, encoding):
    Path("folder").mkdir()
    squares("a", name=["琵琶湖"]).to_file("folder/a.shp", encoding=encoding)
    assert polygons(path, NAME)[0].values["name"].tolist() == ["琵琶湖"]


def test_single_precision_values_meet_filters_and_markers():
    squares(p=np.array([0.2, -99.9, 0.3], dtype="float32")).to_file("a.gpkg")
    source = {"path": "a.gpkg", "where": "p <= 0.2 OR p IS NULL", "missing": -99.9}
    assert polygons(source, Column("p", "probability"))[0].values["p"].fillna(-1).tolist() == [0.2, -1]


def test_geojson_values_come_through_as_written():
    content = json.loads(squares("ab").to_json(drop_id=True))
    properties = [{"code": "1.10", "big": 2**53 + 1, "geometry": "round"}, {"code": 3, "big": None, "geometry": "flat"}]
    for number, feature in enumerate(content["features"]):
        feature.update(id=number + 7, properties=properties[number])
    Path("a.geojson").write_text(json.dumps(content))
    assert polygons("a.geojson")[0].own.iloc[0].tolist() == [7, "1.10", 2**53 + 1, "round"]


def test_reading_leaves_nothing_in_the_users_folder():
    squares().to_file("a.gml", XSISCHEMA="OFF")
    assert len(polygons("a.gml")[0]) == 3
    assert [path.name for path in Path().iterdir()] == ["a.gml"]


def test_a_filter_can_remove_bad_coordinates():
    Path("a.csv").write_text("id,lon,lat\na,135,35\nb,999,999\n")
    assert len(read({"path": "a.csv", "where": "lon < 180"}, ID, shape="point")[0]) == 1
