"""A section's yearly chance of failing, given its flood history (eqs. 8 to 12 and 17).

The fast method never samples the water: each soil sample adds the exact chance of passing its critical level.
The soils are drawn around one centre for each thing that is wanted, and all the draws are pooled.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import ClassVar, TypeAlias

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.levee.limit_states import CrossSection, Sample
from geo_risk.levee.losses import RARITIES, mean_beyond
from geo_risk.levee.sampling import SCRAMBLINGS, distinct, find_shift, mixture_weights, points_for, side_peaks
from geo_risk.levee.variables import QUANTITIES
from geo_risk.levee.water import Levels

NEGLIGIBLE = 1e-7
IMPOSSIBLE_HISTORY = 1e-5
# Widens an error from 32 replicates, so that 1.96 of them make a 95% interval.
_STUDENT = 2.0395 / 1.96
_MOST_POINTS, _POINTS_AT_ONCE = 8192, 256
# The cost, per metre, that keeps a search among the soils that agree with the history.
_CONTRADICTION = 1e12
# The centre of the soils that agree with the history, and the centres of each mode's failures among them.
_Centres: TypeAlias = tuple[Floats, dict[str, list[Floats]]]


@dataclass(frozen=True)
class Method:
    """`crude_samples` asks for the paper's crude Monte Carlo (eq. 9) in place of the fast method."""

    seed: int = 0
    target_cov: float = 0.02
    crude_samples: int | None = None


@dataclass(frozen=True)
class Scenario:
    """One account of the soil. `past` is the cross-section that the history befell, if works have changed it since."""

    weight: float
    section: CrossSection
    past: CrossSection | None = None

    def changes(self, mode: str) -> bool:
        now, past = self.section, self.past or self.section
        return any(now.variables.get(name) != past.variables.get(name) for name in now.inputs(mode))


@dataclass(frozen=True)
class Problem:
    """`history` holds levels and what was observed. `losses` are at `RARITIES`; `known` are those the table spans.

    `searched` gathers where each scenario fails before any works. Its copies with works share it, and need not search.
    """

    scenarios: Sequence[Scenario]
    modes: Sequence[str]
    levels: Levels
    history: Sequence[tuple[float, str]] = ()
    losses: Floats | None = None
    known: tuple[float, float] = (0.0, math.inf)
    searched: dict[tuple[object, ...], _Centres] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def mean_losses(self) -> Floats | None:
        return None if self.losses is None else mean_beyond(self.losses)


@dataclass(frozen=True)
class Estimate:
    """`values` and their standard `errors`, by name: each mode, "failure", "prior", "history", and "risk" with losses.

    "history" is the chance that the soil agrees with it. If that is all but nil, the rest are without the history.
    "extrapolated" is the part of "failure" that comes from floods beyond the table.
    After works, "spared" and "saved" are what they take off "failure" and "risk", judged on the same soils.
    `fragility` is the chance of failing in a flood between each of `RARITIES` and the next.
    """

    values: Mapping[str, float]
    errors: Mapping[str, float]
    fragility: Floats = field(repr=False)
    on_target: bool = True
    is_result: ClassVar[bool] = True


