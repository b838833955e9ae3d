"""Picks one option from each group for the most benefit within a budget.

SciPy's `milp` would do this too, but its solver prints to the terminal whatever it is told.
"""

from collections.abc import Sequence

import numpy as np

from geo_risk.arrays import Floats

_STATES_IN_ALL = 2_000_000


def best_choice(groups: Sequence[Floats], budget: float, price: float) -> tuple[list[int], float]:
    """Return a row of each group, and the share by which the best could still be better: 0 unless the search was cut.

    A group has rows of cost and benefit, the first of them nothing. `price` is benefit to cost at the margin.
    """
    budget *= 1 + 1e-12
    nets = [each[:, 1] - price * each[:, 0] for each in groups]
    # No choice beats this bound, and each falls short of it by its options' regrets, plus the money left over.
    bound, regrets = price * budget + sum(each.max() for each in nets), [each.max() - each for each in nets]
    choice = [int(np.argmax(each <= 1e-9 * own[:, 1].max())) for each, own in zip(regrets, groups, strict=True)]
    known = sum(own[row, 1] for own, row in zip(groups, choice, strict=True))
    # The closest calls come last, so that few partial choices are carried far.
    order = np.argsort([-np.sort(np.append(each, np.inf))[1] for each in regrets], kind="stable")
    states, trail, cut, most = np.zeros((1, 3)), [], False, max(_STATES_IN_ALL // len(groups), 200)
    for group in order:
        rows = np.column_stack([groups[group], regrets[group]])
        states = (states[:, None] + rows).reshape(-1, 3)
        kept = _undominated(states, (states[:, 0] <= budget) & (states[:, 2] <= bound - known + 1e-9 * bound))
        if len(kept) > most:
            # An even spread of costs keeps some that will just fill the budget.
            bins = np.arange(len(kept)) * most // len(kept)
            kept, cut = kept[np.lexsort((states[kept, 2], bins))[np.searchsorted(bins, np.arange(most))]], True
        states = states[kept]
        trail.append(np.divmod(kept, len(rows)))
    if len(states) and states[-1, 1] > known:
        known, state = states[-1, 1], len(states) - 1
        for group, (before, row) in zip(order[::-1], trail[::-1], strict=True):
            choice[group], state = int(row[state]), before[state]
    return choice, (bound / known - 1) if cut and known else 0.0


def _undominated(states: Floats, allowed: np.ndarray) -> np.ndarray:
    """Return the allowed states that no cheaper one beats, the cheapest first."""
    rows = np.flatnonzero(allowed)
    rows = rows[np.lexsort((-states[rows, 1], states[rows, 0]))]
    return rows[states[rows, 1] > np.maximum.accumulate(np.append(-1, states[rows, 1]))[:-1]]
