import errno
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, nullcontext
from itertools import count
from pathlib import Path

import pytest

from geo_risk import InputError
from geo_risk.export import publish
from tests.builders import ROOT
from tests.viewers import QGIS_ENVIRONMENT, QGIS_SCRIPT, SYSTEM_PYTHON, open_in_qgis

OLD, NEW = ["map.html", "tables/a.csv", "tables/gone.csv"], ["map.html", "tables/a.csv", "figures/b.png"]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can exchange two folders in one step")


def write(folder, names, text):
    warnings = []
    with publish.publishing(folder, names, warnings.append) as stage:
        for name in names:
            (stage / name).write_text(text)
        files = {name: publish.fingerprint(stage / name) for name in names}
        (stage / "run.json").write_text(json.dumps({"format_version": 1, "files": files}))
    return warnings


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files if ".geo-risk" not in path.parts}


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "out", OLD, "old")
    (tmp_path / "out" / "tables" / "mine.csv").write_text("mine")
    return tmp_path / "out"


def test_a_new_run_replaces_ours_and_leaves_the_rest(folder):
    identity = folder.stat().st_ino
    assert write(folder, NEW, "new") == []
    found = contents(folder)
    assert found.pop("run.json")
    assert found == {**dict.fromkeys(NEW, b"new"), "tables/mine.csv": b"mine"}
    assert folder.stat().st_ino == identity
    assert list(folder.parent.rglob(".geo-risk*")) == []


def test_a_changed_output_is_kept(folder):
    for name in ("map.html", "tables/gone.csv"):
        (folder / name).write_text("edited")
    [warning] = write(folder, NEW, "new")
    assert "map.edited-1.html" in warning
    assert [contents(folder)[name] for name in ("map.html", "map.edited-1.html", "tables/gone.csv")] == [
        b"new",
        b"edited",
        b"edited",
    ]


@pytest.mark.parametrize("name", ["map.html", "run.json"])
def test_someone_elses_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=f"{name} would be overwritten"):
        write(tmp_path, NEW, "new")
    assert contents(tmp_path) == {name: b"{}"}


def test_a_record_cannot_point_outside_its_folder(folder):
    outside = folder.parent / "thesis.txt"
    outside.write_text("mine")
    record = json.loads((folder / "run.json").read_text())
    record["files"] |= dict.fromkeys(("../thesis.txt", str(outside)), publish.fingerprint(outside))
    (folder / "run.json").write_text(json.dumps(record))
    write(folder, NEW, "new")
    assert outside.read_text() == "mine"


def test_two_runs_cannot_write_at_once(folder):
    with publish._work_folder(folder), pytest.raises(InputError, match="another run"):
        write(folder, NEW, "new")


@pytest.mark.parametrize("stand_in", [True, False])
def test_a_failure_at_any_move_leaves_the_old_results(folder, monkeypatch, stand_in):
    before, replace = contents(folder), os.replace
    if not stand_in:
        monkeypatch.setattr(publish, "behind_stand_in", nullcontext)
    for failing in range(9):
        calls = count()

        def flaky(start, end, failing=failing, calls=calls):
            if next(calls) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")
            replace(start, end)

        monkeypatch.setattr(os, "replace", flaky)
        with pytest.raises(InputError, match="No space left"):
            write(folder, NEW, "new")
        assert contents(folder) == before


def killed_at(folder, move, stand_in):
    script = f"""
import contextlib, itertools, os, pathlib
from geo_risk.export import publish
if not {stand_in}:
    publish.behind_stand_in = contextlib.nullcontext
calls, replace = itertools.count(), os.replace
os.replace = lambda *paths: os.kill(os.getpid(), 9) if next(calls) == {move} else replace(*paths)
with publish.publishing(pathlib.Path({str(folder)!r}), {NEW}, print) as stage:
    for name in {[*NEW, "run.json"]}:
        (stage / name).write_text("half")
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == -signal.SIGKILL


@linux_only
@pytest.mark.parametrize("move", range(9))
def test_a_kill_at_any_move_leaves_the_old_results(folder, move):
    before = contents(folder)
    killed_at(folder, move, stand_in=True)
    assert contents(folder) == before
    assert write(folder, NEW, "new") == []


@linux_only
@pytest.mark.parametrize("move", [2, 7])
def test_without_a_stand_in_the_next_run_undoes_a_kill(folder, move):
    before = contents(folder)
    killed_at(folder, move, stand_in=False)
    with pytest.raises(ZeroDivisionError), publish.publishing(folder, NEW, print):
        raise ZeroDivisionError
    assert contents(folder) == before


@pytest.fixture
def demo(yodo_folder, tmp_path):
    return Path(shutil.copytree(yodo_folder, tmp_path / "demo"))


@linux_only
def test_a_disk_that_fills_while_the_geopackage_is_written(yodo, demo, monkeypatch):
    import resource

    from geo_risk.export import package

    before, limits = contents(demo), resource.getrlimit(resource.RLIMIT_FSIZE)
    write_geopackage = package.write_geopackage

    def with_little_room(*arguments):
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, limits[1]))
        try:
            write_geopackage(*arguments)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    monkeypatch.setattr(package, "write_geopackage", with_little_room)
    with pytest.raises(InputError, match="cannot be written"):
        yodo.write(demo)
    assert contents(demo) == before


def test_a_geopackage_that_is_being_read_is_refused(yodo, demo):
    with closing(sqlite3.connect(demo / "results.gpkg")) as reader:
        reader.execute("PRAGMA journal_mode = WAL")
        reader.execute("SELECT * FROM drought_events").fetchall()
        with pytest.raises(InputError, match="open in another program"):
            yodo.write(demo)


@pytest.mark.usefixtures("qgis")
def test_qgis_blocks_a_run_only_while_it_has_the_results_locked(demo):
    arguments = [SYSTEM_PYTHON, QGIS_SCRIPT, demo / "project.qgz", "--edit"]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=QGIS_ENVIRONMENT) as qgis:
        qgis.stdout.readline()
        with pytest.raises(InputError, match="open in another program"):
            write(demo, ["results.gpkg"], "new")
    assert open_in_qgis(demo / "results.gpkg")["layers"]
    assert write(demo, ["results.gpkg"], "new") == []


@linux_only
@pytest.mark.parametrize("link", ["figures", ".geo-risk", ".geo-risk/lock", ".geo-risk/new"])
def test_nothing_is_written_through_a_link(folder, link):
    (outside := folder.parent / "elsewhere").mkdir()
    (outside / "lock").write_text("mine")
    (folder / link).parent.mkdir(exist_ok=True)
    (folder / link).symlink_to(outside / "lock" if link.endswith("lock") else outside)
    with pytest.raises(InputError, match="through a link"):
        write(folder, NEW, "new")
    assert contents(outside) == {"lock": b"mine"}
