"""The shared cases, whose answers were computed independently."""

import shutil
import subprocess
import sys

import pytest


def check(shared, case):
    checker = [sys.executable, shared / "tools/check_case.py", case]
    done = subprocess.run([*checker, "--command", f"'{sys.executable}' -m geo_risk"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    "case", ["drought-system", "drought-per-area", "levee", "levee-flooding", "lifeline", "supply", "canal"]
)
def test_case(shared, case):
    check(shared, shared / "cases" / case)


def test_the_supply_case_by_replay(shared, tmp_path):
    case = shutil.copytree(shared / "cases/supply", tmp_path / "supply", copy_function=shutil.copyfile)
    study = case / "study.toml"
    study.write_text(study.read_text().replace("[supply]", '[supply]\nmethod = "replay"'))
    check(shared, case)
