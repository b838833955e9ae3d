"""A layer gives the same values however it was saved, or a message that says what to add."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.io import netcdf_file

from geo_risk import InputError
from geo_risk.sources.columns import Column
from geo_risk.sources.files import File, fingerprints
from geo_risk.sources.rasters import open_raster
from geo_risk.sources.source import Source
from tests.builders import read, squares, write_raster
from tests.sources.every_layer import FORMATS, INPUTS, full_layer, kml, requests

pytestmark = pytest.mark.usefixtures("here")
ID = Column("id", "key")
POINT = "<Point><coordinates>135, 35</coordinates></Point>"


def numbers(*names):
    return [Column(name, "number", required=False) for name in names]


def values(source, *columns):
    return read(source, *columns, shape="any")[0].values.to_dict("list")


def as_cut(layer, path):
    """Return the `columns` that a user would write for a shapefile, whose columns keep their order."""
    cut = read(path)[0].own.columns
    return {ours: theirs for ours, theirs in zip(layer.columns, cut, strict=False) if ours != theirs}


# All inputs share one reader, so each takes the formats in turn.
@pytest.mark.parametrize(("key", "form"), list(zip(INPUTS, list(FORMATS) * len(INPUTS), strict=False)))
def test_every_input_with_every_column(key, form):
    columns, shape = requests()[key]
    layer = full_layer(columns, shape)
    path, clean = FORMATS[form](layer), read(layer, *columns, shape=shape)[0]
    try:
        found, doubts = read(path, *columns, shape=shape)[0], ()
    except InputError as error:
        found, doubts = read({"path": path, "columns": as_cut(layer, path)}, *columns, shape=shape)[0], error.problems
    assert all(re.search(r"cut short by a shapefile\. .* columns = \{", each) for each in doubts)
    pd.testing.assert_frame_equal(found.values.reset_index(drop=True), clean.values.reset_index(drop=True))
    assert found.shapes.normalize().geom_equals_exact(clean.shapes.normalize(), 1e-9, align=False).all()


def test_a_cut_name_is_read_where_it_is_clear_and_wins_over_a_default():
    path = FORMATS["shapefile"](squares("a", required_flow=3))
    source = {"path": path, "defaults": {"required_flow": 9}, "where": "required_flow > 1"}
    table, notes = read(source, *numbers("required_flow", "required_flow_1"))
    assert table.values.to_dict("list") == {"required_flow": [3]}
    assert '"required_f" was read as required_flow' in notes[0]


@pytest.mark.parametrize(
    ("given", "asked", "named", "doubt"),
    [
        (["capacity_mgd"], ["capacity_m3_day"], {}, 'capacity_m3_day = "capacity_m"'),
        (["population"], ["population_2030"], {}, 'population_2030 = "population"'),
        (["permeability_ratio"], ["permeability", "permeability_ratio"], {}, "permeability, permeability_ratio"),
        (["seepage_length_old", "seepage_length"], ["seepage_length"], {}, '"seepage__1" may be seepage_length'),
        (
            ["required_flow_1", "required_flow_2"],
            ["required_flow_1", "required_flow_2"],
            {"required_flow_1": "required_f"},
            'required_flow_2 = "required_1"',
        ),
    ],
)
def test_a_cut_name_that_could_be_something_else_is_refused(given, asked, named, doubt):
    path = FORMATS["shapefile"](squares("a", **dict.fromkeys(given, 1)))
    with pytest.raises(InputError, match=doubt):
        read({"path": path, "columns": named}, *numbers(*asked))


def test_stacked_files_of_which_one_has_cut_names_are_refused():
    paths = [FORMATS[form](squares(key, water_damage=1)) for form, key in (("GeoPackage", "a"), ("shapefile", "b"))]
    with pytest.raises(InputError, match='"water_dama" may be water_damage'):
        read(paths, *numbers("water_damage"))


@pytest.mark.parametrize("code_page", [True, False])
def test_a_name_cut_in_the_middle_of_a_character(code_page):
    path = FORMATS["shapefile"](squares("a", 人口総数=7))
    if not code_page:
        Path("a.cpg").unlink()
    assert values(path, Column("population", "number", False, aliases=("人口総数",))) == {"population": [7]}


def test_kml_folders_are_layers_and_one_takes_in_those_inside_it():
    marks = (
        f"<Folder><name>{a}</name><Placemark><name>{b}</name>{POINT}</Placemark></Folder>" for a, b in ("Xa", "Xb")
    )
    Path("a.kml").write_text(kml("".join(marks)))
    source = {"path": "a.kml", "columns": {"id": "name"}}
    with pytest.raises(InputError, match=r"all, X, X \(2\). Choose one with `layer`"):
        values(source, ID)
    assert values(source | {"layer": "X (2)"}, ID) == {"id": ["b"]}
    assert values(source | {"layer": "all"}, ID) == {"id": ["a", "b"]}


@pytest.mark.parametrize(("key", "kept"), [("all.1", False), ("ID_00000", False), ("L.1", True), ("007", True)])
def test_kml_ids_count_unless_a_program_made_them_up(key, kept):
    Path("a.kml").write_text(kml(f'<Placemark id="{key}">{POINT}</Placemark>'))
    assert values("a.kml", Column("id", "id", required=False)) == ({"id": [key]} if kept else {})


def test_a_ship_that_gdal_saves_as_a_camera():
    ship = squares("a", heading=90).set_geometry([shapely.Point(135, 35)], crs=4326)
    assert read(FORMATS["KMZ"](ship), shape="point")[0].shapes.tolist() == [shapely.Point(135, 35)]


def test_kml_faults_are_named():
    Path("a.kml").write_text(kml(f"<Placemark><description>&lt;td>crest</description>{POINT}</Placemark>"))
    assert "only a table in each description" in read("a.kml")[1][0]
    Path("a.kml").write_text(kml(f"<Placemark>{POINT.replace('35<', '3S<')}</Placemark>"))
    with pytest.raises(InputError, match='feature 1: "135,3S" is not a longitude and latitude'):
        read("a.kml")


def collection(*ids, **more):
    point = {"type": "Point", "coordinates": [135, 35]}
    features = [{"type": "Feature", "id": key, "properties": {"name": "髙島"}, "geometry": point} for key in ids]
    return json.dumps({"type": "FeatureCollection", "features": features} | more, ensure_ascii=False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_geojson_as_windows_saves_it(encoding):
    Path("a.geojson").write_text(collection(7, -1), encoding)
    assert values("a.geojson", ID, Column("name", "text")) == {"id": ["7", "-1"], "name": ["髙島"] * 2}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (collection(1, 1), '"1" comes twice'),
        (collection(1, properties={"exceededTransferLimit": True}), "only some of its features"),
        (collection(1, 2).replace('"Feature"', '"Feture"', 1), 'feature 1 does not have "type"'),
    ],
)
def test_geojson_that_would_lose_or_renumber_features(text, words):
    Path("a.geojson").write_text(text, "utf-8")
    with pytest.raises(InputError, match=words):
        values("a.geojson", ID)


@pytest.mark.parametrize("name", ["a.gml", "a.tab", "a.mif", "a.sqlite", "a.geojsonl", "a.gdb"])
def test_the_other_listed_formats(name):
    Path("data").mkdir()
    squares(["01", "02"], p=[0.5, 0.25]).to_file(f"data/{name}", driver="OpenFileGDB" if name == "a.gdb" else None)
    shutil.make_archive("all", "zip", "data")
    for path in [f"data/{name}"] + ["all.zip"] * (name in {"a.tab", "a.gdb"}):
        assert values(path, ID, *numbers("p")) == {"id": ["01", "02"], "p": [0.5, 0.25]}


def test_json_from_arcgis():
    fields = [{"name": "id", "type": "esriFieldTypeString"}]
    features = [{"attributes": {"id": "01"}, "geometry": {"x": 135, "y": 35}}]
    content = {"geometryType": "esriGeometryPoint", "spatialReference": {"wkid": 4326}}
    Path("a.json").write_text(json.dumps(content | {"fields": fields, "features": features}))
    assert read("a.json", ID, shape="point")[0].shapes.tolist() == [shapely.Point(135, 35)]


def test_long_codes_beside_a_blank_keep_their_digits_in_parquet():
    layer = squares("ab", below=pd.Series([2**53 + 1, None], dtype=object))
    assert values(FORMATS["GeoParquet"](layer), Column("below", "id"))["below"][0] == "9007199254740993"


def test_a_zip_with_backslashes_between_its_folders():
    squares().to_file("a.shp")
    with ZipFile("b.zip", "w") as archive:
        for part in Path().glob("a.*"):
            archive.writestr(f"data\\{part}", part.read_bytes())
    assert values({"path": "b.zip", "layer": "data/a.shp"}, ID) == {"id": list("abc")}


def test_a_geopackage_that_qgis_has_open_is_read_with_its_edits_and_left_alone():
    squares().to_file("a.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect("a.gpkg")) as database:
        database.executescript("PRAGMA journal_mode = WAL; UPDATE a SET id = upper(id)")
        Path("sent").mkdir()
        for name in ("a.gpkg", "a.gpkg-wal"):
            shutil.copy(name, "sent")
    before = {path: path.read_bytes() for path in Path("sent").iterdir()}
    assert values("sent/a.gpkg", ID) == {"id": list("ABC")}
    assert {path: path.read_bytes() for path in Path("sent").iterdir()} == before


def test_the_side_file_that_overrides_a_raster_is_read_and_fingerprinted():
    file = File(Path(write_raster("a#1.tif", [[2.0]])).absolute(), "a#1.tif")
    Path("a#1.tif.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><Scale>3</Scale></PAMRasterBand></PAMDataset>'
    )
    with open_raster(file, Source(path="a#1.tif"), print) as raster:
        assert raster.read(slice(0, 1), slice(0, 1)).item() == 6
    assert list(fingerprints(file)) == ["a#1.tif", "a#1.tif.aux.xml"]


def test_a_netcdf_origin_before_1582_is_a_julian_date():
    """NCEP's reanalysis starts on 1 January 1948, which its files give as this many hours."""
    axes = {
        "time": ([17_067_072.0], "hours since 0001-01-01 00:00:00"),
        "lat": ([35.0, 36.0], "degrees_north"),
        "lon": ([135.0, 136.0], "degrees_east"),
    }
    with netcdf_file("a.nc", "w") as file:
        for name, (steps, unit) in axes.items():
            file.createDimension(name, len(steps))
            axis = file.createVariable(name, "d", [name])
            axis[:], axis.units = steps, unit
        file.createVariable("rain", "d", list(axes))[:] = np.ones((1, 2, 2))
    with open_raster(File(Path("a.nc"), "a.nc"), Source(path="a.nc", crs=4326), print) as raster:
        assert raster.dates(None).tolist() == [pd.Timestamp("1948-01-01")]
