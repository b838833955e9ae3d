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

from geo_risk.arrays import Floats
from geo_risk.drought.dependence import Dependence, Scenarios
from geo_risk.drought.dry_years import mean_of_known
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
        return mean_of_known(self.by_year)

    @cached_property
    def standard_error(self) -> Floats:
        """Of `p_top` as a mean over years that are independent of each other."""
        return np.sqrt(
            mean_of_known((self.by_year - self.p_top) ** 2) / np.where(self.years > 1, self.years - 1, np.nan)
        )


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

    def in_years(self, years: NDArray[np.bool_]) -> "Model":
        """Return the model with only some years of the record, and probabilities that are their frequencies."""
        if not self.dependence.dry:
            return self
        dry, q = {event: pattern[years] for event, pattern in self.dependence.dry.items()}, self.q.copy()
        for event, pattern in dry.items():
            q[:, event] = mean_of_known(pattern)
        kept = np.array(self.dependence.years)[years].tolist()
        return replace(self, q=q, dependence=replace(self.dependence, years=kept, dry=dry))

    def independent_p_top(self, used: NDArray[np.bool_]) -> Floats:
        """Return each area's top probability with no dependence, from the same years: `used` is (years, areas)."""
        if not self._inflows.any():
            return self.independent().p_top()
        found = np.full(len(self.q), np.nan)
        spans, span_of = np.unique(used, axis=1, return_inverse=True)
        for number, years in enumerate(spans.T):
            if years.any():
                areas = span_of.ravel() == number
                found[areas] = self.in_years(years).independent().p_top()[areas]
        return found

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
        return np.minimum(mean_of_known(by_year), 1.0)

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
        q = np.concatenate([rows.reshape(states.size, self.q.shape[1]) for _, (rows, states) in parts])
        weights = np.concatenate([(states * self._scenarios.weights[batch]).ravel() for batch, (_, states) in parts])
        # Only an event that the top does not depend on can still be unknown here.
        distinct, same = np.unique(np.nan_to_num(q[weights > 0], nan=-1.0), axis=0, return_inverse=True)
        merged = np.bincount(same.ravel(), weights[weights > 0])
        return Cases(np.where(distinct < 0, np.nan, distinct), merged / merged.sum(), self._implications())

    def bounds(self) -> tuple[float, float]:
        """Return the first area's limits when all events, in all areas, are associated.

        Eq. 12 is applied from the headwaters down, and also limits "any" and "all" of the areas upstream.
        """
        q = np.nan_to_num(np.stack([self.q, self.q]))
        least_any, log_none = np.zeros((2, len(self.q)))
        least_all, most_all = np.ones((2, len(self.q))) * (self._inflows > 0)
        for areas in self._generations:
            limits = ((least_any[areas], -np.expm1(log_none[areas])), (least_all[areas], most_all[areas]))
            for name, pair in zip(UPSTREAM_EVENTS, limits, strict=True):
                if name in self.tree.events:
                    q[:, areas, self.tree.events.index(name)] = pair
            (lower, _), (_, upper) = self.tree.bounds(q[:, areas])
            if 0 in areas or not self.tree.coherent:
                break
            below = self.links[areas]
            np.maximum.at(least_any, below, lower)
            np.multiply.at(least_all, below, lower)
            np.minimum.at(most_all, below, upper)
            with np.errstate(divide="ignore"):
                np.add.at(log_none, below, np.log1p(-upper))
        return float(lower[0]), float(upper[0])

    def _implications(self) -> list[tuple[int, int]]:
        """In the first area "all" implies "any", and with a single area upstream the two are the same."""
        if not set(UPSTREAM_EVENTS) <= set(self.tree.events):
            return []
        some, every = map(self.tree.events.index, UPSTREAM_EVENTS)
        return [(every, some), (some, every)] if self._inflows[0] == 1 else [(every, some)]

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
