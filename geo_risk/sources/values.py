"""Turns a column of cells into text, identifiers, numbers or dates.

A column's index holds each cell's place, such as "rain.csv, row 14", for the messages.
"""

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geo_risk.errors import InputError, counted
from geo_risk.sources.date_words import in_digits

MISSING_MARKERS = ("na", "n/a", "#n/a", "nan", "null", "none", "*", "-", "-9999", "-99999", "-999999")
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_GROUPED = {mark: rf"[-+]?[1-9][0-9]{{0,2}}(?:[{mark} '][0-9]{{3}})+" for mark in ".,"}
_OTHER_MARK = {".": ",", ",": "."}
_TIME = r"(?:(?:,? +|T)\d{1,2}(?:[:時h.]\d|時|\d{2}| ?[AaPp][Mm]|$).*)?"
_YEAR_FIRST = rf"^(?P<year>\d{{4}})[-/.年 ](?P<month>\d{{1,2}})[-/.月 ](?P<day>\d{{1,2}})日?{_TIME}$"
_YEAR_AND_MONTH = r"^(?P<year>\d{4})(?:[-/.年 ](?P<month>\d{1,2})月?|年)?$"
_MONTH_AND_YEAR = r"^(?P<month>\d{1,2})[-/](?P<year>\d{4})$"
# Only near centuries, so that 100304 is not taken for April 1003.
_COMPACT = rf"^(?P<year>(?:1[6-9]|2[0-2])\d\d)(?P<month>\d{{2}})(?:(?P<day>\d{{2}}){_TIME})?$"
_YEAR_LAST = rf"^(?P<first>\d{{1,2}})[-/.](?P<second>\d{{1,2}})[-/.](?P<year>\d{{4}}){_TIME}$"
_INVISIBLE = "[\u200b\u200e\u200f\u2060\ufeff]"
_ACCENT = "[\u0300-\u036f\u3099\u309a]"
# Made plain, the footnote in 12¹ would be a digit.
_RAISED = "[²³¹\u2070-\u2089\u2460-\u24ff]"


def name_key(name: str) -> str:
    """Return what is left of a column's name when case, width and spacing are ignored."""
    return re.sub(r"[\s_]+", "_", unicodedata.normalize("NFKC", re.sub(_INVISIBLE, "", name)).strip()).casefold()


def refuse_cells(cells: pd.Series, bad: Any, cause: Callable[[str], str]) -> None:
    """Refuse the cells marked `bad`, if any: the first few by place, with `cause` given each one's text."""
    if (bad := np.asarray(bad, dtype=bool)).any():
        found = as_text(cells[bad]).fillna("")
        problems = [f"{place}, {cells.name}: {cause(text)}" for place, text in found.head(5).items()]
        if len(found) > 5:
            problems[-1] += f" The same holds for {counted(len(found) - 5, 'more row')}."
        raise InputError(*problems)


def as_text(cells: pd.Series) -> pd.Series:
    """Return text with blanks as NaN, and whole numbers without ".0"."""
    if not isinstance(cells.dtype, pd.StringDtype):
        cells = pd.Series([_text(cell) for cell in cells.astype(object)], cells.index, name=cells.name, dtype="str")
    text = cells.astype("str")
    if text.str.contains(f"{_INVISIBLE}|{_ACCENT}").any():
        # Pasting from the web leaves marks of no width, and macOS stores accents apart from their letters.
        text = text.str.replace(_INVISIBLE, "", regex=True)
        text = text.mask(text.str.contains(_ACCENT), text.str.normalize("NFC"))
    text = text.str.strip()
    return text.where(text != "")


def _text(cell: Any) -> str | None:
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return None
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return str(cell)


def as_ids(cells: pd.Series, missing: Sequence[str] = ()) -> pd.Series:
    """Return identifiers: text that keeps its leading zeros.

    >>> as_ids(pd.Series(["01463500", "１２", "7.0"])).tolist()
    ['01463500', '12', '7']
    """
    text = as_text(cells)
    narrow = plain(text)
    text = text.mask(narrow.str.fullmatch(r"-?[0-9]+"), narrow)
    # Tools write ".0" on whole-number codes when one is blank. Beside "1.1", though, "1.0" is a name.
    if not narrow.str.fullmatch(r"[0-9]+\.[0-9]*[1-9][0-9]*").any():
        text = text.str.replace(r"^(-?[0-9]+)\.0$", r"\1", regex=True)
    return text.mask(text.isin(missing))


