"""The indices from the chain's own chances, with no sampling (eqs. 31 to 44)."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.supply.chain import Chain
from geo_risk.supply.indices import Answers, Question, from_chances, shortfall
from geo_risk.supply.river import QUALITIES, Place, Point, River, points
from geo_risk.supply.sizing import extent_of
from geo_risk.supply.states import States, axes_of
from geo_risk.supply.subchain import Model, Phase, Subchain
from geo_risk.supply.year import Year

# Places that depend on the same axes go through together, until they hold this many values.
_BATCH = 100_000


class _Likeness(NamedTuple):
    """What the places of one batch share."""

    axes: frozenset[int]
    is_quality: bool
    judged: bool


class Solver:
    def __init__(
        self, river: River, chain: Chain, year: Year, storage_levels: Sequence[Floats], question: Question
    ) -> None:
        dimensions = len(chain.levels) + len(river.reservoirs) + len(extent_of(river, len(chain.levels)).outcomes)
        states = {
            kind: States(chain.levels, storage_levels, dimensions, year.seconds, kind)
            for kind in np.unique(river.month_kinds).tolist()
        }
        self.model = Model(chain, year, river.month_kinds, states, [each.initial for each in river.reservoirs])
        self._river, self._question, self._subchains = river, question, dict[frozenset[int], Subchain]()

    def points(self) -> Iterator[Mapping[int, Point]]:
        """Yield each place's values in every kind of month."""
        states = self.model.states
        for same in zip(*(points(self._river, each) for each in states.values()), strict=True):
            yield dict(zip(states, same, strict=True))

    def answers(self, known: Container[Place] = ()) -> Answers:
        """Solve every place but those that are `known` already."""
        found, waiting = Answers(), defaultdict[_Likeness, list[Mapping[int, Point]]](list)
        for by_month in self.points():
            first = next(iter(by_month.values()))
            if first.place in known:
                continue
            axes = frozenset(axes_of(first.value, first.amount))
            like = _Likeness(axes, first.place[0] in QUALITIES, first.limit is not None)
            waiting[like].append(by_month)
            if len(waiting[like]) * math.prod(map(self._length, self.closure(axes))) >= _BATCH:
                self._add(found, waiting.pop(like), like)
        for like, batch in waiting.items():
            self._add(found, batch, like)
        return found

    def _length(self, axis: int) -> int:
        states = self.model.any_month
        levels = [*states.flow_levels, *states.storage_levels]
        return len(levels[axis]) if axis < len(levels) else states.chances[axis].shape[axis]

    def closure(self, axes: frozenset[int]) -> frozenset[int]:
        """Return some axes with all that their chances depend on."""
        states, found, open_axes = self.model.any_month, set[int](), {0, *axes}
        while open_axes:
            found.add(axis := open_axes.pop())
            open_axes |= {
                *(states.moves[axis].axes if axis in states.moves else axes_of(states.chances.get(axis)))
            } - found
        return frozenset(found)

    def subchain(self, axes: frozenset[int]) -> tuple[Subchain, list[int]]:
        """Return the least chain that holds all that some axes remember, and the other axes, to be averaged over."""
        every = self.closure(axes)
        own = self.closure(frozenset(axis for axis in every if not self.model.is_drawn_afresh(axis)))
        if own not in self._subchains:
            self._subchains[own] = Subchain(self.model, {axis: self._length(axis) for axis in own}, self._question)
        return self._subchains[own], sorted(every - own)

    def _add(self, answers: Answers, batch: Sequence[Mapping[int, Point]], like: _Likeness) -> None:
        subchain, question = self.subchain(like.axes)[0], self._question
        places = [next(iter(each.values())).place for each in batch]
        timed = [number for number, place in enumerate(places) if place in question.places and question.steps]
        totals, steps = np.zeros((4, len(batch))), np.zeros((question.steps, 4, len(timed)))
        for phase, terms in self._terms(batch, like):
            # One product for all terms and places, since most of the time goes on reading the chances.
            flat, count = terms.reshape(-1, math.prod(subchain.shape)), len(terms)
            totals[:count] += (flat @ subchain.long_run[phase]).reshape(count, -1)
            if timed and phase in subchain.timeline:
                when, chances = subchain.timeline[phase]
                steps[when, :count] = (chances @ flat.T).reshape(len(when), count, -1)[..., timed]
        answers.long_run |= zip(places, _indices(totals, like.judged), strict=True)
        in_time = _indices(steps.transpose(1, 2, 0), like.judged)
        answers.timeline |= zip((places[number] for number in timed), in_time, strict=True)

    def _terms(self, batch: Sequence[Mapping[int, Point]], like: _Likeness) -> Iterator[tuple[Phase, Floats]]:
        """Yield for each phase what is to be averaged, by term, place and state.

        The terms are the amount and, if it is judged, the severity, the chance of failing, and that of failing and
        then succeeding (eqs. 38 and 40). An array is only good until the next is yielded.
        """
        subchain, fresh = self.subchain(like.axes)

        @cache
        def by_state(kind: int) -> list[Floats]:
            return self._by_state([each[kind] for each in batch], like)

        @cache
        def averaged(season: int, kind: int) -> Floats:
            terms = np.empty((4 if like.judged else 1, len(batch), *subchain.shape))
            for term, values in zip(terms, by_state(kind), strict=False):
                _places_last(term)[...] = self.model.averaged(values, fresh, (season, kind))
            return terms

        for phase in subchain.long_run:
            # The season only matters through what is drawn afresh.
            now, later = (averaged(season if fresh else 0, kind) for season, kind in phase)
            if like.judged:
                failing_next = subchain.backward(_places_last(later[2]), phase)
                np.subtract(1, np.moveaxis(failing_next, -1, 0), out=now[3])
                now[3] *= now[2]
            yield phase, now

    def _by_state(self, batch: Sequence[Point], like: _Likeness) -> list[Floats]:
        """Return the amounts and, if they are judged, the severities and failures, with the places last."""
        shape = [self._length(axis) if axis in like.axes else 1 for axis in range(self.model.any_month.dimensions)]

        def stacked(values: Iterable[Floats]) -> Floats:
            return _places_last(np.stack([np.broadcast_to(each, shape) for each in values]))

        amounts = np.zeros([1] * (len(shape) + 1)) if like.is_quality else stacked(each.amount for each in batch)
        if not like.judged:
            return [amounts]
        values = amounts if all(each.value is each.amount for each in batch) else stacked(each.value for each in batch)
        severity = shortfall(values, np.array([each.limit for each in batch]), like.is_quality, self._question.exponent)
        return [amounts, severity, (severity > 0).astype(float)]


def _places_last(values: Floats) -> Floats:
    return np.moveaxis(values, 0, -1)


def _indices(means: Floats, judged: bool) -> Floats:
    """Turn the means of the four terms, on the first axis, into the indices and the amount, on the last."""
    amount, severity, failing, recovering = means
    indices = from_chances(failing, recovering, severity, amount)
    if not judged:
        indices[..., :3] = np.nan
    return indices
