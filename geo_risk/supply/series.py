"""The river step by step: through the record itself, or through synthetic years of the chain."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geo_risk.arrays import Floats, Indices, compiled
from geo_risk.supply.chain import Chain
from geo_risk.supply.facilities import Reservoir
from geo_risk.supply.indices import Answers, Question, shortfall
from geo_risk.supply.river import QUALITIES, Point, River, points
from geo_risk.supply.year import DAY, Record, Year

RUNS = 32
_WARM_UP_YEARS = 10
_TIMELINE_VALUES = 2_000_000


@dataclass
class Steps:
    """Conditions as (runs, steps). Every run starts from the initial storage."""

    flows: Sequence[Floats] | Floats
    month: Indices
    seconds: Floats
    runs: int
    random: np.random.Generator
    sampled: bool = False

    def gauge(self, number: int) -> Floats:
        return self.flows[number]

    def operate(self, number: int, reservoir: Reservoir, inflow: Any) -> tuple[Floats, Floats, Floats]:
        inflows = np.array(
            np.broadcast_to(inflow, np.broadcast_shapes(np.shape(inflow), (1, len(self.month)))), dtype=float
        )
        rule = (reservoir.target[self.month], reservoir.storages, reservoir.shares)
        return compiled(_operate)(inflows, self.seconds, *rule, float(reservoir.capacity), float(reservoir.initial))

    def choose(self, chances: Floats, *outcomes: Floats) -> list[Floats]:
        self.sampled, shape = True, (self.runs, len(self.month))
        chosen = (np.cumsum(chances, axis=-1)[..., :-1] <= self.random.random((*shape, 1))).sum(axis=-1, keepdims=True)
        return [
            np.take_along_axis(np.broadcast_to(each, (*shape, chances.shape[-1])), chosen, -1)[..., 0]
            for each in outcomes
        ]


def _operate(
    inflows: Floats, seconds: Floats, targets: Floats, storages: Floats, shares: Floats, capacity: float, initial: float
) -> tuple[Floats, Floats, Floats]:
    """Eqs. 46 and 47."""
    releases, spills, held = np.empty(inflows.shape), np.empty(inflows.shape), np.empty(inflows.shape)
    for run in range(inflows.shape[0]):
        storage = initial
        for step in range(inflows.shape[1]):
            knot = 1
            while knot < len(storages) - 1 and storages[knot] < storage:
                knot += 1
            along = min(max((storage - storages[knot - 1]) / (storages[knot] - storages[knot - 1]), 0.0), 1.0)
            release = min(
                targets[step] * (shares[knot - 1] + along * (shares[knot] - shares[knot - 1])), storage / seconds[step]
            )
            full = max(storage + (inflows[run, step] - release) * seconds[step], 0.0)
            releases[run, step], spills[run, step], held[run, step] = (
                release,
                max(full - capacity, 0.0) / seconds[step],
                storage,
            )
            storage = min(full, capacity)
    return releases, spills, held


def replay(river: River, record: Record, question: Question, seed: int) -> Answers:
    """Over a gap the reservoirs stand still. The timeline runs each of the record's years from the initial storage."""
    random, seconds = np.random.default_rng(seed), record.seconds
    # The runs only differ, and only take room, where a facility is random.
    whole = Steps(record.flows[:, None], record.months, seconds, RUNS, random)
    answers = _long_run(river, whole, question, 0, record.unbroken)
    if len(starts := _windows(record, question)):
        rows, months = (
            starts[:, None] + np.arange(question.steps + 1),
            record.year.months_from(question.month, question.steps + 1),
        )
        _add_timeline(
            answers,
            river,
            Steps(record.flows[:, rows], months, seconds[rows].mean(axis=0), len(rows), random),
            question,
        )
    return answers


def _windows(record: Record, question: Question) -> Indices:
    """Return the positions in the record from which the timeline's steps follow without a gap."""
    days = record.year.first_days(record.steps)
    starts = np.flatnonzero((record.months == question.month) & (days == days.astype("M8[M]")))
    starts = starts[starts + question.steps < len(days)]
    return (
        starts[record.steps[starts + question.steps] - record.steps[starts] == question.steps]
        if question.steps
        else starts[:0]
    )