def refuse_rounded_codes(ids: pd.Series) -> None:
    """Excel saves a code of twelve digits or more as 1.23457E+11, and different codes then become one."""
    refuse_cells(
        ids,
        ids.str.fullmatch(r"[1-9](?:[.,][0-9]{1,5})?E\+(?:0[6-9]|[1-9][0-9])"),
        lambda cell: (
            f'"{cell}" is a code that a spreadsheet has rounded. Import the original with this column as text.'
        ),
    )


def as_flags(cells: pd.Series) -> pd.Series:
    """Return 1 for yes, 0 for no and NaN for blank.

    >>> as_flags(pd.Series(["Yes", "0", None, True])).tolist()
    [1.0, 0.0, nan, 1.0]
    """
    if cells.dtype == bool:
        return cells.astype(float)
    text = plain(as_ids(cells)).str.lower()
    flags = text.map(
        dict.fromkeys(("true", "t", "yes", "y", "1"), 1.0) | dict.fromkeys(("false", "f", "no", "n", "0"), 0.0)
    )
    refuse_cells(
        cells, text.notna() & flags.isna(), lambda cell: f'"{cell}" is neither yes nor no. Write true or false.'
    )
    return flags.astype(float)


def plain(text: pd.Series) -> pd.Series:
    """Return text with full-width letters, dashes and apostrophes as their ASCII forms."""
    if not text.str.contains(r"[^ -~]").any():
        return text
    return text.str.normalize("NFKC").str.replace("[−–—‐]", "-", regex=True).str.replace("’", "'")


def as_numbers(cells: pd.Series, missing: Sequence[str] = (), decimal: str | None = None) -> pd.Series:
    """Return floats, with NaN for blanks and no-data markers.

    >>> as_numbers(pd.Series(["0,5", "-9999", "1.234,5"])).tolist()
    [0.5, nan, 1234.5]
    """
    markers = [*MISSING_MARKERS, *(plain(pd.Series(missing, dtype="str")).str.lower() if missing else ())]
    if pd.api.types.is_numeric_dtype(cells):
        # Through text, a single-precision 0.2 becomes the 0.2 that a filter or a marker names.
        numbers = (cells.astype("str") if str(cells.dtype).lower() == "float32" else cells).astype(float)
    else:
        native = _cells_of_type(cells, int | float) & ~_cells_of_type(cells, bool)
        written = as_text(cells.mask(native))
        text = plain(written)
        text = text.mask(text.str.lower().isin(markers))
        text = _with_decimal_point(text, decimal or _decimal_mark(text))
        unreadable = ~text.str.fullmatch(_NUMBER).to_numpy() | written.str.contains(_RAISED).to_numpy()
        refuse_cells(cells, text.notna() & unreadable, _not_a_number)
        numbers = text.astype(float).mask(native, cells.where(native).astype(float) if native.any() else np.nan)
    refuse_cells(cells, np.isinf(numbers), _not_a_number)
    return numbers.mask(numbers.isin([float(marker) for marker in markers if re.fullmatch(_NUMBER, marker)]))


def _cells_of_type(cells: pd.Series, kind: Any) -> np.ndarray:
    """Return which cells of a mixed column, as spreadsheets have, are real numbers or dates and not text."""
    return np.array([isinstance(cell, kind) for cell in cells]) if cells.dtype == object else np.zeros(len(cells), bool)


def _not_a_number(text: str) -> str:
    if re.search(_RAISED, text):
        return f'"{text}" is not a number. Remove any footnote mark or unit, and write powers as in 1.5e3.'
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return f'"{text}" is a date. If a spreadsheet made it from a number, type that again.'
    if re.fullmatch(r"[(△▲][\d.,]+\)?|[\d.,]+-", text):
        return f'"{text}" is not a number. If it is negative, write a minus sign before it.'
    if re.fullmatch(r"[-+\d.,]+", text):
        return f'"{text}" is not a number, or not written like the others. Use one decimal mark throughout.'
    if re.fullmatch(r"\d+/\d+", text):
        return f'"{text}" is a fraction. Write it as one number.'
    if re.match(r"[-+]?\d", text):
        return f'"{text}" is not a number. Remove the unit, and name it in `units`.'
    return f'"{text}" is not a number. Correct it, or list it in `missing` if it means no data.'


