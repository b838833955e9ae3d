"""What a study from someone else cannot do. Every address here is that of the test's own server."""

import json
import pickle
import shutil
import sqlite3
import threading
import zlib
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.request import ProxyHandler, build_opener
from zipfile import ZipFile

import pyogrio
import pytest
import rasterio

from geo_risk import InputError
from geo_risk.cache import Cache
from geo_risk.sources import geojson
from geo_risk.sources.files import find_files
from geo_risk.sources.offline import refuse_remote_path
from geo_risk.sources.rasters import open_raster
from geo_risk.sources.source import Source
from tests.builders import drought, read, refusal, squares, write_raster
from tests.sources.every_layer import kml

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture(scope="module")
def server():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.asked.append(self.path)
            self.send_response(200)
            self.end_headers()

        do_HEAD = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as own:
        own.asked, own.url = [], f"http://127.0.0.1:{own.server_port}"
        threading.Thread(target=own.serve_forever, args=(0.01,), daemon=True).start()
        build_opener(ProxyHandler({})).open(f"{own.url}/alive").close()
        assert own.asked == ["/alive"]
        yield own
        own.shutdown()


@pytest.fixture
def url(server, request, monkeypatch):
    """An address that the test must leave unvisited."""
    server.asked.clear()
    # This also switches off the proxy that stands behind each format's own check.
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield f"{server.url}/{abs(hash(request.node.name))}"
    assert server.asked == []


def pixels(path):
    [file] = find_files([path], Path.cwd())
    with open_raster(file, Source(path=path), print) as raster:
        return raster.read(slice(0, 1), slice(0, 1))


def zipped(name):
    with ZipFile("a.zip", "w") as archive:
        archive.write(name)
    return "a.zip"


def vector_vrt(url):
    return (
        f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>'
    )


def raster_vrt(url):
    return (
        '<VRTDataset rasterXSize="1" rasterYSize="1"><Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
        f'<VRTRasterBand dataType="Byte" band="1"><SimpleSource><SourceFilename>{url}</SourceFilename></SimpleSource>'
        "</VRTRasterBand></VRTDataset>"
    )


def linked_geojson(url, key="crs", on_geometry=False):
    content = json.loads(squares("a").to_json())
    (content["features"][0]["geometry"] if on_geometry else content)["@"] = {
        "type": "link",
        "properties": {"href": url},
    }
    return json.dumps(content).replace("@", key)


@pytest.mark.parametrize("path", ["{}/a.gpkg", "/vsicurl/{}/a.gpkg", "/vsizip//vsicurl/{}/a.zip", 'NETCDF:"{}/a.nc":v'])
def test_an_address_is_not_a_path(url, path):
    for reading in (read, pixels):
        with pytest.raises(InputError, match="only local files"):
            reading(path.format(url))


@pytest.mark.parametrize(
    "path", [r"\\host\share\a.shp", "//host/share/*.shp", r"\\?\UNC\host\s\a", r"\??\UNC\host\s\a"]
)
def test_a_windows_share_is_refused_by_its_spelling_unless_the_study_is_on_it(path):
    with pytest.raises(InputError, match="on another computer"):
        refuse_remote_path(path, Path(r"\\office\gis\study"))
    refuse_remote_path(r"\\OFFICE\gis\a.shp", Path(r"\\office\gis\study"))


