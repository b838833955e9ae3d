"""Expected repairs per km of line, from shaking. The figures are those of other tools' tables, not of the manuals."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, pdtrik

from geo_risk.arrays import Floats

_CM_PER_INCH, _KM_PER_1000_FT = 2.54, 0.3048
_FAILING_SHARES = np.array([0.04, 0.12, 0.5, 0.8])
# The median PGA in g and the dispersion of each damage state.
_STANDARD = np.array([(0.24, 0.25), (0.33, 0.20), (0.58, 0.15), (0.89, 0.15)])
_ANCHORED = np.array([(0.28, 0.30), (0.40, 0.20), (0.72, 0.15), (1.10, 0.15)])
# Ductile pipe has this share of brittle pipe's repairs, after Hazus.
DUCTILE = 0.3
# Up to this mean, adding up the terms of a Poisson distribution is much quicker than SciPy's inverse.
_SUMMED_UP_TO = 30


@dataclass(frozen=True)
class Material:
    k1: float | None = None
    k2: float | None = None
    ductile: bool | None = None
    cp: float | None = None


MATERIALS: Mapping[str, Material] = {
    "cast_iron": Material(1.0, 1.0, False),
    "asbestos_cement": Material(1.0, 1.0, False),
    "pvc": Material(0.5, 0.8, True),
    "ductile_iron": Material(0.5, 0.5, True),
    "large_welded_steel": Material(0.15, 0.15, True),
}
SHORT_NAMES = {
    "ci": "cast_iron",
    "cip": "cast_iron",
    "ac": "asbestos_cement",
    "acp": "asbestos_cement",
    "vp": "pvc",
    "di": "ductile_iron",
    "dip": "ductile_iron",
}


def ala_shaking(pgv_cm_s: Floats) -> Floats:
    """The American Lifelines Alliance's relation, before its factor K1."""
    return 0.00187 * (pgv_cm_s / _CM_PER_INCH) / _KM_PER_1000_FT


def ala_ground_failure(pgd_m: Floats) -> Floats:
    """Before the factor K2."""
    return 1.06 * (100 * pgd_m / _CM_PER_INCH) ** 0.319 / _KM_PER_1000_FT


def hazus_shaking(pgv_cm_s: Floats) -> Floats:
    """For brittle pipe."""
    return 0.0001 * pgv_cm_s**2.25


def japanese(pgv_cm_s: Floats, a: float, v0: float, b: float) -> Floats:
    """Before the factors Cp, Cd, Cg and Cl."""
    return a * np.maximum(pgv_cm_s - v0, 0) ** b


def failing_circuits(pga_g: Floats, anchored: bool) -> Floats:
    """Return the expected share of distribution circuits that fail, after Hazus."""
    median, dispersion = (_ANCHORED if anchored else _STANDARD).T
    reached = ndtr(np.log(np.maximum(pga_g, 1e-12)[:, None] / median) / dispersion)
    # Curves of different dispersion cross far out, where a worse state would be likelier than a milder one.
    return np.minimum.accumulate(reached, axis=1) @ np.diff(_FAILING_SHARES, prepend=0)


def poisson_counts(means: Floats, chances: Floats) -> Floats:
    """Return the Poisson quantile of each chance.

    With one random number for each mesh, a scenario that changes some means leaves the other meshes as they were.

    >>> poisson_counts(np.array([0, 1, 1, 1000]), np.array([0.99, 0.3, 0.9, 0.5]))
    array([   0.,    0.,    2., 1000.])
    """
    counts, term = np.zeros(len(means)), np.exp(-means)
    large = means > _SUMMED_UP_TO
    counts[large] = np.ceil(pdtrik(chances[large], means[large]))
    left = np.flatnonzero((chances > term) & ~large)
    rest, term, count = chances[left] - term[left], term[left], 0
    while len(left):
        counts[left] = count = count + 1
        term = term * means[left] / count
        # Rounding may leave a rest that the vanishing terms of the tail never use up.
        going = (rest > term) & (term > 1e-18 * (count > _SUMMED_UP_TO))
        left, rest, term = left[going], (rest - term)[going], term[going]
    return counts
