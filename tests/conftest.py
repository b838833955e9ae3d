import os
import shutil
import subprocess
from pathlib import Path

import pytest

import geo_risk
from geo_risk import bundled
from tests.viewers import SYSTEM_PYTHON, open_page

# For the commands that tests start, whose threads would fight the other tests for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def need(condition, reason):
    """Skip where something optional is absent, except in CI, which must have it all."""
    if not condition:
        (pytest.fail if os.environ.get("GEO_RISK_NO_SKIPS") else pytest.skip)(reason)


@pytest.fixture(scope="session", autouse=True)
def _own_cache_key(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("GEO_RISK_SHARED", "")).resolve()
    need((folder / "data" / "aralia").is_dir(), "GEO_RISK_SHARED does not name the folder of public test data")
    return folder


@pytest.fixture(scope="session")
def scram():
    need(shutil.which("scram"), "SCRAM is not installed")


@pytest.fixture(scope="session")
def git():
    need(shutil.which("git"), "git is not installed")


@pytest.fixture(scope="session")
def qgis():
    found = (
        SYSTEM_PYTHON.exists()
        and not subprocess.run([SYSTEM_PYTHON, "-c", "import qgis.core"], capture_output=True).returncode
    )
    need(found, "QGIS is not installed for the system's Python")


@pytest.fixture(scope="session")
def cjk_font():
    from matplotlib import font_manager

    need(any("NotoSansCJK" in path for path in font_manager.findSystemFonts()), "Noto Sans CJK is not installed")


@pytest.fixture(scope="session")
def chromium():
    need(shutil.which("chromium"), "Chromium is not installed")
    return open_page


@pytest.fixture(scope="session")
def yodo():
    return geo_risk.run(bundled.study_path("yodo-drought"))


@pytest.fixture(scope="session")
def yodo_folder(yodo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("yodo")
    yodo.write(folder)
    return folder


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
