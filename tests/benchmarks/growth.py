"""Whole runs at the size of the other benchmarks and at ten times that: python -m tests.benchmarks.growth [NAME...]"""

import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tests.benchmarks import many_areas, many_meshes, many_sections
from tests.benchmarks.measuring import measure_together

STUDIES = {
    "areas": (many_areas.write_study, 100_000),
    "meshes": (many_meshes.write_study, 100_000),
    # Slip costs the same for each section, and so much that it would hide any growth in the rest.
    "sections": (partial(many_sections.write_study, slip=False), 10_000),
}


def whole_run(write_study, count):
    with tempfile.TemporaryDirectory() as folder:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as aside:
            study = aside.submit(write_study, Path(folder), count).result()
        done = measure_together(sys.executable, "-m", "geo_risk", "run", study, "--out", Path(folder, "out"))
    assert done.status == 0, done.output
    return done


if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        write_study, count = STUDIES[name]
        small, large = whole_run(write_study, count), whole_run(write_study, 10 * count)
        print(
            f"{count:,} {name}: {small.seconds:.0f} s, {small.megabytes:.0f} MB. "
            f"Ten times as many: {large.seconds:.0f} s ({large.seconds / small.seconds:.1f} times), "
            f"{large.megabytes:.0f} MB ({large.megabytes / small.megabytes:.1f} times)",
            flush=True,
        )
