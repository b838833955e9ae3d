"""What one tree's results are, averaged over the cases that shared weather and drainage allow."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.drought.faulttree.tree import FaultTree, Importances

# Below this share, a difference of two top probabilities has lost too many digits.
_CANCELLED = 1e-6


@dataclass(frozen=True)
class Cases:
    """Rows of probabilities, (cases, events), in each of which the events are independent. `weights` add up to 1.

    In each pair of `implies`, the first event cannot occur without the second.
    """

    q: Floats
    weights: Floats
    implies: Sequence[tuple[int, int]] = ()

    def mean(self, values: Floats) -> Floats:
        return self.weights @ values

    def chance_of_all(self, events: Sequence[int]) -> float:
        return float(self.mean(self.q[:, events].prod(axis=1)))

    def chance_of_none(self, events: Sequence[int]) -> float:
        return float(self.mean((1 - self.q[:, events]).prod(axis=1)))

    def chance_of_any(self, events: Sequence[int]) -> float:
        with np.errstate(divide="ignore"):
            return abs(float(self.mean(np.expm1(np.log1p(-self.q[:, events]).sum(axis=1)))))


def mean_importances(tree: FaultTree, cases: Cases) -> Importances:
    """Return importances whose criticality is mean(q · Birnbaum) / g. Events that imply each other move together."""
    each = tree.importances(cases.q)
    mean = Importances(*(np.asarray(cases.mean(getattr(each, field.name))) for field in fields(Importances)))
    for event in {event for pair in cases.implies for event in pair}:
        implied = [event, *(second for first, second in cases.implies if first == event)]
        implying = [event, *(first for first, second in cases.implies if second == event)]
        certain, impossible = tree.probability([_with(cases.q, implied, 1.0), _with(cases.q, implying, 0.0)])
        mean.p_top_with[event], mean.p_top_without[event] = cases.mean(certain), cases.mean(impossible)
        mean.birnbaum[event], mean.caused[event] = cases.mean(certain - impossible), cases.mean(each.p_top - impossible)
    return mean


def contribution(tree: FaultTree, cases: Cases, events: Sequence[int], p_top: float) -> float:
    """Return 1 − (g with `events` impossible) / g, or NaN if g is 0."""
    if p_top == 0:
        return np.nan
    share = 1 - float(cases.mean(tree.probability(_with(cases.q, events, 0.0)))) / p_top
    if abs(share) >= _CANCELLED:
        return share
    # Removing the events one at a time gives the same fall as a sum, with nothing subtracted.
    falls = (tree.importances(_with(cases.q, events[:done], 0.0)).caused[:, event] for done, event in enumerate(events))
    return float(sum(cases.mean(np.nan_to_num(fall)) for fall in falls)) / p_top


def group_bounds(tree: FaultTree, q: Floats, group: Sequence[int]) -> tuple[float, float]:
    """Return the limits of g when only the events of `group` are associated (the paper's associate analysis).

    Lower: the likeliest cut set that holds one of them, or any cut set that holds none. Upper: the same with
    path sets, joined by "and".
    """
    if not tree.coherent:
        return np.nan, np.nan
    names = [tree.events[event] for event in group]

    def positions(sets: list[tuple[str, ...]]) -> list[list[int]]:
        return [[tree.events.index(name) for name in each] for each in sets]

    cuts = positions([each for name in names for each in tree.cut_sets(q, 1, holding=name)])
    paths = positions([each for name in names for each in tree.path_sets(q, 1, holding=name)])
    if not cuts:
        return (float(tree.probability(q)),) * 2
    with np.errstate(divide="ignore"):
        cut = max(cuts, key=lambda events: np.log(q[events]).sum())
        path = max(paths, key=lambda events: np.log1p(-q[events]).sum())
    others, given_cut = tree.probability(_with(np.stack([q, _with(q, cut, 1.0)]), group, 0.0))
    # The path set fails through whichever of its events is the first to occur.
    first = q[path] * np.concatenate([[1.0], np.cumprod(1 - q[path])[:-1]])
    rows = np.stack([_with(_with(q, path[:done], 0.0), [event], 1.0) for done, event in enumerate(path)])
    return float(others + q[cut].prod() * (1 - given_cut)), float(first @ tree.probability(_with(rows, group, 1.0)))


def _with(q: Floats, events: Sequence[int], value: float) -> Floats:
    changed = q.copy()
    changed[..., list(events)] = value
    return changed
