"""Every table of every analysis gives the same, however it was saved."""

import csv
import io
from functools import cache
from pathlib import Path

import pytest

from tests.sources.every_table import STUDIES, all_that_is_read, saved

pytestmark = pytest.mark.usefixtures("here")
# A ship's number has no thousands marks.
CODES = ["MMSI"]


def with_numbers(frame, written):
    numbers = frame.select_dtypes("number").columns.difference(CODES)
    return frame.assign(**{name: frame[name].map(written, na_action="ignore") for name in numbers})


def text_file(key, text, encoding="utf-8", **keys):
    Path(f"{key}.csv").write_bytes(text.encode(encoding))
    return {"path": f"{key}.csv", **keys}


def dates(key, usual):
    """The times of AIS are not guessed at."""
    return "%Y/%m/%d %H:%M:%S" if "tracks" in key else usual


def clean(key, frame):
    return text_file(key, frame.to_csv(index=False))


def german_excel(key, frame):
    frame = with_numbers(frame, lambda number: f"{number:,}".translate(str.maketrans(",.", ".,")))
    text = frame.to_csv(index=False, sep=";", lineterminator="\r\n", date_format="%d.%m.%Y %H:%M:%S")
    return text_file(key, "sep=;\r\n" + text, "cp1252", date_format="%d.%m.%Y %H:%M:%S", decimal=",")


def english_report(key, frame):
    frame = with_numbers(frame, "{:,}".format).rename(columns=lambda name: name.replace("_", " ").title() + " ")
    lines = frame.to_csv(index=False, quoting=csv.QUOTE_ALL, date_format=dates(key, "%d %b %Y")).splitlines()
    rows = ["Table 3, revised", "", *lines[:2], "", *lines[2:], ",,,"]
    return text_file(key, "\r\n".join(rows), "utf-16", decimal=".")


def workbook(key, frame):
    frame.to_excel(content := io.BytesIO(), index=False, startrow=2, startcol=1)
    Path("tables").mkdir(exist_ok=True)
    Path(f"tables/{key}.XLSX").write_bytes(content.getvalue())
    return {"path": f"tables\\{key}.XLSX"}


@cache
def expected(name):
    return all_that_is_read(saved(STUDIES[name](), clean))


def without_own(values):
    """The user's own columns keep their thousands marks as text."""
    return {place: each for place, each in values.items() if ".own." not in place}


@pytest.mark.parametrize("form", [german_excel, english_report, workbook])
@pytest.mark.parametrize("name", STUDIES)
def test_a_study_reads_the_same_however_its_tables_were_saved(name, form):
    found = all_that_is_read(saved(STUDIES[name](), form))
    assert len(found) > 50
    assert without_own(found) == without_own(expected(name))