class _Soil:
    """One scenario's random variables, as the axes of a standard normal space."""

    def __init__(self, problem: Problem, scenario: Scenario) -> None:
        self.problem, self.scenario = problem, scenario
        past = scenario.past or scenario.section
        inputs = {mode: [*scenario.section.random_inputs(mode), *past.random_inputs(mode)] for mode in problem.modes}
        self.names = list(dict.fromkeys(name for mode in reversed(problem.modes) for name in inputs[mode]))
        self.axes = {mode: sorted({self.names.index(name) for name in names}) for mode, names in inputs.items()}
        survived = any(observed == "survived" for _, observed in problem.history)
        self.history_axes = list(range(len(self.names))) if survived else self.axes["piping"] if problem.history else []

    def evaluate(
        self, scores: Floats, modes: Sequence[str], with_history: bool = True, before: bool = False
    ) -> tuple[list[Floats], Floats]:
        """Return the rarity of the flood at which each mode fails, and by how much the history is missed."""
        by_name, size = dict(zip(self.names, scores, strict=True)), scores.shape[1]
        past = Sample(self.scenario.past or self.scenario.section, by_name, size)
        now = Sample(self.scenario.section, by_name, size) if self.scenario.past and not before else past
        missed = np.zeros(size)
        for level, observed in self.problem.history if with_history else ():
            missed = np.maximum(missed, past.contradiction(level, observed, self.problem.modes))
        return [self.problem.levels.rarity(now.critical_level(mode)) for mode in modes], missed

    def shifts(self, pilot: Floats, number: int) -> Floats:
        """Return the centres to sample around. The first is the origin, which keeps every weight bounded.

        `number` is the scenario's position in the problem.
        """
        origin, history = np.zeros(len(self.names)), bool(self.problem.history)
        found = [origin]
        for mode, axes in self.axes.items() if history and self.scenario.past is None else ():
            found += self._centres(partial(self._cost, [mode], False, False), pilot, origin, axes)
        if (key := (number, history, *self.names)) not in self.problem.searched:
            start = find_shift(partial(self._cost, [], True, True), pilot, origin, self.history_axes)
            self.problem.searched[key] = start, {mode: self._failing(mode, True, pilot, start) for mode in self.axes}
        agreeing, before = self.problem.searched[key]
        found.append(agreeing)
        for mode in self.axes:
            found += self._failing(mode, False, pilot, agreeing) if self.scenario.changes(mode) else []
            found += before[mode]
        return distinct(found)

    def _failing(self, mode: str, before: bool, pilot: Floats, start: Floats) -> list[Floats]:
        """Return the centres of the soils that agree with the history and fail by a mode, `before` or after works."""
        free = sorted({*self.axes[mode], *self.history_axes})
        return self._centres(partial(self._cost, [mode], True, before), pilot, start, free)

    def _centres(
        self, cost: Callable[[Floats], Floats], pilot: Floats, start: Floats, free: Sequence[int]
    ) -> list[Floats]:
        main = find_shift(cost, pilot, start, free)
        peaks = side_peaks(cost, start, main, [axis for axis in free if axis in self._vanishing] if free[1:] else [])
        return [main, *peaks, *(find_shift(cost, pilot, peak, free) for peak in peaks)]

    @cached_property
    def _vanishing(self) -> set[int]:
        """The axes of normal variables that could run down to 0."""
        variables = (self.scenario.past or self.scenario.section).variables
        normal = {
            name: each for name, each in variables.items() if each.distribution == "normal" and name in self.names
        }
        return {
            self.names.index(name)
            for name, each in normal.items()
            if each.mean - 8 * each.sd < QUANTITIES[name].possible[0]
        }

    def _cost(self, modes: Sequence[str], with_history: bool, before: bool, scores: Floats) -> Floats:
        rarities, missed = self.evaluate(scores, modes, with_history, before)
        return sum(rarities, _CONTRADICTION * missed)


class _Tally:
    """Weighted sums for each of the independent replicates, whose scatter gives the standard errors."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.names = ["all", "prior", "history", "failure", *problem.modes, "extrapolated"]
        self.names += [] if problem.losses is None else ["risk"]
        if problem.scenarios[0].past:
            self.names += ["spared"] if problem.losses is None else ["spared", "saved"]
        self.sums = np.zeros((len(self.names), SCRAMBLINGS))
        self.first_failures = np.zeros(len(RARITIES) + 1)

    def add(self, soil: _Soil, scores: Floats, weights: Floats, floods: Floats | None = None) -> None:
        """Add samples, replicate after replicate. `floods` are sampled rarities; without them the water is exact."""
        problem, (low, high) = self.problem, self.problem.known
        rarities, missed = soil.evaluate(scores, problem.modes)
        first = np.minimum.reduce(rarities)
        failure, *risk = after = self._outcomes(first, floods)
        if floods is None:
            modes = [np.exp(-rarity) for rarity in rarities]
            outside = np.minimum(failure, math.exp(-high)) + np.maximum(failure - math.exp(-low), 0)
        else:
            modes = [(floods > rarity) * 1.0 for rarity in rarities]
            outside = failure * ((floods < low) | (floods > high))
        gains = []
        if soil.scenario.past:
            changed = [mode for mode in problem.modes if soil.scenario.changes(mode)]
            same = [rarity for mode, rarity in zip(problem.modes, rarities, strict=True) if mode not in changed]
            earlier, _ = soil.evaluate(scores, changed, with_history=False, before=True)
            before = self._outcomes(np.minimum.reduce([*same, *earlier]), floods)
            gains = [old - new for old, new in zip(before, after, strict=True)]
        agreeing = weights * (missed <= 0)
        rows = [
            weights,
            weights * failure,
            agreeing,
            *(agreeing * each for each in (failure, *modes, outside, *risk, *gains)),
        ]
        self.sums += np.reshape(rows, (len(rows), SCRAMBLINGS, -1)).sum(axis=2)
        place = np.minimum(np.rint(first / RARITIES[1]), len(RARITIES)).astype(int)
        self.first_failures += np.bincount(place, agreeing, len(self.first_failures))

    def _outcomes(self, first: Floats, floods: Floats | None) -> list[Floats]:
        """Return each sample's failure and, with losses, its loss, from the rarity at which it first fails."""
        failure = np.exp(-first) if floods is None else (floods > first).astype(float)
        at, losses = (first, self.problem.mean_losses) if floods is None else (floods, self.problem.losses)
        return [failure] if losses is None else [failure, failure * np.interp(at, RARITIES, losses)]

    def estimate(self) -> Estimate:
        """Every value is a ratio of sums over the same samples, so no mode can exceed the whole, nor that 1."""
        below = self.sums[[0, 0, 0, *[2] * (len(self.names) - 3)]]
        totals = np.maximum(below.sum(axis=1), 1e-300)
        values = self.sums.sum(axis=1) / totals
        errors = (self.sums - values[:, None] * below).std(axis=1, ddof=1) * _STUDENT * math.sqrt(SCRAMBLINGS) / totals
        named = (dict(zip(self.names[1:], each[1:].tolist(), strict=True)) for each in (values, errors))
        return Estimate(next(named), next(named), np.cumsum(self.first_failures)[:-1] / totals[-1])


