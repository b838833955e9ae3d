import re
import runpy
import shlex
import subprocess
import sys
import tomllib

import geopandas as gpd
import pytest

import geo_risk
from geo_risk import bundled
from geo_risk.levee.variables import QUANTITIES
from geo_risk.sources.source import Source
from tests.builders import ROOT, command, squares

KEYS = runpy.run_path(ROOT / "docs/make_keys.py")
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "maps/README.md"]


def test_the_list_of_columns_is_current():
    assert (ROOT / "docs/columns.md").read_text("utf-8") == runpy.run_path(ROOT / "docs/make_columns.py")[
        "columns_page"
    ]()


def test_the_list_of_keys_is_current():
    assert (ROOT / "docs/keys.md").read_text("utf-8") == KEYS["keys_page"]()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_study_files_have_no_unknown_key(page):
    """They are parts of studies, so other faults are expected."""
    for text in re.findall(r"```toml\n(.*?)```", page.read_text("utf-8"), re.S):
        content = tomllib.loads(text)
        if content.keys() <= Source.model_fields.keys():
            content = {"context": {"example": content}}
        with pytest.raises(geo_risk.InputError) as caught:
            geo_risk.check(content)
        assert [each for each in caught.value.problems if "key is unknown" in each or "wrong kind" in each] == []


def test_the_first_steps_in_the_page_on_studies(here):
    *lines, last = re.search(r"```sh\n(.*?)```", (ROOT / "docs/studies.md").read_text("utf-8"), re.S)[1].splitlines()
    for line in (*lines, last):
        assert command(*shlex.split(line, comments=True)[1:]).exit_code == 0
    assert (here / last.split()[-1] / "map.html").exists()


def test_the_tutorial(here):
    """Its files are written and its commands are run, in order."""
    areas = squares(["0101", "0102", "0103"], NAME=["Hills", "Valley", "Plain"], TO_CODE=["0102", "0103", None])
    areas.rename(columns={"id": "CODE"}).to_crs(6674).to_file("basins.shp")
    said = ""
    for kind, name, text in re.findall(
        r"```(\w+) ?(\S*)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S
    ):
        if name:
            with (here / name).open("a", encoding="utf-8") as file:
                file.write(text)
        elif kind == "sh":
            done = command(*shlex.split(text)[1:])
            assert done.exit_code == 0, done.output
            said = done.stdout
        else:
            assert text.strip() in said
    assert "drought_basins__new_dam" in set(gpd.list_layers("maps/study/results.gpkg")["name"])


@pytest.mark.parametrize("model", dict(KEYS["tables"]()), ids=lambda model: model.__name__)
def test_every_key_is_explained(model):
    manual = "".join(page.read_text("utf-8") for page in PAGES if page.name != "keys.md")
    assert [key for key in model.model_fields if not re.search(rf"`(\[\w*\.?)?{key}\b|\b{key} = ", manual)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], name


def test_ci_runs_the_readmes_test_command():
    [line] = [line for line in (ROOT / "README.md").read_text("utf-8").splitlines() if "bin/pytest" in line]
    assert line in (ROOT / ".ci/run").read_text("utf-8")


def test_every_bundled_study_is_in_the_gallery():
    assert sorted(path.stem for path in ROOT.glob("maps/gallery/*.png")) == bundled.study_names()


def test_every_levee_variable_is_documented():
    assert [name for name in QUANTITIES if f"`{name}`" not in (ROOT / "docs/levee.md").read_text("utf-8")] == []


@pytest.mark.parametrize(
    ("script", "study"),
    [
        ("build_yodo.py", "yodo-drought"),
        ("build_levee.py", "river-levee"),
        ("build_sendai.py", "sendai-lifelines"),
        ("build_yodo_supply.py", "yodo-supply"),
        ("build_suez.py", "suez-canal"),
    ],
)
def test_the_bundled_layers_are_what_their_script_builds(tmp_path, script, study):
    import pandas as pd
    import rasterio

    subprocess.run([sys.executable, "-B", ROOT / "gisdata" / script, tmp_path], check=True)
    # Values are rounded, and a tie can go either way on another machine.
    for path in (ROOT / "gisdata" / study).iterdir():
        if path.suffix == ".csv":
            pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(tmp_path / path.name), rtol=0.02)
        elif path.suffix == ".tif":
            with rasterio.open(path) as ours, rasterio.open(tmp_path / path.name) as built:
                assert abs(ours.read() - built.read()).max() <= 1
        else:
            assert gpd.read_file(path).geom_equals_exact(gpd.read_file(tmp_path / path.name), 2e-4).all()
