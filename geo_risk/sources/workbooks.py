"""Looks inside an Excel workbook for what its reader hides: cells with errors, and cells far from the table."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import reduce
from pathlib import Path

from geo_risk.errors import InputError, TooLargeError
from geo_risk.sources.text import parse_xml

MOST_CELLS = 50_000_000
_FILLED = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,9})"[^<>/]*>')
# An error other than #N/A, which means no data, or a formula that was saved without its result.
_FAULTY = re.compile(
    rb'<c r="(\w+)"(?:[^<>]* t="e"[^<>]*>(?:<f[^<>]*/>|<f[^<>]*>[^<]*</f>)?<v>(?!#N/A)'
    rb'|(?![^<>]* t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)
_BLOCK_BYTES = 2**22


def faulty_cells(path: Path) -> dict[str, list[str]]:
    """Return each sheet's cells whose formulas gave no value. A sheet that would not fit in memory is refused."""
    try:
        with zipfile.ZipFile(path) as book:
            return {name: _faults(name, _blocks(book, member)) for name, member in _sheets(book).items()}
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, EOFError, RuntimeError):
        # It is another kind of spreadsheet, or a broken one, which the reader will report.
        return {}


def _sheets(book: zipfile.ZipFile) -> dict[str, str]:
    def elements(member: str, tag: str) -> list[dict[str, str]]:
        with book.open(member) as stream:
            content = stream.read(_BLOCK_BYTES)
        try:
            found = parse_xml(content).iterfind(f".//{{*}}{tag}")
        except InputError:
            return []
        return [{key.rpartition("}")[2]: value for key, value in each.items()} for each in found]

    members = {each["Id"]: each["Target"] for each in elements("xl/_rels/workbook.xml.rels", "Relationship")}
    return {
        each["name"]: "xl/" + members[each["id"]].removeprefix("/xl/") for each in elements("xl/workbook.xml", "sheet")
    }


def _blocks(book: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """Yield a sheet's XML in pieces that end with a cell."""
    with book.open(member) as stream:
        rest = b""
        while block := stream.read(_BLOCK_BYTES):
            whole, end, rest = (rest[-_BLOCK_BYTES:] + block).rpartition(b"</c>")
            yield whole + end


def _faults(sheet: str, blocks: Iterator[bytes]) -> list[str]:
    rows, columns, found = 0, 0, []
    for block in blocks:
        if cells := _FILLED.findall(block):
            letters, numbers = map(set, zip(*cells, strict=True))
            rows, columns = max(rows, *map(int, numbers)), max(columns, *map(_column_number, letters))
        if rows * columns > MOST_CELLS:
            raise TooLargeError(
                f'its sheet "{sheet}" spans {rows:,} rows and {columns:,} columns, and {MOST_CELLS:,} cells is the '
                "most. Delete any stray cell far from the table, or save the table as CSV."
            )
        found += [each.decode() for each in _FAULTY.findall(block)]
    return found


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0)
