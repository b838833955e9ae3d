"""The states of the chain as the axes of one array: gauges, then reservoirs, then each random facility's outcomes.

A value has a length of 1 along every axis that it does not depend on, so a headwater costs next to nothing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from geo_risk.arrays import Floats
from geo_risk.supply.facilities import Reservoir
from geo_risk.supply.levels import split


def axes_of(*values: Any) -> set[int]:
    return {axis for each in values for axis, length in enumerate(np.shape(each)) if length > 1}


def along(values: np.ndarray, axes: Sequence[int], dimensions: int) -> np.ndarray:
    """Lay an array's axes along some rising `axes` of the states."""
    lengths = dict(zip(axes, values.shape, strict=True))
    return values.reshape([lengths.get(axis, 1) for axis in range(dimensions)])


@dataclass(frozen=True)
class Move:
    """One reservoir's step, as a sparse matrix over only the `axes` that it depends on."""

    axes: tuple[int, ...]
    backward: csr_array
    forward: csr_array

    @classmethod
    def of(cls, storage: Floats, levels: Floats, axis: int) -> "Move":
        """Share each next `storage` between two levels, so that its mean is kept."""
        below, share = split(storage, levels)
        stride, size = math.prod(storage.shape[axis + 1 :]), storage.size
        lower = (
            np.arange(size).reshape(storage.shape)
            + (below - along(np.arange(len(levels)), [axis], storage.ndim)) * stride
        )
        columns = np.stack([lower, lower + stride * (len(levels) > 1)], axis=-1).ravel()
        matrix = csr_array(
            (np.stack([1 - share, share], axis=-1).ravel(), columns, np.arange(0, 2 * size + 1, 2)), (size, size)
        )
        matrix.eliminate_zeros()
        return cls(tuple(sorted(axes_of(storage))), matrix, csr_array(matrix.T))


@dataclass
class States:
    """The conditions of one month. It keeps the `moves` and the `chances` of outcomes that it meets."""

    flow_levels: Sequence[Floats]
    storage_levels: Sequence[Floats]
    dimensions: int
    seconds: float
    month: int
    moves: dict[int, Move] = field(default_factory=dict)
    chances: dict[int, Floats] = field(default_factory=dict)

    def gauge(self, number: int) -> Floats:
        return along(self.flow_levels[number], [number], self.dimensions)

    def operate(self, number: int, reservoir: Reservoir, inflow: Any) -> tuple[Floats, Floats, Floats]:
        axis, levels = len(self.flow_levels) + number, self.storage_levels[number]
        storage = along(levels, [axis], self.dimensions)
        release = np.minimum(
            reservoir.target[self.month] * np.interp(storage, reservoir.storages, reservoir.shares),
            storage / self.seconds,
        )
        full = storage + (inflow - release) * self.seconds
        self.moves[axis] = Move.of(full, levels, axis)
        return release, np.maximum(full - reservoir.capacity, 0) / self.seconds, storage

    def choose(self, chances: Floats, *outcomes: Floats) -> list[Floats]:
        axis = len(self.flow_levels) + len(self.storage_levels) + len(self.chances)

        def laid(values: Floats) -> Floats:
            return along(values, [axis], self.dimensions) if values.ndim == 1 else np.swapaxes(values, axis, -1)[..., 0]

        self.chances[axis] = laid(chances)
        return [laid(each) for each in outcomes]


def times(matrix: Any, axes: Sequence[int], values: Floats) -> Floats:
    """Multiply along some axes, taken together. A stack of matrices has one for each place on the first of two."""
    there, back = _axes_first(tuple(axes), values.shape)
    moved = values.transpose(there)
    return (matrix @ moved.reshape(*matrix.shape[:-1], -1)).reshape(moved.shape).transpose(back)


@lru_cache(maxsize=1024)
def _axes_first(axes: tuple[int, ...], shape: tuple[int, ...]) -> tuple[list[int], list[int]]:
    """Return an order that starts with `axes`, and its inverse. The longest other is last, which copies fastest."""
    order = [*axes, *sorted((axis for axis in range(len(shape)) if axis not in axes), key=shape.__getitem__)]
    return order, np.argsort(order).tolist()
