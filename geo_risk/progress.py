"""Shows how far a run has come: a bar on a terminal, and plain lines in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, float | None], None]


@contextmanager
def showing_progress(quiet: bool) -> Iterator[Progress]:
    if quiet:
        yield lambda step, done: None
    elif sys.stderr.isatty():
        with _bar() as show:
            yield show
    else:
        yield _lines()


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as display:

        def show(step: str, done: float | None) -> None:
            if not display.tasks or display.tasks[0].description != step:
                for task in display.task_ids:
                    display.remove_task(task)
                display.add_task(step, total=None if done is None else 1)
            display.update(display.task_ids[0], completed=done)

        yield show


def _lines() -> Progress:
    said: set[tuple[str, int]] = set()

    def show(step: str, done: float | None) -> None:
        if (step, quarter := int(4 * (done or 0))) not in said:
            said.add((step, quarter))
            print(f"{step}..." + f" {25 * quarter}%" * bool(quarter), file=sys.stderr)

    return show
