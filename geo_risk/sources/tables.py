"""Reads CSV and spreadsheets as text, indexed by row number. What a cell means is decided later."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice

import pandas as pd

from geo_risk.errors import InputError, counted, listing, suggestion
from geo_risk.sources.files import File
from geo_risk.sources.source import FileSource
from geo_risk.sources.text import decode, detect_encoding, guess_note
from geo_risk.sources.totals import without_total
from geo_risk.sources.values import as_text, name_key
from geo_risk.sources.workbooks import faulty_cells

TEXT_SUFFIXES = {".csv", ".tsv", ".txt"}
SPREADSHEET_SUFFIXES = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_HEAD = 200
# Any table may be headed by these.
_PLACES = ("wkt", "longitude", "latitude", "lon", "lat")
# The comma comes last, as it also turns up in decimals and titles.
_SEPARATORS = "\t;|,"


def read_csv(file: File, source: FileSource, wanted: Collection[str], warn: Callable[[str], None]) -> pd.DataFrame:
    """`wanted` are names that the header may hold; they help to tell it from a title."""
    content = file.path.read_bytes()
    encoding = source.encoding or detect_encoding(content)
    if not source.encoding and (note := guess_note(encoding)):
        warn(note)
    text = decode(content, encoding).replace("\r\n", "\n").replace("\r", "\n")
    separator, head, header = csv_layout(text, source, wanted, warn)
    # One column to spare shows up rows that are longer than the header.
    width = max(len(row) for row in head[header:]) + 1
    try:
        cells = pd.read_csv(
            io.StringIO(text),
            sep=separator,
            names=range(width),
            skiprows=header,
            dtype="str",
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t",
        )
    except pd.errors.ParserError as error:
        cause = str(error).rpartition("error: ")[2].strip()
        raise InputError(f'its rows are uneven ({cause}). Check the quotes and the "{separator}" there.') from None
    cells.index += header + 1
    beyond = cells.iloc[:, len(head[header]) :].fillna("").ne("").any(axis=1)
    if beyond.any():
        raise InputError(
            f'row {beyond.idxmax()} has more cells than the header. Put quotes around values that hold "{separator}".'
        )
    if '"' in text:
        _refuse_swallowed_rows(cells, separator, len(head[header]))
    if '="' in text:
        # ="007" is how a CSV makes Excel keep leading zeros.
        cells = cells.apply(lambda column: column.str.replace(r'^="([^"]*)"$', r"\1", regex=True))
    table, columns = _under_header(cells)
    if table.iloc[:, -1].isna().any():
        _note_short_rows(text, separator, header, columns[-1] + 1, warn)
    table = without_total(_without_captions(table), warn)
    table.attrs["separator"] = separator
    return table


def _refuse_swallowed_rows(cells: pd.DataFrame, separator: str, width: int) -> None:
    """Two stray quotes, such as ditto marks, make one cell of all between them. It then holds whole rows."""
    for _, column in cells.items() if width > 2 else ():
        broken = column[column.str.contains("\n", regex=False)]
        swallowed = broken.str.count(re.escape(separator)) == (width - 1) * broken.str.count("\n")
        if swallowed.any():
            raise InputError(
                f"row {swallowed.idxmax()} has a quote that is only closed in a later row, which joins them. "
                "Remove the quotes, or the line break between them."
            )


def _note_short_rows(text: str, separator: str, header: int, width: int, warn: Callable[[str], None]) -> None:
    rows = islice(enumerate(_rows(text, separator), start=1), header + 1, None)
    if short := [f"row {number}" for number, row in rows if 1 < len(row) < width and any(row[1:])]:
        warn(
            f"there are fewer cells than headings in {listing(short, 3)}, so the last columns are blank there. "
            f'If a value was left out earlier in the row, add its "{separator}".'
        )


def csv_layout(
    text: str, source: FileSource, wanted: Collection[str], warn: Callable[[str], None]
) -> tuple[str, list[list[str]], int]:
    """Return the separator, the first rows, and which of them is the header."""
    heads = {separator: list(islice(_rows(text, separator), _HEAD)) for separator in _SEPARATORS}
    usable = [each for each in heads if _regularity(heads[each])] or [","]
    separator = max(
        usable, key=lambda each: (max(_known_names(heads[each], wanted), default=0), _regularity(heads[each]))
    )
    return separator, heads[separator], _header_row(heads[separator], source, wanted, warn)


def _without_captions(table: pd.DataFrame) -> pd.DataFrame:
    """e-Stat puts a row of captions under the codes that head its columns. They then serve as second names."""
    if len(table) < 2 or "KEY_CODE" not in table or pd.notna(table["KEY_CODE"].iloc[0]):
        return table
    captions = table.iloc[0].dropna()
    if pd.to_numeric(captions, errors="coerce").notna().any():
        return table
    table = table.iloc[1:]
    table.attrs["captions"] = {name_key(caption): name for name, caption in captions.items()}
    return table


def _known_names(rows: Sequence[Sequence[str]], wanted: Collection[str]) -> list[int]:
    keys = {name_key(name) for name in (*wanted, *_PLACES)}
    return [len(keys.intersection(map(name_key, row))) for row in rows]


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    # A polygon written as text outgrows the csv module's default.
    csv.field_size_limit(2**31 - 1)
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")


def _regularity(rows: Sequence[Sequence[str]]) -> int:
    """Return how many rows share one number of cells, if that is more than one cell."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.values(), default=0)


