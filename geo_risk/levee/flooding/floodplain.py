"""Each mesh's yearly chance of flooding, and its expected loss, from all the breaches that can reach it.

As for a polder, a flood is equally rare everywhere, soils are independent, and the worst breach of a flood counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geo_risk.arrays import Floats, Indices, sums_by
from geo_risk.levee.flooding.damage import weights
from geo_risk.levee.losses import CHANCES, RARITIES

QUANTITIES = ("p_flooding", "risk", "people_flooded")
_ALMOST = 1 - 1e-12


@dataclass(frozen=True)
class Reach:
    """One breach.

    `effects` are (`rarities`, `meshes`, `QUANTITIES`), and `fragility` is by `RARITIES`, with its `cov`.
    """

    meshes: Indices
    rarities: Floats
    effects: Floats
    fragility: Floats
    cov: float


def expected(reaches: Sequence[Reach], meshes: int) -> tuple[Floats, Floats, Indices]:
    """Return the `QUANTITIES` by mesh, their standard errors, and the breach that matters most, or −1.

    The errors of the sections are taken to add up.
    """
    bins = _bins(reaches)
    chances, middles = np.add.reduceat(CHANCES, bins), RARITIES + RARITIES[1] / 2
    failing = np.array([np.add.reduceat(each.fragility * CHANCES, bins) for each in reaches])
    centres = np.array([np.add.reduceat(each.fragility * CHANCES * middles, bins) for each in reaches]) / np.maximum(
        failing, 1e-300
    )
    shares = [weights(own, each.rarities) for own, each in zip(centres, reaches, strict=True)]
    mesh, breach = (
        np.concatenate([each.meshes for each in reaches]),
        np.repeat(np.arange(len(reaches)), [len(each.meshes) for each in reaches]),
    )
    found, alone = np.zeros((meshes, len(QUANTITIES))), np.zeros((len(mesh), len(QUANTITIES)))
    for number in np.flatnonzero(failing.max(axis=0) > 1e-9 * failing.sum(axis=1).clip(1e-12).min()):
        fails = (failing[:, number] / chances[number]).clip(0, _ALMOST)[breach]
        effects = np.concatenate(
            [np.tensordot(own[number], each.effects, 1) for own, each in zip(shares, reaches, strict=True)]
        )
        found[:, 0] -= chances[number] * np.expm1(sums_by(mesh, np.log1p(-fails * effects[:, 0].clip(0, 1)), meshes))
        for column in (1, 2):
            found[:, column] += chances[number] * _expected_largest(effects[:, column], fails, mesh, meshes)
        alone += chances[number] * fails[:, None] * effects
    covs = np.array([each.cov for each in reaches])[breach]
    mean_covs = [
        sums_by(mesh, each * covs, meshes) / np.maximum(sums_by(mesh, each, meshes), 1e-300) for each in alone.T
    ]
    main, order = np.full(meshes, -1), np.lexsort((alone[:, 0], alone[:, 1], mesh))
    last = order[(np.diff(mesh[order], append=meshes) > 0) & alone[order].any(axis=1)]
    main[mesh[last]] = breach[last]
    return found, found * np.transpose(mean_covs), main


def _bins(reaches: Sequence[Reach]) -> Indices:
    """Return where runs of alike floods start.

    Where a fragility rises steeply, two breaches would seem to fail apart.
    """
    steepest = np.max(
        [np.abs(np.diff(each.fragility, prepend=0, append=each.fragility[-1])) for each in reaches], axis=0
    )
    change = np.maximum(steepest[:-1], steepest[1:]) * np.where(RARITIES < 14, 4, 0.5) + RARITIES[1] / np.where(
        RARITIES < 10, 0.2, 1.5
    )
    return np.flatnonzero(np.diff(np.floor(np.cumsum(change)), prepend=-1))


def _expected_largest(values: Floats, chances: Floats, mesh: Indices, meshes: int) -> Floats:
    rows = np.flatnonzero((values > 0) & (chances > 0))
    rows = rows[np.lexsort((-values[rows], mesh[rows]))]
    spared = np.log1p(-chances[rows])
    before = np.cumsum(spared) - spared
    before -= before[np.searchsorted(mesh[rows], mesh[rows])]
    return sums_by(mesh[rows], values[rows] * chances[rows] * np.exp(before), meshes)
