import re
import runpy
import subprocess
import sys

import pytest

from geo_risk import bundled
from geo_risk.drought import settings
from geo_risk.sources.source import Join, Source
from geo_risk.study import ContextLayer, Header
from tests.builders import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "maps/README.md"]


def test_the_list_of_columns_is_current():
    assert (ROOT / "docs/columns.md").read_text("utf-8") == runpy.run_path(ROOT / "docs/make_columns.py")[
        "columns_page"
    ]()


@pytest.mark.parametrize(
    "model",
    [Header, ContextLayer, Source, Join, settings.DroughtSettings, settings.Event, settings.DryYear, settings.Rainfall],
)
def test_every_key_is_documented(model):
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [key for key in model.model_fields if not re.search(rf"`\[?{key}\b", manual)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_ci_runs_the_readmes_test_command():
    [line] = [line for line in (ROOT / "README.md").read_text("utf-8").splitlines() if "bin/pytest" in line]
    assert line in (ROOT / ".ci/run").read_text("utf-8")


def test_every_bundled_study_is_in_the_gallery():
    assert sorted(path.stem for path in ROOT.glob("maps/gallery/*.png")) == bundled.study_names()


def test_the_yodo_layers_are_what_their_script_builds(tmp_path):
    import geopandas as gpd

    subprocess.run([sys.executable, ROOT / "gisdata/build_yodo.py", tmp_path], check=True)
    for path in (ROOT / "gisdata/yodo-drought").iterdir():
        # Coordinates are rounded to four places, and a tie can go either way on another machine.
        assert gpd.read_file(path).geom_equals_exact(gpd.read_file(tmp_path / path.name), 2e-4).all()