def decimal_evidence(text: pd.Series) -> dict[str, int]:
    """Count the cells that can only be read with a point, and only with a comma, as the decimal mark."""
    found = {}
    for mark, other in _OTHER_MARK.items():
        fraction = rf"(?:[-+]?[0-9]*|{_GROUPED[other]})[{mark}][0-9]+(?:[eE][-+]?[0-9]+)?"
        millions = rf"[-+]?[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}}){{2,}}"
        found[mark] = int(
            (text.str.fullmatch(f"(?:{fraction}|{millions})") & ~text.str.fullmatch(_GROUPED[mark])).sum()
        )
    return found


def holds_numbers(text: pd.Series) -> bool:
    """Return whether most of a column's cells look like numbers."""
    return bool(2 * text.str.fullmatch(r"[-+]?[0-9.,][0-9., ']*(?:[eE][-+]?[0-9]+)?").sum() > text.count())


def refuse_unclear(text: pd.Series, mark: str) -> None:
    """Refuse the first value, such as 1,250, in which `mark` could stand for decimals or for thousands."""
    unclear = text.str.fullmatch(rf"[-+]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}")
    refuse_cells(
        text,
        unclear & (unclear.cumsum() == 1),
        lambda cell: f'the "{mark}" in "{cell}" may mark decimals or thousands. Set `decimal` to "," or ".".',
    )


def _decimal_mark(text: pd.Series) -> str:
    if not text.str.contains(r",|\..*\.").any():
        return "."
    evidence = decimal_evidence(text)
    if not any(evidence.values()):
        refuse_unclear(text, ",")
    return max(evidence, key=evidence.__getitem__)


def _with_decimal_point(text: pd.Series, mark: str) -> pd.Series:
    if mark == "." and not text.str.contains(r"[, ']").any():
        return text
    other = _OTHER_MARK[mark]
    grouped = text.str.fullmatch(rf"{_GROUPED[other]}(?:[{mark}][0-9]*)?")
    text = text.mask(grouped, text.str.replace(rf"[{other} ']", "", regex=True))
    # A stray mark of the other kind is left as something that no number holds.
    return text.str.replace(other, "?", regex=False).str.replace(mark, ".", regex=False)


def as_dates(cells: pd.Series, date_format: str | None = None) -> pd.Series:
    """Return days, as the clock on the spot showed them. A month or a year stands for its first day."""
    if pd.api.types.is_datetime64_any_dtype(cells):
        return cells.dt.tz_localize(None).dt.normalize()
    if cells.dtype.kind == "f":
        refuse_cells(
            cells, cells % 1 > 0, lambda cell: f"{cell} is a number, not a date. Store it as a date or as text."
        )
    text = plain(as_ids(cells))
    formatted = ~_cells_of_type(cells, datetime.date) & (date_format is not None)
    free = text.mask(formatted)
    parts = _date_parts(free)
    dates = pd.to_datetime(parts.fillna({"month": 1, "day": 1}).reset_index(drop=True), errors="coerce")
    dates = dates.set_axis(cells.index).rename(cells.name)
    if date_format:
        dates = dates.mask(formatted, _in_format(text.where(formatted), date_format))
    refuse_cells(cells, text.notna() & dates.isna(), _not_a_date)
    return dates


def _date_parts(text: pd.Series) -> pd.DataFrame:
    if text.str.contains(r"[^-0-9/.:T ]|^T").any():
        text = text.map(in_digits, na_action="ignore").astype("str")
    parts = text.str.extract(_YEAR_FIRST).astype(float)
    for pattern in (_YEAR_AND_MONTH, _MONTH_AND_YEAR, _COMPACT):
        if (parts["year"].isna() & text.notna()).any():
            parts = parts.fillna(text.str.extract(pattern).astype(float))
    return parts.fillna(_day_and_month(text))


def _not_a_date(text: str) -> str:
    if re.fullmatch(r"[1-6][0-9]{4}(?:[.,][0-9]+)?", text):
        return f'"{text}" is not a date, but may be a spreadsheet\'s number for one. Format the column as dates there.'
    return f'"{text}" is not a date. Write it as 2001-03-04, or give its `date_format`, such as "%d/%m/%Y".'


