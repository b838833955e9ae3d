"""10,000 levee sections with all three modes, from the command line.

Run it as: python -m tests.benchmarks.many_sections
"""

import re
import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from geo_risk import bundled
from tests.benchmarks.measuring import measure_together

SECTIONS = 10_000


def write_study(folder, count=SECTIONS, slip=True):
    """Lay copies of the bundled river side by side, each with its own soils, and leave out floods and measures."""
    study, data, random = bundled.copy_study("river-levee", folder), folder / "data", np.random.default_rng(0)
    copies = range(-(-count // len(pd.read_csv(data / "sections.csv"))))
    lines = gpd.read_file(data / "levees.geojson")
    moved = [
        lines.assign(id=lines["id"] + str(each), geometry=lines.translate(0.03 * (each % 30), 0.3 * (each // 30)))
        for each in copies
    ]
    pd.concat(moved).to_file(data / "levees.geojson")
    for name in ("sections", "water_levels", "history"):
        rows = pd.read_csv(data / f"{name}.csv")
        rows = pd.concat([rows.assign(levee=rows["levee"] + str(each)) for each in copies])
        for column in rows.columns.intersection(["blanket", "cohesion", "friction_angle", "land_slope"]):
            rows[column] *= random.uniform(0.95, 1.05, len(rows))
        rows.drop(columns=[] if slip else ["cohesion"], errors="ignore").to_csv(data / f"{name}.csv", index=False)
    study.write_text(re.split(r"(?m)^\[levee\.flooding", study.read_text("utf-8"))[0], "utf-8")
    return study


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        study = write_study(Path(folder))
        for workers in sys.argv[1:] or ("1", "2"):
            done = measure_together(
                sys.executable, "-m", "geo_risk", "run", study, "--out", Path(folder, "out"), "--workers", workers
            )
            assert done.status == 0, done.output
            count = len(pd.read_csv(Path(folder, "out/tables/levee_sections.csv")))
            print(f"{count:,} sections, --workers {workers}: {done.seconds:.0f} s, {done.megabytes:.0f} MB")
