"""The seasonal Markov chain of the gauges' levels (eqs. 45 and 49). Gauge 0 leads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geo_risk.arrays import Floats, Indices, compiled

# This share of a matrix is spread over all that could follow, so that it can be made to keep the season's chances.
_SMOOTHING = 1e-6


@dataclass(frozen=True)
class Season:
    """`chances` are the leading gauge's, at any step of the season, and `onward` is its matrix from step to step.

    `given[g]` is gauge g's level by the leading one. `kept[g]`, if there, is the same by its own last level as well.
    """

    chances: Floats
    onward: Floats
    given: Mapping[int, Floats]
    kept: Mapping[int, Floats]

    def chances_of(self, gauge: int) -> Floats:
        return self.chances @ self.given[gauge] if gauge else self.chances

    def together(self, gauge: int) -> Floats:
        return self.chances[:, None] * self.given[gauge]

    def entered_from(self, last: "Season") -> "Season":
        """Return the matrices into its first step: each gauge first takes the level of the same rank here."""
        onward, kept = _same_rank(last.chances, self.chances) @ self.onward, {}
        for gauge, own in self.kept.items():
            ranked = _same_rank(last.chances_of(gauge), self.chances_of(gauge)) @ own
            kept[gauge] = keeping(ranked, onward.T @ last.together(gauge), self.together(gauge))
        return replace(self, onward=onward, kept=kept)


def _same_rank(before: Floats, after: Floats) -> Floats:
    tops, others = np.cumsum(before)[:, None], np.cumsum(after)
    shared = np.maximum(np.minimum(tops, others) - np.maximum(tops - before[:, None], others - after), 0)
    return by_rows(shared, after)


def by_rows(joint: Floats, otherwise: Floats) -> Floats:
    """Scale the last axis to add up to 1. A row that never occurs gets `otherwise`."""
    totals = joint.sum(axis=-1, keepdims=True)
    return np.where(totals > 0, joint / np.where(totals > 0, totals, 1), otherwise)


def keeping(joint: Floats, before: Floats, after: Floats) -> Floats:
    """Return the conditional matrices nearest to `joint` that turn the chances `before` into those `after`.

    Gaps, the record's ends and a season's drift would otherwise shift the chances, and with them the mean flow.
    """
    usual = by_rows(after, np.full(after.shape[-1], 1 / after.shape[-1]))[..., None, :]
    found = by_rows(joint * (after > 0)[..., None, :], usual) + _SMOOTHING * usual
    for _ in range(300):
        found = by_rows(found, usual)
        reached = (before[..., None, :] @ found)[..., 0, :]
        if np.abs(reached - after).sum() < 1e-7:
            break
        found = found * (after / np.maximum(reached, 1e-300))[..., None, :]
    return by_rows(found, usual)


@dataclass(frozen=True)
class Chain:
    levels: Sequence[Floats]
    seasons: Sequence[Season]

    def between(self, last: int, season: int) -> Season:
        return self.seasons[season] if last == season else self._entries[season]

    @cached_property
    def _entries(self) -> list[Season]:
        return [each.entered_from(self.seasons[number - 1]) for number, each in enumerate(self.seasons)]

    def without_memory(self) -> "Chain":
        """Eq. 54 draws each step's inflow afresh."""
        return replace(
            self,
            seasons=[
                replace(each, onward=np.tile(each.chances, (len(each.chances), 1)), kept={}) for each in self.seasons
            ],
        )

    def sample(self, seasons: Indices, runs: int, random: np.random.Generator) -> list[Floats]:
        """Return each gauge's flows, (runs, steps), through steps that are in `seasons`."""
        pairs, table = np.unique(
            np.column_stack([np.append(seasons[0], seasons[:-1]), seasons]), axis=0, return_inverse=True
        )
        steps, first = [self.between(*pair) for pair in pairs], self.seasons[seasons[0]]
        table = np.append(0, 1 + table.ravel()[1:])
        lead, found = np.zeros((runs, len(seasons)), dtype=np.intp), []
        for gauge, levels in enumerate(self.levels):
            if gauge:
                matrices = [
                    first.given[gauge][:, None],
                    *(each.kept.get(gauge, each.given[gauge][:, None]) for each in steps),
                ]
            else:
                matrices = [first.chances[None, None], *(each.onward[None] for each in steps)]
            running = np.cumsum(np.broadcast_arrays(*matrices), axis=-1)
            walked = compiled(_walk)(running, table, lead, random.random(lead.shape))
            lead = lead if gauge else walked
            found.append(levels[walked])
        return found


def _walk(running: Floats, table: Indices, lead: Indices, tosses: Floats) -> Indices:
    """`running` holds cumulative chances by table, leading level and last level."""
    found, top = np.empty(lead.shape, dtype=np.intp), running.shape[3] - 1
    for run in range(lead.shape[0]):
        level = 0
        for step in range(lead.shape[1]):
            row = running[table[step], lead[run, step], min(level, running.shape[2] - 1)]
            level = 0
            while level < top and row[level] <= tosses[run, step]:
                level += 1
            found[run, step] = level
    return found
