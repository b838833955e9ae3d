"""The package as a user gets it. Dependencies come from this environment, so no network is needed."""

import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from geo_risk import bundled
from tests.builders import ROOT


def call(*arguments, cwd=None):
    done = subprocess.run(arguments, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def checkout(tmp_path):
    copy = tmp_path / "checkout"
    for name in ("geo_risk", "pipelines", "gisdata"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def demo_after_installing(requirement, checkout, home):
    venv.create(home / "env")
    places = {key: Path(path) for key, path in sysconfig.get_paths("venv", {"base": str(home / "env")}).items()}
    (places["purelib"] / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python = shutil.which("python", path=places["scripts"])
    call(
        python,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--ignore-installed",
        requirement,
    )
    checkout.rename(checkout.with_name("moved"))
    assert call(python, "-c", "import geo_risk; print(geo_risk.__file__)", cwd=home).startswith(str(places["purelib"]))
    program = shutil.which("geo-risk", path=places["scripts"])
    call(program, "demo", "yodo-drought", cwd=home)
    # The whole demo has tests of its own. Here the other studies only have to be complete.
    for name in bundled.study_names():
        call(program, "init", name, name, cwd=home)
    call(python, "-c", "import glob, geo_risk; list(map(geo_risk.check, glob.glob('*/study.toml')))", cwd=home)
    return (home / "maps" / "yodo-drought" / "map.html").read_text("utf-8")


def test_demo_from_a_wheel(checkout, tmp_path):
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", checkout)
    [wheel] = (tmp_path / "dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name.split("/")[0].split("-")[0] for name in archive.namelist()} == {"geo_risk"}
    assert "16.8%" in demo_after_installing(wheel, checkout, tmp_path / "home")


@pytest.mark.usefixtures("git")
def test_demo_from_a_git_url(checkout, tmp_path):
    git = ("git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for step in (("init",), ("add", "."), ("commit", "--message", "Test")):
        call(*git, *step, cwd=checkout)
    assert "16.8%" in demo_after_installing(f"git+{checkout.as_uri()}", checkout, tmp_path / "home")
