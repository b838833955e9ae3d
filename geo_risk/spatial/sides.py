"""Which way to nudge lines on a map so that neighbours, such as two banks of a river, do not hide each other."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from geo_risk.spatial.chainage import on_a_plane

_NEIGHBOURS = 32


def sides_apart(lines: Sequence[np.ndarray]) -> np.ndarray:
    """Return for each line of longitudes and latitudes the side away from the others: 1 left, -1 right, or 0.

    >>> sides_apart([np.array([[0, 0], [0.01, 0]]), np.array([[0, 0.001], [0.01, 0.001]])])
    array([-1,  1])
    """
    flat = [on_a_plane(line, lines[0]) for line in lines]
    middles = np.concatenate([(line[:-1] + line[1:]) / 2 for line in flat])
    along = np.concatenate([np.diff(line, axis=0) for line in flat])
    owner = np.repeat(np.arange(len(lines)), [len(line) - 1 for line in lines])
    near = KDTree(middles).query(middles, list(range(1, min(_NEIGHBOURS, len(middles)) + 1)))[1]
    foreign = owner[near] != owner[:, None]
    towards = middles[near[np.arange(len(near)), foreign.argmax(axis=1)]] - middles
    sine = (along[:, 0] * towards[:, 1] - along[:, 1] * towards[:, 0]) / np.maximum(
        np.hypot(*along.T) * np.hypot(*towards.T), 1e-9
    )
    beside = foreign.any(axis=1)
    leftness = np.bincount(owner[beside], sine[beside], len(lines)) / np.bincount(
        owner[beside], minlength=len(lines)
    ).clip(1)
    # A line that only carries on from another has it ahead, and stays where it is.
    return np.where(np.abs(leftness) > 0.3, -np.sign(leftness), 0).astype(int)
