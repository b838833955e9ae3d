"""Five million AIS reports, read and fitted, against pandas reading them.

Run it as: python -m tests.benchmarks.many_reports
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from tests.benchmarks.measuring import measure
from tests.canal.studies import CARGO, SECTION, layer, line, reports

STUDY = """[canal]
centerline = "line.gpkg"
sections = "sections.csv"
fleet = "fleet.csv"
tracks = "ais.csv"
avoidance_failure = 2e-4
"""
READ = "import sys, time, pandas; t = time.perf_counter(); pandas.read_csv(sys.argv[1]); print(time.perf_counter() - t)"
FIT = """import sys, time, geo_risk, geo_risk.pipeline
t = time.perf_counter(); found = geo_risk.run(sys.argv[1]).tables["canal_sections"]
print(time.perf_counter() - t, found["sigma_m"].mean())"""


def write(folder):
    """A report a minute from each ship, in order of time, as archives have them."""
    tracks = reports(100_000, step=240.0).sort_values("BaseDateTime")
    tracks.assign(MMSI=244_000_000 + tracks["MMSI"] % 5000).to_csv(folder / "ais.csv", index=False)
    layer(line()).to_file(folder / "line.gpkg")
    pd.DataFrame([SECTION | {"from_km": each, "to_km": each + 3} for each in range(0, 12, 3)]).to_csv(
        folder / "sections.csv", index=False
    )
    pd.DataFrame([CARGO]).to_csv(folder / "fleet.csv", index=False)
    (folder / "study.toml").write_text(STUDY)


def compare(folder):
    print(f"{(folder / 'ais.csv').stat().st_size / 1e6:.0f} MB")
    commands, medians = {"pandas.read_csv": (READ, "ais.csv"), "geo_risk.run": (FIT, "study.toml")}, []
    rounds = [
        [measure(sys.executable, "-c", code, folder / name) for code, name in commands.values()] for _ in range(5)
    ]
    for name, runs in zip(commands, zip(*rounds, strict=True), strict=True):
        seconds = sorted(float(each.output.split()[0]) for each in runs)
        print(f"{name}: {seconds[2]:.1f} s ({seconds[0]:.1f} to {seconds[-1]:.1f}), {runs[0].megabytes:.0f} MB")
        medians.append(seconds[2])
    print(f"{medians[1] / medians[0]:.1f} times as long. Sigma {float(runs[0].output.split()[1]):.2f}, for a true 20")


if __name__ == "__main__":
    if sys.argv[1:]:
        write(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as name:
            # A child's peak memory would start from that of this process.
            subprocess.run([sys.executable, "-m", "tests.benchmarks.many_reports", name], check=True)
            compare(Path(name))
