"""The paper's three orders of treating sections under a yearly budget (Fig. 3)."""

import numpy as np
from numpy.typing import NDArray

from geo_risk.arrays import Floats

ORDERS = {
    "safety_factor": "Lowest safety factor first",
    "risk": "Highest risk first",
    "benefit_cost": "Best benefit to cost first",
}


def orders(safety_factor: Floats, risk: Floats, benefit_cost: Floats, upstream: Floats) -> dict[str, NDArray[np.intp]]:
    """Return the sections in each order. Ties go to the least `upstream`; one with no figure comes last.

    Only the last order knows what works gain, so only it leaves out those that gain nothing.
    """
    keys = {"benefit_cost": -benefit_cost, "risk": -risk, "safety_factor": safety_factor.round(9)}
    found = {name: np.lexsort((upstream, np.nan_to_num(key, nan=np.inf))) for name, key in keys.items()}
    found["benefit_cost"] = found["benefit_cost"][benefit_cost[found["benefit_cost"]] > 0]
    if np.isnan(safety_factor).all():
        del found["safety_factor"]
    return found


def years_finished(costs: Floats, budget: float) -> NDArray[np.intp]:
    """Return the year in which each of some works, taken in turn, is paid for. Money left over is carried on.

    >>> years_finished(np.array([20.0, 15.0, 80.0, 5.0]), 35)
    array([1, 1, 4, 4])
    """
    return np.ceil(np.cumsum(costs) / budget - 1e-9).clip(1, 1e9).astype(np.intp)
