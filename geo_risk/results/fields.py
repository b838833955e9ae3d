"""One description of each output column, for the legend, the pop-up, the QGIS alias and the docs."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

NO_DATA = "no data"
# As units, these stand for a study's `currency`.
MONEY, MONEY_A_YEAR = "money", "money a year"
# Ends the name of a column that holds a scenario's value less that of the base.
CHANGE = "_change"
_SMALLEST_PERCENTAGE = 1e-4
_IN_POINTS_FROM = {"probability": 0.999e-4, "share": 0.0, "odds": 0.1001}


@dataclass(frozen=True)
class Field:
    """`bad` is the end that maps draw darkest. `breaks` fix the classes; `names` translate a category's values.

    `absent` is what an empty value means, where that is more than "no data". A `caveat` stands beside every
    legend of the field. A `minor` field is left out of pop-ups, and so is one whose `topic` is not that of the map.
    A `prefix` tells its map from that of another layer. A field that `is_cause` stands high in pop-ups. One that is not
    `is_judged` has no bad end, and only describes the place. Only one that `has_change` is compared with the base
    in a scenario: a share of the whole, say, rises where the rest falls. `colours` are the user's own.
    """

    name: str
    label: str
    description: str
    kind: Literal["probability", "odds", "share", "hours", "number", "count", "text", "category"] = "number"
    unit: str = ""
    bad: Literal["high", "low"] = "high"
    breaks: tuple[float, ...] = ()
    names: Mapping[str, str] = field(default_factory=dict)
    absent: str = NO_DATA
    caveat: str = ""
    minor: bool = False
    topic: str = ""
    prefix: str = ""
    palette: Literal["risk", "water"] = "risk"
    colours: Sequence[str] | Mapping[str, str] = ()
    is_cause: bool = False
    is_judged: bool = True
    has_change: bool = True
    is_change: bool = False

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def is_fraction(self) -> bool:
        return self.kind in {"probability", "odds", "share"}

    @property
    def stored_heading(self) -> str:
        """The heading of the bare values, where `show` is not there to add a unit."""
        return f"{self.label} (hours)" if self.kind == "hours" else self.heading

    def for_a_legend(self) -> "Field":
        """Keep the description's first sentence: the rest is for the docs."""
        return replace(self, description=self.description.partition(". ")[0].rstrip(".") + ".")

    @property
    def legend_title(self) -> str:
        return self.prefix + (f"{self.heading}. {self.caveat}" if self.caveat else self.heading)

    def show(self, value: Any, digits: int = 3) -> str:
        """Return a value as a reader should see it."""
        if pd.isna(value):
            return self.absent
        if self.kind in {"text", "category"}:
            return self.names.get(value, str(value))
        if self.is_change:
            return f"{self.direction(value)} {self.show_size(abs(value), digits)}" if value else "no change"
        if math.isinf(value):
            return "infinite"
        if self.kind == "count" and value == int(value):
            return f"{int(value):,}" if value < 1e15 else number(value, digits)
        writers: dict[str, Callable[[float, int], str]] = {
            "probability": chance,
            "odds": odds,
            "hours": duration,
            "share": percentage,
        }
        return writers.get(self.kind, number)(value, digits)

    def direction(self, change: float) -> str:
        return ("up" if change > 0 else "down") + " by" * (self.kind == "odds")

    def show_size(self, size: float, digits: int = 3) -> str:
        """Return the size of a difference. That of two percentages is in points, so as not to be taken for a ratio."""
        if self.kind in _IN_POINTS_FROM and size > _IN_POINTS_FROM[self.kind]:
            text = number(100 * size, digits)
            return f"{text} point{'s' * (text != '1')}"
        kind = "number" if self.kind == "count" else self.kind
        return replace(self, kind=kind, is_change=False).show(size, digits)

    def show_error(self, error: float) -> str:
        """For odds, `error` is relative to the value."""
        if not 0 < error < math.inf:
            return ""
        return f"± {percentage(error, 2)} of it" if self.kind == "odds" else f"± {self.show_size(error, 2)}"


def change_of(field: Field) -> Field:
    return replace(
        field,
        name=field.name + CHANGE,
        label=f"{field.label}: change",
        description="How far the scenario is from the base. Warm colours are worse, and blue is better.",
        breaks=(),
        absent="cannot be compared",
        minor=True,
        is_change=True,
    )


def in_currency(field: Field, currency: str) -> Field:
    units = {MONEY: currency, MONEY_A_YEAR: f"{currency} a year" if currency else "per year"}
    return replace(field, unit=units.get(field.unit, field.unit))


def with_errors(*fields: Field) -> Iterator[Field]:
    """Yield each of some sampled fields, and then its standard error."""
    for each in fields:
        yield each
        yield Field(
            f"{each.name}_se",
            f"{each.label}: standard error",
            f"Standard error of `{each.name}`.",
            unit=each.unit or "hours" * (each.kind == "hours"),
            minor=True,
        )


def number(value: float, digits: int = 3) -> str:
    """Round to significant digits, in plain figures where that is readable.

    >>> number(1234.5), number(0.012345), number(2e-9)
    ('1,230', '0.0123', '2e-9')
    """
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if not -5 <= int(exponent) < 12:
        return f"{_trimmed(mantissa)}e{int(exponent)}"
    return _trimmed(f"{float(f'{mantissa}e{exponent}'):,.{max(0, digits - 1 - int(exponent))}f}")


def _trimmed(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text


def percentage(value: float, digits: int = 3) -> str:
    """Return a share as a percentage. What falls short of the whole is not rounded up to it.

    >>> percentage(0.16752), percentage(0.99996)
    ('16.8%', '99.996%')
    """
    while digits < 9 and value < 1 and number(100 * value, digits) == "100":
        digits += 1
    return f"{number(100 * value, digits)}%"


def chance(value: float, digits: int = 3) -> str:
    """Return a probability as a percentage or, when it is too small for that to read well, as odds.

    >>> chance(0.15), chance(2e-6)
    ('15%', '1 in 500,000')
    """
    if 1e-300 < value < _SMALLEST_PERCENTAGE * (1 - 1e-9):
        return f"1 in {number(1 / value, digits)}"
    return percentage(value, digits)


def odds(value: float, digits: int = 2) -> str:
    """Return a yearly chance as planners speak of floods. Two digits are all that such an estimate can bear.

    >>> odds(0.0123), odds(0.8), odds(3e-12)
    ('1 in 81', '80%', 'under 1 in 100 million')
    """
    if value == 0:
        return "0"
    if value > 0.1001:
        return "over 99%" if 0.99 < value < 1 else percentage(value, 2)
    if value < 0.999e-8:
        return "under 1 in 100 million"
    one_in = float(f"{1 / value:.{min(digits, 2)}g}")
    return f"1 in {number(one_in / 1e6)} million" if one_in >= 1e6 else f"1 in {number(one_in)}"


def duration(hours: float, digits: int = 3, days: bool = False) -> str:
    """Return a time in hours or, from two days on, in days.

    >>> duration(0.25), duration(1), duration(30), duration(100), duration(24, days=True)
    ('0.25 hours', '1 hour', '30 hours', '4.17 days', '1 day')
    """
    value, unit = (hours / 24, "day") if abs(hours) >= 48 or days else (hours, "hour")
    text = number(round(value, 3), digits)
    return f"{text} {unit}{'s' * (text != '1')}"