def simulate(river: River, chain: Chain, year: Year, question: Question, years: int, seed: int) -> Answers:
    random, each_year = np.random.default_rng(seed), len(year.months)

    def synthetic(month: int, steps: int, runs: int) -> Steps:
        months = year.months_from(month, steps)
        return Steps(
            chain.sample(year.season_of_month[months], runs, random),
            months,
            np.full(steps, year.seconds),
            runs,
            random,
            True,
        )

    kept = -(-years // RUNS) * each_year
    warm_up = _warm_up_years(river) * each_year
    answers = _long_run(river, synthetic(0, warm_up + kept, RUNS), question, warm_up, np.ones(kept - 1, dtype=bool))
    if question.steps:
        _add_timeline(
            answers,
            river,
            synthetic(question.month, question.steps + 1, min(years, _TIMELINE_VALUES // question.steps)),
            question,
        )
    return answers


def _warm_up_years(river: River) -> int:
    """A reservoir forgets its start more slowly, the more years' release it holds."""
    held = (each.capacity / (each.target.mean() * 365 * DAY) for each in river.reservoirs if each.target.any())
    return int(min(_WARM_UP_YEARS * (1 + max(held, default=0)), 200)) if river.reservoirs else 0


def _long_run(river: River, steps: Steps, question: Question, skipped: int, unbroken: np.ndarray) -> Answers:
    answers = Answers()
    for point in points(river, steps):
        fails, severity, amount = (each[:, skipped:] for each in _outcomes(point, len(steps.month), question.exponent))
        now = fails[:, :-1] & unbroken
        sums = [np.count_nonzero(each, axis=1) for each in (~fails, now & ~fails[:, 1:], now)]
        count = np.full(len(fails), fails.shape[1])
        tops, bottoms = (sums[0], sums[1], severity.sum(axis=1), amount.sum(axis=1)), (count, sums[2], count, count)
        answers.long_run[point.place], errors = _ratios(point, tops, bottoms)
        answers.errors[point.place] = errors
    if not steps.sampled:
        answers.errors.clear()
    return answers


def _add_timeline(answers: Answers, river: River, steps: Steps, question: Question) -> None:
    """Its runs are a sample even when they are the record's own years."""
    for point in (each for each in points(river, steps) if each.place in question.places):
        fails, severity, amount = _outcomes(point, len(steps.month), question.exponent)
        now, ones = fails[:, :-1], np.ones(fails[:, :-1].shape)
        tops = (~now, now & ~fails[:, 1:], severity[:, :-1], amount[:, :-1])
        answers.timeline[point.place], errors = _ratios(point, tops, (ones, now, ones, ones))
        # A single run has no scatter to show its error.
        answers.timeline_errors[point.place] = errors if steps.runs > 1 else np.full(errors.shape, np.nan)


def _outcomes(point: Point, steps: int, exponent: float) -> Sequence[np.ndarray]:
    severity = (
        np.zeros(1)
        if point.limit is None
        else shortfall(point.value, point.limit, point.place[0] in QUALITIES, exponent)
    )
    return np.broadcast_arrays(severity > 0, severity, point.amount, np.zeros((1, steps)))[:3]


def _ratios(point: Point, tops: Sequence[np.ndarray], bottoms: Sequence[np.ndarray]) -> tuple[Floats, Floats]:
    """Return the ratios of sums over the runs, and their standard errors from the scatter between the runs."""
    top, bottom = (np.stack(each, axis=-1).astype(float) for each in (tops, bottoms))
    totals, runs = bottom.sum(axis=0), len(top)
    totals[totals == 0] = np.nan
    ratios = top.sum(axis=0) / totals
    errors = np.sqrt(((top - ratios * bottom) ** 2).sum(axis=0) * runs / max(runs - 1, 1)) / totals
    if point.limit is None:
        ratios[..., :3] = errors[..., :3] = np.nan
    return ratios, errors