def estimate(problem: Problem, method: Method) -> Estimate:
    found = (_crude if method.crude_samples else _fast)(problem, method)
    if found.values["history"] >= IMPOSSIBLE_HISTORY:
        return found
    prior = estimate(replace(problem, history=()), method)
    return replace(
        prior,
        values={**prior.values, "history": found.values["history"]},
        errors={**prior.errors, "history": found.errors["history"]},
    )


def _fast(problem: Problem, method: Method) -> Estimate:
    soils, tally = [_Soil(problem, scenario) for scenario in problem.scenarios], _Tally(problem)
    points = points_for(method.seed, max(1, *(len(soil.names) for soil in soils)))
    shifts = [soil.shifts(points.pilot[: len(soil.names)], number) for number, soil in enumerate(soils)]
    # Fewer points than this would give a standard error too unsteady to stop by.
    done, wanted = 0, min(max(16, 2 ** math.ceil(math.log2(0.02 / method.target_cov**2))), _MOST_POINTS)
    wanted = wanted if any(soil.names for soil in soils) else 1
    before = math.inf
    while True:
        for start in range(done, wanted, _POINTS_AT_ONCE):
            block = points.between(start, min(start + _POINTS_AT_ONCE, wanted))
            for soil, centres in zip(soils, shifts, strict=True):
                size = SCRAMBLINGS * len(centres) * block.shape[2]
                scores = (block[: len(soil.names), :, None] + centres.T[:, None, :, None]).reshape(
                    len(soil.names), size
                )
                tally.add(soil, scores, soil.scenario.weight / len(centres) * mixture_weights(scores, centres))
        found = tally.estimate()
        hopeless = found.values["history"] + 4 * found.errors["history"] < IMPOSSIBLE_HISTORY
        # Stopping as soon as the error happens to look small enough would make it too small on average. So the
        # round before must have promised the target, or this one must be well inside it.
        cov = _worst_cov(found, problem) / method.target_cov
        if hopeless or cov <= 0.6 or (cov <= 1 and before <= 1.25) or wanted >= _MOST_POINTS:
            return replace(found, on_target=cov <= 1)
        done, wanted, before = wanted, 2 * wanted, cov


def _worst_cov(found: Estimate, problem: Problem) -> float:
    names = [*problem.modes, "failure", *(["prior"] if problem.scenarios[0].past is None else [])]
    # Sampling stops well below the limit. At it, only the runs that happen to look low would stop early.
    names = [name for name in names if found.values[name] + 2 * found.errors[name] > NEGLIGIBLE / 4]
    names += ["risk"] if found.values.get("risk") and "failure" in names else []
    return max((found.errors[name] / found.values[name] for name in names), default=0.0)


def _crude(problem: Problem, method: Method) -> Estimate:
    tally, random = _Tally(problem), np.random.default_rng(method.seed)
    each = math.ceil((method.crude_samples or 1) / SCRAMBLINGS)
    for scenario in problem.scenarios:
        soil = _Soil(problem, scenario)
        for start in range(0, each, 8 * _POINTS_AT_ONCE):
            size = SCRAMBLINGS * min(8 * _POINTS_AT_ONCE, each - start)
            scores = random.standard_normal((len(soil.names), size))
            tally.add(soil, scores, np.full(size, scenario.weight), random.standard_exponential(size))
    found = tally.estimate()
    # No failure among the samples says little, though its standard error is 0.
    return replace(
        found, on_target=_worst_cov(found, problem) <= method.target_cov and all(map(found.values.get, problem.modes))
    )
