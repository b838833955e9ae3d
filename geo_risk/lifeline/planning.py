"""Strategies: the usual ones, how they compare, and a search for better (section 2, ④).

They are judged by structural restoration, which is the part that the crews decide.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geo_risk.arrays import Floats, sums_by
from geo_risk.lifeline.repairs import Repairs, Strategy
from geo_risk.lifeline.system import System

STRATEGIES = {
    "own": "As planned",
    "even": "Even shares",
    "damage": "By damage",
    "population": "By population",
    "trunk_first": "Trunk lines first",
    "searched": "Searched for least outage",
    "searched_deadline": "Searched for the deadline",
}
_SEARCH_DRAWS = 24
# A search gets about this many evaluations of a link or mesh, and each area costs as much as so many of those.
_EFFORT, _PER_AREA, _PER_DRAW = 3e7, 200, 1500


@dataclass(frozen=True)
class Deadline:
    """A `share` of the people is to be restored within `hours`, with a chance of `confidence`."""

    hours: float
    share: float
    confidence: float

    def crew(self, needed: Floats) -> float:
        return float(np.quantile(needed, self.confidence, method="inverted_cdf"))


def usual_strategies(system: System, own: Strategy) -> dict[str, Strategy]:
    damage, people = _by_area(system)
    found = {"own": own}
    if system.areas > 1:
        found["even"] = Strategy(np.full(system.areas, 1 / system.areas), own.order)
        found |= {
            name: Strategy(each / each.sum(), np.argsort(-each, kind="stable"))
            for name, each in (("damage", damage), ("population", people))
            if each.any()
        }
    return found | {"trunk_first": replace(own, trunk_first=True)}


def _by_area(system: System) -> tuple[Floats, Floats]:
    area = system.supply.area
    return sums_by(area, system.damage, system.areas), sums_by(area, system.supply.people, system.areas)


def compare(
    system: System,
    strategies: Mapping[str, Strategy],
    deadline: Deadline | None,
    seed: int,
    realisations: Sequence[int],
) -> Floats:
    """Return by realisation and strategy the mean wait, the hours until 90% are connected, and the crew needed."""
    found = np.full((len(realisations), len(strategies), 3), np.nan)
    for row, realisation in enumerate(realisations):
        damage = system.draw(seed, realisation)
        repairs = {first: system.repairs(damage, first) for first in (False, True)}
        for column, strategy in enumerate(strategies.values()):
            restored = system.restore(repairs[strategy.trunk_first], strategy).restored
            found[row, column, :2] = system.mean_hours(restored), system.reached_by(restored, 0.9)
            if deadline:
                found[row, column, 2] = system.crew_needed(
                    repairs[strategy.trunk_first], strategy, deadline.hours, deadline.share
                )
    return found


def search(
    system: System,
    usual: Sequence[Strategy],
    seed: int,
    trials: int | None,
    deadline: Deadline | None,
    progress: Callable[[float], None],
) -> Strategy:
    """Return the best found for the hours without service or, with a `deadline`, for the crew that it needs."""
    size: float = len(system.damage) + len(system.network.ends) + _PER_AREA * system.areas + _PER_DRAW
    # Past the processor's cache, each takes longer.
    size *= 1 + size / 100_000
    draws = int(np.clip(_EFFORT / size / 30, 2, _SEARCH_DRAWS)) if system.sampled else 1
    damages = [system.draw(seed, each, for_search=True) for each in range(draws)]
    repairs = {first: [system.repairs(damage, first) for damage in damages] for first in (False, True)}
    damage, people = _by_area(system)
    # With no network to speak of, the best is to take one area at a time, by people for each repair.
    in_turn = np.argsort(-people / np.maximum(damage, 1e-12), kind="stable")
    starts = [*usual, *(Strategy(np.eye(1, system.areas, in_turn[0])[0], in_turn, first) for first in (False, True))]
    trials = int(np.clip(_EFFORT / size / draws, 10, 150 * system.areas)) if trials is None else trials
    return _descend(
        partial(_score, system, repairs, deadline),
        starts,
        trials,
        np.random.default_rng([seed, system.stream]),
        progress,
    )


def _score(
    system: System, repairs: Mapping[bool, Sequence[Repairs]], deadline: Deadline | None, strategy: Strategy
) -> float:
    draws = repairs[strategy.trunk_first]
    if deadline is None:
        return float(np.mean([system.mean_hours(system.restore(each, strategy).restored) for each in draws]))
    needed = np.array([system.crew_needed(each, strategy, deadline.hours, deadline.share) for each in draws])
    # One order statistic of a few draws is easily overfitted, so the mean counts as well.
    return deadline.crew(needed) + float(needed.mean())


def _descend(
    score: Callable[[Strategy], float],
    starts: Sequence[Strategy],
    trials: int,
    random: np.random.Generator,
    progress: Callable[[float], None],
) -> Strategy:
    least, best = min(((score(each), each) for each in starts), key=lambda pair: pair[0])
    for trial in range(trials):
        if trial % (1 + trials // 20) == 0:
            progress(trial / trials)
        tried = _neighbour(best, random)
        if (found := score(tried)) <= least:
            least, best = found, tried
    return best


def _neighbour(strategy: Strategy, random: np.random.Generator) -> Strategy:
    """Move an area in the order, or some of a share to another area, or all shares towards the first area."""
    areas, kind, part = len(strategy.order), random.random(), random.choice([0.1, 0.25, 0.5, 1.0])
    one, other = random.choice(areas, 2, replace=False)
    if kind < 0.05:
        return replace(strategy, trunk_first=not strategy.trunk_first)
    order = np.insert(np.delete(strategy.order, one), other, strategy.order[one]) if kind < 0.5 else strategy.order
    # The first area has whatever the others are not given, so its share follows it.
    shares = strategy.shares.copy()
    if kind < 0.3:
        shares[order[0]], shares[strategy.order[0]] = shares[strategy.order[0]], shares[order[0]]
    elif 0.5 <= kind < 0.9:
        giver = random.choice(areas, p=shares / shares.sum())
        moved = part * shares[giver]
        shares[giver] -= moved
        shares[other if other != giver else one] += moved
    elif kind >= 0.9:
        shares *= 1 - part
        shares[order[0]] += part
    return replace(strategy, shares=shares, order=order)
