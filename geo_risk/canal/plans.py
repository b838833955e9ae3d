"""Chooses at most one of its options for each segment (section 3.3). Each function returns the chosen options."""

from dataclasses import dataclass

import numpy as np

from geo_risk.arrays import Floats, Indices
from geo_risk.canal.knapsack import best_choice


@dataclass(frozen=True)
class Options:
    """Each option's segment, its cost, what it removes a year, and whether it brings the segment within the limit."""

    segment: Indices
    cost: Floats
    benefit: Floats
    enough: np.ndarray

    def _best(self, among: np.ndarray, score: Floats) -> Indices:
        """Return each segment's option with the least score and, between equals, the most benefit."""
        order = np.lexsort((-self.benefit, score, self.segment))
        order = order[among[order]]
        return order[np.unique(self.segment[order], return_index=True)[1]]

    def meeting_the_limit(self) -> Indices:
        return self._best(self.enough, self.cost)

    def least_total(self, annuity: float) -> Indices:
        """`annuity` is the present value of 1 a year."""
        net = self.cost - annuity * self.benefit
        return self._best(net < 0, net)

    def worthwhile(self) -> list[Indices]:
        """Return each segment's options that no cheaper one beats, the cheapest first."""
        order = np.lexsort((-self.benefit, self.cost, self.segment))
        groups = np.split(order, np.flatnonzero(np.diff(self.segment[order])) + 1)
        return [
            each[self.benefit[each] > np.maximum.accumulate(np.append(0, self.benefit[each]))[:-1]] for each in groups
        ]

    def within(self, budget: float) -> tuple[Indices, float]:
        """Return those that remove the most, and the share by which the best could still be better."""
        frontier, owns = self.frontier(), self.worthwhile()
        steps = np.diff(frontier, axis=0)[frontier[1:, 0] > budget]
        groups = [np.vstack([[0, 0], np.column_stack([self.cost[each], self.benefit[each]])]) for each in owns]
        choice, gap = best_choice(groups, budget, steps[0, 1] / steps[0, 0] if len(steps) else 0.0)
        return np.array([own[row - 1] for own, row in zip(owns, choice, strict=True) if row], dtype=np.intp), gap

    def frontier(self) -> Floats:
        """Return rows of cost and benefit, from nothing, as each best step is taken in turn (Fig. 5)."""
        steps = np.concatenate([np.diff(self._hull(each), axis=0) for each in self.worthwhile()])
        return np.vstack([[0, 0], np.cumsum(steps[np.argsort(steps[:, 0] / steps[:, 1], kind="stable")], axis=0)])

    def _hull(self, options: Indices) -> Floats:
        hull = [(0.0, 0.0)]
        for cost, benefit in zip(self.cost[options], self.benefit[options], strict=True):
            while hull[1:] and (hull[-1][1] - hull[-2][1]) * (cost - hull[-1][0]) <= (benefit - hull[-1][1]) * (
                hull[-1][0] - hull[-2][0]
            ):
                hull.pop()
            hull.append((cost, benefit))
        return np.array(hull)


def annuity(years: float, rate: float) -> float:
    """Return the present value of 1 at the end of each year.

    >>> annuity(50, 0), round(annuity(50, 0.04), 2)
    (50, 21.48)
    """
    return (1 - (1 + rate) ** -years) / rate if rate else years
