"""What every step of a run shares: its seed, its workers, its cache, and the means to tell the user things."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar, runtime_checkable

from geo_risk.cache import Cache, code_digest, digest
from geo_risk.progress import Progress
from geo_risk.workers import Cluster, Processes

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# With fewer batches than this, starting processes takes longer than the work.
_WORTH_PROCESSES = 6


@runtime_checkable
class Partial(Protocol):
    """Work of which each result depends on only a part. Its `outline` stands for it in the cache."""

    outline: object

    def still_holds(self, result: Any) -> bool: ...


@dataclass
class Job:
    """As a context, it closes its workers and cache. With a `scheduler`, that cluster takes the place of `workers`.

    One that `remembers` has a cache for its own length even without a folder.
    """

    seed: int = 0
    workers: int = 1
    on_progress: Progress | None = None
    warnings: list[str] = field(default_factory=list)
    scheduler: str | None = None
    cache_folder: Path | None = None
    remembers: bool = False
    _label: str = ""
    _pool: Processes | Cluster | None = None
    _cache: Cache | None = None

    def __enter__(self) -> Self:
        self._pool = Cluster(self.scheduler) if self.scheduler else None
        return self

    def __exit__(self, *_: object) -> None:
        for each in filter(None, (self._pool, self._cache)):
            each.close()

    def warn(self, message: str) -> None:
        if message not in self.warnings and self._label + message not in self.warnings:
            self.warnings.append(self._label + message)

    @contextmanager
    def labelled(self, label: str) -> Iterator[None]:
        """Put a label before each step, and before each warning that is new."""
        self._label = label
        try:
            yield
        finally:
            self._label = ""

    def progress(self, step: str, done: float | None = None) -> None:
        if self.on_progress:
            self.on_progress(self._label + step, done)

    def map(
        self, step: str, work: Callable[[_Item], _Result], items: Sequence[_Item], batch: int = 16, heavy: bool = True
    ) -> list[_Result]:
        """Return `work` done on each item.

        If it is `heavy`, it is cached, and the workers each take a `batch` at a time.
        """
        found = dict(self.each(step, work, items, batch, heavy))
        return [found[number] for number in range(len(items))]

    def each(
        self, step: str, work: Callable[[_Item], _Result], items: Sequence[_Item], batch: int = 16, heavy: bool = True
    ) -> Iterator[tuple[int, _Result]]:
        """Like `map`, but yield each item's position and result, in no set order, and hold none of them."""
        self.progress(step, 0.0)
        keys, waiting = self._keys(work, items) if heavy and (self.cache_folder or self.remembers) else [], []
        for number in range(len(items)):
            stored = self._store().get(keys[number]) if keys else None
            if stored and (not isinstance(work, Partial) or work.still_holds(stored[0])):
                yield number, stored[0]
            else:
                waiting.append(number)
        done, groups = (
            len(items) - len(waiting),
            [waiting[start : start + batch] for start in range(0, len(waiting), batch)],
        )
        step += f" ({done:,} from the cache)" * bool(done)
        batches = [[items[number] for number in group] for group in groups]
        for group, results in zip(groups, self._run(work, batches, heavy), strict=True):
            if keys:
                self._store().put((keys[number], result) for number, result in zip(group, results, strict=True))
            yield from zip(group, results, strict=True)
            self.progress(step, (done := done + len(group)) / len(items))
        if not groups:
            self.progress(step, 1.0)

    def _keys(self, work: object, items: Sequence[object]) -> list[bytes]:
        common = digest(code_digest(), work.outline if isinstance(work, Partial) else work)
        return [digest(common, item) for item in items]

    def _store(self) -> Cache:
        self._cache = self._cache or Cache(self.cache_folder, self.warn)
        return self._cache

    def _run(
        self, work: Callable[[_Item], _Result], batches: Sequence[Sequence[_Item]], heavy: bool
    ) -> Iterator[list[_Result]]:
        if self.workers > 1 and heavy and len(batches) >= _WORTH_PROCESSES:
            self._pool = self._pool or Processes(self.workers)
        if self._pool and heavy and batches:
            return self._pool.run(work, batches)
        return ([work(item) for item in batch] for batch in batches)
