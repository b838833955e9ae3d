"""The forward and backward passes over one diagram, for many rows of probabilities at once.

A "chance" is an array of shape (2, rows): the probability of being true and that of being false.
Carrying both means that nothing is subtracted from 1, so tiny probabilities keep their precision.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geo_risk.arrays import Floats
from geo_risk.drought.faulttree.diagram import FALSE, TRUE, Diagram, Indices

# A slope this much smaller than its terms has lost that share of its digits to the subtraction.
_CANCELLED = 1e-5
_FIXED_POINT_BITS = (192, 1152)


@dataclass
class Effect:
    """What one variable does to a function: its chance with the variable true and false, and their difference."""

    if_true: Floats
    if_false: Floats
    slope: Floats

    def through(self, outer: "Effect") -> "Effect":
        """Return the effect on the top event, given `outer`, the effect of this variable's module."""
        if_true, if_false = (own[0] * outer.if_true + own[1] * outer.if_false for own in (self.if_true, self.if_false))
        return Effect(if_true, if_false, self.slope * outer.slope)


def forward(diagram: Diagram, chances: Mapping[int, Floats], rows: int) -> Floats:
    """Return the chance of every node, with shape (nodes, 2, rows)."""
    values = np.empty((diagram.size, 2, rows))
    values[FALSE], values[TRUE] = [[0.0], [1.0]], [[1.0], [0.0]]
    for variable, nodes in diagram.levels:
        true, false = chances[variable]
        values[nodes] = true * values.take(diagram.high[nodes], 0) + false * values.take(diagram.low[nodes], 0)
    return values


def backward(diagram: Diagram, chances: Mapping[int, Floats], values: Floats, precise: bool) -> dict[int, Effect]:
    """Return each variable's effect. `precise` redoes in long arithmetic the slopes that rounding spoils."""
    rows = values.shape[-1]
    reach = np.zeros((diagram.size, rows))
    reach[diagram.root] = 1.0
    # The chance carried by the paths that next test each level. Those below a level skip its variable.
    landing = np.zeros((len(diagram.variables) + 1, 2, rows))
    landing[diagram.level[diagram.root]] = values[diagram.root]
    effects, spoilt = {}, {}
    for level, (variable, nodes) in reversed(list(enumerate(diagram.levels, start=1))):
        weight, skipping = reach[nodes], landing[:level].sum(axis=0)
        high, low = (weight[:, None] * values.take(side[nodes], 0) for side in (diagram.high, diagram.low))
        slope, scale = _slope(high, low)
        effects[variable] = Effect(skipping + high.sum(axis=0), skipping + low.sum(axis=0), slope)
        if precise and (doubt := np.abs(slope) < _CANCELLED * scale).any():
            spoilt[variable] = doubt
        for side, carried, chance in zip((diagram.high, diagram.low), (high, low), chances[variable], strict=True):
            _add_at(reach, side[nodes], weight * chance)
            _add_at(landing, diagram.level[side[nodes]], carried * chance)
    for bits in _FIXED_POINT_BITS:
        if spoilt:
            spoilt = _redo_slopes(diagram, chances, reach, effects, spoilt, bits)
    return effects


def _slope(high: Floats, low: Floats) -> tuple[Floats, Floats]:
    """Return the sum of the nodes' differences, each taken on its smaller side, and the size of the terms."""
    size = high + low
    difference = np.where(size[:, 0] <= size[:, 1], high[:, 0] - low[:, 0], low[:, 1] - high[:, 1])
    return difference.sum(axis=0), np.minimum(size[:, 0], size[:, 1]).sum(axis=0)


def _add_at(totals: Floats, places: Indices, amounts: Floats) -> None:
    width = totals[0].size
    if len(places) * 50 < width or len(places) == 1:
        for place, amount in zip(places, amounts, strict=True):
            totals[place] += amount
    else:
        # numpy is only quick at this in one dimension.
        flat = places.astype(np.intp)[:, None] * width + np.arange(width)
        np.add.at(totals.reshape(-1), flat.ravel(), amounts.ravel())


def _redo_slopes(
    diagram: Diagram,
    chances: Mapping[int, Floats],
    reach: Floats,
    effects: dict[int, Effect],
    spoilt: dict[int, NDArray[np.bool_]],
    bits: int,
) -> dict[int, NDArray[np.bool_]]:
    """Repeat the forward pass in fixed point, mend the slopes, and return those too small even for `bits`."""
    rows = np.flatnonzero(np.logical_or.reduce(list(spoilt.values())))
    one = 1 << bits
    values = np.zeros((diagram.size, len(rows)), dtype=object)
    values[TRUE] = one
    remaining = {}
    for variable, nodes in diagram.levels:
        chance = np.array([_fixed(true, false, bits) for true, false in chances[variable][:, rows].T], dtype=object)
        low = values[diagram.low[nodes]]
        difference = values[diagram.high[nodes]] - low
        values[nodes] = low + (difference * chance >> bits)
        if variable in spoilt:
            slope = effects[variable].slope
            slope[rows] = (reach[nodes][:, rows] * (difference / one).astype(float)).sum(axis=0)
            if (doubt := spoilt[variable] & (np.abs(slope) < 2.0 ** (60 - bits))).any():
                remaining[variable] = doubt
    return remaining


def _fixed(true: float, false: float, bits: int) -> int:
    numerator, denominator = min(true, false).as_integer_ratio()
    smaller = (numerator << bits) // denominator
    return smaller if true <= false else (1 << bits) - smaller