def read_spreadsheet(
    file: File, source: FileSource, wanted: Collection[str], warn: Callable[[str], None]
) -> pd.DataFrame:
    from python_calamine import CalamineError, CalamineWorkbook

    faulty = faulty_cells(file.path)
    try:
        with CalamineWorkbook.from_path(file.path) as book:
            sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
            name = choose_layer(source.layer, [name for name, sheet in sheets.items() if sheet.height], "sheet")
            rows = sheets[name].to_python(skip_empty_area=False)
            merged = sheets[name].merged_cell_ranges or []
    except CalamineError as error:
        raise InputError(
            f"it cannot be read as a spreadsheet ({error}). Save it again, with no password. "
            "If it is really text, name it .csv."
        ) from None
    if faulty.get(name):
        warn(f"the formulas in {listing(faulty[name], 5)} give an error or no value, and count as blank. Correct them.")
    cells = pd.DataFrame(rows, index=range(1, len(rows) + 1), dtype=object)
    text = cells.apply(as_text).fillna("")
    table, columns = _under_header(text.iloc[_header_row(text.head(_HEAD).to_numpy().tolist(), source, wanted, warn) :])
    # Numbers and dates stay what they are: `decimal` and `date_format` are only about text.
    for name, column in zip(table.columns, columns, strict=True):
        table[name] = _narrowed(cells.loc[table.index, column].where(table[name].notna(), None))
    if spanning := [f"row {top + 1}" for (top, _), (bottom, _) in merged if bottom > top and top + 1 in table.index]:
        warn(
            f"cells are merged down from {listing(dict.fromkeys(spanning), 3)}, and only their first row has the "
            "value. Unmerge them and fill in each row."
        )
    return without_total(table, warn)


def _narrowed(cells: pd.Series) -> pd.Series:
    kind = pd.api.types.infer_dtype(cells)
    if kind in {"floating", "integer", "mixed-integer-float"}:
        numbers = cells.astype(float)
        return (
            numbers.astype("Int64")
            if ((numbers.dropna() % 1 == 0) & (numbers.dropna().abs() < 2**53)).all()
            else numbers
        )
    if kind in {"date", "datetime"}:
        return pd.to_datetime(cells)
    return as_text(cells) if kind in {"string", "empty"} else cells


def choose_layer(layer: str | None, names: Sequence[str], noun: str) -> str:
    if not names:
        raise InputError(f"it holds no {noun} with data. Give another file.")
    if layer is None and len(names) > 1:
        raise InputError(f"it holds {counted(len(names), noun)}: {listing(names, 20)}. Choose one with `layer`.")
    if layer is not None and layer not in names:
        raise InputError(f'it has no {noun} "{layer}". {suggestion(layer, names)}')
    return layer or names[0]


def _header_row(
    head: Sequence[Sequence[str]], source: FileSource, wanted: Collection[str], warn: Callable[[str], None]
) -> int:
    """Return the first row about as full as those below it, or the one with most of the wanted names."""
    filled = [sum(1 for cell in row if cell.strip()) for row in head]
    if source.header_row:
        if source.header_row > len(head) or not filled[source.header_row - 1]:
            raise InputError(f"row {source.header_row} is blank or past row {_HEAD}. Correct `header_row`.")
        return source.header_row - 1
    if not any(filled):
        raise InputError(f"its first {_HEAD} rows are blank. Give a table that starts with a header row.")
    named = _known_names(head, wanted)
    # One known name could be a title. Several are a header, however wide the notes above it are.
    likely = [row for row, count in enumerate(filled) if 2 * count > max(filled) or named[row] > 1]
    header = max(likely, key=lambda row: (named[row], 2 * filled[row] > max(filled)))
    if skipped := sum(map(bool, filled[:header])):
        warn(
            f"row {header + 1} was taken as the header, skipping {counted(skipped, 'line')}. If not, set `header_row`."
        )
    return header


def _under_header(cells: pd.DataFrame) -> tuple[pd.DataFrame, pd.Index]:
    """Return the rows under the first, without blank rows and columns, and the positions of the columns kept."""
    cells = cells.fillna("").apply(lambda column: column.str.strip())
    used = cells.ne("")
    cells = cells.loc[used.any(axis=1), used.any(axis=0)]
    if cells.empty:
        raise InputError("it has no rows. Give a file with data in it.")
    names = [re.sub(r"\s+", " ", name) or f"column_{number + 1}" for number, name in cells.iloc[0].items()]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"the header has {listing(repeated)} more than once. Give each column its own name.")
    body = cells.iloc[1:].set_axis(names, axis="columns")
    return body.where(body.ne("")), cells.columns
