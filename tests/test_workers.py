import pickle
import socket
import sqlite3
import subprocess
import sys
import zlib
from contextlib import closing, contextmanager

import pytest

import geo_risk
from geo_risk import workers
from geo_risk.job import Job
from tests.levee.polder import flooded
from tests.levee.studies import table


def square(number):
    square.done.append(number)
    if number == square.stop:
        raise KeyboardInterrupt
    return number**2


def squares(folder, stop=None):
    square.done, square.stop = [], stop
    with Job(cache_folder=folder) as job:
        return job.map("Squaring", square, range(6), batch=2), square.done, job.warnings


def test_a_stopped_run_resumes(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        squares(tmp_path, stop=5)
    assert squares(tmp_path) == ([0, 1, 4, 9, 16, 25], [4, 5], [])


def test_a_spoilt_cache_is_passed_over(tmp_path):
    (tmp_path / "work.sqlite").write_text("not a database" * 99)
    found, _, [warning] = squares(tmp_path)
    assert (found[-1], "Delete it" in warning) == (25, True)


def test_a_cache_holds_data_and_no_calls(tmp_path):
    class Call:
        def __reduce__(self):
            return abs, (-7,)

    squares(tmp_path)
    with closing(sqlite3.connect(tmp_path / "work.sqlite")) as database, database:
        database.execute("UPDATE done SET result = ?", [zlib.compress(pickle.dumps(Call()))])
    assert squares(tmp_path)[0] == [0, 1, 4, 9, 16, 25]


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(geo_risk.InputError, match="another version"):
        workers._do(pickle.dumps(abs), pickle.dumps([1]), "other")


def free_port():
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        return own.getsockname()[1]


@contextmanager
def cluster(folder):
    """A scheduler and two workers on loopback. They start in an empty folder, and are sent all that they need."""
    from distributed import Client

    folder.mkdir()
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [
        ["scheduler", "--port", str(port), *local],
        *[["worker", address, "--nthreads", "1", "--no-nanny", *local]] * 2,
    ]
    started = [
        subprocess.Popen([sys.executable, "-m", "dask", *each], cwd=folder, stderr=subprocess.DEVNULL)
        for each in commands
    ]
    try:
        with Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, 90)
        yield address, started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_cluster_gives_the_same_numbers_even_when_a_worker_is_killed(tmp_path):
    levee = {
        "section_length": 50,
        "sections": table(chainage_m=[20, 290], crest=[6.5, 7]),
        "variables": {"crest": {"sd": 0.2}},
    }
    study = flooded(tmp_path, levee, duration_h=0.3)
    local = geo_risk.run(study)
    with cluster(tmp_path / "elsewhere") as (address, (victim, other)):

        def kill_midway(step, done):
            if step.startswith("Routing") and done > 0.3:
                victim.kill()

        runs = [geo_risk.run(study, scheduler=address), geo_risk.run(study, scheduler=address, progress=kill_midway)]
        assert (victim.poll() is None, other.poll() is None) == (False, True)
    for remote in runs:
        assert remote.tables["levee_losses"].equals(local.tables["levee_losses"])
        assert all(remote.layers[name].equals(layer) for name, layer in local.layers.items())
