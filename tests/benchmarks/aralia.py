"""The Aralia trees by `geo-risk tree`, and in process against SCRAM: python -m tests.benchmarks.aralia FOLDER"""

import csv
import json
import math
import sys
import time
from pathlib import Path

from geo_risk.drought.tree_file import analyse_file
from tests.benchmarks.measuring import measure

SCRAM = ("timeout", "60", "scram", "--bdd", "--probability", "true", "-l", "1")


def verdict(run, expected):
    if run.status:
        return "refused" if run.status == 2 else "FAILED"
    found = json.loads(run.output)
    if not expected["top_probability"]:
        return "no known answer"
    same = math.isclose(found["p_top"], float(expected["top_probability"]), rel_tol=5e-6)
    return "right" if same and found["cut_sets"] == float(expected["minimal_cut_sets"]) else "WRONG"


def seconds_in_process(path):
    """From the file to the probability and all importances."""
    start = time.perf_counter()
    assert analyse_file(path).importances.p_top > 0
    return time.perf_counter() - start


if __name__ == "__main__":
    folder, pairs = Path(sys.argv[1]), []
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        path = folder / f"{row['name']}.xml"
        run, scram = measure(sys.executable, "-m", "geo_risk", "tree", path, "--json"), measure(*SCRAM, path)
        line = f"{row['name']:10} {run.seconds:5.1f} s {run.megabytes:5.0f} MB  {verdict(run, row):8}"
        if not scram.status:
            pairs.append((seconds_in_process(path), scram.seconds))
            line += "In process {:.2f} s, SCRAM {:.2f} s".format(*pairs[-1])
        print(line, flush=True)
    ours, theirs = map(sum, zip(*pairs, strict=True))
    print(f"The {len(pairs)} trees that SCRAM solves in a minute: {ours:.1f} s in process, against its {theirs:.1f} s")
