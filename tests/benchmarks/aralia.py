"""The Aralia trees by `geo-risk tree`, and in process against SCRAM: python -m tests.benchmarks.aralia FOLDER"""

import csv
import json
import math
import resource
import sys
import time
from pathlib import Path

from geo_risk.drought.tree_file import analyse_file
from tests.benchmarks.measuring import measure

SCRAM_SECONDS = 30
TIMED_OUT = 124
SCRAM = ("timeout", str(SCRAM_SECONDS), "scram", "--bdd", "--probability", "true", "-l", "1")


def verdict(run, expected):
    if run.status:
        return "refused" if run.status == 2 else "FAILED"
    found = json.loads(run.output)
    if not expected["top_probability"]:
        return "no known answer"
    same = math.isclose(found["p_top"], float(expected["top_probability"]), rel_tol=5e-6)
    return "right" if same and found["cut_sets"] == float(expected["minimal_cut_sets"]) else "WRONG"


def cpu_in_process(path):
    """From the file to the probability and all importances."""
    start = time.process_time()
    results = analyse_file(path)
    assert results.importances.p_top > 0
    assert results.tree.structural_importance.any()
    return time.process_time() - start


def cpu_of_scram(path):
    """Return its time for the probability alone, or None if it does not finish."""
    start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    run = measure(*SCRAM, path)
    assert run.status in {0, TIMED_OUT}, run.output
    return None if run.status else sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start


if __name__ == "__main__":
    folder, pairs, unsolved = Path(sys.argv[1]), [], []
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        path = folder / f"{row['name']}.xml"
        run = measure(sys.executable, "-m", "geo_risk", "tree", path, "--json")
        line = f"{row['name']:10} {run.seconds:5.1f} s {run.megabytes:5.0f} MB  {verdict(run, row):8}"
        if (scram := cpu_of_scram(path)) is None:
            unsolved.append(row["name"])
        else:
            pairs.append((cpu_in_process(path), scram))
            line += "CPU in process {:.2f} s, SCRAM {:.2f} s".format(*pairs[-1])
        print(line, flush=True)
    ours, theirs = map(sum, zip(*pairs, strict=True))
    print(f"The {len(pairs)} trees that SCRAM solves: {ours:.1f} s of CPU in process, against its {theirs:.1f} s")
    print(f"Not solved by SCRAM in {SCRAM_SECONDS} s: {', '.join(unsolved) or 'none'}")
