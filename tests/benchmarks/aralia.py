"""Times `geo-risk tree` on the Aralia trees: python -m tests.benchmarks.aralia FOLDER"""

import csv
import json
import math
import sys
from pathlib import Path

from tests.benchmarks.measuring import measure


def verdict(run, expected):
    if run.status:
        return "refused" if run.status == 2 else "FAILED"
    found = json.loads(run.output)
    if not expected["top_probability"]:
        return "no known answer"
    same = math.isclose(found["p_top"], float(expected["top_probability"]), rel_tol=5e-6)
    return "right" if same and found["cut_sets"] == float(expected["minimal_cut_sets"]) else "WRONG"


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        run = measure(sys.executable, "-m", "geo_risk", "tree", folder / f"{row['name']}.xml", "--json")
        print(f"{row['name']:10} {run.seconds:5.1f} s {run.megabytes:5.0f} MB  {verdict(run, row)}", flush=True)
