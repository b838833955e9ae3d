"""The `where` filter: the comparisons of SQL, parsed here so that nothing in a study is run as code."""

import operator
import re
from collections.abc import Callable
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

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
_MAX_DEPTH = 50


def rows_where(
    condition: str, column: Callable[[str], pd.Series], numbers: Callable[[pd.Series], pd.Series]
) -> NDArray[np.bool_]:
    """Return which rows meet `condition`. As in SQL, a comparison with a blank meets nothing."""
    parser = _Parser(condition, column, numbers)
    result = parser.either()
    if parser.tokens:
        raise parser.unexpected("AND or OR")
    return result.fillna(False).to_numpy(dtype=bool)


class _Parser:
    def __init__(
        self, condition: str, column: Callable[[str], pd.Series], numbers: Callable[[pd.Series], pd.Series]
    ) -> None:
        self.tokens = list(_TOKEN.finditer(condition))[::-1]
        self.column, self.numbers = column, numbers
        self.depth = 0

    def accept(self, word: str) -> bool:
        return bool(self.tokens and self.tokens[-1][0].upper() == word and self.tokens.pop())

    def expect(self, word: str) -> None:
        if not self.accept(word):
            raise self.unexpected(word)

    def unexpected(self, wanted: str) -> InputError:
        found = f"has {self.tokens[-1][0]} at character {self.tokens[-1].start() + 1}" if self.tokens else "ends"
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
            regex = "".join({"%": ".*", "_": "."}.get(letter) or re.escape(letter) for letter in pattern)
            text = as_ids(cells)
            return _unless_blank(text.str.fullmatch(regex, case=False), text)
        if not self.accept("IN"):
            raise self.unexpected("a comparison such as =, <, IN, LIKE, BETWEEN or IS NULL")
        self.expect("(")
        matches = [self.compare(cells, operator.eq)]
        while self.accept(","):
            matches.append(self.compare(cells, operator.eq))
        self.expect(")")
        return reduce(operator.or_, matches)

    def compare(self, cells: pd.Series, comparison: Callable[..., pd.Series]) -> pd.Series:
        for word in ("TRUE", "FALSE"):
            if self.accept(word):
                flags = as_ids(cells).str.upper().replace({"1": "TRUE", "0": "FALSE"})
                return _unless_blank(comparison(flags, word), flags)
        value = self.take("a number or text in quotes", "number", "text", "quoted")
        values = as_ids(cells) if isinstance(value, str) else self.numbers(cells)
        return _unless_blank(comparison(values, value), values)


def _unless_blank(result: pd.Series, values: pd.Series) -> pd.Series:
    return result.astype("boolean").mask(values.isna()).reset_index(drop=True)
