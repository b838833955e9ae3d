"""Rewrites dates that are spelled with words, such as 4 Mar 2001 and 平成13年3月4日, as 2001-3-4."""

import re

# Not the calendar module's, which follow the machine's language.
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH_NUMBERS = {name[:end]: number for number, name in enumerate(_MONTHS, 1) for end in (3, len(name))} | {"sept": 9}
_YEAR, _MONTH, _DAY = r"(?P<year>[0-9]{4})", r"(?P<month>[a-z]{3,9})\.?", r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_GAP = r"(?:[-/. ]|, ?)?"
_NAMED = [
    re.compile(rf"{pattern}(?P<time> .*)?", re.IGNORECASE)
    for pattern in (
        f"(?:{_DAY}{_GAP})?{_MONTH}{_GAP}{_YEAR}",
        f"{_MONTH}{_GAP}{_DAY}(?:[-/. ]|, ?){_YEAR}",
        f"{_YEAR}{_GAP}{_MONTH}(?:{_GAP}{_DAY})?",
    )
]
# The year before each Japanese era's first.
_ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}
_ERAS |= dict(zip("MTSHR", _ERAS.values(), strict=True))
_IN_AN_ERA = re.compile(rf"^({'|'.join(_ERAS)}) ?(元|[0-9]{{1,2}})(?=[./]|年| 年)")
_WEEKDAY = re.compile(r" ?\([月火水木金土日]\)|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? ", re.IGNORECASE)


def in_digits(date: str) -> str:
    """What is not understood is left as it is.

    >>> [in_digits(each) for each in ("Sunday, March 4, 2001", "Mar-2001", "H13.3.4", "令和元年 5月 1日(水)")]
    ['2001-3-4', '2001-3', '2001.3.4', '2019年5月1日']
    """
    date = _WEEKDAY.sub("", date)
    date = _IN_AN_ERA.sub(lambda era: str(_ERAS[era[1]] + int(era[2].replace("元", "1"))), date)
    for pattern in _NAMED:
        if (parts := pattern.fullmatch(date)) and (month := _MONTH_NUMBERS.get(parts["month"].lower())):
            return "-".join(filter(None, (parts["year"], str(month), parts["day"]))) + (parts["time"] or "")
    return re.sub(r" (?=[年月日])|(?<=[年月]) ", "", date)
