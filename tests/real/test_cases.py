"""The shared cases, whose answers were computed independently."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize("case", ["drought-system", "drought-per-area", "levee", "lifeline"])
def test_case(shared, case):
    checker = [sys.executable, shared / "tools/check_case.py", shared / "cases" / case]
    done = subprocess.run([*checker, "--command", f"'{sys.executable}' -m geo_risk"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
