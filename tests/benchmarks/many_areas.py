"""The Yodo tree in 100,000 areas, against SCRAM run once for each: python -m tests.benchmarks.many_areas"""

import math
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from geo_risk import bundled
from geo_risk.drought import FaultTree
from geo_risk.drought.faulttree.expressions import parse_expression
from tests.benchmarks.measuring import measure

AREAS, SCRAM_RUNS = 100_000, 300
YODO = tomllib.loads(bundled.study_path("yodo-drought").read_text("utf-8"))["drought"]
GATES = {name: gate["expression"] for name, gate in YODO["gates"].items()}
EVENTS = list(YODO["events"])


def probabilities(count=AREAS):
    low, high = np.log([event["range"] for event in YODO["events"].values()]).T
    return np.exp(np.random.default_rng(0).uniform(low, high, (count, len(EVENTS))))


def evaluate(q):
    """Compile the tree and work out every importance that SCRAM does."""
    found = FaultTree(GATES, events=EVENTS).importances(q)
    return found.p_top, found.birnbaum, found.criticality, found.achievement_worth, found.reduction_worth


def scram_seconds(q, folder):
    """Return SCRAM's mean time for an area, not counting writing its input or reading its report."""
    from tests.builders import open_psa, refs

    formulas = {name: parse_expression(text) for name, text in GATES.items()}
    gates = {name: f"<{gate.operator}>{refs(gate.inputs)}</{gate.operator}>" for name, gate in formulas.items()}
    model, seconds = folder / "model.xml", 0.0
    for row, p_top, *importances in zip(q, *evaluate(q), strict=True):
        model.write_text(open_psa(gates, dict(zip(EVENTS, row, strict=True))))
        start = time.perf_counter()
        done = subprocess.run(
            ["scram", "--bdd", "--probability", "true", "--importance", "true", model], capture_output=True, check=True
        )
        seconds += time.perf_counter() - start
        report = ElementTree.fromstring(done.stdout)
        assert math.isclose(float(report.find(".//sum-of-products").get("probability")), p_top, rel_tol=1e-5)
        for event in report.find(".//importance[@name]"):
            theirs = [float(event.get(name)) for name in ("MIF", "CIF", "RAW", "RRW")]
            assert np.allclose(theirs, [each[EVENTS.index(event.get("name"))] for each in importances], 1e-5, 0)
    return seconds / len(q)


def write_study(folder, count=AREAS):
    import geopandas as gpd
    import shapely

    y, x = 500 * np.array(np.divmod(np.arange(count), round(1.265 * count**0.5)))
    columns = {"id": np.arange(count).astype(str), **dict(zip(EVENTS, probabilities(count).T, strict=True))}
    gpd.GeoDataFrame(columns, geometry=shapely.box(x, y, x + 500, y + 500), crs=6674).to_file(folder / "areas.gpkg")
    lines = ['[drought]\nbasins = "areas.gpkg"\nper_area = true']
    lines += [f'gates.{name} = "{text}"' for name, text in GATES.items()]
    lines += [f'events.{name}.column = "{name}"' for name in EVENTS]
    (folder / "study.toml").write_text("\n".join(lines))
    return folder / "study.toml"


def main(folder):
    itself = (sys.executable, "-m", "tests.benchmarks.many_areas")
    engine = sorted((measure(*itself, "evaluate") for _ in range(5)), key=lambda run: float(run.output))[2]
    subprocess.run([*itself, "write", folder], check=True)
    whole = measure(sys.executable, "-m", "geo_risk", "run", folder / "study.toml", "--out", folder / "out")
    assert whole.status == 0, whole.output
    scram = AREAS * scram_seconds(probabilities()[:SCRAM_RUNS], folder)
    print(f"SCRAM, from {SCRAM_RUNS} runs that agree with ours: {scram:,.0f} s")
    for name, seconds, run in (
        ("Compiling and evaluating", float(engine.output), engine),
        ("The same with Python's start", engine.seconds, engine),
        ("A whole run, files in and out", whole.seconds, whole),
    ):
        print(f"{name}: {seconds:.2f} s, {run.megabytes:.0f} MB, {scram / seconds:,.0f} times faster")


if __name__ == "__main__":
    if sys.argv[1:] == ["evaluate"]:
        q, start = probabilities(), time.perf_counter()
        evaluate(q)
        print(time.perf_counter() - start)
    elif sys.argv[1:2] == ["write"]:
        write_study(Path(sys.argv[2]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
