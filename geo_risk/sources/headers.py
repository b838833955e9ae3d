"""Recognises a column under the headings that people give it, such as "Floor height (m)"."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher

from geo_risk.errors import InputError
from geo_risk.sources.units import convert

_BRACKETED = re.compile(r"(.+)[(\[]([^()\[\]]+)[)\]]")
_SUFFIXED = re.compile(r"(.+)[_ ](mm|cm|m|km|ft|feet|cfs|kn|kt|knots?)", re.IGNORECASE)
# A shapefile cuts names to this length.
_CUT = 10
_ALIKE = 0.85


def _letters(name: str) -> str:
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", name)).casefold()


def _stem_and_unit(heading: str) -> tuple[str, str | None]:
    heading = unicodedata.normalize("NFKC", heading).strip()
    if parts := _BRACKETED.fullmatch(heading):
        return _letters(parts[1]), parts[2].strip()
    if parts := _SUFFIXED.fullmatch(heading):
        return _letters(parts[1]), parts[2].lower()
    return _letters(heading), None


def _factor(theirs: str, ours: str) -> float | None:
    try:
        return 1.0 if theirs == ours else round(float(convert(1.0, theirs, ours)), 12)
    except InputError:
        return None


def same_heading(name: str, unit: str, headings: Iterable[str]) -> str | None:
    """Return the one heading that differs from `name` only by its spacing, or by stating the `unit` that is expected.

    >>> same_heading("floor_height", "m", ["Floor-Height"]), same_heading("chainage_m", "m", ["Chainage [m]"])
    ('Floor-Height', 'Chainage [m]')
    """
    whole, (own_stem, own_unit) = _letters(name), _stem_and_unit(name)
    stems = {whole, own_stem} if own_unit else {whole}

    def is_same(heading: str) -> bool:
        stem, stated = _stem_and_unit(heading)
        return _letters(heading) == whole or bool(unit and stated and stem in stems and _factor(stated, unit) == 1)

    found = list(filter(is_same, headings))
    return found[0] if len(found) == 1 else None


def similar_heading(name: str, headings: Iterable[str]) -> str | None:
    """Return a heading that may be `name` misspelt, cut short or in another unit."""
    whole, (own_stem, own_unit) = _letters(name), _stem_and_unit(name)
    for heading in headings:
        stem = _stem_and_unit(heading)[0]
        is_cut = len(heading) == _CUT and name.casefold().startswith(heading.casefold())
        if is_cut or (own_unit and stem == own_stem) or SequenceMatcher(None, stem, whole).ratio() >= _ALIKE:
            return heading
    return None


def other_unit(heading: str, unit: str) -> str | None:
    """Return the unit that a heading states, if it measures the same thing as `unit` on another scale."""
    stated = _stem_and_unit(heading)[1]
    return stated if stated and _factor(stated, unit) not in {None, 1} else None