@pytest.mark.parametrize("suffix", ["vrt", "gpkg", "geojson", "gml", "kml", "fgb", "tab", "dxf", "dat"])
def test_a_layer_that_points_elsewhere_under_any_suffix(url, suffix):
    Path(name := f"a.{suffix}").write_text(vector_vrt(url))
    for path in (name, zipped(name)):
        with pytest.raises(InputError, match=r"points at other data|holds no"):
            read(path)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.geojson", linked_geojson, "is a link"),
        ("a.geojson", lambda url: linked_geojson(url, r"\u0043RS\u0000x", on_geometry=True), "is a link"),
        (
            "a.geojsonl",
            lambda url: json.dumps(json.loads(linked_geojson(url, on_geometry=True))["features"][0]),
            "is a link",
        ),
        (
            "a.json",
            lambda url: json.dumps({"type": "gdal_streamed_alg", "command_line": f"gdal vector info {url}"}),
            "points at",
        ),
        ("a.kml", lambda url: kml(f"<NetworkLink><Link><href>{url}</href></Link></NetworkLink>"), "points at"),
        ("a.kml", lambda url: f'<!DOCTYPE kml [<!ENTITY a SYSTEM "{url}">]>{kml("&a;")}', "entities"),
        ("a.xml", lambda url: f"<OGRWFSDataSource><URL>{url}</URL></OGRWFSDataSource>", "points at"),
        ("a.tab", lambda url: f'!Table\n!Version 100\nOpen Table "/vsicurl/{url}" Hide\ncreate view a as', "points at"),
    ],
)
def test_links_inside_a_layer(url, name, content, words):
    Path(name).write_text(content(url))
    with pytest.raises(InputError, match=words):
        read(name)


def test_a_link_that_slipped_through_would_still_not_be_followed(url, monkeypatch):
    monkeypatch.setattr(geojson, "outline", lambda *_: geojson.Outline("GeoJSON", []))
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    Path("a.geojson").write_text(linked_geojson(url))
    with suppress(InputError):
        read("a.geojson")
    assert pyogrio.get_gdal_config_option("GDAL_HTTP_PROXY") is None


def test_gml_is_read_without_its_schemas_and_links(url):
    squares("a").to_file("a.gml")
    schema = f"{url}?SERVICE=WFS&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=ogr:a"
    text = (
        Path("a.gml")
        .read_text()
        .replace(" a.xsd", f" {schema}")
        .replace("ogr:FeatureCollection", "wfs:FeatureCollection")
    )
    text = text.replace("xmlns:gml", 'xmlns:wfs="http://www.opengis.net/wfs" xmlns:xlink="x" xmlns:gml')
    Path("a.gml").write_text(text.replace("<ogr:id>", f'<ogr:more xlink:href="{url}#a"/><ogr:id>'))
    Path("a.xsd").write_text(f'<schema><include schemaLocation="/vsicurl/{url}"/></schema>')
    assert read("a.gml")[0].own["id"].tolist() == ["a"]
    assert sorted(path.name for path in Path().iterdir()) == ["a.gml", "a.xsd"]


@pytest.mark.parametrize(
    ("kind", "sql", "words"),
    [
        ("table", "CREATE VIRTUAL TABLE b USING VirtualOGR('{}')", "points at other data"),
        ("table", "CREATE VIRTUAL TABLE b /* USING rtree( */ USING VirtualOGR('{}')", "points at other data"),
        ("view", "CREATE VIEW b AS SELECT gdal_get_pixel_value('{}', 1, 'pixel', 0, 0)", "not a plain query"),
        (
            "view",
            "CREATE VIEW b AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT i FROM n",
            "not a plain query",
        ),
    ],
)
def test_sql_stored_in_a_geopackage(url, kind, sql, words):
    squares().to_file("a.gpkg")
    with closing(sqlite3.connect("a.gpkg")) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        database.execute("INSERT INTO sqlite_master VALUES (?, 'b', 'b', 0, ?)", (kind, sql.format(url)))
    with pytest.raises(InputError, match=words):
        read({"path": "a.gpkg", "layer": "a"})


@pytest.mark.parametrize("name", ["a.vrt", "a.tif", "a.nc", "a.asc"])
@pytest.mark.parametrize(
    "content",
    [
        raster_vrt,
        lambda url: raster_vrt(f'NETCDF:"{url}":rain'),
        lambda url: f"<MRF_META><CachedSource><Source>{url}</Source></CachedSource><Raster/></MRF_META>",
    ],
)
def test_a_raster_that_points_elsewhere_under_any_suffix(url, name, content):
    Path(name).write_text(content(url))
    for path in (name, zipped(name)):
        with pytest.raises(InputError, match=r"points at other data|holds no|cannot be read as a raster"):
            pixels(path)


