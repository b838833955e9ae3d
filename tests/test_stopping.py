"""Whole runs that are stopped, or that race each other. The folder must hold one run's results, complete."""

import json
import os
import signal
import subprocess
import sys

import pytest

import geo_risk
from geo_risk.export import package
from geo_risk.export.publish import fingerprint
from tests.builders import ROOT, command, squares
from tests.levee import studies as levees

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.skipif(sys.platform != "linux", reason="it sends signals")]
STAGES = ("chart_png", "page_html", "write_project", "write_geopackage", "write_csv", "fingerprint")
STUDY = 'title = "{}"\n[drought]\nbasins = "basins.gpkg"\nper_area = true\ngates.T = "A"\nevents.A = 0.1\n'
# Importing takes far longer than these runs, so one process forks for each.
FORKING = """
import os, sys, geo_risk
from geo_risk.export import package
results = geo_risk.run("new.toml")
for stage in sys.argv[1:]:
    if not (child := os.fork()):
        work = getattr(package, stage)
        setattr(package, stage, lambda *given: (work(*given), os.kill(os.getpid(), 9)))
        results.write("out")
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    input()
"""


@pytest.fixture
def out(here):
    squares().to_file("basins.gpkg")
    for title in ("old", "new", "other"):
        (here / f"{title}.toml").write_text(STUDY.format(title))
    geo_risk.run("old.toml").write("out")
    return here / "out"


def whose(folder):
    """Return the title of the run whose results are there, all of them and nothing else."""
    record = json.loads((folder / "run.json").read_text("utf-8"))
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    found = {name: fingerprint(path) for name, path in files.items() if name != "run.json" and name[0] != "."}
    assert found == record["files"]
    return record["title"]


def start(*arguments, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.Popen([sys.executable, *arguments], text=True, env=environment, **pipes, **options)


def test_a_kill_at_any_stage(out):
    with start("-c", FORKING, *STAGES) as process:
        for _ in STAGES:
            assert (process.stdout.readline(), whose(out)) == ("-9\n", "old")
            print(file=process.stdin, flush=True)
    geo_risk.run("new.toml").write(out)
    assert (whose(out), list(out.glob(".*"))) == ("new", [])


def test_ctrl_c_while_writing(out, monkeypatch):
    monkeypatch.setattr(package, "write_csv", lambda *_: signal.raise_signal(signal.SIGINT))
    done = command("run", "new.toml", "--out", out)
    assert (done.exit_code, whose(out), list(out.glob(".geo-risk*"))) == (130, "old", [])


def test_ctrl_c_ends_the_workers_quietly(out, here):
    levees.line([(0, 0), (20_000, 0)]).to_file("line.gpkg")
    levees.river(chainage_m=[0, 0, 20_000, 20_000]).to_csv("levels.csv", index=False)
    sources = 'lines = "line.gpkg"\nwater_levels = "levels.csv"\nsections.path = [{ chainage_m = 300, crest = 6 }]'
    (here / "long.toml").write_text(f'[levee]\n{sources}\nwater_level_model = "table"\nsection_length = 5\n')
    with start("-m", "geo_risk", "run", "long.toml", "--out", out, "--workers", "2", process_group=0) as process:
        assert any("25%" in line for line in process.stderr)
        os.killpg(process.pid, signal.SIGINT)
        said = process.stderr.read()
    assert (process.returncode, "Stopped" in said, "Traceback" in said, whose(out)) == (130, True, False, "old")


def test_a_second_run_is_refused_while_the_first_writes(out, monkeypatch):
    write_project, second = package.write_project, []

    def meanwhile(*arguments):
        with start("-m", "geo_risk", "run", "other.toml", "--out", out) as process:
            second.append((process.communicate()[1], process.returncode, whose(out)))
        write_project(*arguments)

    monkeypatch.setattr(package, "write_project", meanwhile)
    geo_risk.run("new.toml").write(out)
    [(said, status, meantime)] = second
    assert ("another run is writing" in said, status, meantime, whose(out)) == (True, 2, "old", "new")
