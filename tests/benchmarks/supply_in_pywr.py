"""The bundled supply system in Pywr, for quantity only. It needs an environment of its own.

Prints the seconds for each simulated year, and the last intake's reliability over the record.
"""

import sys
import time

import numpy as np
import pandas as pd
from pywr.core import AggregatedNode, Link, Model, Output, Scenario, Storage
from pywr.domains.river import Catchment, River
from pywr.parameters import ArrayIndexedParameter, InterpolatedVolumeParameter
from pywr.recorders import NumpyArrayNodeRecorder

SECONDS, SCENARIOS = 365.25 * 86_400 / 72, 20


def build(flows):
    """One of Pywr's days stands for a pentad, so volumes are in m³/s times a pentad."""
    start = pd.Timestamp("2000-01-01")
    model = Model(start=start, end=start + pd.Timedelta(days=len(flows) - 1), timestep=1)
    Scenario(model, "copies", size=SCENARIOS)
    river = River(model, "confluence")
    for name, capacity, target in (("shorenji", 15e6 / SECONDS, 5.0), ("murou", 8e6 / SECONDS, 2.6)):
        dam = Storage(model, name, max_volume=capacity, initial_volume=capacity, cost=-100)
        Catchment(model, f"{name} inflow", flow=ArrayIndexedParameter(model, flows[name].to_numpy(copy=True))).connect(
            dam
        )
        rule = InterpolatedVolumeParameter(model, dam, [-1, 0, target, 2 * capacity], [0, 0, target, target])
        for outlet in (Link(model, f"{name} release", max_flow=rule, cost=-1000), Link(model, f"{name} spill")):
            dam.connect(outlet)
            outlet.connect(river)
    farms = np.array([1, 1, 1, 2, 4, 4, 4, 4, 3, 1, 1, 1.0])[np.arange(len(flows)) % 72 // 6]
    users = (
        (np.full(len(flows), 3.0), 0.8),
        (farms, 0.6),
        (np.full(len(flows), 3.5), 0.75),
        (np.full(len(flows), 4.2), 0),
    )
    for number, (demand, returns) in enumerate(users):
        below = River(model, f"below {number}")
        river.connect(below)
        # Those upstream come first, as on the river.
        intake = Link(model, f"intake {number}", max_flow=ArrayIndexedParameter(model, demand), cost=-40 / 3**number)
        used = Output(model, f"used {number}")
        river.connect(intake)
        intake.connect(used)
        if returns:
            back = Link(model, f"back {number}")
            intake.connect(back)
            back.connect(below)
            AggregatedNode(model, f"shares {number}", [used, back]).factors = [1 - returns, returns]
        river = below
    river.connect(Output(model, "sea"))
    return model, NumpyArrayNodeRecorder(model, intake)


if __name__ == "__main__":
    record = pd.read_csv(sys.argv[1])
    model, delivered = build(record)
    model.setup()
    began = time.perf_counter()
    model.run()
    print((time.perf_counter() - began) / (SCENARIOS * len(record) / 72), np.mean(delivered.data > 4.2 - 1e-6))
