"""A decision diagram as flat arrays, so that a pass over it costs one array operation a level."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.int32]

FALSE, TRUE = 0, 1


@dataclass(frozen=True)
class Diagram:
    """Nodes sorted by `level`, from the bottom. Level 0 holds FALSE and TRUE; level n tests `variables[n - 1]`.

    As a family of sets (a zero-suppressed diagram), FALSE is no set and TRUE is the empty set.
    """

    variables: tuple[int, ...]
    level: Indices
    high: Indices
    low: Indices
    roots: Indices

    @property
    def size(self) -> int:
        return len(self.level)

    @property
    def root(self) -> int:
        return int(self.roots[0])

    @cached_property
    def levels(self) -> list[tuple[int, slice]]:
        """Each variable with the nodes that test it, from the bottom."""
        starts = np.searchsorted(self.level, np.arange(1, len(self.variables) + 2, dtype=np.int32)).tolist()
        return [(variable, slice(*span)) for variable, span in zip(self.variables, pairwise(starts), strict=True)]

    def pruned(self) -> "Diagram":
        """Return only what the first root reaches."""
        reached = np.zeros(self.size, dtype=bool)
        reached[[FALSE, TRUE, self.root]] = True
        for _, nodes in reversed(self.levels):
            reached[self.high[nodes][reached[nodes]]] = True
            reached[self.low[nodes][reached[nodes]]] = True
        return self._renumbered(np.flatnonzero(reached), self.roots[:1])

    def sorted(self) -> "Diagram":
        """Return the diagram with its nodes put in order of level."""
        return self._renumbered(np.argsort(self.level, kind="stable"), self.roots)

    def _renumbered(self, kept: NDArray[np.intp], roots: Indices) -> "Diagram":
        number = np.zeros(self.size, dtype=np.int32)
        number[kept] = np.arange(len(kept))
        return Diagram(self.variables, self.level[kept], number[self.high[kept]], number[self.low[kept]], number[roots])
