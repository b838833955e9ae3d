"""Fits the chain to a record: by counting, or through the paper's seasonal lognormals."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np
from scipy.special import ndtri

from geo_risk.arrays import Floats
from geo_risk.supply.chain import Chain, Season, keeping
from geo_risk.supply.levels import even_levels, flow_levels, tabulated
from geo_risk.supply.year import Record

# A gauge, and how many steps ago.
Lagged: TypeAlias = tuple[int, int]
_NODES = 2**15


@cache
def _nodes() -> Floats:
    """Evenly spread standard normal points, the same in every run."""
    from scipy.stats import qmc

    return ndtri(qmc.Sobol(3, scramble=False).random(_NODES).T + 0.5 / _NODES)


@dataclass(frozen=True)
class Counted:
    record: Record

    def sample(self, season: int, series: Sequence[Lagged]) -> list[Floats]:
        """Return the values of some series at the steps of a season."""
        record, lagged = self.record, any(lag for _, lag in series)
        steps = np.flatnonzero((record.seasons == season) & (np.append(False, record.unbroken) | (not lagged)))
        return [self._on_next_scale[gauge, steps - 1] if lag else record.flows[gauge, steps] for gauge, lag in series]

    @cached_property
    def _on_next_scale(self) -> Floats:
        """The flows, with each season's last put at the same rank in the next season, as the chain will do."""
        seasons, found = self.record.seasons, self.record.flows.copy()
        for season in np.unique(seasons[:-1][turning := np.diff(seasons) != 0]):
            last = np.flatnonzero(turning & (seasons[:-1] == season) & self.record.unbroken)
            for flows, own in zip(self.record.flows, found, strict=True) if len(last) else ():
                before = np.sort(flows[seasons == season])
                rank = sum(np.searchsorted(before, flows[last], side) for side in ("left", "right")) / 2 / len(before)
                own[last] = np.quantile(flows[seasons == seasons[last[0] + 1]], rank, method="hazen")
        return found


@dataclass(frozen=True)
class Lognormal:
    """Each season's flows are lognormal, with the record's mean, and the spread and correlations of its logarithms."""

    record: Record

    def sample(self, season: int, series: Sequence[Lagged]) -> list[Floats]:
        """Return the nodes of a quadrature, which all weigh the same."""
        record, (scores, spreads) = self.record, self.standardised
        steps = np.flatnonzero((record.seasons == season) & np.append(False, record.unbroken))
        seen = np.array([scores[gauge, steps - lag] for gauge, lag in series])
        products = seen @ seen.T + 1e-9 * np.eye(len(series))
        correlation = products / np.sqrt(np.outer(*[np.diag(products)] * 2))
        normals, values = np.linalg.cholesky(correlation) @ _nodes()[: len(series)], []
        for (gauge, _), normal in zip(series, normals, strict=True):
            # By rank, every series has the very same values, whichever others it is drawn with.
            ranked = np.empty(_NODES)
            ranked[np.argsort(normal)] = ndtri((np.arange(_NODES) + 0.5) / _NODES)
            shape = np.maximum(np.exp(spreads[gauge, season] * ranked) - self._offset(gauge, season), 0)
            values.append(shape * record.flows[gauge, record.seasons == season].mean() / max(shape.mean(), 1e-300))
        return values

    def _offset(self, gauge: int, season: int) -> float:
        """The floor under the logarithms, as a share of the season's median."""
        flows = self.record.flows[gauge, self.record.seasons == season]
        return float(self._floors[gauge] / np.exp(np.log(flows + self._floors[gauge]).mean())) * (1 - 1e-9)

    @cached_property
    def _floors(self) -> Floats:
        """A river that runs dry has no logarithm, so a little is added, and later taken off."""
        flows = self.record.flows
        return np.where(flows.min(axis=1) > 0, 0.0, 0.05 * flows.mean(axis=1) + 1e-12)

    @cached_property
    def standardised(self) -> tuple[Floats, Floats]:
        """The logarithms as standard scores within their seasons, and each season's spread."""
        logs, seasons = np.log(self.record.flows + self._floors[:, None]), self.record.seasons
        means, spreads = (
            np.array([each(logs[:, seasons == season], axis=1) for season in range(seasons.max() + 1)]).T
            for each in (np.mean, np.std)
        )
        return (logs - means[:, seasons]) / np.maximum(spreads[:, seasons], 1e-9), spreads

    def persistence(self, gauge: int) -> tuple[float, float]:
        """Return a gauge's correlation from one step to the next, and what it would inherit from the leading gauge."""
        scores, unbroken = self.standardised[0], self.record.unbroken
        own, leading = (float(np.mean((each[:-1] * each[1:])[unbroken])) for each in scores[[gauge, 0]])
        return own, leading * float(np.mean(scores[0] * scores[gauge])) ** 2


Flows: TypeAlias = Counted | Lognormal


def levels_of(flows: Flows, count: int, width: float | None) -> list[Floats]:
    record, found = flows.record, []
    for gauge in range(len(record.flows)):
        samples = [flows.sample(season, [(gauge, 0)])[0] for season in range(len(record.year.starts))]
        sizes = [len(each) for each in samples]
        # A season weighs as much as its steps of record, however many values stand for it.
        values, weights = np.concatenate(samples), np.repeat(np.bincount(record.seasons) / sizes, sizes)
        found.append(even_levels(values, width) if width else flow_levels(values, weights, count))
    return found


def fitted_chain(flows: Flows, levels: Sequence[Floats], persistent: Collection[int]) -> Chain:
    return Chain(
        levels, [_season(flows, levels, season, persistent) for season in range(len(flows.record.year.starts))]
    )


def _season(flows: Flows, levels: Sequence[Floats], season: int, persistent: Collection[int]) -> Season:
    def joint(*series: Lagged) -> Floats:
        return tabulated(flows.sample(season, series), [levels[gauge] for gauge, _ in series])

    chances = joint((0, 0))
    onward = keeping(joint((0, 1), (0, 0)), chances, chances)
    given, kept = {}, {}
    for gauge in range(1, len(levels)):
        given[gauge] = keeping(joint((0, 0), (gauge, 0)), chances, joint((gauge, 0)))
        if gauge in persistent:
            together = chances[:, None] * given[gauge]
            kept[gauge] = keeping(joint((0, 0), (gauge, 1), (gauge, 0)), onward.T @ together, together)
    return Season(chances, onward, given, kept)
