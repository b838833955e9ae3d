"""Counts and ranks minimal cut sets or path sets without listing them all."""

import heapq
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TypeAlias

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.drought.faulttree.diagram import FALSE, TRUE, Diagram

# A linked list of the (module, node) pairs that a half-built set has still to pass through.
_Pending: TypeAlias = "tuple[int, int, _Pending] | None"


class SetFamily:
    """Sets of events, as one diagram for each module, bottom up. A module in a set stands for any set of its own."""

    def __init__(self, diagrams: Mapping[int, Diagram]) -> None:
        self._diagrams = diagrams
        self._top = list(diagrams)[-1]

    @cached_property
    def count(self) -> int:
        totals: dict[int, int] = {}
        for module, diagram in self._diagrams.items():
            # Python's integers, because path sets can outnumber what 64 bits hold.
            counts = np.zeros(diagram.size, dtype=object)
            counts[TRUE] = 1
            for variable, nodes in diagram.levels:
                counts[nodes] = totals.get(variable, 1) * counts[diagram.high[nodes]] + counts[diagram.low[nodes]]
            totals[module] = counts[diagram.root]
        return totals[self._top]

    def cheapest(self, costs: Floats) -> Iterator[tuple[int, ...]]:
        """Yield the sets in order of the sum of their events' finite `costs`."""
        least, price = self._least_costs(costs)
        start: _Pending = (self._top, self._diagrams[self._top].root, None)
        queue: list[tuple[float, int, tuple[int, ...], _Pending]] = [(price[self._top], 0, (), start)]
        branches = 0
        while queue and np.isfinite(queue[0][0]):
            total, _, chosen, pending = heapq.heappop(queue)
            # Follow the cheaper branch to a whole set, and queue the dearer one at each fork.
            while pending:
                module, node, pending = pending
                if node == TRUE:
                    continue
                diagram = self._diagrams[module]
                variable, high, low = diagram.variables[diagram.level[node] - 1], diagram.high[node], diagram.low[node]
                take: tuple[tuple[int, ...], _Pending] = ((*chosen, variable), (module, high, pending))
                if variable in self._diagrams:
                    take = (chosen, (variable, self._diagrams[variable].root, (module, high, pending)))
                leave = (chosen, (module, low, pending))
                saving = least[module][low] - (price[variable] + least[module][high])
                (chosen, pending), dearer = (take, leave) if saving >= 0 else (leave, take)
                branches += 1
                heapq.heappush(queue, (total + float(abs(saving)), branches, dearer[0], dearer[1]))
            yield tuple(sorted(chosen))

    def _least_costs(self, costs: Floats) -> tuple[dict[int, Floats], dict[int, float]]:
        """Return the cost of the cheapest set under each node, and of each event and module."""
        least, price = {}, dict(enumerate(costs.tolist()))
        for module, diagram in self._diagrams.items():
            least[module] = cheapest_paths(diagram, price)[:, 0]
            price[module] = least[module][diagram.root]
        return least, price


def cheapest_paths(diagram: Diagram, price: Mapping[int, float] | Mapping[int, Floats], rows: int = 1) -> Floats:
    """Return for each node the least that a path to TRUE pays for the variables it sets."""
    least = np.zeros((diagram.size, rows))
    least[FALSE] = np.inf
    for variable, nodes in diagram.levels:
        least[nodes] = np.minimum(price[variable] + least[diagram.high[nodes]], least[diagram.low[nodes]])
    return least