@pytest.mark.parametrize("side", ["a.tif.msk", "a.tif.OVR", "a.aux", "a.tif.ovr.ovr"])
def test_a_side_file_that_points_elsewhere(url, side):
    shutil.copy(write_raster("a.tif", [[1.0]]), "a.tif.ovr")
    assert pixels("a.tif") == 1
    Path(side).write_text("EHFA_HEADER_TAG" * side.endswith("aux") + raster_vrt(url))
    with pytest.raises(InputError, match=rf"(?i){side} beside it: .* Delete it"):
        pixels("a.tif")


def test_a_raster_whose_overviews_are_elsewhere(url):
    with rasterio.open(write_raster("a.tif", [[1.0]]), "r+") as raster:
        raster.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=url)
    with pytest.raises(InputError, match="points at other data"):
        pixels("a.tif")


def test_a_coordinate_system_that_names_a_grid_by_its_address(url):
    crs = f"+proj=longlat +ellps=bessel +nadgrids={url}/a.tif +type=crs"
    for source in ({"path": squares(), "crs": crs}, squares().set_crs(crs, allow_override=True)):
        assert "names a file by its path or address" in refusal(drought(source, "a", {"a": 0.1}))
    assert "names a file by its path or address" in refusal(drought(squares(), "a", {"a": 0.1}) | {"crs": crs})


@pytest.mark.parametrize("name", ["../a.csv", "a/../../a.csv", r"..\a.csv", "C:/a.csv"])
def test_a_zip_member_cannot_leave_its_folder(name):
    with ZipFile("a.zip", "w") as archive:
        archive.writestr(name, "id\na\n")
    with pytest.raises(InputError, match="outside its own folder"):
        read("a.zip")


@pytest.mark.parametrize("table", ["context", "scenarios"])
def test_names_that_become_file_names_are_plain(table):
    named = {table: {"../a": {"path": squares()} if table == "context" else {}}}
    assert "letters, digits and _" in refusal(drought(squares(), "a", {"a": 0.1}) | named)


def cached(monkeypatch, user, *entries):
    """Return what one user finds in the cache under the key "k", and the warnings."""
    monkeypatch.setenv("XDG_STATE_HOME", str(Path(user).absolute()))
    notes = []
    with closing(Cache(Path(".cache"), notes.append)) as cache:
        cache.put(entries)
        return cache.get(b"k"), notes


def test_only_ones_own_cache_entries_are_unpacked(monkeypatch):
    cached(monkeypatch, "sender", (b"k", 0.5), (b"other", 0.9))
    assert cached(monkeypatch, "sender") == ((0.5,), [])
    assert cached(monkeypatch, "receiver") == (None, [])
    with closing(sqlite3.connect(".cache/work.sqlite")) as database:
        [[own], [other]] = database.execute("SELECT result FROM done ORDER BY key")
        for forged in (other, own[:32] + zlib.compress(pickle.dumps(0.9))):
            with database:
                database.execute("UPDATE done SET result = ?", [forged])
            assert cached(monkeypatch, "sender") == (None, [])


def test_a_cache_with_a_trigger_a_foreign_journal_or_a_link_is_not_used(monkeypatch):
    cached(monkeypatch, "user")
    with closing(sqlite3.connect(".cache/work.sqlite")) as database:
        database.execute("CREATE TRIGGER t AFTER INSERT ON done BEGIN DELETE FROM done; END")
    assert "another program made it" in cached(monkeypatch, "user")[1][0]
    Path(".cache/work.sqlite-journal").write_bytes(bytes.fromhex("d9d505f920a163d7"))
    assert "names another file" in cached(monkeypatch, "user")[1][0]
    shutil.rmtree(".cache")
    Path(".cache").mkdir()
    Path(".cache/work.sqlite").symlink_to(Path("outside").absolute())
    assert "a link" in cached(monkeypatch, "user", (b"k", 1))[1][0]
    assert not Path("outside").exists()
