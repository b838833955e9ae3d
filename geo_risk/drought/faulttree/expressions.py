"""Parses gate expressions such as `A | B & ~C`. `~` binds tightest, then `&`, `^` and `|`."""

import re

from geo_risk.drought.faulttree.formula import MAX_NESTING, Formula, Operation, Operator, at_least
from geo_risk.errors import InputError, suggestion

_TOKEN = re.compile(r"(?P<name>\w+(?:[-.]\w+)*)|\S")
_LOOSEST_FIRST: tuple[tuple[str, Operator], ...] = (("|", "or"), ("^", "xor"), ("&", "and"))
_FUNCTIONS = ("atleast", "inhibit")


def parse_expression(text: str) -> Formula:
    """Return the formula of a gate expression.

    >>> parse_expression("inhibit(A, B)")
    Operation(operator='and', inputs=('A', 'B'), least=0)
    """
    parser = _Parser(text)
    formula = parser.chain()
    if parser.peek():
        raise parser.unexpected("one of | & ^")
    return formula


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = list(_TOKEN.finditer(text))
        self.position = 0
        self.depth = 0

    def peek(self) -> str:
        return self.tokens[self.position][0] if self.position < len(self.tokens) else ""

    def accept(self, symbol: str) -> bool:
        found = self.peek() == symbol
        self.position += found
        return found

    def unexpected(self, wanted: str) -> InputError:
        if not self.peek():
            return InputError(f"the expression ends too soon. Add {wanted}.")
        column = self.tokens[self.position].start() + 1
        return InputError(f'"{self.peek()}" at character {column} is out of place. Write {wanted} there.')

    def close(self) -> None:
        if not self.accept(")"):
            raise self.unexpected('")"')

    def chain(self, rank: int = 0) -> Formula:
        if rank == len(_LOOSEST_FIRST):
            return self.operand()
        symbol, operator = _LOOSEST_FIRST[rank]
        parts = [self.chain(rank + 1)]
        while self.accept(symbol):
            parts.append(self.chain(rank + 1))
        return parts[0] if len(parts) == 1 else Operation(operator, tuple(parts))

    def operand(self) -> Formula:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"the expression nests more than {MAX_NESTING} deep. Split it into named gates.")
        formula: Formula
        if self.accept("~"):
            formula = Operation("not", (self.operand(),))
        elif self.accept("("):
            formula = self.chain()
            self.close()
        else:
            name = self.name()
            formula = self.call(name) if self.accept("(") else name
        self.depth -= 1
        return formula

    def name(self) -> str:
        if not (name := self.peek()) or not self.tokens[self.position]["name"]:
            raise self.unexpected("the name of an event or a gate")
        self.position += 1
        return name

    def call(self, function: str) -> Operation:
        if function not in _FUNCTIONS:
            raise InputError(f'there is no function "{function}". {suggestion(function, _FUNCTIONS)}')
        inputs = [self.chain()]
        while self.accept(","):
            inputs.append(self.chain())
        self.close()
        if function == "inhibit":
            if len(inputs) != 2:
                raise InputError("inhibit takes two inputs. Write inhibit(event, condition).")
            return Operation("and", tuple(inputs))
        least, *votes = inputs
        if not (isinstance(least, str) and least.isdecimal() and len(least) < 10):
            raise InputError("atleast starts with a whole number. Write, for example, atleast(2, A, B, C).")
        return at_least(int(least), tuple(votes))
