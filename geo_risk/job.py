"""What every step of a run shares: its seed, its workers, and the means to tell the user things."""

import multiprocessing
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

Progress: TypeAlias = Callable[[str, float | None], None]
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# With fewer batches than this, starting processes takes longer than the work.
_WORTH_PROCESSES = 6


@dataclass
class Job:
    seed: int = 0
    workers: int = 1
    on_progress: Progress | None = None
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def progress(self, step: str, done: float | None = None) -> None:
        if self.on_progress:
            self.on_progress(step, done)

    def map(
        self, step: str, work: Callable[[_Item], _Result], items: Sequence[_Item], batch: int = 16, heavy: bool = True
    ) -> list[_Result]:
        """Return `work` done on each item, in order. If it is `heavy`, the workers each take a `batch` at a time."""
        batches = [items[start : start + batch] for start in range(0, len(items), batch)]
        results: list[_Result] = []

        def gather(finished: Iterator[list[_Result]]) -> None:
            self.progress(step, 0.0)
            for each in finished:
                results.extend(each)
                self.progress(step, len(results) / len(items))

        if self.workers == 1 or not heavy or len(batches) < _WORTH_PROCESSES:
            gather(_each(work, each) for each in batches)
        else:
            # A forked process would inherit the locks of GDAL's and the progress bar's threads.
            with ProcessPoolExecutor(self.workers, multiprocessing.get_context("spawn")) as executor:
                gather(_in_order(executor, work, batches, 3 * self.workers))
        return results


def _each(work: Callable[[_Item], _Result], batch: Sequence[_Item]) -> list[_Result]:
    return [work(item) for item in batch]


def _in_order(
    executor: Executor, work: Callable[[_Item], _Result], batches: Sequence[Sequence[_Item]], ahead: int
) -> Iterator[list[_Result]]:
    """Keep only a few batches in flight, so that an error or Ctrl-C ends the run at once."""
    running = deque(executor.submit(_each, work, batch) for batch in batches[:ahead])
    for batch in batches[ahead:]:
        yield running.popleft().result()
        running.append(executor.submit(_each, work, batch))
    yield from (future.result() for future in running)
