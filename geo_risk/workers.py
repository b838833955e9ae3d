"""Runs batches on local processes or on a Dask cluster. Everything travels with the batch, so no disk is shared."""

import multiprocessing
import os
import pickle
import signal
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import lru_cache
from threading import Thread
from typing import Any

from geo_risk.cache import code_digest
from geo_risk.errors import InputError

_SECONDS_TO_CONNECT = 20
_AGAIN = "Finished work is kept, so run it again with fewer workers or more memory."
_KILLED = f"A worker was killed, perhaps for want of memory. {_AGAIN}"


@lru_cache(maxsize=1)
def _unpacked(work: bytes) -> Any:
    return pickle.loads(work)


def _do(work: bytes, batch: bytes, code: str) -> list[Any]:
    if code != code_digest():
        raise InputError("A worker has another version of geo-risk or NumPy. Install the same ones on every machine.")
    return [_unpacked(work)(item) for item in pickle.loads(batch)]


def _in_order(submit: Callable[[bytes], Any], batches: Sequence[Sequence[Any]], ahead: int) -> Iterator[list[Any]]:
    """Keep only a few batches in flight, so that an error or Ctrl-C ends the run at once."""
    running = deque(submit(pickle.dumps(batch)) for batch in batches[:ahead])
    for batch in batches[ahead:]:
        yield running.popleft().result()
        running.append(submit(pickle.dumps(batch)))
    while running:
        yield running.popleft().result()


def _end_with_parent() -> None:
    """A worker would otherwise wait for ever after its run was killed, and answer Ctrl-C with a traceback."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    Thread(target=watch, daemon=True).start()


class Processes:
    def __init__(self, count: int) -> None:
        # A forked process would inherit the locks of GDAL's and the progress bar's threads.
        self._pool, self._count = (
            ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _end_with_parent),
            count,
        )

    def run(self, work: Callable[[Any], Any], batches: Sequence[Sequence[Any]]) -> Iterator[list[Any]]:
        packed = pickle.dumps(work)
        try:
            yield from _in_order(
                lambda batch: self._pool.submit(_do, packed, batch, code_digest()), batches, 3 * self._count
            )
        except BrokenProcessPool:
            raise InputError(_KILLED) from None

    def as_finished(self, work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        """Nothing is queued, since what a process has been handed would still be done after Ctrl-C."""
        waiting, running = deque(items), set[Future[Any]]()
        try:
            while waiting or running:
                while waiting and len(running) < self._count:
                    running.add(self._pool.submit(work, waiting.popleft()))
                done, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (each.result() for each in done)
        except BrokenProcessPool:
            raise InputError(_KILLED) from None

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('A scheduler needs Dask. Install it with: pip install "geo-risk[cluster]"') from None
        try:
            self._client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{address}: no Dask scheduler answers there ({error}). Check the address, and that it is running."
            ) from None
        try:
            self._client.wait_for_workers(1, _SECONDS_TO_CONNECT)
        except TimeoutError:
            self.close()
            raise InputError(
                f"{address}: the scheduler has no workers. Start some with: dask worker {address}"
            ) from None

    def run(self, work: Callable[[Any], Any], batches: Sequence[Sequence[Any]]) -> Iterator[list[Any]]:
        from distributed import KilledWorker

        client = self._client
        with warnings.catch_warnings():
            # Scattered data would die with its worker. As a task, the scheduler can hand it out again.
            warnings.filterwarnings("ignore", "Sending large graph")
            packed = client.submit(bytes, pickle.dumps(work), pure=False)
        ahead = 3 * sum(client.nthreads().values()) + 1
        try:
            yield from _in_order(
                lambda batch: client.submit(_do, packed, batch, code_digest(), pure=False), batches, ahead
            )
        except KilledWorker:
            raise InputError(
                f"One batch killed several workers in turn, perhaps for want of memory. {_AGAIN}"
            ) from None

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()
