"""Studies and results as users stored them, by format version. They are never rewritten to make a test pass."""

import json
import shutil

import geopandas as gpd
import numpy as np
import pytest

import geo_risk
from geo_risk.export.package import FORMAT_VERSION
from geo_risk.study import ANALYSES
from tests.builders import ROOT
from tests.public_names import promised, public_names

STORED = ROOT / "tests/stored"


def test_each_analysis_is_stored_in_the_current_format():
    assert {each.name for each in (STORED / str(FORMAT_VERSION)).iterdir()} == set(ANALYSES)


@pytest.mark.parametrize("stored", sorted(STORED.glob("*/*")), ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_stored_study_gives_its_stored_results_and_can_replace_them(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "study")
    package, record = folder / "results/results.gpkg", json.loads((folder / "results/run.json").read_text("utf-8"))
    results = geo_risk.run(folder / "study.toml")
    for name in set(gpd.list_layers(package)["name"]) - {"layer_styles"}:
        old, new = gpd.read_file(package, layer=name), (results.layers | results.tables)[name]
        assert (len(new), set(old) - set(new)) == (len(old), set()), name
        for column in old.select_dtypes("number"):
            # The flood solver's last digits differ between processors.
            wanted = pytest.approx(old[column].to_numpy(float), rel=1e-3, abs=1e-12, nan_ok=True)
            assert new[column].to_numpy(float, na_value=np.nan) == wanted, (name, column)
    warnings = list(results.warnings)
    written = {path.relative_to(package.parent).as_posix() for path in results.write(package.parent)}
    assert written >= set(record["files"])
    assert [each for each in results.warnings if each not in warnings and "font" not in each] == []


def test_no_public_name_is_lost_and_each_is_on_record():
    now, before = public_names(), promised()
    assert before - now == set()
    assert now - before == set(), "Add them with: python -m tests.public_names"
