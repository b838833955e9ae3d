import re
import runpy
import subprocess
import sys

import pytest

from geo_risk import bundled
from geo_risk.canal import settings as canal
from geo_risk.drought import settings
from geo_risk.levee import settings as levee
from geo_risk.levee.flooding.settings import FloodingSettings
from geo_risk.levee.variables import QUANTITIES
from geo_risk.lifeline import settings as lifeline
from geo_risk.sources.source import Join, Source
from geo_risk.study import ContextLayer, Header, ScenarioHeader
from geo_risk.styling import Classes, MapSettings
from geo_risk.supply import settings as supply
from tests.builders import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "maps/README.md"]


def test_the_list_of_columns_is_current():
    assert (ROOT / "docs/columns.md").read_text("utf-8") == runpy.run_path(ROOT / "docs/make_columns.py")[
        "columns_page"
    ]()


@pytest.mark.parametrize(
    "model",
    [
        Header,
        ScenarioHeader,
        MapSettings,
        Classes,
        ContextLayer,
        Source,
        Join,
        settings.DroughtSettings,
        settings.Event,
        settings.DryYear,
        settings.Rainfall,
        levee.LeveeSettings,
        levee.Spread,
        levee.Slip,
        levee.Measure,
        levee.Investment,
        FloodingSettings,
        lifeline.LifelineSettings,
        lifeline.Water,
        lifeline.Power,
        lifeline.Shaking,
        lifeline.Intensity,
        lifeline.WaterSource,
        lifeline.PowerSource,
        lifeline.MaterialSettings,
        supply.SupplySettings,
        supply.Gauge,
        supply.InflowEntry,
        supply.ReservoirEntry,
        supply.IntakeEntry,
        supply.Requirement,
        supply.Concentration,
        supply.RandomMatrix,
        supply.ReleaseTable,
        supply.Option,
        supply.Plan,
        canal.CanalSettings,
        canal.Tracks,
        canal.Consequence,
        canal.Costs,
    ],
)
def test_every_key_is_documented(model):
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [key for key in model.model_fields if not re.search(rf"`(\[\w*\.?)?{key}\b", manual)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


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
    import geopandas as gpd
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
