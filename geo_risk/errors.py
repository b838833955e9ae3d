"""The error that bad input raises, and the means to report many problems at once."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. Each of `problems` gives the place, the cause and the remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class TooLargeError(InputError):
    """Valid input that is past one of the stated limits."""


class Problems:
    """Gathers the problems of independent steps, so that a user can fix them in one go."""

    def __init__(self) -> None:
        self.found: list[str] = []
        self._seen: set[str] = set()

    def add(self, problem: str) -> None:
        if problem not in self._seen:
            self._seen.add(problem)
            self.found.append(problem)

    def add_all(self, problems: Iterable[str]) -> None:
        for problem in problems:
            self.add(problem)

    @contextmanager
    def collect(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add_all(error.problems)

    def raise_any(self, most: int | None = None) -> None:
        """Raise what was found. With `most`, for faults that come by the hundred, the rest are only counted."""
        if most and len(self.found) > most:
            rest = counted(len(self.found) - most, "more such problem")
            raise InputError(*self.found[: most - 1], f"{self.found[most - 1]} ({rest} not shown.)")
        if self.found:
            raise InputError(*self.found)


@contextmanager
def also_checking(*steps: Callable[[], object]) -> Iterator[None]:
    """If the block is refused, add the problems of `steps`: inputs that it may not have come to."""
    try:
        yield
    except InputError as error:
        problems = Problems()
        problems.add_all(error.problems)
        for step in steps:
            with problems.collect():
                step()
        raise type(error)(*problems.found) from None


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before the problems raised by code that cannot know where its input came from."""
    try:
        yield
    except InputError as error:
        raise type(error)(*(f"{place}: {problem}" for problem in error.problems)) from None


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join the first few items with commas and count the rest."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or else the choices."""
    choices = {choice.casefold(): choice for choice in known}
    if nearest := get_close_matches(name.casefold(), choices, n=1):
        return f'Did you mean "{choices[nearest[0]]}"?'
    return f"Choose from: {listing(choices.values(), 20)}." if choices else "Remove it."


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """Return "1 area" or "2,000 areas"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
