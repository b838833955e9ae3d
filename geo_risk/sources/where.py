"""The `where` filter: the comparisons of SQL, parsed here so that nothing in a study is run as code."""

import operator
import re
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute

from geo_risk.errors import InputError
from geo_risk.sources.values import as_ids

_TOKEN = re.compile(
    r"""(?P<text>'(?:[^']|'')*')|(?P<quoted>"(?:[^"]|"")*")|(?P<number>-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w/.-]))"""
    r"|(?P<word>\w+)|<=|>=|<>|!=|==|\S"
)
_COMPARISONS = {
    **dict.fromkeys(("=", "=="), operator.eq),
    **dict.fromkeys(("!=", "<>"), operator.ne),
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
}
_MAX_DEPTH, _MOST_LINKS, _LONGEST_PATTERN = 50, 500, 1000
_ORDERINGS = (operator.lt, operator.le, operator.gt, operator.ge)
_ISO = r"[0-9]{4}(?:-[0-9]{2}-[0-9]{2}(?:[ T].*)?|-[0-9]{2})?"
_DATE = r"(?:[0-9]{4}[-/.年][0-9]{1,2}[-/.月][0-9]{1,2}日?|[0-9]{1,2}[-/. ](?:[0-9]{1,2}|[A-Za-z]{3,9})[-/. ][0-9]{4})"
Reading: TypeAlias = Callable[[pd.Series], pd.Series]


def rows_where(
    condition: str, column: Callable[[str], pd.Series], numbers: Reading, dates: Reading
) -> NDArray[np.bool_]:
    """Return which rows meet `condition`. As in SQL, a comparison with a blank meets nothing."""
    parser = _Parser(condition, column, numbers, dates)
    if sum(token[0].upper() in {"AND", "OR"} for token in parser.tokens) > _MOST_LINKS:
        raise InputError(f"`where` has more than {_MOST_LINKS} of AND and OR. List values with IN (…).")
    result = parser.either()
    if parser.tokens:
        raise parser.unexpected("AND or OR")
    return result.fillna(False).to_numpy(dtype=bool)


