"""Fits the process of eq. 1 to the ships' offsets at the gates: its spread, its means and its correlation length."""

import numpy as np

from geo_risk.arrays import Floats, Indices, sums_by
from geo_risk.canal.passages import GATE, Crossings

_LAGS = (1, 2, 3, 5, 8, 12)
_LENGTHS = np.geomspace(100, 20_000, 2000)
# With fewer ships one way at a gate, their mean is too uncertain to measure from.
_FEWEST_AT_A_GATE = 3


def fit_tracks(crossings: Crossings, section_of_gate: Indices, sections: int) -> dict[str, Floats]:
    """Return a value for each section, or NaN. A gate in none has the number `sections`.

    Each direction's mean is taken out gate by gate, so a centreline that wanders off the ships' lane adds no spread.
    """
    gates, size = len(section_of_gate), sections + 1
    lane = 2 * crossings.gate + crossings.forward[crossings.passage]
    counts = np.bincount(lane, minlength=2 * gates)
    means = sums_by(lane, crossings.offset, 2 * gates) / np.maximum(counts, 1)
    usable = counts >= _FEWEST_AT_A_GATE
    section_of_lane = np.where(usable, np.repeat(section_of_gate, 2), sections).astype(np.int32)
    unbiased = np.sqrt(counts / np.maximum(counts - 1, 1))
    residuals = (crossings.offset - means.astype(np.float32)[lane]) * unbiased.astype(np.float32)[lane]
    section = section_of_lane[lane]
    found = _spreads(residuals, crossings.passage, section, size)
    found["correlation_length"] = _correlation_lengths(residuals, crossings.passage, section, size)
    for name, way, to_starboard in (("offset_forward", 1, -1), ("offset_backward", 0, 1)):
        own, weights = section_of_lane[way::2].astype(np.intp), counts[way::2]
        found[name] = to_starboard * _ratio(sums_by(own, means[way::2] * weights, size), sums_by(own, weights, size))
    return {name: values[:sections] for name, values in found.items()}


def _ratio(tops: Floats, bottoms: Floats) -> Floats:
    return tops / np.where(bottoms > 0, bottoms, np.nan)


def _spreads(residuals: np.ndarray, passage: np.ndarray, section: np.ndarray, size: int) -> dict[str, Floats]:
    """The error is from the scatter between passages, since the offsets within one are alike."""
    starts = np.flatnonzero(np.diff(passage, prepend=-1) | np.diff(section, prepend=-1))
    keys, visit = np.unique(passage[starts].astype(np.int64) * size + section[starts], return_inverse=True)
    squares = sums_by(visit, np.add.reduceat(residuals**2, starts, dtype=float) if len(starts) else [], len(keys))
    counts, own = sums_by(visit, np.diff(starts, append=len(passage)), len(keys)), keys % size
    passages, total = sums_by(own, np.ones(len(own)), size), sums_by(own, counts, size)
    variance = _ratio(sums_by(own, squares, size), total)
    scatter = sums_by(own, (squares - variance[own] * counts) ** 2, size) * _ratio(passages, passages - 1)
    sigma = np.sqrt(variance)
    return {"passages": passages, "sigma": sigma, "sigma_se": _ratio(np.sqrt(scatter), 2 * total * sigma)}


def _correlation_lengths(residuals: np.ndarray, passage: np.ndarray, section: np.ndarray, size: int) -> Floats:
    """Fit eq. 3 by least squares, up to the first lag at which the correlation is below 1/e."""
    misfit, near = np.zeros((size, len(_LENGTHS))), np.ones(size, dtype=bool)
    for lag in _LAGS:
        paired = (passage[lag:] == passage[:-lag]) & (section[lag:] == section[:-lag])
        own, ahead, behind = section[lag:][paired], residuals[lag:][paired], residuals[:-lag][paired]
        seen = _ratio(sums_by(own, 2 * ahead * behind, size), sums_by(own, ahead**2 + behind**2, size))
        near &= np.bincount(own, minlength=size) >= 10
        misfit[near] += (np.nan_to_num(seen[near, None], nan=1) - np.exp(-((lag * GATE / _LENGTHS) ** 2))) ** 2
        near &= seen > np.exp(-1)
    best = misfit.argmin(axis=1)
    return np.where((best > 0) & (best < len(_LENGTHS) - 1), _LENGTHS[best], np.nan)
