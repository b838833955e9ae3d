import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyogrio
import pytest

import geo_risk
from geo_risk.export.geopackage import write_geopackage
from geo_risk.sources import limits
from tests.builders import ROOT, drought, read, squares
from tests.sources.every_layer import kml


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_past_each_limit_there_is_a_refusal_within_a_cap_on_memory_and_time(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "tests.sources.past_limits"],
        cwd=tmp_path,
        # Each thread of the decision diagrams would reserve a gigabyte of stack.
        env=os.environ | {"PYTHONPATH": str(ROOT), "OXIDD_STACK_SIZE": str(2**25)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert [(words, found) for words, found in json.loads(done.stdout) if words not in found] == []


@pytest.mark.parametrize(
    ("limit", "path"),
    [
        ("MOST_TEXT_BYTES", "a.csv"),
        ("MOST_TEXT_BYTES", "a.geojson"),
        ("MOST_XML_BYTES", "a.kml"),
        ("MOST_XML_TAGS", "a.kml"),
        ("MOST_FILES", "a.*"),
    ],
)
def test_limits_that_would_take_long_to_reach(here, monkeypatch, limit, path):
    for name in ("a.csv", "a.geojson", "a.kml"):
        Path(name).write_text(kml(""))
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(geo_risk.InputError, match="past the limit"):
        read(path)


def test_the_docs_state_each_limit_on_reading():
    page = (ROOT / "docs/limits.md").read_text("utf-8")
    stated = {name: value for name, value in vars(limits).items() if name.startswith("MOST_")}
    shown = {name: f"{value // limits.GB} GB" if "BYTES" in name else f"{value:,}" for name, value in stated.items()}
    assert [name for name, text in shown.items() if f" {text} " not in page] == []


def test_codes_too_large_for_a_geopackage_are_stored_as_text(here):
    basins = squares("a", cell=np.array([2**63 + 5], dtype="uint64"))
    write_geopackage(geo_risk.run(drought(basins, "a", {"a": 0.1}))._report, here / "a.gpkg")
    assert pyogrio.read_dataframe("a.gpkg", layer="drought_basins")["cell"].tolist() == [str(2**63 + 5)]
