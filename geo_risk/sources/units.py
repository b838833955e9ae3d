"""Converts the units that a source names. pint is slow to import, so it waits until one does."""

import re
import unicodedata
from functools import cache
from typing import Any

from geo_risk.errors import InputError

# Plain products and quotients only: pint would work out any arithmetic that it is given.
_TERM = r"(?:[^\W\d]|[%°])+(?:\^?-?[1-9])?"
_UNIT = re.compile(
    rf"(?:(?P<scale>10{{1,12}}|1e[0-9]|10\^[0-9])[ *]?)?(?P<unit>(?:1|{_TERM})(?: ?[/*· ] ?{_TERM}){{0,4}})"
)
_LONGEST = 60
# What hydrologists mean by these. To pint, Mm3 is a cubic megametre.
_SPELLINGS = {
    r"(?i)^ac(?:re)?[-_ ]?f(?:ee|oo)?t": "acre_foot",
    r"^(?:Mm\^?3|MCM|mcm|百万m3)": "1e6 m3",
    r"^万m3": "1e4 m3",
    r"^千m3": "1e3 m3",
    r"^(?:cms|cumecs?)$": "m3/s",
    r"^kn$": "knot",
}


# What seismologists mean by these. To pint they are a gram, a gallon and a plain number.
_ACCELERATIONS = {"g": "standard_gravity", "gal": "cm/s2"} | dict.fromkeys(
    ("percent", "%", "%g"), "percent*standard_gravity"
)


def convert(values: Any, theirs: str, ours: str) -> Any:
    """Return `values`, given in `theirs`, in `ours`. An empty `ours` is a plain fraction.

    >>> round(convert(1000.0, "ft3/s", "m3/s"), 3), convert(50.0, "percent", "")
    (28.317, 0.5)
    """
    return values * _factor(theirs, ours)


@cache
def _factor(theirs: str, ours: str) -> float:
    from pint import DimensionalityError, PintError

    unknown = InputError(
        f'"{theirs[:_LONGEST]}" is not a unit. Write, for example, "mm", "inch", "ft3/s" or "percent".'
    )
    if len(theirs) > _LONGEST or not (parts := _UNIT.fullmatch(_spelled_for_pint(theirs, ours))):
        raise unknown
    try:
        given, wanted = _with_powers(parts["unit"]), _with_powers(ours)
        zero, one = (float(_registry().Quantity(each, given).to(wanted).magnitude) for each in (0.0, 1.0))
    except DimensionalityError:
        raise InputError(f'"{theirs}" cannot be converted to {ours or "a fraction"}. Correct `units`.') from None
    except (PintError, ValueError, TypeError, ArithmeticError, AssertionError):
        raise unknown from None
    # Decibels and the like are no plain multiples.
    if zero or not 1e-30 < one < 1e30:
        raise unknown
    return one * float((parts["scale"] or "1").replace("10^", "1e"))


def _spelled_for_pint(unit: str, ours: str) -> str:
    unit = re.sub("(?<=10)(?=[³⁴⁵⁶⁹])", "^", unit.replace("**", "^"))
    unit = " ".join(unicodedata.normalize("NFKC", unit).replace("−", "-").split())
    for written, meant in _SPELLINGS.items():
        unit = re.sub(written, meant, unit)
    return _ACCELERATIONS.get(unit, unit) if ours == "standard_gravity" else unit


def _with_powers(unit: str) -> str:
    return re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", unit)


@cache
def _registry() -> Any:
    from pint import UnitRegistry

    registry: Any = UnitRegistry()
    registry.define("cfs = foot ** 3 / second")
    registry.define("mgd = 1e6 * gallon / day = MGD")
    return registry
