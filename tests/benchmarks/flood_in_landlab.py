"""The benchmark's flood in landlab's OverlandFlow.

It runs in landlab's own environment, on the file that it is given.
"""

import sys
import time

import numpy as np
from landlab import RasterModelGrid
from landlab.components import OverlandFlow

case = np.load(sys.argv[1])
terrain, seconds = case["terrain"], float(case["seconds"])
grid = RasterModelGrid(terrain.shape, xy_spacing=float(case["cell"]))
grid.add_field("topographic__elevation", terrain.ravel().copy(), at="node")
depth = grid.add_zeros("surface_water__depth", at="node")
grid.set_closed_boundaries_at_grid_edges(True, True, True, True)
flow = OverlandFlow(grid, mannings_n=float(case["roughness"]))
inlets = np.ravel_multi_index(tuple(case["inlets"].T), terrain.shape)
held, deepest, now, start = (
    float(case["level"]) - terrain.ravel()[inlets],
    np.zeros(terrain.size),
    0.0,
    time.perf_counter(),
)
while now < seconds:
    depth = grid.at_node["surface_water__depth"]
    depth[inlets] = held
    step = min(flow.calc_time_step(), seconds - now + 1e-6)
    flow.overland_flow(dt=step)
    np.maximum(deepest, grid.at_node["surface_water__depth"], out=deepest)
    now += step
np.savez(sys.argv[2], deepest=deepest.reshape(terrain.shape), seconds=time.perf_counter() - start)