class _Parser:
    def __init__(self, condition: str, column: Callable[[str], pd.Series], numbers: Reading, dates: Reading) -> None:
        self.tokens = list(_TOKEN.finditer(condition))[::-1]
        self.column, self.numbers, self.dates = column, numbers, dates
        self.depth = 0

    def accept(self, word: str) -> bool:
        return bool(self.tokens and self.tokens[-1][0].upper() == word and self.tokens.pop())

    def expect(self, word: str) -> None:
        if not self.accept(word):
            raise self.unexpected(word)

    def unexpected(self, wanted: str) -> InputError:
        found = f"has {self.tokens[-1][0]} at character {self.tokens[-1].start() + 1}" if self.tokens else "ends"
        if self.tokens and self.tokens[-1][0] in "‘’“”":
            wanted = "a straight quote"
        return InputError(f"`where` {found}. Write {wanted} there, as in \"state = 'NY' AND area > 10\".")

    def take(self, wanted: str, *kinds: str) -> str | float:
        if not self.tokens or self.tokens[-1].lastgroup not in kinds:
            raise self.unexpected(wanted)
        token = self.tokens.pop()
        if token.lastgroup in {"text", "quoted"}:
            return token[0][1:-1].replace(token[0][0] * 2, token[0][0])
        return float(token[0]) if token.lastgroup == "number" else token[0]

    def either(self) -> pd.Series:
        result = self.both()
        while self.accept("OR"):
            result = result | self.both()
        return result

    def both(self) -> pd.Series:
        result = self.term()
        while self.accept("AND"):
            result = result & self.term()
        return result

    def term(self) -> pd.Series:
        self.depth += 1
        if self.depth > _MAX_DEPTH:
            raise InputError(f"`where` nests more than {_MAX_DEPTH} deep. Simplify it.")
        if self.accept("NOT"):
            result = ~self.term()
        elif self.accept("("):
            result = self.either()
            self.expect(")")
        else:
            result = self.test(self.column(str(self.take("a column's name", "word", "quoted"))))
        self.depth -= 1
        return result

    def test(self, cells: pd.Series) -> pd.Series:
        if self.accept("IS"):
            negated = self.accept("NOT")
            self.expect("NULL")
            return (self.blanks(cells) != negated).astype("boolean").reset_index(drop=True)
        if self.accept("NOT"):
            return ~self.membership(cells)
        for symbol, comparison in _COMPARISONS.items():
            if self.accept(symbol):
                return self.compare(cells, comparison)
        return self.membership(cells)

    def blanks(self, cells: pd.Series) -> pd.Series:
        try:
            return self.numbers(cells).isna()
        except InputError:
            return as_ids(cells).isna()

    def membership(self, cells: pd.Series) -> pd.Series:
        if self.accept("BETWEEN"):
            above = self.compare(cells, operator.ge)
            self.expect("AND")
            return above & self.compare(cells, operator.le)
        if self.accept("LIKE"):
            pattern = str(self.take("a pattern in quotes", "text", "quoted"))
            text = as_ids(cells)
            return _unless_blank(_like(text, pattern), text)
        if not self.accept("IN"):
            raise self.unexpected("a comparison such as =, <, IN, LIKE, BETWEEN or IS NULL")
        self.expect("(")
        values = [self.value()]
        while self.accept(","):
            values.append(self.value())
        self.expect(")")
        return self.among(cells, values)

    def value(self) -> str | float | bool:
        for word in ("TRUE", "FALSE"):
            if self.accept(word):
                return word == "TRUE"
        return self.take("a number or text in quotes", "number", "text", "quoted")

    def among(self, cells: pd.Series, values: list[str | float | bool]) -> pd.Series:
        """A list may hold thousands of ids, so the column is read once for each kind of value."""
        kinds: dict[tuple[type, int], list[str | float | bool]] = {}
        for value in values:
            kinds.setdefault((type(value), len(str(value)) * _is_date(value)), []).append(value)
        found = pd.Series(False, range(len(cells)), dtype="boolean")
        for own in kinds.values():
            column, wanted = self.alike(cells, own, ordered=False)
            found |= _unless_blank(column.isin(wanted), column)
        return found

    def compare(self, cells: pd.Series, comparison: Callable[..., pd.Series]) -> pd.Series:
        column, [value] = self.alike(cells, [self.value()], comparison in _ORDERINGS)
        return _unless_blank(comparison(column, value), column)

    def alike(self, cells: pd.Series, values: list[Any], ordered: bool) -> tuple[pd.Series, list[Any]]:
        """Return a column and some values of one kind, in forms that can be compared."""
        if isinstance(values[0], bool):
            flags = as_ids(cells).str.upper().replace({"1": "TRUE", "0": "FALSE"})
            return flags, [str(each).upper() for each in values]
        if isinstance(values[0], float):
            return self.numbers(cells), values
        text = as_ids(cells)
        if _is_date(values[0]) or (ordered and text.str.match(_DATE).any()):
            return self.in_iso(cells, text, values)
        return text, values

    def in_iso(self, cells: pd.Series, text: pd.Series, values: list[str]) -> tuple[pd.Series, list[str]]:
        """As text, 4/3/2001 would come after 13/3/2001, and noon after the last day of a range."""
        for value in values:
            if not re.fullmatch(_ISO, value):
                raise InputError(f"`where` compares dates with '{value}'. Write it as '2001-03-04'.")
        length = len(values[0])
        if (respelled := text.str.contains("[0-9]") & ~text.str.fullmatch(_ISO)).any():
            if length > len("2001-03-04"):
                raise InputError(f"`where` cannot compare the times of {cells.name}. Give only a day: '2001-03-04'.")
            text = text.mask(respelled, self.dates(cells.where(respelled)).dt.strftime("%Y-%m-%d"))
        return text.str.replace("T", " ").str[:length], [value.replace("T", " ") for value in values]


def _is_date(value: object) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T][0-9:.]+)?", value))


def _like(text: pd.Series, pattern: str) -> pd.Series:
    """Arrow's matching takes no longer however many % there are, where Python's could take years."""
    if len(pattern) > _LONGEST_PATTERN:
        raise InputError(f"`where` has a LIKE pattern of over {_LONGEST_PATTERN} characters. Shorten it.")
    found = compute.match_like(pa.array(text), pattern.replace("\\", "\\\\"), ignore_case=True)
    return pd.Series(found.fill_null(False).to_numpy(zero_copy_only=False), text.index)


def _unless_blank(result: pd.Series, values: pd.Series) -> pd.Series:
    return result.astype("boolean").mask(values.isna()).reset_index(drop=True)
