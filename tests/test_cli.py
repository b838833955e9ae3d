import subprocess
import sys
from pathlib import Path

import pytest

from tests.builders import command

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture
def study():
    assert command("init", "yodo-drought", "my study").exit_code == 0
    return Path("my study/study.toml")


def edit(path, *changes):
    text = path.read_text("utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text, "utf-8")


def test_a_newcomers_first_steps(study):
    assert command("check", study).stdout == f"{study} is ready to run.\n"
    edit(study, ("# [drought.groups]\n# weather", "[drought.groups]\nweather"))
    done = command("run", study, "--workers", 2)
    assert done.exit_code == 0
    assert "If all events were independent, the chance would be 16.8%" in done.stdout
    assert "Compiling" in done.stderr
    assert str(Path("maps/study/map.html")) in done.stdout
    assert Path("maps/study/map.html").exists()


def test_init_overwrites_nothing(study):
    study.write_text("mine")
    assert command("init", "yodo-drought", study.parent).exit_code == 2
    assert study.read_text() == "mine"


def test_check_lists_problems_of_the_study_the_tree_and_the_data_together(study):
    edit(study, ('top = "T"', 'top = "T"\nper_aera = true'), ("B7 | B8", "B7 | B88"), ("data/lake", "data/lak"))
    basins = study.parent / "data" / "basins.geojson"
    edit(basins, ('"A1"', '"A0"'))
    done = command("check", study)
    assert done.exit_code == 2
    for problem in (
        'per_aera: this key is unknown. Did you mean "per_area"?',
        '"B88"',
        '"lake.geojson"?',
        '"A0" comes twice',
    ):
        assert problem in done.stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[drought]", "[drought", "not valid TOML"),
        ("probability = 0.15", 'probability = "0.15"', "drought.events.B1.probability"),
        ("probability = 0.15", "probabilty = 0.15", 'Did you mean "probability"?'),
        ("probability = 0.15", "probability = nan", "finite"),
        ('crs = "EPSG:6674"', 'crs = "Kyoto"', "not a coordinate system"),
        ('title = "Lake"', 'join = { path = "a.csv", on = "id", layr = "x" }', 'Did you mean "layer"?'),
        ('colour = "#a9cdea"', 'colour = "red"', 'Write a colour as "#3366cc"'),
        ('top = "T"', 'top = "T"\nmax_nodes = 0', "drought.max_nodes"),
    ],
)
def test_a_bad_study_is_refused_and_writes_nothing(study, old, new, message):
    edit(study, (old, new))
    done = command("run", study, "--out", "out")
    assert done.exit_code == 2
    assert f"Error: {study}" in done.stderr
    assert message in done.stderr
    assert not Path("out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows(study, encoding):
    study.write_bytes(study.read_text("utf-8").replace("\n", "\r\n").replace("data/", "data\\\\").encode(encoding))
    assert command("check", study).exit_code == 0


@pytest.mark.parametrize(
    "arguments", [("run", "absent.toml"), ("check", "."), ("demo", "yodo"), ("tree", "absent.xml")]
)
def test_what_is_not_there_is_bad_input(arguments):
    done = command(*arguments)
    assert done.exit_code == 2
    assert arguments[1] in done.stderr


def test_help_imports_nothing_heavy():
    script = "import sys, geo_risk.cli; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"
