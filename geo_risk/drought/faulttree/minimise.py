"""From a binary decision diagram to the family of its minimal solutions.

The method is Rauzy's ("New algorithms for fault trees analysis"): the minimal sets with a
variable are those of its high branch that contain no minimal set of its low branch.
"""

from typing import TypeAlias

import numpy as np

from geo_risk.arrays import compiled
from geo_risk.drought.faulttree.diagram import FALSE, TRUE, Diagram, Indices
from geo_risk.errors import TooLargeError

MAX_STEPS = 40_000_000
# Below this, plain Python is done before the compiler would have started.
_COMPILE_FROM = 3_000
_Family: TypeAlias = tuple[list[int], list[int], list[int], int]


def minimal_solutions(diagram: Diagram, monotone: bool) -> Diagram:
    """Return the least sets of variables that, true while all others are false, make `diagram` true."""
    arrays = (diagram.level, diagram.high, diagram.low)
    if diagram.size < _COMPILE_FROM:
        level, high, low, root = _minimise(*(array.tolist() for array in arrays), diagram.root, monotone, MAX_STEPS)  # type: ignore[call-arg]
    else:
        level, high, low, root = compiled(_minimise)(*arrays, diagram.root, monotone, MAX_STEPS)
    if root < 0:
        raise TooLargeError(f"finding the minimal sets passes the limit of {MAX_STEPS:,} steps")
    level_, high_, low_, roots = (np.array(values, dtype=np.int32) for values in (level, high, low, [root]))
    return Diagram(diagram.variables, level_, high_, low_, roots).sorted().pruned()


def dual(diagram: Diagram) -> Diagram:
    """Return "not f(not x)", whose minimal solutions are the path sets of f."""
    swap = np.arange(diagram.size, dtype=np.int32)
    swap[[FALSE, TRUE]] = TRUE, FALSE
    return Diagram(diagram.variables, diagram.level, swap[diagram.low], swap[diagram.high], swap[diagram.roots])


def _minimise(levels: Indices, highs: Indices, lows: Indices, root: int, monotone: bool, max_steps: int) -> _Family:  # noqa: C901
    """Return the family's nodes and root, or a root of -1 past `max_steps`.

    One function with a stack of its own, so that numba can cache it and depth is no limit.
    """
    level, high, low = [0, 0], [FALSE, TRUE], [FALSE, TRUE]
    unique = {(0, 0): 0}
    known = {0: 0}

    def node(at: int, with_variable: int, without_variable: int) -> int:
        if with_variable == FALSE:
            return without_variable
        key = (at, with_variable << 32 | without_variable)
        if key not in unique:
            unique[key] = len(level)
            level.append(at)
            high.append(with_variable)
            low.append(without_variable)
        return unique[key]

    def without(sets: int, others: int) -> int:
        """Remove from `sets` each that contains one of `others`. If monotone, it can only equal one."""
        todo, done = [(sets, others, 0)], [FALSE]
        while len(todo) and len(known) <= max_steps:
            a, b, stage = todo.pop()
            if stage == 0:
                while a != FALSE and level[b] > level[a]:
                    b = low[b]
                if a in (FALSE, b) or (b == TRUE and not monotone):
                    done.append(FALSE)
                elif b == FALSE:
                    done.append(a)
                elif a << 32 | b in known:
                    done.append(known[a << 32 | b])
                else:
                    shared = level[a] == level[b]
                    todo.append((a, b, 2))
                    todo.append((low[a], low[b] if shared else b, 0))
                    if not monotone:
                        todo.append((FALSE, low[b] if shared else b, 1))
                    todo.append((high[a], high[b] if shared else FALSE, 0))
            elif stage == 1:
                todo.append((done.pop(), b, 0))
            else:
                rest = done.pop()
                done.append(node(level[a], done.pop(), rest))
                known[a << 32 | b] = done[-1]
        return done[-1]

    family = [FALSE, TRUE]
    for index in range(2, len(levels)):
        rest = family[lows[index]]
        family.append(node(levels[index] + 0, without(family[highs[index]], rest), rest))
        if len(known) > max_steps:
            return level, high, low, -1
    return level, high, low, family[root]
