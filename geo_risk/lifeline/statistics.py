"""Means and percentiles over realisations, with their standard errors, and how workers share the realisations."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from geo_risk.arrays import Floats
from geo_risk.lifeline.system import System

_BLOCKS = 20
# With fewer links and meshes than this over all realisations, starting processes takes longer than the work.
_WORTH_PROCESSES = 10_000_000


@dataclass
class Tally:
    """Sums by quantity. Those of a mesh or link with no source are NaN. Of some, every realisation is `kept`."""

    count: int = 0
    sums: dict[str, Floats] = field(default_factory=dict)
    squares: dict[str, Floats] = field(default_factory=dict)
    kept: dict[str, list[np.ndarray]] = field(default_factory=dict)
    is_result: ClassVar[bool] = True

    @classmethod
    def of(cls, values: Mapping[str, Floats | float], keep: Iterable[str] = ()) -> "Tally":
        sums = {name: np.where(np.isinf(each), np.nan, each) for name, each in values.items()}
        kept = {name: [sums[name].astype(np.float32)] for name in keep}
        return cls(1, sums, {name: each**2 for name, each in sums.items()}, kept)

    def add(self, other: "Tally") -> None:
        self.count += other.count
        for mine, theirs in ((self.sums, other.sums), (self.squares, other.squares)):
            mine |= {name: mine.get(name, 0.0) + each for name, each in theirs.items()}
        for name, rows in other.kept.items():
            self.kept.setdefault(name, []).extend(rows)

    def mean(self, name: str) -> Floats:
        return self.sums[name] / self.count

    def error(self, name: str) -> Floats:
        spread = self.squares[name] / self.count - self.mean(name) ** 2
        return np.sqrt(np.where(spread < 1e-12 * self.mean(name) ** 2, 0.0, spread) / (self.count - 1))


def merged(parts: Iterable[Mapping[str, Tally]]) -> dict[str, Tally]:
    whole: dict[str, Tally] = {}
    for part in parts:
        for name, tally in part.items():
            whole.setdefault(name, Tally()).add(tally)
    return whole


def in_turn(numbered: Iterable[tuple[int, Mapping[str, Tally]]]) -> Iterator[Mapping[str, Tally]]:
    """Yield blocks by their numbers, holding only those that come early. The order of a sum sets its rounding."""
    early, turn = {}, 0
    for number, block in numbered:
        early[number] = block
        while turn in early:
            yield early.pop(turn)
            turn += 1


def blocks(realisations: int) -> list[range]:
    """The blocks do not depend on the workers, so neither does the rounding of their sums."""
    size = -(-realisations // _BLOCKS)
    return [range(start, min(start + size, realisations)) for start in range(0, realisations, size)]


def is_heavy(systems: Iterable[System], realisations: int) -> bool:
    return realisations * sum(len(each.damage) + len(each.network.ends) for each in systems) > _WORTH_PROCESSES


def percentile(samples: np.ndarray, share: float) -> tuple[Floats, Floats]:
    """Return it along the first axis, and half the gap between the samples one standard error of rank either side."""
    reach = math.sqrt(share * (1 - share) / len(samples))
    low, middle, high = np.quantile(samples, np.clip([share - reach, share, share + reach], 0, 1), axis=0).astype(float)
    return middle, (high - low) / 2
