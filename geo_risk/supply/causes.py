"""Whether a place's shortages in the record come from the weather or from the use of the river."""

from dataclasses import replace

import numpy as np

from geo_risk.supply.indices import shortfall
from geo_risk.supply.river import Place, River, points
from geo_risk.supply.series import Steps
from geo_risk.supply.year import Record


def main_causes(river: River, record: Record, seed: int) -> dict[Place, str]:
    """Return "drought" or "use" for each reach and intake that is ever short."""
    steps = Steps(record.flows[:, None], record.months, record.seconds, 1, np.random.default_rng(seed))
    untouched = River([replace(each, reservoirs=(), intakes=(), max_concentration=None) for each in river.reaches])
    # Both go down the river together, so that only one reach's flows are held.
    natural, found = (each.value for each in points(untouched, steps)), {}
    flow = next(natural)
    for point in points(river, steps):
        if point.place[0] in {"flow", "delivery"} and point.limit is not None:
            short, short_anyway = (shortfall(each, point.limit, False, 1.0) > 0 for each in (point.value, flow))
            if short.any():
                found[point.place] = "drought" if 2 * (short & short_anyway).sum() >= short.sum() else "use"
        if point.place[0] == "flow":
            flow = next(natural, None)
    return found
