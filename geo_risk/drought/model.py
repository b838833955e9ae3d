"""One fault tree in each of many areas, linked by drainage and by shared weather.

One system tree is the case of a single area. Within a scenario the areas that drain into another
are independent, since no two of them share anything upstream; so each area needs the tree in only
three states: none, some or all of them failed.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from geo_risk.drought.dependence import Dependence, Scenarios
from geo_risk.drought.faulttree.diagram import Floats
from geo_risk.drought.faulttree.tree import FaultTree
from geo_risk.drought.system import Cases
from geo_risk.errors import TooLargeError

UPSTREAM_EVENTS = ("upstream_any", "upstream_all")
MAX_EVALUATIONS = 2_000_000_000
_BATCH_VALUES = 1_000_000
# Drainage joins areas by "any" and "all", which hardly sharpen beyond this many.
_MOST_COPIES = 30
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class AreaRisk:
    """`by_year` is (years, areas). `birnbaum` and `caused` (q times Birnbaum) are (areas, events).

    `from_upstream` is how far `p_top` would fall if nothing upstream failed.
    """

    by_year: Floats
    birnbaum: Floats
    caused: Floats
    from_upstream: Floats

    @cached_property
    def years(self) -> NDArray[np.int64]:
        return (~np.isnan(self.by_year)).sum(axis=0)

    @cached_property
    def p_top(self) -> Floats:
        return _mean_of_known(self.by_year)

    @cached_property
    def standard_error(self) -> Floats:
        """Of `p_top` as a mean over years that are independent of each other."""
        return np.sqrt(
            _mean_of_known((self.by_year - self.p_top) ** 2) / np.where(self.years > 1, self.years - 1, np.nan)
        )


def _mean_of_known(by_year: Floats) -> Floats:
    known = (~np.isnan(by_year)).sum(axis=0)
    return np.nansum(by_year, axis=0) / np.where(known > 0, known, np.nan)


@dataclass(frozen=True)
class Model:
    """`q` is (areas, events). `links` gives the area that each drains into, or -1, and has no loop."""

    tree: FaultTree
    q: Floats
    links: NDArray[np.intp]
    dependence: Dependence = Dependence()  # noqa: RUF009 - it is frozen
    workers: int = 1

    def independent(self) -> "Model":
        return replace(self, dependence=Dependence())

    def above(self, area: int) -> "Model":
        """Return the model of `area`, which comes first in it, and of all that drains into it."""
        inside = np.arange(len(self.q)) == area
        for generation in reversed(self._generations):
            inside[generation] |= (self.links[generation] >= 0) & inside[self.links[generation]]
        inside[area] = False
        kept = np.concatenate([[area], np.flatnonzero(inside)])
        position = np.zeros(len(self.q), dtype=np.intp)
        position[kept] = np.arange(len(kept))
        links = np.concatenate([[-1], position[self.links[kept[1:]]]])
        return replace(self, q=self.q[kept], links=links, dependence=self.dependence.of_areas(kept))

    def side_by_side(self, q: Floats) -> "Model":
        """Return unconnected copies of the whole, one for each of `q`: (copies, areas, events)."""
        copy, area = np.divmod(np.arange(q.shape[0] * len(self.q)), len(self.q))
        links = np.where(self.links[area] < 0, -1, self.links[area] + copy * len(self.q))
        return replace(self, q=q.reshape(len(area), -1), links=links, dependence=self.dependence.of_areas(area))

    @property
    def evaluations(self) -> int:
        """How many rows of probabilities the tree is evaluated on."""
        return len(self._scenarios) * len(self.q) * self._state_count

    def p_top(self) -> Floats:
        """Return each area's top probability."""
        by_year = np.zeros((self._scenarios.year_count, len(self.q)))
        for batch, p_top in self._over_scenarios(lambda q: self._route(self.tree.probability(self._in_states(q)))[0]):
            np.add.at(by_year, self._scenarios.year[batch], self._scenarios.weights[batch, None] * p_top)
        return np.minimum(_mean_of_known(by_year), 1.0)

    def risk(self) -> AreaRisk:
        """Return each area's top probability with the importances of its own events.

        An area uses the years in which it and everything upstream of it have a record.
        """
        by_year = np.zeros((self._scenarios.year_count, len(self.q)))
        sums = [np.zeros(self.q.shape), np.zeros(self.q.shape), np.zeros((len(self.q), 1))]
        for batch, (p_top, *effects) in self._over_scenarios(self._effects):
            weights = self._scenarios.weights[batch, None]
            np.add.at(by_year, self._scenarios.year[batch], weights * p_top)
            for total, effect in zip(sums, effects, strict=True):
                total += np.einsum("sa,sae->ae", weights * ~np.isnan(p_top), np.nan_to_num(effect, copy=False))
        years = (~np.isnan(by_year)).sum(axis=0)
        birnbaum, caused, from_upstream = (total / np.where(years > 0, years, np.nan)[:, None] for total in sums)
        return AreaRisk(np.minimum(by_year, 1.0), birnbaum, caused, from_upstream[:, 0])

    def cases(self) -> Cases:
        """Return all that can befall the first area, with the upstream events as plain 0 or 1."""

        def of_first_area(q: Floats) -> tuple[Floats, Floats]:
            q = self._in_states(q)
            p_top, states = self._route(self.tree.probability(q))
            return q[:, :, 0].copy(), np.where(np.isnan(p_top[:, 0]), 0.0, states[:, :, 0])

        parts = list(self._over_scenarios(of_first_area))
        q = np.concatenate([rows.reshape(-1, self.q.shape[1]) for _, (rows, _) in parts])
        weights = np.concatenate([(states * self._scenarios.weights[batch]).ravel() for batch, (_, states) in parts])
        # Only an event that the top does not depend on can still be unknown here.
        distinct, same = np.unique(np.nan_to_num(q[weights > 0], nan=-1.0), axis=0, return_inverse=True)
        merged = np.bincount(same.ravel(), weights[weights > 0])
        return Cases(np.where(distinct < 0, np.nan, distinct), merged / merged.sum())

    def _effects(self, q: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        found = self.tree.importances(self._in_states(q), precise=False)
        p_top, states = self._route(found.p_top)
        birnbaum = np.einsum("ksa,ksae->sae", states, found.birnbaum)
        from_upstream = (states * (found.p_top - found.p_top[0])).sum(axis=0)
        return p_top, birnbaum, birnbaum * q, from_upstream[..., None]

    def _over_scenarios(self, work: Callable[[Floats], _Result]) -> Iterator[tuple[slice, _Result]]:
        """Yield results batch by batch. The batches and their order do not depend on the number of workers."""
        if self.evaluations > MAX_EVALUATIONS:
            raise TooLargeError(
                f"{len(self.q):,} areas in {len(self._scenarios):,} scenarios pass the limit of {MAX_EVALUATIONS:,} "
                "evaluations. Study fewer areas at a time, or correlate fewer groups."
            )
        step = max(1, _BATCH_VALUES // max(1, self.q.size * self._state_count))
        batches = [slice(start, start + step) for start in range(0, len(self._scenarios), step)]
        with ThreadPoolExecutor(self.workers) as pool:
            for start in range(0, len(batches), self.workers):
                some = batches[start : start + self.workers]
                yield from zip(
                    some, pool.map(lambda batch: work(self._scenarios.probabilities(batch)), some), strict=True
                )

    def _in_states(self, q: Floats) -> Floats:
        """Return `q` with a first axis for none, some and all of the areas upstream failing."""
        if self._state_count == 1:
            return q[None]
        states = np.repeat(q[None], 3, axis=0)
        for name, values in zip(UPSTREAM_EVENTS, ((0, 1, 1), (0, 0, 1)), strict=True):
            if name in self.tree.events:
                states[..., self.tree.events.index(name)] = np.reshape(values, (3, 1, 1))
        return states

    def _route(self, given_state: Floats) -> tuple[Floats, Floats]:
        """Return p_top (scenarios, areas) and the chance of each state, working down from the headwaters."""
        if self._state_count == 1:
            return given_state[0], np.ones_like(given_state)
        given = given_state.transpose(2, 0, 1)
        states, p_top = np.empty(given.shape), np.empty(given[:, 0].shape)
        log_none, every = np.zeros_like(p_top), np.ones_like(p_top) * (self._inflows[:, None] > 0)
        for areas in self._generations:
            some = np.maximum(-np.expm1(log_none[areas]) - every[areas], 0) * (self._inflows[areas, None] > 1)
            states[areas] = np.stack([np.exp(log_none[areas]), some, every[areas]], axis=1)
            p_top[areas] = np.minimum((states[areas] * given[areas]).sum(axis=1), 1.0)
            draining = areas[self.links[areas] >= 0]
            with np.errstate(divide="ignore"):
                np.add.at(log_none, self.links[draining], np.log1p(-p_top[draining]))
            np.multiply.at(every, self.links[draining], p_top[draining])
        return p_top.T, states.transpose(1, 2, 0)

    @cached_property
    def _state_count(self) -> int:
        return 3 if set(UPSTREAM_EVENTS).intersection(self.tree.events) else 1

    @cached_property
    def _inflows(self) -> NDArray[np.intp]:
        return np.bincount(self.links[self.links >= 0], minlength=len(self.links))

    @cached_property
    def _generations(self) -> list[NDArray[np.intp]]:
        """The areas in batches, each after all that drain into it."""
        waiting, generations = self._inflows.copy(), []
        ready = np.flatnonzero(waiting == 0)
        while len(ready):
            generations.append(ready)
            below = self.links[ready][self.links[ready] >= 0]
            np.subtract.at(waiting, below, 1)
            ready = np.unique(below[waiting[below] == 0])
        return generations

    @cached_property
    def _scenarios(self) -> Scenarios:
        return Scenarios(self.dependence, self.q, _MOST_COPIES if self._inflows.any() else 1)