def _in_format(text: pd.Series, date_format: str) -> pd.Series:
    try:
        # The day on the spot is wanted, so a time zone at the end is not read.
        dates = pd.to_datetime(
            text, format=date_format.removesuffix("%z"), exact="%z" not in date_format, errors="coerce"
        )
    except (ValueError, re.error):
        raise InputError(
            f'{text.index[0]}: "{date_format}" cannot be the `date_format`. Write it like "%d/%m/%Y".'
        ) from None
    if "%y" in date_format:
        future = dates > pd.Timestamp.now()
        refuse_cells(text, future, lambda cell: f'the century of "{cell}" is not clear. Write years with four digits.')
    return dates.dt.tz_localize(None).dt.normalize()


def _day_and_month(text: pd.Series) -> pd.DataFrame:
    parts = text.str.extract(_YEAR_LAST).astype(float)
    day_first, month_first = (parts["first"] > 12).any(), (parts["second"] > 12).any()
    if day_first == month_first:
        unclear = parts["year"].notna() & (parts["first"] != parts["second"])
        refuse_cells(
            text,
            unclear & (unclear.cumsum() == 1),
            lambda cell: f'"{cell}" may be day first or month first. Set `date_format` to "%d/%m/%Y" or "%m/%d/%Y".',
        )
    return parts.set_axis(["day", "month", "year"] if day_first else ["month", "day", "year"], axis="columns")


def as_typed(cells: pd.Series, missing: Sequence[str], decimal: str | None) -> pd.Series:
    """Return a text file's column as numbers if nothing would be lost by it. Codes and markers stay text.

    >>> [as_typed(pd.Series(text), [], None).tolist() for text in (["0,5", "12"], ["1.10", "1.1"], ["007"])]
    [[0.5, 12.0], ['1.10', '1.1'], ['007']]
    """
    text = cells.dropna()
    if text.empty or text.isin([*MISSING_MARKERS, *missing]).any():
        return cells
    mark = decimal or ("," if decimal_evidence(text)[","] else ".")
    if not text.str.fullmatch(rf"-?(?:0|[1-9][0-9]{{0,14}})(?:[{mark}][0-9]+)?(?:[eE][-+][0-9]+)?").all():
        return cells
    if text.str.fullmatch(r"-?[0-9]+").all():
        return cells.astype("Int64")
    numbers = cells.str.replace(mark, ".", regex=False).astype(float)
    return numbers if numbers.nunique() == text.nunique() else cells


def without_posts(cells: pd.Series, unit: str | None) -> pd.Series:
    """Return chainages with 12k400, 12.4k, 12.2k+200 and 12+400 as numbers. In feet, 12+40 is a station: 1,240.

    >>> without_posts(pd.Series(["12k400", "-0+050.5", "3.2k", "0.6k+50", "75"]), None).tolist()
    [12400.0, -50.5, 3200.0, 650.0, '75']
    """
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    text = plain(as_text(cells)).str.lower().str.replace(" ", "")
    # After a post, or with under three digits, a comma can only be a decimal mark.
    text = text.str.replace(r"([k+][0-9]{1,3}),", r"\1.", regex=True).str.replace(r",([0-9]{1,2}k)", r".\1", regex=True)

    def posts(pattern: str, size: int) -> pd.Series:
        parts = text.str.extract(rf"^-?{pattern}$").astype(float)
        return (size * parts[0] + parts[1].fillna(0)) * np.where(text.str.startswith("-"), -1, 1)

    metres = posts(r"(\d+)(?:km?|\+)(\d{3}(?:\.\d+)?)m?", 1000).fillna(
        posts(r"(\d+\.?\d*)km?(?:\+(\d+\.?\d*)m?)?", 1000)
    )
    feet = posts(r"(\d+)\+(\d\d(?:\.\d+)?)", 100)
    in_feet = unit is not None and ("ft" in unit or "foot" in unit or "feet" in unit)
    value = feet if in_feet else metres.where(np.full(len(text), unit in (None, "m")))
    refuse_cells(
        cells,
        (text.str.contains(r"\d(?:k|\+)") & value.isna())
        | (text.str.fullmatch(r"\d\d?\.\d*[1-9]\d*") & metres.notna().any()),
        lambda cell: (
            f'"{cell}" is not clear here. Write metres as 12k040 or 12+040, or stations in feet as 12+40 with `units`.'
        ),
    )
    return cells.astype(object).mask(value.notna(), value) if value.notna().any() else cells
