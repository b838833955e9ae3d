"""Chooses how a river is solved, and solves it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from geo_risk.arrays import Floats
from geo_risk.supply.chain import Chain
from geo_risk.supply.indices import Answers, Question
from geo_risk.supply.matrix import Solver
from geo_risk.supply.river import River
from geo_risk.supply.series import replay, simulate
from geo_risk.supply.sizing import Size, Sizer
from geo_risk.supply.year import Record

_CHECK_STEPS = 200_000


@dataclass(frozen=True)
class Method:
    """`name` is "matrix", "simulation" or "replay". `years` are those to simulate."""

    name: str
    record: Record
    chain: Chain
    sizer: Sizer
    size: Size
    years: int
    seed: int

    def storage_levels(self, river: River) -> Sequence[Floats]:
        return replace(self.sizer, river=river).storage(self.size.storage_levels)

    def solver(self, river: River, question: Question) -> Solver:
        return Solver(river, self.chain, self.record.year, self.storage_levels(river), question)

    def solve(self, river: River, question: Question) -> Answers:
        if self.name == "replay":
            return replay(river, self.record, question, self.seed)
        if self.name == "simulation":
            return simulate(river, self.chain, self.record.year, question, self.years, self.seed)
        answers = Answers()
        for method, part in (*self._finer_parts(river), (self, river)):
            own = method.solver(part, question).answers(known=answers.long_run)
            answers.long_run |= own.long_run
            answers.timeline |= own.timeline
        return answers

    def _finer_parts(self, river: River) -> Iterator[tuple["Method", River]]:
        """Places below only some of the reservoirs have fewer states, and so room for finer levels."""
        for part in replace(self.sizer, river=river).upper_parts():
            finer = replace(self, size=replace(self.sizer, river=part).finer(self.size))
            if list(map(len, finer.storage_levels(part))) != list(map(len, self.storage_levels(part))):
                yield finer, part

    def unrounded(self, river: River) -> "Method | None":
        """Return a short simulation of the same chain, which shows what the levels of storage cost in accuracy."""
        if self.name != "matrix" or not river.reservoirs:
            return None
        return replace(self, name="simulation", years=min(_CHECK_STEPS // len(self.record.year.months), 4000))
