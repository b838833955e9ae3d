"""The heads, in m above the land, at which the three steps of piping begin (eqs. 1 to 3)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from geo_risk.arrays import Floats
from geo_risk.levee.variables import WATER_WEIGHT

SAND_WEIGHT = 16.19
_DRAG, _BEDDING_ANGLE = 0.25, 37.0
_VISCOSITY, _GRAVITY, _REFERENCE_D70 = 1.33e-6, 9.81, 2.08e-4


def sellmeijer_head(
    seepage_length: ArrayLike,
    aquifer: ArrayLike,
    d70: ArrayLike,
    permeability: ArrayLike,
    sand_weight: float = SAND_WEIGHT,
) -> Floats:
    """Return H_c, the head at which backward erosion runs through. `sand_weight` is the grains', under water.

    >>> float(sellmeijer_head(50, 30, 7.5e-4, 1e-5, sand_weight=16.5).round(6))
    14.525684
    """
    length = np.asarray(seepage_length, dtype=float)
    resistance = _DRAG * sand_weight / WATER_WEIGHT * math.tan(math.radians(_BEDDING_ANGLE))
    scale = _REFERENCE_D70 / np.cbrt(_VISCOSITY / _GRAVITY * np.multiply(permeability, length))
    grain = np.divide(d70, _REFERENCE_D70) ** 0.4
    # In logarithms, and a hair off 0, the shape factor passes smoothly through D = L.
    ratio = np.log(np.divide(aquifer, length))
    ratio = np.where(ratio == 0, 1e-300, ratio)
    return length * resistance * scale * grain * 0.91 * np.exp(0.28 * ratio / np.expm1(2.8 * ratio) + 0.04 * ratio)


def uplift_gradient(blanket_weight: Floats) -> Floats:
    """Return i_cu, the gradient that lifts the blanket."""
    return np.maximum(blanket_weight - WATER_WEIGHT, 0.0) / WATER_WEIGHT
