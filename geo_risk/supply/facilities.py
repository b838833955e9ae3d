"""What stands on a river. Flows are in m³/s, storage in m³ and concentrations in mg/L.

A monthly quantity is an array of twelve. A concentration of None is not known.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.supply.levels import split


@dataclass(frozen=True, eq=False)
class Matrix:
    """A random matrix: a row for each of `levels` that comes in, and a column for each that comes `out`."""

    levels: Floats
    out: Floats
    chances: Floats

    @cached_property
    def _possible(self) -> np.ndarray:
        """Each row's columns with a chance, padded with some that have none."""
        return np.argsort(self.chances == 0, axis=1, kind="stable")[:, : (self.chances > 0).sum(axis=1).max()]

    def size(self, with_input: bool) -> int:
        return 2 * self._possible.shape[1] if with_input else min(len(self.out), 2 * self._possible.shape[1])

    def outcomes(self, values: Floats, with_input: bool = False) -> tuple[Floats, Floats, Floats]:
        """Return along a new last axis the chances, the outputs and, if asked for, the levels that came in."""
        below, share = split(values[..., None], self.levels)
        above = np.minimum(below + 1, len(self.levels) - 1)
        if not with_input and self.size(False) == len(self.out):
            return self.chances[below[..., 0]] * (1 - share) + self.chances[above[..., 0]] * share, self.out, self.out
        upper, slot = np.divmod(np.arange(self.size(True)), self._possible.shape[1])
        row = np.where(upper, above, below)
        column = self._possible[row, slot]
        return self.chances[row, column] * np.where(upper, share, 1 - share), self.out[column], self.levels[row]

    def then(self, other: "Matrix") -> "Matrix":
        """Return the product of two (eqs. 10 and 12). The second must reach the greatest level that the first gives."""
        below, share = split(self.out, other.levels)
        rows = (
            other.chances[below] * (1 - share[:, None])
            + other.chances[np.minimum(below + 1, len(other.levels) - 1)] * share[:, None]
        )
        return Matrix(self.levels, other.out, self.chances @ rows)


@dataclass(frozen=True, eq=False)
class Quality:
    """A source's concentration: by month, or from its flow by a table or a random matrix (eq. 28)."""

    monthly: Floats | None = None
    table: tuple[Floats, Floats] | None = None
    matrix: Matrix | None = None


@dataclass(frozen=True, eq=False)
class Inflow:
    """It brings `flow`, times the flow at its `gauge` if it has one."""

    gauge: int | None
    flow: Floats
    quality: Quality | None = None


@dataclass(frozen=True, eq=False)
class Reservoir:
    """It means to release `target` times the `shares` at `storages`, and never releases more than it holds (eq. 47)."""

    capacity: float
    target: Floats
    storages: Floats
    shares: Floats
    initial: float
    quality: Quality | None = None
    # A table's greatest release may be for floods, and so is nothing to fall short of.
    judged: bool = True


@dataclass(frozen=True, eq=False)
class Intake:
    """It takes `demand`, or by `taking` (R). It gives `returns` of that, or by `returning` (A), to the reach `outfall`.

    That water is as it was taken, or has the concentration `effluent`, and then passes `changing` (C and B).
    """

    demand: Floats | None
    returns: Floats
    outfall: int | None = None
    effluent: Floats | None = None
    max_concentration: Floats | None = None
    taking: Matrix | None = None
    returning: Matrix | None = None
    changing: Matrix | None = None
