"""The bundled supply study: the matrix method against simulation and Pywr, and its growth with the reaches.

Run it as: python -m tests.benchmarks.supply_speed [PYTHON THAT HAS PYWR]
"""

import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from geo_risk import bundled
from geo_risk.errors import Problems
from geo_risk.sources.reader import Reader
from geo_risk.study import load_study
from geo_risk.supply import inputs as supply
from geo_risk.supply.indices import Question
from geo_risk.supply.outcome import chain_method
from geo_risk.supply.river import points
from geo_risk.supply.series import Steps, _outcomes
from tests.benchmarks.measuring import measure_together

TARGET, RUNS_AT_ONCE = 0.001, 2000
# The last intake.
PLACE = ("delivery", 3)


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def against_simulation():
    study = load_study(bundled.study_path("yodo-supply"), Problems())
    inputs = supply.read(study.sections["supply"], Reader(study.folder, print))
    river, year = inputs.river, inputs.record.year
    places = set(replace(chain_method(inputs, 0), name="replay").solve(river, Question()).long_run)
    runs = [timed(lambda: chain_method(inputs, 0).solve(river, Question(1, places, 0, 72))) for _ in range(7)]
    ours, exact = statistics.median(seconds for _, seconds in runs), runs[0][0].timeline[PLACE]
    print(f"Matrix, fitting and every index of {len(places)} places, long-run and for 72 steps: {ours:.2f} s")
    chain, random, months = chain_method(inputs, 0).chain, np.random.default_rng(0), year.months_from(0, 73)

    def batch():
        flows = chain.sample(year.season_of_month[months], RUNS_AT_ONCE, random)
        found = {}
        for point in points(river, Steps(flows, months, np.full(73, year.seconds), RUNS_AT_ONCE, random)):
            fails, severity, _ = _outcomes(point, 73, 1.0)
            found[point.place] = (fails.sum(axis=0), (fails[:, :-1] & ~fails[:, 1:]).sum(axis=0), severity.sum(axis=0))
        return np.array([found[PLACE][0][:72], found[PLACE][1][:72]])

    # The steps in which it fails at all often, from the easiest to simulate to the hardest.
    steps = np.flatnonzero(exact[:, 0] < 0.999)
    steps = steps[np.argsort(exact[steps, 1] * (1 - exact[steps, 1]) / (1 - exact[steps, 0]))]
    batch()
    counts, years, start = np.zeros((2, 72)), 0, time.perf_counter()
    for name, step in (("easiest", steps[0]), ("median", steps[len(steps) // 2])):
        while (fails := counts[0, step]) < 1000 or (share := counts[1, step] / fails) * (1 - share) / fails > TARGET**2:
            counts, years = counts + batch(), years + RUNS_AT_ONCE
        theirs = time.perf_counter() - start
        print(
            f"Simulation of the {name} step ({step + 1}): {years:,} years, {theirs:.0f} s, "
            f"{theirs / ours:.0f} times as long. Resiliency {share:.3f}, against {exact[step, 1]:.3f}"
        )
    errors = np.abs(counts[1, steps] / counts[0, steps] - exact[steps, 1])
    print(f"Error in one step's resiliency: median {np.median(errors):.3f}, largest {errors.max():.3f}")
    print(f"Largest error in one step's reliability: {np.abs(1 - counts[0] / years - exact[:, 0]).max():.3f}")
    return inputs, years, ours


def against_pywr(python, inputs, years, ours):
    script, flows = (
        Path(__file__).with_name("supply_in_pywr.py"),
        bundled.study_path("yodo-supply").parent.parent / "gisdata/yodo-supply/flows.csv",
    )
    seconds, reliability = map(
        float, subprocess.run([python, script, flows], capture_output=True, text=True, check=True).stdout.split()
    )
    replayed = replace(chain_method(inputs, 0), name="replay").solve(inputs.river, Question()).long_run[PLACE][0]
    print(
        f"Pywr: {1000 * seconds:.2f} ms a year, so {seconds * years:,.0f} s for as many, "
        f"{seconds * years / ours:,.0f} times as long"
    )
    print(f"Reliability of the last intake over the record: Pywr {reliability:.4f}, replay {replayed:.4f}")


def write_river(folder, count):
    """Put a tree of side streams, each with its own runoff, on the bundled river, and lengthen its main stem."""
    study, random = bundled.copy_study("yodo-supply", folder), np.random.default_rng(0)
    reaches = gpd.read_file(folder / "data/reaches.geojson")
    stem, side = count // 10, count - count // 10 - len(reaches)
    ids = [f"m{each}" for each in range(stem)] + [f"s{each}" for each in range(side)]
    below = [*ids[1:stem], None] + [ids[random.integers(stem + each)] for each in range(side)]
    starts = random.uniform((135.0, 34.0), (136.0, 35.0), (len(ids), 2))
    more = gpd.GeoDataFrame(
        {"id": ids, "downstream": below, "area_km2": 100 / count},
        geometry=shapely.linestrings(np.stack([starts, starts + 0.005], axis=1)),
        crs=4326,
    )
    reaches.loc[reaches["id"] == "kizu_5", "downstream"] = "m0"
    gpd.pd.concat([reaches, more]).to_file(folder / "data/reaches.geojson")
    text = study.read_text("utf-8").split("# The cheapest")[0]
    study.write_text(text + 'required_share = 0.3\ngauges = [{ id = "shorenji", area_km2 = 100 }]\n', "utf-8")
    return study


def growth():
    for count in (1250, 2500, 5000, 10_000):
        with tempfile.TemporaryDirectory() as folder:
            done = measure_together(
                sys.executable, "-m", "geo_risk", "run", write_river(Path(folder), count), "--out", Path(folder, "out")
            )
            assert done.status == 0, done.output
            print(f"{count:,} reaches: {done.seconds:.0f} s, {done.megabytes:.0f} MB")


if __name__ == "__main__":
    found = against_simulation()
    for python in sys.argv[1:]:
        against_pywr(python, *found)
    growth()
