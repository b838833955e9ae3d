"""One flood on 300 by 300 cells against landlab, and memory as the grid grows.

Run it as: python -m tests.benchmarks.flood_speed [PYTHON THAT HAS LANDLAB]
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from geo_risk.levee import flood_depths
from tests.benchmarks.measuring import measure

CELL, ROUGHNESS, LEVEL, HOURS = 20.0, 0.05, 1.2, 4.0
INLETS = np.array([(row, 1) for row in range(100, 200)])
MEMORY = "from tests.benchmarks.flood_speed import *; flood(terrain({0}), 0.1)"


def terrain(size=300):
    """A rolling plain that falls away from the breach, inside a wall."""
    y, x = np.ogrid[: size - 2, : size - 2]
    return np.pad(0.3 * np.sin(x / 14) * np.cos(y / 19) - 2e-4 * CELL * x, 1, constant_values=50)


def flood(levels, hours=HOURS):
    # landlab has no weir. One this wide holds its cells at the river's level.
    return flood_depths(
        levels, CELL, INLETS, width=1e9, sill=-1, hours=[0, hours], levels=[LEVEL] * 2, roughness=ROUGHNESS
    )


def against_landlab(python, levels, ours, seconds):
    with tempfile.TemporaryDirectory() as folder:
        case, answer = Path(folder, "case.npz"), Path(folder, "answer.npz")
        np.savez(case, terrain=levels, cell=CELL, roughness=ROUGHNESS, level=LEVEL, seconds=3600 * HOURS, inlets=INLETS)
        subprocess.run([python, Path(__file__).with_name("flood_in_landlab.py"), case, answer], check=True)
        theirs = dict(np.load(answer))
    wet = np.maximum(ours, theirs["deepest"]) > 0.1
    gaps = np.abs(ours - theirs["deepest"])[wet]
    print(f"landlab: {theirs['seconds']:.0f} s, {theirs['seconds'] / seconds:.0f} times as long")
    print(
        f"Mean depth {ours[wet].mean():.3f} m against {theirs['deepest'][wet].mean():.3f}. "
        f"They differ by {gaps.mean():.3f} m on average, "
        f"and by under {np.quantile(gaps, 0.99):.3f} in 99% of cells. "
        f"Both are wet in {(np.minimum(ours, theirs['deepest']) > 0.1).sum() / wet.sum():.1%}"
    )


if __name__ == "__main__":
    ground, times = terrain(), []
    for _ in range(4):
        start = time.perf_counter()
        depths = flood(ground)
        times.append(time.perf_counter() - start)
    print(f"Ours: {statistics.median(times[1:]):.2f} s, with {np.mean(depths > 0.1):.0%} of the cells flooded")
    for other in sys.argv[1:]:
        against_landlab(other, ground, depths, statistics.median(times[1:]))
    for side in (1000, 2000, 3000):
        print(f"{side**2:,} cells: {measure(sys.executable, '-c', MEMORY.format(side)).megabytes:.0f} MB")
