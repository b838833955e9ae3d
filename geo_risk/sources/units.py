"""Converts the units that a source names. pint is slow to import, so it waits until one does."""

import re
from functools import cache
from typing import Any

from geo_risk.errors import InputError

# Plain products and quotients only: pint would work out any arithmetic that it is given.
_TERM = r"(?:[^\W\d]|[%°])+(?:\^?-?[1-9])?"
_UNIT = re.compile(rf"(?:1|{_TERM})(?:\s*[/*·\s]\s*{_TERM}){{0,4}}")


# What seismologists mean by these. To pint they are a gram, a gallon and a plain number.
_ACCELERATIONS = {"g": "standard_gravity", "gal": "cm/s2"} | dict.fromkeys(
    ("percent", "%", "%g"), "percent*standard_gravity"
)


def convert(values: Any, theirs: str, ours: str) -> Any:
    """Return `values`, given in `theirs`, in `ours`. An empty `ours` is a plain fraction.

    >>> round(convert(1000.0, "ft3/s", "m3/s"), 3), convert(50.0, "percent", "")
    (28.317, 0.5)
    """
    from pint import DimensionalityError, PintError

    unknown = InputError(f'"{theirs}" is not a unit. Write, for example, "mm", "inch", "ft3/s" or "percent".')
    theirs = theirs.replace("**", "^").replace("²", "2").replace("³", "3").strip()
    theirs = re.sub(r"(?i)^ac(?:re)?[-_ ]?f(?:ee|oo)?t", "acre_foot", theirs)
    theirs = _ACCELERATIONS.get(theirs, theirs) if ours == "standard_gravity" else theirs
    if not _UNIT.fullmatch(theirs):
        raise unknown
    try:
        return _registry().Quantity(values, _with_powers(theirs)).to(_with_powers(ours)).magnitude
    except DimensionalityError:
        raise InputError(f'"{theirs}" cannot be converted to {ours or "a fraction"}. Correct `units`.') from None
    except (PintError, ValueError):
        raise unknown from None


def _with_powers(unit: str) -> str:
    return re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", unit)


@cache
def _registry() -> Any:
    from pint import UnitRegistry

    registry: Any = UnitRegistry()
    registry.define("cfs = foot ** 3 / second")
    registry.define("mgd = 1e6 * gallon / day = MGD")
    return registry
